"""Where the workflow's own files are, and which source each script runs."""

import ast
import functools
import hashlib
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
    files = [stem.with_suffix(".py"), stem.with_suffix(".html")]
    return b"".join(path.read_bytes() for path in files if path.is_file())


@functools.cache
def source_digest(script: str) -> str:
    """Of the script, and all of the package that it imports."""
    text = (ROOT / "scripts" / f"{script}.py").read_bytes()
    modules = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom) and node.module in _imports().modules:
            modules |= {node.module, *_imports().find_upstream_modules(node.module)}
    digest = hashlib.sha256(text)
    for module in sorted(modules):
        digest.update(_source(module))
    return digest.hexdigest()
