"""Chebyshev interpolation on [-1, 1], at nodes that include the ends and nest as they double."""

import functools

import numpy as np

from thermassim.arrays import Array


def nodes(count: int) -> Array:
    """Ascending."""
    return -np.cos(np.pi * np.arange(count) / (count - 1))


def doubled(count: int) -> int:
    """The next count, of which every other node is one of these."""
    return 2 * count - 1


def basis(x: Array, count: int) -> Array:
    """The polynomials at x, (count, points)."""
    values = np.ones((count, x.size))
    values[1] = x
    for degree in range(2, count):
        values[degree] = 2 * x * values[degree - 1] - values[degree - 2]
    return values


@functools.cache
def to_coefficients(count: int) -> Array:
    """The matrix that turns values at the nodes into coefficients."""
    return np.linalg.inv(basis(nodes(count), count).T).astype(float)
