"""Where the workflow's own files are, and which source each job runs."""

import functools
import hashlib
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it at its root.
ROOT = PACKAGE / "_pipeline" if (PACKAGE / "_pipeline").is_dir() else PACKAGE.parents[1]

_IMPORT = re.compile(rb"^ *from thermassim\.([\w.]+) import", re.MULTILINE)
_LOADED_BY_NAME = {"_native.py": "_kernels/*.py", "_report.py": "*.html"}


@functools.cache
def _scan(path: Path) -> tuple[str, list[Path]]:
    source = path.read_bytes()
    used = [PACKAGE / f"{name.decode().replace('.', '/')}.py" for name in _IMPORT.findall(source)]
    if path.name in _LOADED_BY_NAME:
        used += path.parent.glob(_LOADED_BY_NAME[path.name])
    return hashlib.sha256(source).hexdigest(), used


def sources_of(stage: str) -> set[Path]:
    """The stage's script and every file of the package that it imports, however indirectly."""
    found: set[Path] = set()
    pending = [ROOT / "scripts" / f"{stage}.py"]
    while pending:
        if (path := pending.pop()) not in found:
            found.add(path)
            pending += _scan(path)[1]
    return found


def source_digest(stage: str) -> str:
    digests = sorted(_scan(path)[0] for path in sources_of(stage))
    return hashlib.sha256("".join(digests).encode()).hexdigest()
