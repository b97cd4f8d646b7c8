import re
import shutil
import subprocess
import sys

import pytest
from support import Project

pytestmark = pytest.mark.cluster


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_a_real_slurm_gives_the_numbers_of_a_local_run(finished_once, tmp_path, profile):
    project = Project.create(tmp_path / "cluster")
    command = [sys.executable, "-m", "thermassim", "run", "config.yaml", "--profile", profile]
    # Snakemake outlives SIGTERM while jobs are pending.
    limit = [shutil.which("timeout"), "-k", "10", "400"]
    quick = ["--seconds-between-status-checks=2", "--verbose"]
    done = subprocess.run(
        [*limit, *command, *quick],
        cwd=project.folder,
        env=project.environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    submissions = re.findall(r"SLURM jobid|with external jobid", done.stderr)
    assert len(submissions) == 8  # 13 jobs, of which the simulations and the products are grouped
    project.assert_same_numbers(finished_once)
    assert (project.results / "report.html").exists()
