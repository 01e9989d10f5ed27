"""The files that flagbench reads too, from the working directory."""

from typing import Any

import numpy as np
from benchopt import BaseDataset


class Dataset(BaseDataset):
    name = "tiny"

    def get_data(self) -> dict[str, Any]:
        return {key: np.load(f"tiny-{key}.npy") for key in "QcAb"}
