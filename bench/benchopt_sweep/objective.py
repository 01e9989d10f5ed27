"""The tiny sweep's objective, for benchopt."""

from typing import Any

import numpy as np
from benchopt import BaseObjective


class Objective(BaseObjective):
    name = "qp"

    def set_data(self, **data: Any) -> None:
        self.data = data

    def evaluate_result(self, x: Any) -> dict[str, float]:
        Q, c, A, b = (self.data[key] for key in "QcAb")
        return {"value": float(x @ Q @ x / 2 + c @ x), "feasibility": float(np.linalg.norm(A @ x - b))}

    def get_one_result(self) -> dict[str, Any]:
        return {"x": np.zeros(len(self.data["c"]))}

    def get_objective(self) -> dict[str, Any]:
        return self.data
