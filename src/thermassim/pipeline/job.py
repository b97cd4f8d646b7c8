"""A script's side of a run: its settings, its log, and its reading and writing of results.

``session.py`` writes each rule's settings file before the job starts. A job stamps its results with
the fingerprint in that file, and refuses an input whose stamp is not that of the present settings.
"""

import gc
import os
import sys
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeVar

from thermassim.analysis.resolved import Analysis
from thermassim.errors import ERROR_MARK, QUIET_VARIABLE, ThermassimError
from thermassim.io.files import Content, checksum, read_json, write_atomically
from thermassim.io.results.codec import Layout
from thermassim.io.results.result import Result
from thermassim.pipeline.results_folder import ResultsFolder

T = TypeVar("T")

_PROGRESS_SECONDS = 5
_TOUCHED_ATTRIBUTE = "touched_inputs"


class Job:
    """One run of a script, which sees only the settings that its rule has declared.

    Within ``with Job(snakemake)``, bad input ends the script with a message and no traceback.
    """

    def __init__(self, snakemake: Any) -> None:
        settings_file = Path(snakemake.input.settings)
        self._folder = ResultsFolder(settings_file.parents[1])
        self._record = read_json(settings_file)
        self._run = read_json(self._folder.run_file)
        self._log_file = Path(snakemake.log[0])
        self._first_output = snakemake.output[0]
        self._last_progress = time.monotonic()
        self._results_read: dict[str, str] = {}
        self.analysis = Analysis(
            self._record["settings"], Path(self._run["folder"]), self._run["source"]
        )
        self.checksums: dict[str, str] = self._record["checksums"]
        """These are the SHA-256 checksums of the user's files, by name."""
        self.touched: set[str] = set()
        """Other settings made these results, which the job relies on because of ``--touch``."""

    @property
    def whole_analysis(self) -> Analysis:
        """This is the analysis with all its settings, whose changes do not rerun the job.

        A job that takes anything from here must have a checksum of that among its own settings, or
        Snakemake would not rerun it after a change.
        """
        return Analysis(self._run["settings"], self.analysis.folder, self.analysis.source)

    def __enter__(self) -> Self:
        self._log(f"started {time.strftime('%Y-%m-%d %H:%M:%S')} for {self.analysis.source}")
        gc.freeze()  # The garbage collector then skips the modules, also at exit.
        try:
            self._require_unchanged_files()
        except ThermassimError as error:
            self._stop(error)
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if error is None:
            self._log(f"wrote {self._first_output} in {time.process_time():.2f} s of CPU")
        elif isinstance(error, ThermassimError | OSError):
            self._stop(error)
        elif isinstance(error, KeyboardInterrupt):
            sys.exit(130)
        else:
            if isinstance(error, KeyError) and error.args[0] in self._run["settings"]:
                error.add_note(f"Is {error} among the rule's `RuleSettings`?")
            self._log("".join(traceback.format_exception(error)))

    def progress(self, message: str) -> None:
        """Log a message, unless the last one was logged only a few seconds ago."""
        if time.monotonic() - self._last_progress > _PROGRESS_SECONDS:
            self._last_progress = time.monotonic()
            self._log(message)

    def read(self, layout: Layout[T], file: str, made_with: str) -> T:
        """Read an earlier result. One that is damaged or out of date is set aside and refused.

        ``made_with`` names the settings file of the rule that must have written it.
        """
        path = Path(file)
        of_chunk = read_json(self._folder.settings_file(made_with, path.stem))
        expected = of_chunk or read_json(self._folder.settings_file(made_with))
        try:
            result = Result.read(path, layout.without)
        except (OSError, RuntimeError, AttributeError, UnicodeError):
            raise _set_aside(path, "is damaged, cut short or gone") from None
        name = path.relative_to(self._folder.path).as_posix()
        if result.job != (expected.get("fingerprint"), _number(path)):
            if not expected.get("touched"):
                raise _set_aside(path, "was made with other settings, data or code")
            self.touched.add(name)
        self.touched.update(result.lines(_TOUCHED_ATTRIBUTE))
        self._results_read[name] = checksum(path)
        return layout.decode(result)

    def read_all(self, layout: Layout[T], files: Sequence[str], made_with: str) -> list[T]:
        """Read several results that one rule has written."""
        return [self.read(layout, file, made_with) for file in files]

    def read_if_given(self, layout: Layout[T], files: Sequence[str], made_with: str) -> T | None:
        """Read the result of an input that lists one file, or return None if it lists none."""
        return self.read(layout, files[0], made_with) if files else None

    def write(self, layout: Layout[T], file: str, value: T) -> None:
        """Write a result with its origin, unless the user's files have changed during the job."""
        self._require_unchanged_files()
        self.write_interim(layout, file, value)

    def write_interim(self, layout: Layout[T], file: str | Path, value: T) -> None:
        """Write one of many results. A last ``write`` checks the user's files for them all."""
        path = Path(file)
        result = layout.encode(value)
        seed = self._run["settings"]["seed"]
        result.record_origin(self.analysis.settings, seed, self.checksums | self._results_read)
        result.record_job(self._record["fingerprint"], _number(path))
        if self.touched:
            result.attrs[_TOUCHED_ATTRIBUTE] = "\n".join(sorted(self.touched))
        result.write(path)
        for line in result.remarks:
            self._log(line)

    def save(self, file: str, content: Content) -> None:
        """Write a table, a page or a picture, so that it appears whole or not at all."""
        write_atomically(Path(file), content)

    def _require_unchanged_files(self) -> None:
        if not self._record["reads_files"]:
            return
        from thermassim.analysis.inputs import input_files

        for name, path in input_files(self.analysis).items():
            if checksum(path) != self.checksums.get(name):
                raise ThermassimError(f"{path} has changed since this run began. Run again.")

    def _log(self, message: str) -> bool:
        """Append a line to the job's log, and return whether that was possible."""
        with suppress(OSError), self._log_file.open("ab", buffering=0) as file:
            return bool(file.write(f"{message}\n".encode(errors="replace")))
        return False

    def _stop(self, error: Exception) -> None:
        message = f"{ERROR_MARK}{error}"
        logged = self._log(message)
        will_be_repeated = logged and QUIET_VARIABLE in os.environ
        sys.exit(1 if will_be_repeated else message)


def _number(path: Path) -> int:
    """Return the job's number in a file's name. The file stores it, to expose a renamed copy."""
    return int(path.stem) if path.stem.isdigit() else 0


def _set_aside(path: Path, fault: str) -> ThermassimError:
    """Rename a bad input so that the next run remakes it, and return the error to raise."""
    aside = path.with_name(f"{path.name}.refused")
    with suppress(OSError):
        path.replace(aside)
    return ThermassimError(
        f"{path} {fault}. It is set aside as {aside.name}; run again to remake it."
    )
