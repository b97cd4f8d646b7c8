"""Array conventions of the kernels: float64, with members on the contiguous axis."""

import ctypes

import numpy as np

from thermassim.arrays import Array

LANES = 8
"""Members that one vector operation advances."""
TILE = 8 * LANES
"""Members whose state fits the first-level cache together."""


# Freeing one large block teaches glibc's allocator to keep such memory, in place of returning it to
# the system after each batch. Rough ground otherwise spends a quarter of its time on page faults.
np.empty(30_000_000, np.uint8)


def address(array: Array) -> int:
    """Raises TypeError unless the array is contiguous. Far quicker than ``array.ctypes``."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array.data))


def empty_rows(rows: int, members: int) -> Array:
    """Uninitialised (rows, stride) storage, aligned to cache lines, with stride >= members."""
    # An odd number of cache lines per row keeps a column's rows out of each other's cache sets.
    stride = (-(-members // LANES) | 1) * LANES
    spare = np.empty(rows * stride + LANES)
    offset = -address(spare) // spare.itemsize % LANES
    return spare[offset : offset + rows * stride].reshape(rows, stride)


def padded_rows(values: Array) -> Array:
    """A copy of (rows, members) in kernel storage; spare lanes repeat the last member."""
    rows, members = values.shape
    padded = empty_rows(rows, members)
    padded[:, :members] = values
    padded[:, members:] = values[:, -1:]
    return padded
