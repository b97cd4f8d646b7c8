import os
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT

pytestmark = pytest.mark.install


def test_the_wheel_gives_full_results_in_a_clean_environment_and_writes_nothing_there(tmp_path):
    def run(*command):
        subprocess.run(
            command,
            cwd=work,
            env=os.environ | {"THERMASSIM_CACHE": str(work / "cache")},
            check=True,
        )

    work, environment = tmp_path / "mes données", tmp_path / "un environnement à part"
    work.mkdir()
    run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", tmp_path, ROOT)
    run(sys.executable, "-m", "venv", environment)
    run(environment / "bin" / "python", "-m", "pip", "install", "--quiet", *tmp_path.glob("*.whl"))
    installed = set(environment.rglob("*"))

    run(environment / "bin" / "thermassim", "init", "demo")
    run(environment / "bin" / "thermassim", "run", "demo/config.yaml", "--cores", "2")
    results = work / "results" / "demo"
    assert pd.read_csv(results / "summary.csv")["mean"].tolist() == pytest.approx(
        [220, 220], rel=0.05
    )
    assert all(
        (results / name).exists() for name in ("derived.csv", "figures/day.png", "report.html")
    )
    assert set(environment.rglob("*")) == installed
