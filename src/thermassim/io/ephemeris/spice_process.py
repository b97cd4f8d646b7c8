"""This module calls the SPICE toolkit in a child process, through the object ``spice``.

SPICE has one global kernel pool, and a damaged kernel can crash or hang it. With a child process,
the pool of a user who also calls spiceypy is never touched, and a crash ends only the child. The
child is reused until a session fails.
"""

import atexit
import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from thermassim.io.child_process import ChildProcess
from thermassim.io.locking import LIBRARY_LOCK

TIMEOUT_SECONDS = 60.0
_TIMEOUT_PER_CALL = 0.005


class SpiceError(Exception):
    """SPICE reported an error, and the message is its own."""


class NotFoundError(SpiceError):
    """A SPICE function did not find what it was asked for, such as the name of a body."""


class SpiceCrashError(Exception):
    """The child process ended, or gave no answer in time."""


def _call_in_child(folder: str, name: str, calls: list[tuple[Any, ...]]) -> list[Any]:
    """Call spiceypy's function ``name`` with each tuple of arguments, working in ``folder``."""
    import spiceypy
    from spiceypy.utils import exceptions

    os.chdir(folder)
    try:
        function = getattr(spiceypy, name)
        return [function(*arguments) for arguments in calls]
    except exceptions.NotFoundError:
        raise NotFoundError(f"SPICE's {name} found nothing.") from None
    except exceptions.SpiceyError as error:
        raise SpiceError(" ".join((error.long or error.short).split())) from None
    except Exception as error:
        # Any other error is a mistake in the call, and must not be blamed on the kernels.
        raise RuntimeError(f"spiceypy.{name}: {error!r}") from None
    finally:
        # The parent can then remove the folder.
        os.chdir(os.sep)


class _SpiceProcess:
    """This proxy forwards calls of spiceypy's functions to the child process.

    Within a ``session``, ``spice.bods2c("EROS")`` returns what ``spiceypy.bods2c("EROS")`` would.
    Arguments and results must be picklable.
    """

    def __init__(self) -> None:
        # The key is the parent's id, because a fork must not talk to the child that it inherits.
        self._children: dict[int, ChildProcess] = {}
        self._folder: str | None = None

    @contextmanager
    def session(self) -> Iterator[Path]:
        """Provide an empty kernel pool, and yield the scratch folder in which SPICE works."""
        with LIBRARY_LOCK, tempfile.TemporaryDirectory(prefix="thermassim") as folder:
            if self._folder:
                raise RuntimeError("sessions of SPICE cannot be nested")
            self._folder = folder
            try:
                self._start()
                yield Path(folder)
                self.kclear()
            except BaseException:
                # A failure can leave files open, or a reply unread.
                self.stop()
                raise
            finally:
                self._folder = None

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name.startswith("_"):
            raise AttributeError(name)
        return lambda *arguments: self.each(name, [arguments])[0]

    def each(self, name: str, calls: Iterable[tuple[Any, ...]]) -> list[Any]:
        """Call the function ``name`` with each tuple of arguments, in a single exchange."""
        if not self._folder:
            raise RuntimeError("SPICE is called outside a session")
        child = self._children[os.getpid()]
        calls = list(calls)
        seconds = TIMEOUT_SECONDS + _TIMEOUT_PER_CALL * len(calls)
        try:
            return child.call(_call_in_child, self._folder, name, calls, seconds=seconds)
        except subprocess.SubprocessError:
            raise SpiceCrashError("SPICE crashed or hung.") from None

    def _start(self) -> None:
        child = self._children.get(os.getpid())
        if child and child.is_running:
            return
        self.stop()
        self._children[os.getpid()] = ChildProcess()

    def stop(self) -> None:
        """End this process's child, if it has one."""
        child = self._children.pop(os.getpid(), None)
        if child:
            child.close()


spice = _SpiceProcess()
atexit.register(spice.stop)
