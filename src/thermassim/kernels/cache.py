"""Files of machine code. None is loaded that is damaged, renamed, or another user could write."""

import hashlib
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import platformdirs

_DIGEST_BYTES = 32


def _is_private(status: os.stat_result) -> bool:
    if not hasattr(os, "geteuid"):  # Windows, whose cache folder is the user's own
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _private_folder() -> Path:
    """The cache folder or, if others can write there, one of our own inside it."""
    folder = Path(os.environ.get("THERMASSIM_CACHE") or platformdirs.user_cache_dir("thermassim"))
    folder.mkdir(0o700, parents=True, exist_ok=True)
    if not _is_private(folder.stat()):
        folder /= f"user-{os.geteuid()}"
        folder.mkdir(0o700, exist_ok=True)
        if not _is_private(folder.lstat()):
            raise PermissionError(folder)
    return folder


def _digest(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def cached(name: str, make: Callable[[], bytes]) -> bytes:
    with suppress(OSError), (_private_folder() / name).open("rb") as file:
        digest, code = file.read(_DIGEST_BYTES), file.read()
        if _is_private(os.fstat(file.fileno())) and digest == _digest(name, code):
            return code
    code = make()
    with suppress(OSError):  # without a usable cache each process compiles for itself
        folder = _private_folder()
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, name)
            draft.write_bytes(_digest(name, code) + code)
            draft.chmod(0o600)
            draft.replace(folder / name)
    return code
