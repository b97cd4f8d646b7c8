"""The Snakefile's side of a run: its analysis, and the settings files that trigger reruns."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar

import filelock
from snakemake.io import ancient, local

from thermassim.analysis.analysis import Analysis, Settings
from thermassim.analysis.inputs import input_checksums, input_files
from thermassim.errors import ERROR_MARK, ThermassimError
from thermassim.io.files import read_json, write_atomically
from thermassim.version import __version__
from thermassim.workflow.choice import chosen_analysis
from thermassim.workflow.selection import select
from thermassim.workflow.sources import source_digest

NAME_VARIABLE = "THERMASSIM_NAME"


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Snakemake wraps an exception in a traceback, but lets an exit through."""
    try:
        yield
    except (ThermassimError, OSError) as error:
        sys.exit(f"{ERROR_MARK}{error}")


class Session:
    latest: ClassVar["Session | None"] = None

    @_stopping_cleanly()
    def __init__(self, workflow: Any, config: Settings) -> None:
        Session.latest, self.workflow = self, workflow
        self.started: float | None = None
        self._prefixed = workflow.modifier.path_modifier.replace_prefix
        self._planned: dict[str, Settings] = {}
        self._inputs: dict[str, str] = {}
        self._readers: set[str] = set()
        inherited = workflow.modifier.is_main_snakefile() and not workflow.is_main_process
        if not inherited:
            self.analysis = chosen_analysis(workflow, config)
            os.environ[NAME_VARIABLE] = self.analysis.settings["name"]
        self.folder = f"results/{os.environ[NAME_VARIABLE]}"
        if workflow.is_main_process:
            self._check()
        else:  # a cluster job, which must not see later edits of the config
            run = read_json(self.saved("run"))
            self.analysis = Analysis(run["settings"], Path(run["folder"]), run["source"])

    def saved(self, name: str) -> Path:
        return Path(self._prefixed(f"{self.folder}/settings/{name}.json"))

    def _check(self) -> None:
        analysis = self.analysis
        self._run: Settings = {
            "settings": analysis.settings,
            "folder": str(analysis.folder),
            "source": analysis.source,
            "checksums": input_checksums(analysis),
            "version": __version__,
        }
        if self._run != read_json(self.saved("run")):  # otherwise they have passed before
            from thermassim.stages.checks import check_whole_analysis

            for warning in check_whole_analysis(analysis):
                print(f"WARNING Before the fit: {warning}", file=sys.__stderr__)

    def _files(self, rule: str) -> dict[str, Path]:
        return input_files(Analysis(self._planned[rule], self.analysis.folder))

    def files(self, rule: str) -> list[str]:
        """The user's files, as inputs whose date does not count: their content is in the plan."""
        self._readers.add(rule)
        found = self._files(rule) if self.workflow.is_main_process else {}
        paths = map(os.path.relpath, found.values())
        # Snakemake has no way to escape a name that looks like a wildcard or an option.
        return [ancient(local(path)) for path in paths if not re.search("^-|[{}<>]", path)]

    def settings(self, rule: str, used: list[str] | Settings) -> Callable[[Any], str]:
        """An input that is rewritten when the rule's settings, data or source change."""
        self._planned[rule] = (
            select(self.analysis.settings, used) if isinstance(used, list) else used
        )
        return lambda wildcards: (
            self._inputs.get(rule) or self._inputs.setdefault(rule, self._input(rule))
        )

    def plan(self, rule: str) -> Settings:
        plan = {
            "settings": self._planned[rule],
            "checksums": {name: self._run["checksums"][name] for name in self._files(rule)},
            "reads_files": rule in self._readers,
            "code": [__version__, source_digest(rule)],
        }
        digest = hashlib.sha256(json.dumps(plan, sort_keys=True).encode())
        return plan | {"fingerprint": digest.hexdigest()[:20]}

    def is_saved(self, rule: str) -> bool:
        return read_json(self.saved(rule)).get("fingerprint") == self.plan(rule)["fingerprint"]

    @_stopping_cleanly()
    def _input(self, rule: str) -> str:
        workflow, path = self.workflow, self.saved(rule)
        if not workflow.is_main_process:
            return local(str(path))
        if executes := workflow.execution_settings is not None and not workflow.dryrun:
            self._start()
        if not self.is_saved(rule):
            # A run that only looks gets a newer file elsewhere, and leaves the results alone.
            path = path if executes else ".snakemake" / Path(self.folder, path.name)
            # The date makes each rewrite differ from whatever Snakemake remembers of the file.
            record = self.plan(rule) | {"written": time.time(), "touched": workflow.touch}
            write_atomically(path, json.dumps(record, indent=1))
            workflow.iocache.exists_local[str(path)] = True  # its folder may be listed already
        return local(str(path))

    def _start(self) -> None:
        if self.started:
            return
        folder = self.saved("run").parents[1]
        folder.mkdir(parents=True, exist_ok=True)
        # Unlike Snakemake's lock, this one ends with its process, however that ends.
        self._lock = filelock.FileLock(folder / ".lock", is_singleton=True, fallback_to_soft=False)
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            message = f"{folder} is in use by another run. Wait for it, or change `name`."
            raise ThermassimError(message) from None
        except (OSError, NotImplementedError):
            pass  # a file system without locks; writes are atomic all the same
        for draft in folder.rglob(".*.part"):
            with suppress(OSError):
                draft.unlink()
        if self._run != read_json(self.saved("run")):
            write_atomically(self.saved("run"), json.dumps(self._run, indent=1))
        self.started = time.time()
