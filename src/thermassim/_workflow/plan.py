"""The plan of one run: what each stage is given, where it writes, and its fingerprint.

A job reads its stage's entry and never the config, so what is left out of an entry cannot make
a result stale. A finished job leaves a receipt whose name holds the fingerprint. Receipts are
outputs and inputs of the rules, so Snakemake reruns by fingerprint even without its own records.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from thermassim.io._files import write_atomically

CONFIG_VARIABLE = "THERMASSIM_CONFIG"
PLAN_VARIABLE = "THERMASSIM_PLAN"

OUTPUTS = {
    "observations": ["observations.nc"],
    "lookup": ["lookup.nc"],
    "simulation": ["simulations/{n}.nc"],
    "merge": ["posterior.nc"],
    "smc_run": ["smc_runs/{n}.nc"],
    "smc": ["smc.nc"],
    "summary": ["summary.csv", "summary.txt"],
    "derived": ["derived.csv", "derived.txt"],
    "figures": ["figures"],
    "report": ["report.html"],
    "calibration_part": ["calibration_parts/{n}.nc"],
    "calibration": ["calibration.nc", "calibration.csv", "calibration.png"],
    "sweep_part": ["sweep_parts/{n}.nc"],
    "sweep": ["sweep.nc", "sweep.csv", "sweep.png"],
}


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:20]


@dataclass
class Stage:
    settings: dict[str, Any]
    """A valid config that holds only what the stage uses."""
    needs: list[str] = field(default_factory=list)
    jobs: int | None = None
    """How many, for a stage that is scattered."""
    checksums: dict[str, str] = field(default_factory=dict)
    """Of the user's files, if the stage reads any itself or through those it needs."""
    arguments: list[Any] = field(default_factory=list)
    fingerprint: str = ""


@dataclass
class Plan:
    name: str
    seed: int
    config_file: str
    config_folder: str
    stages: dict[str, Stage]

    @property
    def folder(self) -> Path:
        return Path("results", self.name)

    def files(self, stage: str, n: int | str = "{n}") -> list[str]:
        return [str(self.folder / name.format(n=n)) for name in OUTPUTS[stage]]

    def job_name(self, stage: str, n: int | str = "{n}") -> str:
        return stage if self.stages[stage].jobs is None else f"{stage}-{n}"

    def receipt(self, stage: str, n: int | str = "{n}") -> str:
        name = f"{self.job_name(stage, n)}.{self.stages[stage].fingerprint}"
        return str(self.folder / ".receipts" / name)

    def log(self, stage: str, n: int | str = "{n}") -> str:
        return str(self.folder / "logs" / f"{self.job_name(stage, n)}.log")

    def outputs(self, stage: str, n: int | str = "{n}") -> list[str]:
        return [*self.files(stage, n), self.receipt(stage, n)]

    def products(self, *stages: str) -> list[str]:
        """The outputs of all their jobs. Counted, never globbed: old files may lie around."""
        return [
            path
            for stage in stages
            for n in range(self.stages[stage].jobs or 1)
            for path in self.outputs(stage, n)
        ]

    def inputs(self, stage: str) -> list[str]:
        return self.products(*self.stages[stage].needs)

    def lineage(self, stage: str) -> list[str]:
        """The stage and all that it needs, earliest first."""
        earlier = [name for need in self.stages[stage].needs for name in self.lineage(need)]
        return [*dict.fromkeys([*earlier, stage])]

    def is_current(self, stage: str) -> bool:
        return all(Path(path).exists() for path in self.products(stage))

    @property
    def key(self) -> str:
        return digest(asdict(self))

    def save(self) -> None:
        write_atomically(plan_file(self.key), json.dumps(asdict(self)))

    @classmethod
    def load(cls, key: str) -> "Plan":
        data = json.loads(plan_file(key).read_bytes())
        return cls(**data | {"stages": {name: Stage(**s) for name, s in data["stages"].items()}})


def plan_file(key: str) -> Path:
    return Path(".snakemake", "thermassim", f"{key}.json")
