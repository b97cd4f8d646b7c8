"""The Snakefile's side of a run: its analysis, and the settings files that trigger reruns."""

import hashlib
import json
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import filelock
from snakemake.io import ancient, local

from thermassim.analysis.inputs import input_checksums, input_files
from thermassim.analysis.resolved import Analysis, Settings
from thermassim.errors import ERROR_MARK, ThermassimError
from thermassim.io.files import read_json, write_atomically
from thermassim.pipeline.choice import chosen_analysis
from thermassim.pipeline.installation import source_digest
from thermassim.pipeline.rule_settings import results_name, select
from thermassim.version import __version__

NAME_VARIABLE = "THERMASSIM_NAME"


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Snakemake wraps an exception in a traceback, but lets an exit through."""
    try:
        yield
    except (ThermassimError, OSError) as error:
        sys.exit(f"{ERROR_MARK}{error}")


def _check_one_site(analysis: Analysis) -> list[str]:
    from thermassim.stages.prepare.checks import check_whole_analysis

    return check_whole_analysis(analysis)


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
        self._data: dict[str, Callable[[], Settings]] = {}
        self.chunks: list[int] = []
        inherited = workflow.modifier.is_main_snakefile() and not workflow.is_main_process
        if not inherited:
            self.analysis = chosen_analysis(workflow, config)
            os.environ[NAME_VARIABLE] = results_name(self.analysis)
        self.folder = f"results/{os.environ[NAME_VARIABLE]}"
        if workflow.is_main_process:
            self._check()
        else:  # a cluster job, which must not see later edits of the config
            run = read_json(self.saved("run"))
            self.analysis = Analysis(run["settings"], Path(run["folder"]), run["source"])
            self.chunks = run["chunks"]

    def saved(self, name: str) -> Path:
        return Path(self._prefixed(f"{self.folder}/settings/{name}.json"))

    def _check(self) -> None:
        analysis, checksums = self.analysis, input_checksums(self.analysis)
        check = self._plan_map() if analysis.is_map else _check_one_site
        self._run: Settings = {
            "settings": analysis.settings,
            "folder": str(analysis.folder),
            "source": analysis.source,
            "checksums": checksums,
            "chunks": self.chunks,
            "version": __version__,
        }
        if self._run != read_json(self.saved("run")):  # otherwise they have passed before
            for warning in check(analysis):
                print(f"WARNING Before the fit: {warning}", file=sys.__stderr__)

    def _plan_map(self) -> Callable[[Analysis], list[str]]:
        """Each chunk gets a settings file with its own rows, so that only a changed one reruns."""
        from thermassim.stages.maps.map_plan import plan_map, try_sites

        plan = plan_map(self.analysis)
        self.chunks = [*plan.chunks]
        self._data = {f"map_part-{n}": partial(plan.chunk, n) for n in plan.chunks}
        self._data["map_merge"] = plan.outline
        return partial(try_sites, plan=plan)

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

        def path(wildcards: Any) -> str:
            name = f"{rule}-{wildcards.chunk}" if wildcards.get("chunk") else rule
            return self._inputs.get(name) or self._inputs.setdefault(name, self._input(name))

        return path

    def plan(self, name: str) -> Settings:
        rule = name.partition("-")[0]
        plan = {
            "settings": self._planned[rule],
            "checksums": {file: self._run["checksums"][file] for file in self._files(rule)},
            "reads_files": rule in self._readers,
            "code": [__version__, source_digest(rule)],
        }
        plan |= {"data": self._data[name]()} if name in self._data else {}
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
            write_atomically(path, json.dumps(record, indent=None if "data" in record else 1))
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
