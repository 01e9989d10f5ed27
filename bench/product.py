"""Runs the built flagbench on experiments written on the spot."""

import csv
import io
import subprocess
import time
from pathlib import Path

import numpy as np
from recurrences import Array

BUILD = Path(__file__).resolve().parent.parent / "build" / "release"


class Experiment:
    def __init__(self, folder: Path, name: str, text: str) -> None:
        self.file = folder / f"{name}.ini"
        self.out = folder / name
        self.file.write_text(text)

    def command(self, *options: str) -> list[str]:
        return [str(BUILD / "flagbench"), "run", str(self.file), "--out", str(self.out), *options]

    def run(self, *options: str) -> float:
        """The seconds that the whole command takes."""
        began = time.perf_counter()
        subprocess.run(self.command(*options), check=True, capture_output=True)
        return time.perf_counter() - began

    def recompute(self, *options: str) -> float:
        return self.run("--force", "--no-plots", *options)

    def runs(self) -> list[dict[str, str]]:
        text = subprocess.check_output([BUILD / "flagbench", "export", self.out, "--runs"], text=True)
        return list(csv.DictReader(io.StringIO(text)))


def floor_seconds(kernel: str) -> float:
    return float(subprocess.check_output([BUILD / "bench" / "floors", kernel]))


def save_matrix(folder: Path, name: str, values: Array) -> str:
    np.savetxt(folder / f"{name}.csv", values, delimiter=",", fmt="%.17g")
    return f"{name}.csv"


def require_same(what: str, ours: float, theirs: float, tolerance: float) -> None:
    """A time means nothing unless both sides computed the same thing."""
    if not abs(ours - theirs) <= tolerance * abs(ours):
        raise SystemExit(f"{what}: flagbench reaches {ours!r}, and its peer {theirs!r}")
