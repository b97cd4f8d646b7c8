"""thermassim run: hand over to Snakemake, with the packaged workflow."""

import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from thermassim._workflow.plan import CONFIG_VARIABLE
from thermassim._workflow.sources import ROOT

_CHOOSES_CORES = re.compile(r"--(cores|jobs|profile|executor)(=.*)?|-[npkfF]*[cje].*")


def run(config: Path, arguments: Sequence[str]) -> None:
    words = [
        part
        for word in arguments
        for part in re.sub("^--profile=", "--profile\0", word).split("\0")
    ]
    for index, word in enumerate(words[1:], 1):
        shipped = ROOT / "workflow" / "profiles" / word
        if words[index - 1] == "--profile" and not Path(word).exists() and shipped.is_dir():
            words[index] = str(shipped)
    if not any(map(_CHOOSES_CORES.fullmatch, words)) and "SNAKEMAKE_PROFILE" not in os.environ:
        words.insert(0, "--cores=all")
    os.environ[CONFIG_VARIABLE] = str(config.absolute())
    command = [sys.executable, "-m", "snakemake", f"--snakefile={ROOT / 'Snakefile'}", *words]
    # Replacing this process lets signals and the exit code be Snakemake's own.
    os.execv(sys.executable, command)
