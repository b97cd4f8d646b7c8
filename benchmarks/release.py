"""The kernel and whole runs of the examples beside those of another commit, taking turns.

Run with: python benchmarks/release.py [COMMIT]. The other commit runs in this environment. Both
versions are given that commit's configs, so that they do the same analysis. Eros is included if its
files are where examples/eros.yaml asks for them.
"""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
from measure import LAST_RELEASE, ROOT, Cost, cost, unpack

PAIRS = 8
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


def run(tree: Path, config: Path, folder: Path, cores: int) -> Cost:
    """Make a whole run with the tree's code on the first cores, and leave it in ``folder``."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    allowed = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    command = [sys.executable, "-m", "thermassim", "run", str(config), f"--cores={cores}"]
    return cost(["taskset", "-c", allowed, *command], folder, {"PYTHONPATH": str(tree / "src")})


def in_turns(measure: Callable[[int], float]) -> list[list[float]]:
    """Measure our version (0) and the other (1) in pairs, with each going first in half of them."""
    orders = [(0, 1), (1, 0)] * (PAIRS // 2)
    found = [{side: measure(side) for side in order} for order in orders]
    return [[pair[0], pair[1]] for pair in found]


def largest_shift(ours: Path, theirs: Path, table: str) -> float:
    """Return the largest change of a posterior mean, in its standard deviations."""
    new, old = (pd.read_csv(next(folder.glob(f"results/*/{table}"))) for folder in (ours, theirs))
    return float((2 * (new["mean"] - old["mean"]).abs() / old["two_sigma"]).max())


def report(name: str, pairs: list[list[float]]) -> None:
    ours, theirs = map(statistics.median, zip(*pairs, strict=True))
    ratios = [new / old for new, old in pairs]
    spread = f"x{statistics.median(ratios):.3f} ({min(ratios):.3f} to {max(ratios):.3f})"
    print(f"{name}: {ours:.2f} against {theirs:.2f}, {spread}", flush=True)


def compare(name: str, trees: Sequence[Path], config: Path, folders: Sequence[Path]) -> None:
    """Report an example's wall time on two cores, and its CPU time."""
    wall = in_turns(lambda side: run(trees[side], config, folders[side], 2).wall)
    report(f"{name}, wall time in s", wall)
    # Sharing one core at the same time, both versions meet the same changes in its speed.
    with ThreadPoolExecutor(2) as pool:
        cpu = [
            list(pool.map(lambda side: run(trees[side], config, folders[side], 1).cpu, (0, 1)))
            for _ in range(2)
        ]
    report(f"{name}, CPU time in s", cpu)


def main() -> None:
    commit = [*sys.argv[1:], LAST_RELEASE][0]
    print(f"Medians against {commit}, with the range of the pairs' ratios.")
    with tempfile.TemporaryDirectory() as scratch:
        trees = ROOT, unpack(commit, Path(scratch))
        folders = Path(scratch, "ours"), Path(scratch, "theirs")
        kernel = [[kernel_nanoseconds(tree) for tree in trees] for _ in range(2)]
        report("Kernel, ns per member and step", kernel)
        runs = dict(RUNS)
        if (ROOT / EROS_FILES).is_dir():
            shutil.copytree(ROOT / EROS_FILES, trees[1] / EROS_FILES)
            runs["Eros"] = "examples/eros.yaml", "summary.csv"
        for name, (config, table) in runs.items():
            compare(name, trees, trees[1] / config, folders)
            print(f"  Its means moved by at most {largest_shift(*folders, table):.2g} σ.")


if __name__ == "__main__":
    main()
