"""The noise model: independent scatter, one calibration error per channel, and model error.

A channel's covariance is diag(σ² + m²) + s sᵀ. Its inverse and determinant follow from sums over
the rows (Sherman-Morrison), so the cost is linear in them.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Array


@dataclass(frozen=True)
class Likelihood:
    """All arrays have one entry per observation."""

    observed: Array
    sigma: Array
    shared_sigma: Array
    channel: NDArray[np.intp]
    per_kelvin: Array
    """Change of the observed quantity per kelvin, since model error is given in kelvin."""
    count: Array | float = 1.0
    """How many rows a binned observation stands for. Model error averages out over them."""
    scatter: Array | float = 0.0
    """Their χ² within the bin, before model error."""

    @functools.cached_property
    def rows(self) -> Array:
        return np.broadcast_to(self.count, self.sigma.shape)

    @functools.cached_property
    def _shared(self) -> Array:
        """s for each channel that has a shared error, (channels, observations)."""
        channels = np.unique(self.channel[self.shared_sigma > 0])
        return (self.channel == channels[:, None]) * self.shared_sigma

    def variance(self, model_error: Array | float) -> Array:
        """The independent part, (observations, 1) or (observations, members)."""
        return (
            self.sigma[:, None] ** 2
            + (self.per_kelvin[:, None] * model_error) ** 2 / self.rows[:, None]
        )

    def _solve(self, predicted: Array, model_error: Array | float) -> tuple[Array, ...]:
        residual = self.observed[:, None] - predicted
        variance = self.variance(model_error)
        weighted = residual / variance
        precision = 1 + self._shared**2 @ (1 / variance)
        offset = self._shared @ weighted / precision
        chi_square = (residual * weighted).sum(axis=0) - (offset**2 * precision).sum(axis=0)
        chi_square = chi_square + (self.scatter * self.sigma**2) @ (1 / variance)
        return np.nan_to_num(chi_square, nan=np.inf, posinf=np.inf), variance, precision, offset

    def chi_square(self, predicted: Array, model_error: Array | float) -> Array:
        """For predictions of shape (observations, members). Infinite where they are NaN."""
        return self._solve(predicted, model_error)[0]

    def log_density(self, predicted: Array, model_error: Array | float) -> Array:
        chi_square, variance, precision, _ = self._solve(predicted, model_error)
        log_volume = self.rows @ np.log(2 * np.pi * self.rows[:, None] * variance) + np.log(
            precision
        ).sum(axis=0)
        return -0.5 * (chi_square + log_volume)

    def calibration_error(self, predicted: Array, model_error: Array | float) -> Array:
        """The most likely shared error in each observation, (observations, members)."""
        return self._shared.T @ self._solve(predicted, model_error)[3]

    def draw_shared(self, members: int, random: np.random.Generator) -> Array:
        """Calibration errors in units of s, (channels with one, members)."""
        return random.standard_normal((len(self._shared), members))

    def shared_error(self, offsets: Array, rows: slice) -> Array:
        return self._shared[:, rows].T @ offsets

    def simulated(
        self, predicted: Array, model_error: Array | float, random: np.random.Generator
    ) -> "Likelihood":
        """The same rows, had they been measured about ``predicted`` (observations,)."""
        variance = self.variance(model_error)[:, 0]
        noise = np.sqrt(variance) * random.standard_normal(self.sigma.size)
        noise += self.shared_error(self.draw_shared(1, random), slice(None))[:, 0]
        freedom = (self.rows - 1).clip(0)
        scatter = random.gamma(freedom / 2, 2) * variance / self.sigma**2 if freedom.any() else 0.0
        return replace(self, observed=predicted + noise, scatter=scatter)
