"""Surrogate models, which replace most solutions of the heat equation by Chebyshev interpolation.

The thermal model is solved on a small grid of parameter values, and a series through those
solutions predicts the observations anywhere in between. ``Interpolant`` serves one site, has any
number of axes and can be refined. ``SiteInterpolants`` serves a batch of a map's sites with a
compiled kernel. ``stages.prepare.solver`` measures the accuracy of both.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.inference.problem import Predictor
from thermassim.kernels.arguments import Points, Polynomials
from thermassim.kernels.native import Kernel
from thermassim.model import chebyshev

_sum_series = Kernel("sum_series")


@dataclass(frozen=True)
class Axis:
    """The range over which a model is interpolated in one parameter, or in its logarithm."""

    name: str
    lower: float
    upper: float
    logarithmic: bool

    def share(self, values: Array) -> Array:
        """Map values of the parameter to the Chebyshev variable, which runs from −1 to 1."""
        if self.logarithmic:
            return 2 * np.log(values / self.lower) / np.log(self.upper / self.lower) - 1
        return 2 * (values - self.lower) / (self.upper - self.lower) - 1

    def nodes(self, count: int) -> Array:
        """Return the values of the parameter at ``count`` Chebyshev nodes, including both ends."""
        part = (chebyshev.nodes(count) + 1) / 2
        if self.logarithmic:
            return self.lower * (self.upper / self.lower) ** part
        return self.lower + (self.upper - self.lower) * part


class SurrogateParametrisation(Protocol):
    """A model split into an expensive part to interpolate and a cheap part to compute exactly.

    The expensive part gives "terms", such as surface temperatures, that are smooth along ``axes``.
    The cheap part turns those into predictions. Samples have the shape (parameters, members).
    """

    @property
    def model(self) -> Predictor:
        """The full model, solved accurately enough to serve as the interpolant's reference."""

    @property
    def axes(self) -> Sequence[Axis]:
        """The variables along which the terms are interpolated."""

    @property
    def nanoseconds(self) -> float:
        """A rough estimate of the time that one direct prediction takes."""

    def coordinates(self, samples: Array) -> Array:
        """Return the position of each sample along the axes, (axes, members)."""

    def solve(self, coordinates: Array) -> Array:
        """Compute the terms, (terms, members). They are NaN where the model has no solution."""

    def predict(self, terms: Array, samples: Array) -> Array:
        """Turn the terms of these samples into predictions, (observations, members)."""


class Interpolant:
    """A ``Predictor`` that interpolates the thermal model of one site between solved nodes.

    Members that lie beyond the ends of its axes are solved directly.
    """

    def __init__(
        self, parametrisation: SurrogateParametrisation, axes: Sequence[Axis], values: Array
    ) -> None:
        """Fit the series to ``values``, the terms at the nodes, (terms, nodes of each axis...)."""
        self.parametrisation = parametrisation
        self.axes = axes
        self.batch = parametrisation.model.batch
        self.sizes = values.shape[1:]
        self._values = values
        self._coefficients = chebyshev.coefficients(values, self.sizes, axis=1)

    @classmethod
    def of(cls, parametrisation: SurrogateParametrisation, size: int) -> "Interpolant | None":
        """Solve the model at ``size`` nodes along each axis, and return the interpolant.

        If the model fails at some nodes, the axes are shortened to exclude them. The result is None
        if it still fails.
        """
        axes = list(parametrisation.axes)
        values = _solve_at_nodes(parametrisation, axes, [size] * len(axes))
        if np.isnan(values).any():
            axes = _without_failures(axes, np.asarray(np.isnan(values).any(axis=0)))
            if len(axes) < len(parametrisation.axes):
                return None
            values = _solve_at_nodes(parametrisation, axes, [size] * len(axes))
        return None if np.isnan(values).any() else cls(parametrisation, axes, values)

    @property
    def nodes(self) -> int:
        """The number of solutions in the whole grid."""
        return math.prod(self.sizes)

    @property
    def terms(self) -> int:
        """The number of quantities that are interpolated."""
        return len(self._values)

    def refined(self, axis: int) -> "Interpolant | None":
        """Return an interpolant with a new node between each two along one axis.

        Only the new nodes are solved. The result is None if the model fails at one of them.
        """
        sizes = list(self.sizes)
        sizes[axis] = chebyshev.doubled(sizes[axis])
        grids = [each.nodes(size) for each, size in zip(self.axes, sizes, strict=True)]
        grids[axis] = grids[axis][1::2]
        between = _solve_on_grid(self.parametrisation, grids)
        if np.isnan(between).any():
            return None
        values = np.empty((self.terms, *sizes))
        interleaved = np.moveaxis(values, axis + 1, 0)
        interleaved[::2] = np.moveaxis(self._values, axis + 1, 0)
        interleaved[1::2] = np.moveaxis(between, axis + 1, 0)
        return Interpolant(self.parametrisation, self.axes, values)

    def predict(self, samples: Array) -> Array:
        """Predict the observations, (observations, members), from samples (parameters, members)."""
        scaled = self._scaled_coordinates(samples)
        inside = (np.abs(scaled) <= 1 + 1e-9).all(axis=0)
        if inside.all():
            return self._evaluate(scaled, samples, self._coefficients)
        direct = self.parametrisation.model.predict(samples[:, ~inside])
        predicted = np.empty((len(direct), inside.size))
        predicted[:, ~inside] = direct
        if inside.any():
            interpolated = self._evaluate(scaled[:, inside], samples[:, inside], self._coefficients)
            predicted[:, inside] = interpolated
        return predicted

    def failure(self, sample: Array) -> Exception:
        """Return the error that explains why the model has no solution for this sample."""
        return self.parametrisation.model.failure(sample)

    def truncation_errors(self, samples: Array) -> Array:
        """Return how the predictions change if each axis loses its two highest polynomials.

        The shape is (axes, observations, members). This overestimates the interpolation error, and
        shows which axis needs more nodes.
        """
        scaled = self._scaled_coordinates(samples).clip(-1, 1)
        full = self._evaluate(scaled, samples, self._coefficients)
        changes = np.empty((len(self.axes), *full.shape))
        for axis in range(len(self.axes)):
            truncated = self._coefficients.copy()
            np.moveaxis(truncated, axis + 1, 0)[-2:] = 0
            changes[axis] = self._evaluate(scaled, samples, truncated) - full
        return np.nan_to_num(changes)

    @np.errstate(all="ignore")
    def _scaled_coordinates(self, samples: Array) -> Array:
        scaled = self.parametrisation.coordinates(samples)
        for row, axis in enumerate(self.axes):
            scaled[row] = axis.share(scaled[row])
        return scaled

    def _evaluate(self, scaled: Array, samples: Array, coefficients: Array) -> Array:
        terms = coefficients.reshape(self.terms, -1) @ chebyshev.basis(scaled, self.sizes)
        return self.parametrisation.predict(terms, samples)


def _solve_at_nodes(
    parametrisation: SurrogateParametrisation, axes: Sequence[Axis], sizes: Sequence[int]
) -> Array:
    return _solve_on_grid(
        parametrisation, [axis.nodes(size) for axis, size in zip(axes, sizes, strict=True)]
    )


def _solve_on_grid(parametrisation: SurrogateParametrisation, grids: Sequence[Array]) -> Array:
    """Return the terms at every combination of the grids' values, (terms, size of each grid...)."""
    return parametrisation.solve(_grid_points(grids)).reshape(-1, *(grid.size for grid in grids))


def _grid_points(grids: Sequence[Array]) -> Array:
    """Return every combination of the grids' values, (axes, points)."""
    count = math.prod(grid.size for grid in grids)
    return np.reshape(np.meshgrid(*grids, indexing="ij"), (len(grids), count))


def _without_failures(axes: Sequence[Axis], failed: np.ndarray) -> list[Axis]:
    """Shorten the axes until the grid holds no ``failed`` node.

    Each step removes the face of the grid on which the largest share of the nodes fails. The list
    is empty if an axis would be left with fewer than two nodes.
    """
    grids = [axis.nodes(size) for axis, size in zip(axes, failed.shape, strict=True)]
    while axes and failed.any():
        faces = [(axis, end) for axis in range(len(axes)) for end in (0, -1)]
        axis, end = max(faces, key=lambda face: failed.take(face[1], face[0]).mean())
        if grids[axis].size <= 2:
            return []
        grids[axis] = np.delete(grids[axis], end)
        failed = np.delete(failed, end, axis)
    return [replace(a, lower=grid[0], upper=grid[-1]) for a, grid in zip(axes, grids, strict=True)]


def nodes_of(axes: Sequence[Axis], sizes: Sequence[int]) -> dict[str, Array]:
    """Return the value of each parameter at every node of the flattened grid, by name."""
    grids = [axis.nodes(size) for axis, size in zip(axes, sizes, strict=True)]
    return dict(zip((axis.name for axis in axes), _grid_points(grids), strict=True))


@dataclass(frozen=True)
class SiteInterpolants:
    """One Chebyshev series for each row of each site in a batch, along one or two common axes."""

    axes: Sequence[Axis]
    sizes: Sequence[int]
    coefficients: Array
    """The shape is (sites, coefficients, rows), and the rows are a multiple of ``LANES``."""

    @classmethod
    def through(
        cls, axes: Sequence[Axis], sizes: Sequence[int], values: Array
    ) -> "SiteInterpolants":
        """Fit the series to ``values`` at the points of ``nodes_of``, (sites, nodes, rows)."""
        return cls(axes, sizes, chebyshev.coefficients(values, sizes, axis=1))

    def at(self, site: Indices, coordinates: Array) -> tuple[Array, Array]:
        """Sum the series at points that each belong to their own ``site``, (points,).

        ``coordinates`` holds parameter values, (axes, points), which are clipped to the axes. The
        results are the values, (points, rows), and each point's sum of their squares. That sum is
        χ² if the series describe whitened residuals.
        """
        scaled = np.zeros((2, site.size))
        for row, axis in enumerate(self.axes):
            scaled[row] = axis.share(coordinates[row].clip(axis.lower, axis.upper))
        first, second, *_ = *self.sizes, 1
        rows = self.coefficients.shape[2]
        series = Polynomials(np.ascontiguousarray(self.coefficients), first, second, rows)
        values, square = np.empty((site.size, rows)), np.empty(site.size)
        points = Points(site.size, site.astype(float), scaled, values, square)
        _sum_series(series, points, np.empty(first + second))
        return values, square
