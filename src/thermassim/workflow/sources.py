"""Where the workflow's own files are, and which source each job runs."""

import functools
import hashlib
from pathlib import Path

import grimp

PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it at its root.
ROOT = PACKAGE / "pipeline" if (PACKAGE / "pipeline").is_dir() else PACKAGE.parents[1]


@functools.cache
def _imports() -> grimp.ImportGraph:
    return grimp.build_graph("thermassim", cache_dir=None)


def source_digest(rule: str) -> str:
    """Of the rule's stage, all that it imports, and templates that share a module's name."""
    stage, digest = f"thermassim.stages.{rule}", hashlib.sha256()
    upstream = _imports().find_upstream_modules
    for module in sorted({stage, "thermassim.job", *upstream(stage), *upstream("thermassim.job")}):
        stem = PACKAGE.joinpath(*module.split(".")[1:])
        for path in filter(Path.is_file, map(stem.with_suffix, (".py", ".html"))):
            digest.update(path.read_bytes())
    return digest.hexdigest()
