"""One job of the workflow: its settings, its inputs checked, its outputs written whole."""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from thermassim.analysis.analysis import Analysis
from thermassim.analysis.inputs import input_files
from thermassim.errors import ERROR_MARK, ThermassimError
from thermassim.io.files import checksum, read_json
from thermassim.io.result import Result

QUIET_VARIABLE = "THERMASSIM_QUIET"
_PROGRESS_SECONDS = 5


class Job:
    def __init__(self, inputs: list[Path], outputs: list[Path], log: Path, threads: int) -> None:
        self.rule, self.outputs, self.threads = inputs[0].stem, outputs, threads
        self.index = int(outputs[0].stem) if outputs[0].stem.isdigit() else 0
        """Of a scattered job, which writes <index>.nc."""
        self._inputs, self._log, self._last_progress = inputs, log, time.monotonic()
        self._plan, self._run = self._record(self.rule), self._record("run")
        self._checksums = dict(self._plan["checksums"])
        self.analysis = Analysis(
            self._plan["settings"], Path(self._run["folder"]), self._run["source"]
        )

    def _record(self, name: str) -> dict[str, Any]:
        return read_json(self._inputs[0].with_stem(name))

    def log(self, message: str) -> bool:
        with suppress(OSError):
            with self._log.open("ab") as file:
                file.write(f"{message}\n".encode(errors="replace"))
            return True
        return False

    def progress(self, message: str) -> None:
        """Log how far a long job has come, every few seconds."""
        if time.monotonic() - self._last_progress > _PROGRESS_SECONDS:
            self._last_progress = time.monotonic()
            self.log(message)

    def input(self, name: str) -> Path | None:
        """The input of this name in the results folder, if the rule has it."""
        path = self._inputs[0].parents[1] / name
        return path if path in self._inputs else None

    def read(self, rule: str, name: str | None = None, index: int = 0) -> Result:
        """What ``rule`` made, in a file named after it unless ``name`` is given."""
        name = name or f"{rule}.nc"
        path, plan = self._inputs[0].parents[1] / name, self._record(rule)
        try:
            result = Result.read(path)
        except (OSError, RuntimeError, AttributeError, UnicodeError):
            raise _set_aside(path, "is damaged, cut short or gone") from None
        origin = result.attrs.get("fingerprint"), result.attrs.get("job_index")
        if origin != (plan.get("fingerprint"), index) and not plan.get("touched"):
            raise _set_aside(path, "was made with other settings, data or code")
        self._checksums[name] = checksum(path)
        return result

    def read_all(self, rule: str) -> list[Result]:
        """The parts of a scattered rule."""
        count = sum(path.parent.name == f"{rule}s" for path in self._inputs)
        return [self.read(rule, f"{rule}s/{index}.nc", index) for index in range(count)]

    def read_posteriors(self) -> list[Result]:
        """The filter's, then the sampler's unless it is switched off."""
        files = {"merge": "posterior.nc", "smc": "smc.nc"}
        return [self.read(rule, name) for rule, name in files.items() if self.input(name)]

    @contextmanager
    def reading_the_users_files(self) -> Iterator[None]:
        """They must be those that the run was planned for, before and after."""
        self._require_planned_files()
        yield
        self._require_planned_files()

    def _require_planned_files(self) -> None:
        for name, path in input_files(self.analysis).items():
            if checksum(path) != self._checksums.get(name):
                raise ThermassimError(f"{path} has changed since this run began. Run again.")

    def write(self, result: Result) -> None:
        result.record_origin(self.analysis.settings, self._run["settings"]["seed"], self._checksums)
        result.attrs |= {"fingerprint": self._plan["fingerprint"], "job_index": self.index}
        result.write(self.outputs[0])
        for line in result.lines("notes") + result.lines("warnings"):
            self.log(line)

    def perform(self, work: Callable[["Job"], None]) -> None:
        self.log(f"started {time.strftime('%Y-%m-%d %H:%M:%S')} for {self.analysis.source}")
        try:
            work(self)
        except (ThermassimError, OSError) as error:
            said = self.log(f"{ERROR_MARK}{error}") and QUIET_VARIABLE in os.environ
            sys.exit(1 if said else f"{ERROR_MARK}{error}")
        except Exception:
            self.log(traceback.format_exc())
            raise
        self.log(f"wrote {', '.join(map(str, self.outputs))} in {time.process_time():.2f} s of CPU")


def _set_aside(path: Path, fault: str) -> ThermassimError:
    aside = path.with_name(f"{path.name}.refused")
    with suppress(OSError):
        path.replace(aside)
    return ThermassimError(
        f"{path} {fault}. It is set aside as {aside.name}; run again to remake it."
    )
