"""The kernel and the warm default run beside those of another commit, taking turns.

Run with: python benchmarks/release.py [COMMIT]. The other commit runs in this environment.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import LAST_RELEASE, ROOT, cost, unpack

REPEATS = 5


def kernel_nanoseconds(tree: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(tree / "src")}
    command = [sys.executable, tree / "benchmarks" / "kernels.py"]
    table = subprocess.check_output(command, env=environment, text=True)
    baseline, ours = (
        float(re.findall(rf"^{row} +\d+ +(\S+) +(\S+)", table, re.MULTILINE)[0][column])
        for row, column in (("scalar Crank-Nicolson", 0), ("homogeneous", 1))
    )
    return baseline / ours


def run_seconds(tree: Path, folder: Path) -> float:
    shutil.rmtree(folder / "results", ignore_errors=True)
    command = [sys.executable, "-m", "thermassim", "run", str(tree / "config.yaml"), "--cores=2"]
    return cost(command, folder, {"PYTHONPATH": str(tree / "src")}).wall


def main() -> None:
    commit = [*sys.argv[1:], LAST_RELEASE][0]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        trees = ROOT, unpack(commit, folder)
        for name, measure in (
            ("Kernel, ns per member and step", kernel_nanoseconds),
            ("Default run, s", lambda tree: run_seconds(tree, folder)),
        ):
            turns = [[measure(tree) for tree in trees] for _ in range(REPEATS)]
            ours, theirs = map(min, zip(*turns, strict=True))
            print(f"{name}: {ours:.2f} against {theirs:.2f} at {commit}, x{ours / theirs:.2f}")


if __name__ == "__main__":
    main()
