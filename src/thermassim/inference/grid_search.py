"""The χ² grid search, which evaluates the model at every point of a grid of parameters.

Only the best point and each parameter's χ² profile and marginal posterior are kept, so memory does
not grow with the number of points. The grid can be split into parts for separate jobs.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array
from thermassim.inference.priors import Prior
from thermassim.inference.problem import Problem, Progress


@dataclass
class SweepPart:
    """The result of the grid search over a part of the grid, or over all of it."""

    least_chi_square: list[Array]
    """Each parameter's χ² profile: at each of its grid values, the least χ² over the others."""
    log_mass: list[Array]
    """Each parameter's marginal posterior, as ln Σ (likelihood × prior × cell volume)."""
    best: Array
    """The grid point with the highest likelihood, (parameters,)."""
    best_log_likelihood: float = -np.inf
    best_chi_square: float = np.inf

    def _keep_if_best(self, sample: Array, log_likelihood: float, chi_square: float) -> None:
        """Make ``sample`` the best point if its likelihood is the highest so far."""
        if log_likelihood > self.best_log_likelihood:
            self.best = sample
            self.best_log_likelihood = log_likelihood
            self.best_chi_square = chi_square

    def merge(self, other: "SweepPart") -> None:
        """Add the result of another part of the same grid to this one, in place."""
        self._keep_if_best(other.best, other.best_log_likelihood, other.best_chi_square)
        for row in range(len(self.best)):
            least = self.least_chi_square[row]
            np.minimum(least, other.least_chi_square[row], out=least)
            np.logaddexp(self.log_mass[row], other.log_mass[row], out=self.log_mass[row])


def _cell_widths(axis: Array, prior: Prior) -> Array:
    """Return the trapezoid rule's weights for a parameter's grid values.

    Points around a full circle take equal weights, because such an axis has no ends. If the first
    and the last are the same direction, the trapezoid rule shares its weight between them.
    """
    goes_round = prior.closes_circle and not np.isclose(np.ptp(axis), prior.upper - prior.lower)
    if goes_round or axis.size == 1:
        return np.ones_like(axis)
    midpoints = (axis[1:] + axis[:-1]) / 2
    edges = np.concatenate([axis[:1], midpoints, axis[-1:]])
    return np.diff(edges)


def search(
    problem: Problem, axes: Sequence[Array], part: int, parts: int, progress: Progress
) -> SweepPart:
    """Evaluate part number ``part`` of ``parts`` of the grid that the ``axes`` span.

    ``axes`` holds each parameter's grid values. A part takes every ``parts``-th batch of points, so
    the batches, and with them the merged result, do not depend on the number of parts.
    """
    shape = [axis.size for axis in axes]
    widths = [_cell_widths(axis, prior) for axis, prior in zip(axes, problem.priors, strict=True)]
    found = SweepPart(
        least_chi_square=[np.full(size, np.inf) for size in shape],
        log_mass=[np.full(size, -np.inf) for size in shape],
        best=np.array([axis[0] for axis in axes]),
    )
    total = math.prod(shape)
    batch = problem.model.batch
    for first in range(part * batch, total, parts * batch):
        cells = np.unravel_index(np.arange(first, min(first + batch, total)), shape)
        samples = np.array([axis[cell] for axis, cell in zip(axes, cells, strict=True)])
        predicted = problem.model.predict(samples)
        chi_square, log_likelihood = problem.likelihood.scores(predicted, problem.noise(samples))
        volume = np.prod([width[cell] for width, cell in zip(widths, cells, strict=True)], axis=0)
        log_mass = log_likelihood + problem.log_prior(samples) + np.log(volume)
        for row, cell in enumerate(cells):
            np.minimum.at(found.least_chi_square[row], cell, chi_square)
            np.logaddexp.at(found.log_mass[row], cell, log_mass)
        best = np.argmax(log_likelihood)
        found._keep_if_best(samples[:, best], log_likelihood[best], chi_square[best])
        progress(f"{first / total:.0%} of the grid")
    return found
