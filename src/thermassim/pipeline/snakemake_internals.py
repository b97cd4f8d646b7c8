"""All that we use of Snakemake beyond its documented interfaces.

``pyproject.toml`` pins the minor version that this was tried with, and
``tests/pipeline/test_snakemake_internals.py`` says which part a newer one has changed.
"""

import logging
import shlex
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from snakemake.common.configfile import load_configfile
from snakemake.logging import logger
from snakemake.persistence import ParamsChange
from snakemake.script import PythonScript


class RuleFiles(NamedTuple):
    script: str
    """Its name, which a module's renaming of the rules leaves alone."""
    outputs: list[str]
    """They may hold wildcards."""
    needs: set[str]
    """The scripts whose outputs it reads."""
    was_asked_for: bool


class Host:
    """The Snakemake process that has read our Snakefile."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self._prefixed = workflow.modifier.path_modifier.replace_prefix
        self._rules_folder = workflow.current_basedir
        self.is_module: bool = not workflow.modifier.is_main_snakefile()
        self.is_cluster_job: bool = not workflow.is_main_process
        _quote_the_interpreter()
        _list_only_changed_params()

    def prefixed(self, path: str) -> Path:
        """Where a module's ``prefix`` puts a file."""
        return Path(self._prefixed(path))

    def script_text(self, name: str) -> str:
        """Of the script that the rules run, which need not be the installed package's."""
        path = self._rules_folder.join(f"../../scripts/{name}.py")
        with self._workflow.sourcecache.open(path) as file:
            return str(file.read())

    @property
    def command_line_configs(self) -> list[str]:
        return list(self._workflow.overwrite_configfiles)

    @property
    def overrides(self) -> dict[str, Any]:
        """What ``--config`` gave."""
        return dict(self._workflow.config_settings.config or {})

    def file_behind(self, config: dict[str, Any]) -> str | None:
        """The outer workflow's config file, if it holds exactly this."""
        for path in self._workflow.configfiles:
            if load_configfile(path) == config:
                return str(path)
        return None

    @property
    def executes(self) -> bool:
        """False for a dry run or a listing. It is not known before input functions are called."""
        return self._workflow.execution_settings is not None and not self._workflow.dryrun

    @property
    def touches(self) -> bool:
        return bool(self._workflow.touch)

    def announce(self, path: Path) -> None:
        """Of a file that is newer than Snakemake's listing of its folder."""
        self._workflow.iocache.exists_local[str(path)] = True

    def rules(self) -> list[RuleFiles]:
        """Those with a script, as far as they are known yet."""
        rules = [rule for rule in self._workflow.rules if rule.script]
        asked_for = {job.rule for job in self._workflow.dag.jobs}
        found = []
        for rule in rules:
            inputs = [path for path in rule.input if isinstance(path, str)]
            makers = [other for other in rules if any(map(other.is_producer, inputs))]
            needs = {Path(maker.script).stem for maker in makers}
            outputs = [str(path) for path in rule.output]
            found.append(RuleFiles(Path(rule.script).stem, outputs, needs, rule in asked_for))
        return found


def run_in_this_process(arguments: Sequence[str]) -> None:
    """The ``snakemake`` command. It ends by raising SystemExit."""
    import snakemake.cli

    snakemake.cli.main(list(arguments))


def cancel_timers() -> None:
    """Python would wait for the scheduler's last one before it ends."""
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()


@contextmanager
def watching_the_log(follow: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    logger.addFilter(follow)
    try:
        yield
    finally:
        logger.removeFilter(follow)


def _quote_the_interpreter() -> None:
    """Snakemake hands its path to the shell as it is, so a space in it would stop every script."""

    def execute(script: Any, command: str, **values: Any) -> Any:
        if "py_exec" in values:
            values["py_exec"] = shlex.quote(values["py_exec"])
        return super(PythonScript, script)._execute_cmd(command, **values)

    PythonScript._execute_cmd = execute


def _list_only_changed_params() -> None:
    """``--list-changes params`` would name a file of every job, changed or not."""
    ParamsChange.__iter__ = lambda change: iter(change.files if change else ())
