"""measure.py [PART...]: prints the tables of docs/speed.md. The parts are iterations, recording, jobs and scale."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import iterations
import jobs
import numpy as np

PARTS = ["iterations", "recording", "jobs", "scale"]


def print_table(heading: list[str], rows: Iterable[list[str]]) -> None:
    print("\n| " + " | ".join(heading) + " |\n" + "|---" * len(heading) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(row) + " |", flush=True)


def main(parts: list[str], folder: Path) -> None:
    cpu = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name")]
    print(f"{cpu[0].split(':')[1].strip() if cpu else 'unknown CPU'}, {len(cpu)} cores; NumPy {np.__version__}")
    if "iterations" in parts:
        heading = ["one iteration", "ms", "NumPy, ms", "floor, ms", "times as fast as NumPy", "times the floor"]
        print_table(heading, (iterations.compare(case, folder) for case in iterations.cases(folder)))
    if "recording" in parts:
        chosen = ("ecqp, alalm", "nnqp, alalm", "svm, linearized aladmm", "tv, linearized aladmm")
        rows = (iterations.recording(case, folder) for case in iterations.cases(folder) if case.name in chosen)
        print_table(["run", "iterations", "time with record = all", "with record = log"], rows)
    if "jobs" in parts:
        rows = (row for job in (jobs.two_cores, jobs.tiny_runs, jobs.image_memory) for row in job(folder))
        print_table(["job", "measured", "goal"], [iterations.pyproximal_row(folder), *rows])
    if "scale" in parts:
        print_table(["job", "seconds", "largest process, MiB", "database, MiB"], jobs.scale(folder))


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:] or PARTS, Path(scratch))
