"""The call of a compiled kernel from Python, with its arguments packed as raw pointers."""

import struct
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from thermassim.arrays import Array
from thermassim.kernels.arguments import address

# Only one thread links at a time. A second link would free the code that the first is running.
_LLVM_LOCK = threading.Lock()


class Kernel:
    """A callable for the kernel ``name``, which is loaded or compiled on its first call.

    It takes the kernel's arguments as arrays, as the named tuples of ``arguments.py``, or already
    ``packed``. The kernel writes its results into those arrays.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._function: Callable[[bytes], None] | None = None

    def __call__(self, *arguments: Array | tuple[Any, ...] | bytes) -> None:
        if self._function is None:
            # LLVM is slow to load, and the jobs that only merge or report call no kernel.
            from thermassim.kernels.machine_code import link

            with _LLVM_LOCK:
                if self._function is None:
                    self._function, self._engine = link(self._name)
        self._function(
            b"".join([each if isinstance(each, bytes) else packed(each) for each in arguments])
        )


def packed(field: Any) -> bytes:
    """Pack an argument into the 8-byte words that a kernel reads.

    An array is packed as its address, so the caller must keep it alive while the result is in use.
    """
    if isinstance(field, tuple):
        return b"".join(map(packed, field))
    if not isinstance(field, np.ndarray):
        return struct.pack("d" if isinstance(field, float) else "q", field)
    if field.dtype != np.float64:
        raise TypeError("kernels take float64 arrays")
    return struct.pack("P", address(field))
