"""Where the workflow's own files are, and which source each job runs."""

import functools
import hashlib
from pathlib import Path

import grimp

from thermassim.pipeline.job import STAGES

PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it at its root.
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]


@functools.cache
def _imports() -> grimp.ImportGraph:
    return grimp.build_graph("thermassim", cache_dir=None)


def source_digest(rule: str) -> str:
    """Of the rule's stage, all that it imports, and templates that share a module's name."""
    stage, digest = f"thermassim.{STAGES[rule]}", hashlib.sha256()
    upstream = _imports().find_upstream_modules
    for module in sorted(
        {stage, "thermassim.pipeline.job", *upstream(stage), *upstream("thermassim.pipeline.job")}
    ):
        stem = PACKAGE.joinpath(*module.split(".")[1:])
        for path in filter(Path.is_file, map(stem.with_suffix, (".py", ".html"))):
            digest.update(path.read_bytes())
    return digest.hexdigest()
