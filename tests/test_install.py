import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest
from support import ROOT

pytestmark = pytest.mark.install


def test_an_installation_gives_full_results_in_a_clean_environment_and_writes_nothing_there(
    tmp_path,
):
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
    shutil.copytree(ROOT / "examples" / "asteroid", work / "asteroid")
    thermassim, results = environment / "bin" / "thermassim", work / "results"
    for source in ("wheel", "git"):
        if source == "git":  # the last commit, in place of the wheel
            pip = environment / "bin" / "python", "-m", "pip"
            run(
                *pip, "install", "--quiet", "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}"
            )
            shutil.rmtree(results)
        installed = set(environment.rglob("*"))
        run(thermassim, "init", source)
        run(thermassim, "run", f"{source}/config.yaml", "--cores", "2")
        run(thermassim, "run", "asteroid/config.yaml", "--cores", "2")
        means = {
            name: pd.read_csv(results / name / "summary.csv")["mean"]
            for name in ("demo", "asteroid")
        }
        assert means["demo"].tolist() == pytest.approx([220, 220], rel=0.05)
        assert means["asteroid"][:3].tolist() == pytest.approx([180, 0.4, 2], rel=0.1)
        for name in (
            "demo/derived.csv",
            "demo/figures/day.png",
            "demo/report.html",
            "asteroid/report.html",
        ):
            assert (results / name).exists()
        assert set(environment.rglob("*")) == installed
