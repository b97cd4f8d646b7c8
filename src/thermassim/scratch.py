"""Arrays that may be too large for memory, and then lie in a temporary file."""

import math
import mmap
import tempfile
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

LARGE = 200_000_000  # bytes
_SLAB = 4_000_000


def blank_rows(rows: int, columns: int) -> NDArray[np.float32]:
    """Full of NaN."""
    size = 4 * rows * columns
    if size <= LARGE:
        return np.full((rows, columns), np.nan, np.float32)
    with tempfile.TemporaryFile() as file:
        # Written out, so that a full disk is an error now and not a crash later.
        slab = np.full(_SLAB // 4, np.nan, np.float32).tobytes()
        for _ in range(math.ceil(size / _SLAB)):
            file.write(slab)
        file.flush()
        return np.ndarray((rows, columns), np.float32, mmap.mmap(file.fileno(), size))


def release(array: NDArray[Any]) -> None:
    """Give back the memory of what has been read or written. The values stay in the file."""
    if isinstance(array.base, mmap.mmap) and hasattr(mmap, "MADV_DONTNEED"):
        array.base.madvise(mmap.MADV_DONTNEED)


def slabs(array: NDArray[Any]) -> Iterator[slice]:
    """Its rows, a few megabytes at a time."""
    step = slab_rows(array)
    for first in range(0, len(array), step):
        yield slice(first, min(first + step, len(array)))
        release(array)


def slab_rows(array: NDArray[Any]) -> int:
    return max(1, min(len(array), _SLAB // max(1, array[:1].nbytes)))
