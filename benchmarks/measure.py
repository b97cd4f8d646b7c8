"""The cost of a process, and a scratch copy of the Ryugu analysis to measure on."""

import compileall
import os
import shutil
import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
LAST_RELEASE = "39362f0"
# Version 0.2.0 solved the model for every sample, and fitted the sites of a map one by one.
DIRECT_RELEASE = "05938d6"


class Cost(NamedTuple):
    cpu: float
    wall: float
    megabytes: float
    """Peak resident memory, as Linux counts it."""


def cost(
    command: Sequence[str | Path], folder: Path, variables: Mapping[str, str] | None = None
) -> Cost:
    """Run a command, and return what it and its child processes have cost."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | dict(variables or {})
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(command, cwd=folder, env=environment, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {command}")
    return Cost(
        usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss / 1024
    )


def copy_ryugu(folder: Path) -> None:
    shutil.copy(ROOT / "config.yaml", folder)
    shutil.copytree(ROOT / "resources", folder / "resources")


def unpack(commit: str, folder: Path) -> Path:
    """Another commit's tree. It and ours get their bytecode, as in any installation."""
    (folder / "other.tar").write_bytes(
        subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    )
    shutil.unpack_archive(folder / "other.tar", folder / "other")
    for tree in (ROOT, folder / "other"):
        compileall.compile_dir(tree / "src", quiet=1)
    return folder / "other"
