"""SPICE in a child process: the caller's pool is never touched, and a crash ends only the child.

The child is started once, and serves every later session of this process.
"""

import atexit
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from thermassim.io.ephemeris import spice_worker
from thermassim.io.locking import LIBRARY_LOCK

PATIENCE_SECONDS = 60.0
_SECONDS_A_CALL = 0.005


class SpiceError(Exception):
    """With SPICE's own words."""


class NotFoundError(SpiceError):
    pass


class SpiceCrashError(Exception):
    """The child ended, or gave no answer in time."""


class _Spice:
    """Within a ``session``, has spiceypy's functions whose arguments and results can be pickled."""

    def __init__(self) -> None:
        # By parent, because a forked process must not talk to the child that it inherits.
        self._children: dict[int, subprocess.Popen[bytes]] = {}
        self._folder: str | None = None

    @contextmanager
    def session(self) -> Iterator[Path]:
        """An empty pool, and a scratch folder from which SPICE takes relative paths."""
        with LIBRARY_LOCK, tempfile.TemporaryDirectory(prefix="thermassim") as folder:
            if self._folder:
                raise RuntimeError("sessions of SPICE cannot be nested")
            self._folder = folder
            try:
                self._start()
                yield Path(folder)
                self.kclear()
            except BaseException:
                self.stop()  # a failure can leave files open, or a reply unread
                raise
            finally:
                self._folder = None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_"):
            raise AttributeError(name)
        return lambda *arguments: self.each(name, [arguments])[0]

    def each(self, name: str, calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        """Many calls of one function, in one exchange."""
        if not self._folder:
            raise RuntimeError("SPICE is called outside a session")
        child = self._children[os.getpid()]
        assert child.stdin
        assert child.stdout
        calls = list(calls)
        seconds = PATIENCE_SECONDS + _SECONDS_A_CALL * len(calls)
        try:
            pickle.dump((seconds, self._folder, name, calls), child.stdin)
            child.stdin.flush()
            outcome, result = pickle.load(child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise SpiceCrashError("SPICE crashed or hung.") from None
        if outcome == "not found":
            raise NotFoundError(result)
        if outcome == "failed":
            raise SpiceError(result)
        if outcome == "raised":
            raise result
        return list(result)

    def _start(self) -> None:
        child = self._children.get(os.getpid())
        if child and child.poll() is None:
            return
        self.stop()
        self._children[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", spice_worker.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, map(str, sys.path)))},
        )

    def stop(self) -> None:
        child = self._children.pop(os.getpid(), None)
        if child:
            with suppress(OSError), child:  # which closes its pipes and waits for it
                child.kill()


spice = _Spice()
atexit.register(spice.stop)
