"""thermassim run: hand over to Snakemake, with the packaged workflow."""

import itertools
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from thermassim._errors import ThermassimError
from thermassim._workflow.plan import CONFIG_VARIABLE
from thermassim._workflow.sources import ROOT

_CHOOSES_CORES = re.compile(r"--(cores|jobs|profile|executor)(=.*)?|-[npkfF]*[cje].*")
_DOTTED_KEY = re.compile(r"(\w+\.[\w.]+)=(.*)")


def _shipped_profile(previous: str, word: str) -> str:
    """The word, with a packaged profile's name turned into its path."""
    option = "--profile=" if word.startswith("--profile=") else ""
    name = word.removeprefix(option)
    shipped = ROOT / "workflow" / "profiles" / name
    if (option or previous == "--profile") and not Path(name).exists() and shipped.is_dir():
        return f"{option}{shipped}"
    return word


def _refuse_dotted_overrides(arguments: Sequence[str]) -> None:
    """Snakemake answers ``--config a.b=1`` with a traceback."""
    option = ""
    for word in arguments:
        option = word if word.startswith("-") else option
        if option in ("--config", "-C") and (dotted := _DOTTED_KEY.fullmatch(word)):
            (first, *inner), value = dotted[1].split("."), dotted[2]
            for key in reversed(inner):
                value = f"{{{key}: {value}}}"
            raise ThermassimError(f'--config {word}: write nested keys as "{first}={value}".')


def run(config: Path, arguments: Sequence[str]) -> None:
    _refuse_dotted_overrides(arguments)
    words = [_shipped_profile(*pair) for pair in itertools.pairwise(["", *arguments])]
    if not any(map(_CHOOSES_CORES.fullmatch, words)) and "SNAKEMAKE_PROFILE" not in os.environ:
        words.insert(0, "--cores=all")
    os.environ[CONFIG_VARIABLE] = str(config.absolute())
    command = [sys.executable, "-m", "snakemake", f"--snakefile={ROOT / 'Snakefile'}", *words]
    # Replacing this process lets signals and the exit code be Snakemake's own.
    os.execv(sys.executable, command)
