"""python -m thermassim.jobs SETTINGS INPUT... --output FILE... --log FILE [--threads N]"""

import argparse
import importlib
from pathlib import Path

from thermassim.jobs.job import Job

parser = argparse.ArgumentParser(description="One job. Its settings file is named for its rule.")
parser.add_argument("inputs", nargs="+", type=Path)
parser.add_argument("--output", nargs="+", type=Path, required=True)
parser.add_argument("--log", type=Path, required=True)
parser.add_argument("--threads", type=int, default=1)

if __name__ == "__main__":
    given = parser.parse_args()
    job = Job(given.inputs, given.output, given.log, given.threads)
    job.perform(importlib.import_module(f"thermassim.jobs.{job.rule}").main)
