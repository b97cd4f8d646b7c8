"""One job of the workflow: python -m thermassim.pipeline.job SETTINGS INPUT... --output FILE... --log FILE

The settings file is named after the rule, and so is the module of ``stages`` whose ``JOB`` runs.
That function's argument names say what it is given, and it returns the content of each output.
"""

import argparse
import gc
import importlib
import inspect
import os
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from thermassim.analysis.inputs import input_files
from thermassim.analysis.resolved import Analysis
from thermassim.errors import ERROR_MARK, QUIET_VARIABLE, ThermassimError
from thermassim.io.files import checksum, read_json, write_atomically
from thermassim.io.results.result import Result

_POSTERIORS = {"posterior": "merge", "smc": "smc"}
_PROGRESS_SECONDS = 5
STAGES = {
    "observations": "stages.prepare.assembly",
    **{
        n: f"stages.fit.{n}" for n in ("lookup", "simulation", "merge", "smc_run", "smc", "derived")
    },
    **{n: f"stages.maps.{n}" for n in ("map_part", "map_merge")},
    **{
        n: f"stages.studies.{n}" for n in ("calibration", "calibration_part", "sweep", "sweep_part")
    },
    **{n: f"reporting.pages.{n}" for n in ("report", "map_report")},
    "summary": "reporting.summary",
    "figures": "reporting.figures.folders",
    "map_figures": "reporting.figures.map_folder",
}


class Job:
    def __init__(self, inputs: list[Path], output: list[Path], log: Path, threads: int) -> None:
        self.inputs, self.outputs, self.log_file, self.threads = inputs, output, log, threads
        self.plan, self.run = read_json(inputs[0]), read_json(inputs[0].with_stem("run"))
        self.analysis = Analysis(
            self.plan["settings"], Path(self.run["folder"]), self.run["source"]
        )
        self.checksums, self.last_progress = dict(self.plan["checksums"]), time.monotonic()
        self.folder = inputs[0].parents[1]

    def log(self, message: str) -> bool:
        with suppress(OSError), self.log_file.open("ab", buffering=0) as file:
            return bool(file.write(f"{message}\n".encode(errors="replace")))
        return False

    def progress(self, message: str) -> None:
        if time.monotonic() - self.last_progress > _PROGRESS_SECONDS:
            self.last_progress = time.monotonic()
            self.log(message)

    def read(self, path: Path, rule: str) -> Result:
        own = self.inputs[0].with_stem(f"{rule}-{path.stem}")  # a job with data of its own
        plan = read_json(own) or read_json(self.inputs[0].with_stem(rule))
        try:
            result = Result.read(path)
        except (OSError, RuntimeError, AttributeError, UnicodeError):
            raise _set_aside(path, "is damaged, cut short or gone") from None
        origin = result.attrs.get("fingerprint"), result.attrs.get("job_index")
        if origin != (plan.get("fingerprint"), _index(path)) and not plan.get("touched"):
            raise _set_aside(path, "was made with other settings, data or code")
        self.checksums[path.relative_to(self.folder).as_posix()] = checksum(path)
        return result

    def arguments(self) -> dict[str, Any]:
        """x.nc is offered as x; the files of a folder, and the posteriors, as a list."""
        offered: dict[str, Any] = {
            "analysis": self.analysis,
            "folder": self.folder,
            "threads": self.threads,
        }
        offered |= {
            "index": _index(self.outputs[0]),
            "progress": self.progress,
            "data": self.plan.get("data"),
        }
        for path in self.inputs:
            if path.suffix != ".nc" or not path.is_relative_to(self.folder):
                continue
            if path.stem in _POSTERIORS:
                offered.setdefault("posteriors", []).append(self.read(path, _POSTERIORS[path.stem]))
            elif path.parent != self.folder:
                rule = path.parent.name.removesuffix("s")
                offered.setdefault(path.parent.name, []).append(self.read(path, rule))
            else:
                rule = "map_merge" if path.stem == "map" else path.stem
                offered[rule] = self.read(path, rule)
        return offered

    def require_planned_files(self) -> None:
        for name, path in input_files(self.analysis).items() if self.plan["reads_files"] else ():
            if checksum(path) != self.checksums.get(name):
                raise ThermassimError(f"{path} has changed since this run began. Run again.")

    def write(self, path: Path, content: Result | str | bytes) -> None:
        if not isinstance(content, Result):
            return write_atomically(path, content)
        content.record_origin(self.analysis.settings, self.run["settings"]["seed"], self.checksums)
        content.attrs |= {"fingerprint": self.plan["fingerprint"], "job_index": _index(path)}
        content.write(path)
        for line in content.lines("notes") + content.lines("warnings"):
            self.log(line)

    def perform(self) -> None:
        self.log(f"started {time.strftime('%Y-%m-%d %H:%M:%S')} for {self.analysis.source}")
        stage = importlib.import_module(
            f"thermassim.{STAGES[self.inputs[0].stem.partition('-')[0]]}"
        ).JOB
        wanted = inspect.signature(stage).parameters
        gc.freeze()  # spares the collector the modules, now and at exit
        self.require_planned_files()
        made = stage(**{name: value for name, value in self.arguments().items() if name in wanted})
        self.require_planned_files()
        for path, content in zip(
            self.outputs, made if isinstance(made, tuple) else [made], strict=False
        ):
            self.write(path, content)
        self.log(f"wrote {self.outputs[0]} in {time.process_time():.2f} s of CPU")


def _index(path: Path) -> int:
    return int(path.stem) if path.stem.isdigit() else 0


def _set_aside(path: Path, fault: str) -> ThermassimError:
    aside = path.with_name(f"{path.name}.refused")
    with suppress(OSError):
        path.replace(aside)
    return ThermassimError(
        f"{path} {fault}. It is set aside as {aside.name}; run again to remake it."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("inputs", nargs="+", type=Path)
    parser.add_argument("--output", nargs="+", type=Path)
    parser.add_argument("--log", type=Path)
    parser.add_argument("--threads", type=int, default=1)
    job = Job(**vars(parser.parse_args()))
    try:
        job.perform()
    except (ThermassimError, OSError) as error:
        logged = job.log(f"{ERROR_MARK}{error}")
        sys.exit(1 if logged and QUIET_VARIABLE in os.environ else f"{ERROR_MARK}{error}")
    except Exception:
        job.log(traceback.format_exc())
        raise
