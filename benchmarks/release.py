"""The kernel and whole runs of the examples beside those of another commit, taking turns.

Run with: python benchmarks/release.py [COMMIT]. The other commit runs in this environment. Both
versions are given that commit's configs, so that they do the same analysis. Eros is included if its
files are where examples/eros.yaml asks for them.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
from measure import LAST_RELEASE, ROOT, cost, unpack

REPEATS = 4
RUNS = {"Ryugu": ("config.yaml", "summary.csv"), "Map": ("examples/map/config.yaml", "map.csv")}
EROS_FILES = "examples/eros"


def kernel_nanoseconds(tree: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(tree / "src")}
    command = [sys.executable, tree / "benchmarks" / "kernels.py"]
    table = subprocess.check_output(command, env=environment, text=True)
    baseline, ours = (
        float(re.findall(rf"^{row} +\d+ +(\S+) +(\S+)", table, re.MULTILINE)[0][column])
        for row, column in (("scalar Crank-Nicolson", 0), ("homogeneous", 1))
    )
    return baseline / ours


def run_seconds(tree: Path, config: Path, folder: Path) -> float:
    """Time a whole run with the tree's code, and leave its results in ``folder``."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    command = [sys.executable, "-m", "thermassim", "run", str(config), "--cores=2"]
    return cost(command, folder, {"PYTHONPATH": str(tree / "src")}).wall


def largest_shift(ours: Path, theirs: Path, table: str) -> float:
    """Return the largest change of a posterior mean, in its standard deviations."""
    new, old = (pd.read_csv(next(folder.glob(f"results/*/{table}"))) for folder in (ours, theirs))
    return float((2 * (new["mean"] - old["mean"]).abs() / old["two_sigma"]).max())


def report(name: str, turns: list[list[float]], commit: str) -> None:
    ours, theirs = map(min, zip(*turns, strict=True))
    print(f"{name}: {ours:.2f} against {theirs:.2f} at {commit}, x{ours / theirs:.2f}", flush=True)


def main() -> None:
    commit = [*sys.argv[1:], LAST_RELEASE][0]
    with tempfile.TemporaryDirectory() as scratch:
        trees = ROOT, unpack(commit, Path(scratch))
        folders = Path(scratch, "ours"), Path(scratch, "theirs")
        turns = [[kernel_nanoseconds(tree) for tree in trees] for _ in range(REPEATS)]
        report("Kernel, ns per member and step", turns, commit)
        runs = dict(RUNS)
        if (ROOT / EROS_FILES).is_dir():
            shutil.copytree(ROOT / EROS_FILES, trees[1] / EROS_FILES)
            runs["Eros"] = "examples/eros.yaml", "summary.csv"
        for name, (config, table) in runs.items():
            file = trees[1] / config
            turns = [
                [run_seconds(tree, file, to) for tree, to in zip(trees, folders, strict=True)]
                for _ in range(REPEATS)
            ]
            report(f"{name}, s", turns, commit)
            print(f"  Its means moved by at most {largest_shift(*folders, table):.2g} σ.")


if __name__ == "__main__":
    main()
