"""Calibration errors as factors on the model: observed = predicted (1 + Σ s z) + scatter.

Each z is a standard normal, and is integrated out. Scaled by the data in place of the model, such
errors would favour a model that is too faint.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from thermassim.arrays import Array
from thermassim.inference.noise.likelihood import Likelihood, Noise

_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True, kw_only=True)
class GainLikelihood(Likelihood):
    """It has no shared error, model error or misfit."""

    gains: Array
    """s where a gain applies, and otherwise 0, (gains, observations)."""

    @functools.cached_property
    def _pairs(self) -> Any:
        """The products of each two gains, as a sparse matrix (gains², observations)."""
        from scipy.sparse import csr_array, vstack

        gains = csr_array(self.gains)
        return vstack([gains * each for each in self.gains], format="csr")

    def _normal_equations(self, predicted: Array) -> tuple[Array, Array]:
        """For z: its precision (members, gains, gains), and the pull on it (members, gains, 1)."""
        count = len(self.gains)
        weighted = predicted / self.sigma[:, None] ** 2
        precision = (self._pairs @ (weighted * predicted)).T.reshape(-1, count, count)
        pull = self.gains @ (weighted * (self.observed[:, None] - predicted))
        return precision + np.eye(count), pull.T[..., None]

    def _parts(self, predicted: Array) -> list[Array]:
        count = -(-predicted.shape[1] * len(self.gains) ** 2 // _VALUES_AT_ONCE)
        return np.array_split(predicted, count, axis=1)

    def scores(self, predicted: Array, noise: Noise) -> tuple[Array, Array]:
        physical = np.isfinite(predicted).all(axis=0)
        predicted = np.where(physical, predicted, 0)
        chi_square, log_density = [], []
        for some in self._parts(predicted):
            precision, pull = self._normal_equations(some)
            z = np.linalg.solve(precision, pull)[..., 0].T
            # Summed afresh, because χ² before the gains can be far larger than what is left.
            left = (self.observed[:, None] - some * (1 + self.gains.T @ z)) / self.sigma[:, None]
            chi_square.append((left**2).sum(axis=0) + (z**2).sum(axis=0))
            log_density.append(-0.5 * (chi_square[-1] + np.linalg.slogdet(precision).logabsdet))
        scale = 0.5 * np.log(2 * np.pi * self.sigma**2).sum()
        return (
            np.where(physical, np.concatenate(chi_square), np.inf),
            np.where(physical, np.concatenate(log_density) - scale, -np.inf),
        )

    def chi_square(self, predicted: Array, noise: Noise) -> Array:
        return self.scores(predicted, noise)[0]

    def likeliest(self, predicted: Array) -> Array:
        """z, (gains, members)."""
        return np.asarray(np.linalg.solve(*self._normal_equations(predicted))[..., 0].T, float)

    def draw(self, predicted: Array, random: np.random.Generator) -> Array:
        """For each member one z given the data, (gains, members)."""
        draws = []
        for some in self._parts(predicted):
            precision, pull = self._normal_equations(some)
            push = np.linalg.cholesky(precision) @ random.standard_normal(pull.shape)
            draws.append(np.linalg.solve(precision, pull + push)[..., 0].T)
        return np.hstack(draws)

    def simulated(self, predicted: Array, noise: Noise, random: np.random.Generator) -> Likelihood:
        factor = 1 + random.standard_normal(len(self.gains)) @ self.gains
        scatter = self.sigma * random.standard_normal(predicted.size)
        return replace(self, observed=predicted * factor + scatter)
