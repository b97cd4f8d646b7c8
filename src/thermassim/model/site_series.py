"""Interpolants of many sites, along one or two axes that they share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.kernels.arguments import Points, Polynomials
from thermassim.kernels.native import Kernel
from thermassim.model import chebyshev
from thermassim.model.interpolant import Axis

_sum_series = Kernel("sum_series")


def nodes_of(axes: Sequence[Axis], sizes: Sequence[int]) -> dict[str, Array]:
    grids = [axis.nodes(size) for axis, size in zip(axes, sizes, strict=True)]
    points = np.meshgrid(*grids, indexing="ij")
    return {axis.name: values.ravel() for axis, values in zip(axes, points, strict=True)}


@dataclass(frozen=True)
class SiteSeries:
    axes: Sequence[Axis]
    sizes: Sequence[int]
    coefficients: Array
    """(sites, terms, rows). The rows fill whole vectors of the kernels."""

    @classmethod
    def through(cls, axes: Sequence[Axis], sizes: Sequence[int], values: Array) -> "SiteSeries":
        """``values`` are at ``nodes_of``, (sites, nodes, rows)."""
        sites, _, rows = values.shape
        terms = chebyshev.to_coefficients(sizes[0]) @ values.reshape(sites, sizes[0], -1)
        if len(sizes) == 2:
            terms = chebyshev.to_coefficients(sizes[1]) @ terms.reshape(sites, *sizes, rows)
        return cls(axes, sizes, terms.reshape(values.shape))

    def at(self, site: Indices, coordinates: Array) -> tuple[Array, Array]:
        """(points, rows), and each point's sum of squares. Beyond an axis they keep its end's."""
        shares = np.zeros((2, site.size))
        for row, axis in enumerate(self.axes):
            shares[row] = axis.share(coordinates[row].clip(axis.lower, axis.upper))
        first, second, *_ = *self.sizes, 1
        rows = self.coefficients.shape[2]
        series = Polynomials(np.ascontiguousarray(self.coefficients), first, second, rows)
        values, square = np.empty((site.size, rows)), np.empty(site.size)
        points = Points(site.size, site.astype(float), shares, values, square)
        _sum_series(series, points, np.empty(first + second))
        return values, square
