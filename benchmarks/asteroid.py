"""A whole asteroid: Eros from end to end, and what ten times the facets or the epochs cost.

Eros's files are taken from examples/eros, or from the folder that is given. See examples/eros.yaml.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(Path(__file__).parents[1] / "tests"))  # for its small analyses

import numpy as np
import pandas as pd
import trimesh
from asteroids import PEANUT, example_rows, fluxes_of, settings_for
from measure import ROOT, cost


def eros(folder: Path, files: Path) -> None:
    shutil.copytree(files, folder / "eros")
    shutil.copy(ROOT / "examples" / "eros.yaml", folder)
    cost([sys.executable, ROOT / "examples" / "join_eros.py", folder / "eros"], folder)
    for shadows in ("true", "false"):
        more = ["--config", f"asteroid={{shadows: {shadows}}}", f"name=shadows_{shadows}"]
        command = [sys.executable, "-m", "thermassim", "run", "eros.yaml", "--cores=2", *more]
        print(f"Eros with shadows: {shadows}: {cost(command, folder)}")
        results = folder / "results" / f"shadows_{shadows}"
        print(pd.read_csv(results / "summary.csv")[["parameter", "q025", "median", "q975"]][:3])


def seconds(folder: Path, rows: pd.DataFrame, shape: str) -> float:
    """Of one direct solution, rough and with shadows, as each node of the table needs."""
    settings = settings_for(folder, rows, shape, thermal_inertia=200, crater_fraction=0.5)
    start = time.process_time()
    fluxes_of(settings)
    return time.process_time() - start


def growth(folder: Path) -> None:
    rows = example_rows()[:24]
    mesh = trimesh.load(PEANUT)
    finer = mesh
    while len(finer.faces) < 10 * len(mesh.faces):
        finer = finer.subdivide()
    finer.export(folder / "finer.obj")
    seconds(folder, rows, PEANUT)  # loads the libraries and kernels
    first = seconds(folder, rows, PEANUT)
    print(f"{len(mesh.faces):,} facets and 8 epochs under one sun take {first:.2f} s")
    ratio = seconds(folder, rows, str(folder / "finer.obj")) / first
    print(f"{len(finer.faces) / len(mesh.faces):.0f} times the facets take {ratio:.1f} times that")
    later = pd.concat([rows.assign(jd=rows.jd + 0.007 * n) for n in range(10)])
    print(f"Ten times the epochs take {seconds(folder, later, PEANUT) / first:.1f} times that")
    later[["sun_x", "sun_y", "sun_z"]] *= 1.02 ** np.arange(10).repeat(len(rows))[:, None]
    print(f"Under ten suns they take {seconds(folder, later, PEANUT) / first:.1f} times that")


def main() -> None:
    files = Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT / "examples" / "eros"
    with tempfile.TemporaryDirectory() as folder:
        if files.is_dir():
            eros(Path(folder), files)
        growth(Path(folder))


if __name__ == "__main__":
    main()
