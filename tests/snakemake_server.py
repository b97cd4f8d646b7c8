"""Import Snakemake and the package once, and fork a process for each run of a `Project`.

Each line of input holds the arguments of `run`, and the answer is the run's exit code. The runs
share no state. Start-up is most of a small job's time, so a run may fork its jobs too.
"""

import ast
import gc
import importlib
import json
import os
import runpy
import signal
import subprocess
import sys
import traceback
from pathlib import Path

import snakemake.cli
from snakemake.script import ScriptBase

from thermassim.pipeline import installation

PRELOADED = (
    "snakemake.workflow",
    "snakemake.executors.local",
    "snakemake.executors.dryrun",
    "filelock",
    "thermassim.pipeline.ending",
)
TIMEOUT_SECONDS = 300


def forked(function, *arguments):
    """Call a function in a child process, and return the exit code that a program would have."""
    child = os.fork()
    if child:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    code = 1
    try:
        signal.alarm(TIMEOUT_SECONDS)
        function(*arguments)
        code = 0
    except SystemExit as stop:
        if isinstance(stop.code, str):
            print(stop.code, file=sys.stderr)
        else:
            code = stop.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(code)


def fork_job(script, command, fname, **options):
    """Stand in for Snakemake's start of a new interpreter for a script."""
    if code := forked(runpy.run_path, fname, None, "__main__"):
        raise subprocess.CalledProcessError(code, fname)


def run(arguments, folder, environment, output, forks_jobs):
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    file = os.open(output, os.O_WRONLY | os.O_APPEND)
    os.dup2(file, 1)
    os.dup2(file, 2)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["snakemake", *arguments]
    # The fingerprints must follow the project's own copy of the source, which tests edit.
    installation.PACKAGE = Path(folder, "src", "thermassim")
    if forks_jobs:
        ScriptBase._execute_cmd = fork_job
    snakemake.cli.main(arguments)


def serve():
    for module in PRELOADED:
        importlib.import_module(module)
    for script in installation.ROOT.glob("scripts/*.py"):
        for node in ast.walk(ast.parse(script.read_bytes())):
            if isinstance(node, ast.ImportFrom):
                importlib.import_module(node.module)
    gc.freeze()
    for line in sys.stdin:
        print(forked(run, *json.loads(line)))


if __name__ == "__main__":
    serve()
