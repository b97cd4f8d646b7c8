"""The Snakefile's side of a run: planning it, guarding its folder and reporting its end."""

import fcntl
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from thermassim._config.loading import load_with_overrides
from thermassim._config.priors import sweep_axes
from thermassim._errors import ERROR_MARK, ThermassimError, tolerate_plain_terminals
from thermassim._workflow.plan import CONFIG_VARIABLE, OUTPUTS, PLAN_VARIABLE, Plan, plan_file
from thermassim._workflow.planning import make_plan
from thermassim._workflow.sources import ROOT


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Snakemake wraps an exception in a traceback, but lets an exit through."""
    try:
        yield
    except (ThermassimError, OSError) as error:
        sys.exit(f"{ERROR_MARK}{error}")


class Session:
    def __init__(self, workflow: Any) -> None:
        # Through the environment, so that no path is parsed by a shell or counts as a change.
        os.environ["THERMASSIM_PYTHON"] = sys.executable
        os.environ["THERMASSIM_SCRIPTS"] = str(ROOT / "scripts")
        with _stopping_cleanly():
            # Cluster jobs parse the Snakefile again, and must not see later edits of the config.
            main = workflow.is_main_process
            self.plan = _checked_plan(workflow) if main else Plan.load(os.environ[PLAN_VARIABLE])
        os.environ[PLAN_VARIABLE] = self.plan.key
        self._started = time.time()

    def command(self, stage: str) -> str:
        index = "" if self.plan.stages[stage].jobs is None else " {wildcards.n}"
        return f'"$THERMASSIM_PYTHON" "$THERMASSIM_SCRIPTS/{stage}.py"{index}'

    @staticmethod
    def growing(amount: int) -> Callable[[Any, int], int]:
        """A request for resources that is four times larger at each retry."""
        return lambda wildcards, attempt: amount * 4 ** (attempt - 1)

    def start(self) -> None:
        with _stopping_cleanly():
            self.plan.folder.mkdir(parents=True, exist_ok=True)
            self._lock()
            for draft in self.plan.folder.rglob(".*.part"):
                draft.unlink(missing_ok=True)
            self.plan.save()

    def _lock(self) -> None:
        """Unlike Snakemake's lock, this one ends with its process, however that ends."""
        self._lock_file = (self.plan.folder / ".lock").open("w")
        try:
            fcntl.flock(self._lock_file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ThermassimError(
                f"{self.plan.folder} is in use by another run. Wait for it, or change `name`."
            ) from None
        except OSError:
            pass  # a file system without locks; writes are atomic all the same

    def report_success(self) -> None:
        tolerate_plain_terminals()
        plan = self.plan
        for stage in filter(plan.is_current, ("summary", "derived")):
            print("\n" + Path(plan.files(stage)[1]).read_text(encoding="utf-8"), end="")
        whole = [stage for stage in OUTPUTS if plan.stages[stage].jobs is None]
        current = [name for stage in filter(plan.is_current, whole) for name in OUTPUTS[stage]]
        print(f"\nResults are in {plan.folder.absolute()}:\n  {', '.join(current)}")
        left = [
            n for s in whole for n in OUTPUTS[s] if n not in current and (plan.folder / n).exists()
        ]
        if left:
            print(f"Left from other settings, and out of date:\n  {', '.join(left)}")
        sys.stdout.flush()

    def report_errors(self) -> None:
        """Repeat the jobs' own messages, which Snakemake's output has pushed out of sight."""
        errors = {}
        for log in sorted(self.plan.folder.glob("logs/*.log")):
            with suppress(OSError):
                if log.stat().st_mtime >= self._started:
                    text = log.read_text(encoding="utf-8", errors="replace")
                    errors[text.partition(f"\n{ERROR_MARK}")[2].strip()] = log
        for message, log in errors.items():
            if message:
                print(f"\n{ERROR_MARK}{message}\n(from {log})", file=sys.stderr)


def _config_file(workflow: Any) -> Path:
    """Read here, not by Snakemake, which would merge it over config.yaml and guess its types."""
    given = [*workflow.overwrite_configfiles, *filter(None, [os.environ.get(CONFIG_VARIABLE)])]
    if len(given) > 1:
        raise ThermassimError("give one config file: it describes the whole analysis.")
    here = Path("config.yaml")
    return Path(given[0]) if given else here if here.exists() else ROOT / here


def _checked_plan(workflow: Any) -> Plan:
    config = load_with_overrides(_config_file(workflow), workflow.config_settings.config or {})
    plan = make_plan(config)
    if not plan_file(plan.key).exists():  # otherwise these very inputs have passed before
        from thermassim._stages.checks import checked_observations

        checked_observations(config)
        if config.sweep.grid or config.sweep.points:
            sweep_axes(config)
    return plan
