"""One job of the workflow: its settings, its inputs checked, its outputs written whole."""

import os
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from thermassim._config.schema import Config
from thermassim._errors import ERROR_MARK, ThermassimError
from thermassim._workflow.plan import PLAN_VARIABLE, Plan
from thermassim.io._files import checksum, write_atomically
from thermassim.io._result import Result

_PROGRESS_SECONDS = 5


class Job:
    def __init__(self, plan: Plan, stage: str, index: int) -> None:
        self._plan, self._name, self._stage = plan, stage, plan.stages[stage]
        self.index = index
        self.arguments = self._stage.arguments
        self.settings = self._stage.settings
        self.outputs = [Path(path) for path in plan.files(stage, index)]
        self.config = Config.model_validate(self.settings)
        self.config._folder, self.config._source = Path(plan.config_folder), plan.config_file
        self._checksums = dict(self._stage.checksums)
        self._last_progress = time.monotonic()

    def log(self, message: str) -> None:
        with suppress(OSError), Path(self._plan.log(self._name, self.index)).open("ab") as file:
            file.write(f"{message}\n".encode(errors="replace"))

    def progress(self, message: str) -> None:
        """Say how far a long job has come, every few seconds."""
        if time.monotonic() - self._last_progress > _PROGRESS_SECONDS:
            self._last_progress = time.monotonic()
            self.log(message)
            print(f"{self._plan.job_name(self._name, self.index)}: {message}", file=sys.stderr)

    def files(self, stage: str) -> list[Path]:
        return [Path(path) for path in self._plan.files(stage)]

    def read(self, stage: str, index: int = 0) -> Result:
        path = Path(self._plan.files(stage, index)[0])
        try:
            result = Result.read(path)
        except (OSError, RuntimeError, AttributeError, UnicodeError):
            raise _set_aside(path, "is damaged, cut short or gone") from None
        expected = self._plan.stages[stage].fingerprint, index
        if (result.attrs.get("fingerprint"), result.attrs.get("job_index")) != expected:
            raise _set_aside(path, "was made with other settings, data or code")
        self._checksums[str(path.relative_to(self._plan.folder))] = checksum(path)
        return result

    def read_all(self, stage: str) -> list[Result]:
        return [self.read(stage, index) for index in range(self._plan.stages[stage].jobs or 1)]

    def read_posteriors(self) -> list[Result]:
        """The filter's, then the sampler's unless it is switched off."""
        return [self.read(stage) for stage in ("merge", "smc") if stage in self._stage.needs]

    def write(self, result: Result) -> None:
        result.record_origin(self.settings, self._plan.seed, self._checksums)
        result.attrs |= {"fingerprint": self._stage.fingerprint, "job_index": self.index}
        result.write(self.outputs[0])
        for line in result.lines("notes") + result.lines("warnings"):
            self.log(line)

    def _perform(self, work: Callable[["Job"], None]) -> None:
        receipt = Path(self._plan.receipt(self._name, self.index))
        # An older receipt would vouch for the new file if its settings were ever restored.
        for older in receipt.parent.glob(f"{receipt.stem}.*"):
            older.unlink(missing_ok=True)
        work(self)
        write_atomically(receipt, self._stage.fingerprint)


def _set_aside(path: Path, fault: str) -> ThermassimError:
    aside = path.with_name(f"{path.name}.refused")
    with suppress(OSError):
        path.replace(aside)
    return ThermassimError(
        f"{path} {fault}. It is set aside as {aside.name}; run again to remake it."
    )


def run_job(work: Callable[[Job], None]) -> None:
    """The body of every script, which is named after its stage and may be given a job's index."""
    plan = Plan.load(os.environ[PLAN_VARIABLE])
    job = Job(plan, Path(sys.argv[0]).stem, int(sys.argv[1]) if sys.argv[1:] else 0)
    job.log(f"started {time.strftime('%Y-%m-%d %H:%M:%S')} for {plan.config_file}")
    try:
        job._perform(work)
    except (ThermassimError, OSError) as error:
        job.log(f"{ERROR_MARK}{error}")
        sys.exit(f"{ERROR_MARK}{error}")
    except Exception:
        job.log(traceback.format_exc())
        raise
    job.log(f"wrote {', '.join(map(str, job.outputs))} in {time.process_time():.2f} s of CPU")
