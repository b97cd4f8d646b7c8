"""Where the workflow's own files are, and which source each script runs."""

import ast
import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path

import grimp

PACKAGE = Path(__file__).parents[1]
# A wheel carries the workflow inside the package; a checkout has it at its root.
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]


@functools.cache
def _imports() -> grimp.ImportGraph:
    return grimp.build_graph("thermassim", cache_dir=None)


@functools.cache
def _source(module: str) -> bytes:
    """With the template that shares its name."""
    stem = PACKAGE.joinpath(*module.split(".")[1:])
    files = [stem.with_suffix(".py"), stem.with_suffix(".html"), stem / "__init__.py"]
    return b"".join(path.read_bytes() for path in files if path.is_file())


def _imported(script: str) -> Iterator[str]:
    """Every name that could be a module."""
    for node in ast.walk(ast.parse(script)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield str(node.module)
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@functools.cache
def source_digest(script: str) -> str:
    """Of a script's text, and all of the package that it imports."""
    modules = _imports().modules.intersection(_imported(script))
    for module in list(modules):
        modules |= _imports().find_upstream_modules(module)
    digest = hashlib.sha256(script.encode())
    for module in sorted(modules):
        digest.update(_source(module))
    return digest.hexdigest()
