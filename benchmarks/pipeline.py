"""The workflow's costs on Ryugu, each beside a baseline measured in the same run."""

import shutil
import sys
import tempfile
from pathlib import Path

from measure import ROOT, Cost, copy_ryugu, cost

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores=2"]
OURS = [*SNAKEMAKE, f"--snakefile={ROOT / 'Snakefile'}"]
TRIVIAL = "import numba\n@numba.njit(cache=True)\ndef one(x):\n    return x + 1\none(1.0)\n"
REPEATS = 5
SCATTERED = ("simulation", "smc_run")


def job(folder: Path, rule: str) -> Cost:
    """One job of the latest run, again."""
    target = f"results/ryugu/{rule}s/0.nc" if rule in SCATTERED else rule
    scripts = folder / ".snakemake" / "scripts"
    if not any(scripts.glob(f"*.{rule}.py")):
        cost([*OURS, target, "--force", "--skip-script-cleanup", "--cores=1"], folder)
    return cost([sys.executable, next(scripts.glob(f"*.{rule}.py"))], folder)


def start_up(folder: Path) -> None:
    (folder / "trivial.py").write_text(TRIVIAL)
    (folder / "Empty").write_text("rule all:\n    input: 'config.yaml'\n")
    pairs = {
        "Simulation job, over a trivial cached numba function": (
            lambda: job(folder, "simulation").cpu,
            lambda: cost([sys.executable, "trivial.py"], folder).cpu,
        ),
        "No-op run, over that of an empty Snakefile": (
            lambda: cost(OURS, folder).wall,
            lambda: cost([*SNAKEMAKE, "--snakefile=Empty"], folder).wall,
        ),
    }
    for name, (ours, baseline) in reversed(pairs.items()):
        mine, theirs = map(min, zip(*((ours(), baseline()) for _ in range(REPEATS)), strict=True))
        print(f"{name}: {mine:.2f} s / {theirs:.2f} s = {mine / theirs:.2f}")


def each_job(folder: Path) -> None:
    for name in (
        "observations",
        "lookup",
        "simulation",
        "merge",
        "smc_run",
        "smc",
        "summary",
        "derived",
        "figures",
        "report",
    ):
        found = job(folder, name)
        print(f"  {name:13}{found.cpu:5.1f} s of CPU {found.megabytes:4.0f} MB")


def scaling(folder: Path) -> None:
    base = None
    for change in ("simulations: 20", "simulations: 200", "members: 500", "rotations: 200"):
        shutil.rmtree(folder / "results")
        found = cost([*OURS, "merge", "--config", f"filter={{{change}}}"], folder)
        base = base or found
        print(
            f"To the merge, {change}: {found.cpu:.0f} s of CPU (x{found.cpu / base.cpu:.1f}), "
            f"largest process {found.megabytes:.0f} MB (x{found.megabytes / base.megabytes:.1f})"
        )


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        copy_ryugu(folder)
        cost([*OURS, "lookup"], folder)  # fills the kernel cache
        shutil.rmtree(folder / "results")
        whole = cost(OURS, folder)
        print(f"Default run, warm, on 2 cores: {whole.wall:.1f} s ({whole.cpu:.1f} s of CPU)")
        start_up(folder)
        each_job(folder)
        scaling(folder)


if __name__ == "__main__":
    main()
