"""Metropolis proposals shaped by other particles, for curved and many-lobed posteriors."""

from collections.abc import Sequence

import numpy as np

from thermassim.arrays import Array
from thermassim.inference.priors import Prior
from thermassim.inference.statistics import circular_mean, log_sum_exp, nearest_turn

_MOST_COMPONENTS = 8
_FITTING_PASSES = 20
_WIDENING = 1.15  # of each component's covariance: too narrow a proposal traps the tails
_BROAD_SHARE, _BROAD_WIDENING = 0.08, 3.0


class Mixture:
    """A Gaussian mixture fitted to points (dimensions, n), with one broad safety component."""

    def __init__(self, points: Array, random: np.random.Generator) -> None:
        dimensions, count = points.shape
        self._centre = points.mean(axis=1, keepdims=True)
        covariance = np.atleast_2d(np.cov(points))
        floor = 1e-10 * np.diag(covariance) + (1e-12 * self._centre[:, 0]) ** 2 + 1e-100
        self._scale = np.linalg.cholesky(covariance + np.diag(floor))
        white = np.linalg.solve(self._scale, points - self._centre)

        components = int(np.clip(count // (6 * dimensions + 10), 1, _MOST_COMPONENTS))
        self._means = white.T[random.choice(count, components, replace=False)]
        self._roots = np.tile(0.5 * np.eye(dimensions), (components, 1, 1))
        self._weights = np.full(components, 1 / components)
        for _ in range(_FITTING_PASSES):
            self._refit(white)
        self._weights = np.append(self._weights * (1 - _BROAD_SHARE), _BROAD_SHARE)
        self._means = np.vstack([self._means, np.zeros(dimensions)])
        broad = np.sqrt(_BROAD_WIDENING) * np.eye(dimensions)[None]
        self._roots = np.concatenate([np.sqrt(_WIDENING) * self._roots, broad])

    def _log_components(self, white: Array) -> Array:
        scaled = np.linalg.inv(self._roots) @ (white - self._means[:, :, None])
        log_volume = np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)
        return (np.log(self._weights) - log_volume)[:, None] - 0.5 * (scaled**2).sum(axis=1)

    def _refit(self, white: Array) -> None:
        """One expectation-maximisation pass; two pseudo-points keep components from collapsing."""
        scores = self._log_components(white)
        shares = np.exp(scores - log_sum_exp(scores))
        counts = shares.sum(axis=1) + 1e-9
        self._means = shares @ white.T / counts[:, None]
        offsets = white - self._means[:, :, None]
        scatter = (offsets * shares[:, None]) @ offsets.transpose(0, 2, 1)
        pooled = scatter.sum(axis=0) / counts.sum() + 1e-4 * np.eye(len(white))
        self._roots = np.linalg.cholesky((scatter + 2 * pooled) / (counts + 2)[:, None, None])
        self._weights = (counts + 1) / (counts + 1).sum()

    def log_density(self, points: Array) -> Array:
        """Up to a constant."""
        return log_sum_exp(
            self._log_components(np.linalg.solve(self._scale, points - self._centre))
        )

    def draw(self, count: int, random: np.random.Generator) -> Array:
        chosen = random.choice(len(self._weights), count, p=self._weights)
        noise = random.standard_normal((count, len(self._centre), 1))
        white = self._means[chosen] + (self._roots[chosen] @ noise)[:, :, 0]
        return self._centre + self._scale @ white.T


class Proposals:
    """Moves learnt from ``donors``, which must not include the particles that are moved.

    They are made in a chart where wide positive ranges are logarithmic and each circle is cut
    opposite the donors. Each returns the new samples and the logarithm of the Hastings ratio.
    """

    def __init__(self, priors: Sequence[Prior], donors: Array, random: np.random.Generator) -> None:
        self._priors, self._random = priors, random
        self._logarithmic = [row for row, prior in enumerate(priors) if prior.logarithmic]
        self._circles = {
            row: (circular_mean(donors[row], prior.period), prior.period)
            for row, prior in enumerate(priors)
            if prior.closes_circle and prior.period
        }
        self._donors = self.chart(donors)
        self._mixture = Mixture(self._donors, random)

    def chart(self, samples: Array) -> Array:
        points = samples.copy()
        points[self._logarithmic] = np.log(samples[self._logarithmic])
        for row, (centre, period) in self._circles.items():
            points[row] = nearest_turn(samples[row], centre, period)
        return points

    def _leave_chart(self, old: Array, new: Array, log_ratio: Array | float) -> tuple[Array, Array]:
        samples = new.copy()
        samples[self._logarithmic] = np.exp(new[self._logarithmic])
        for row in self._circles:
            samples[row] = self._priors[row].wrapped(new[row])
        return samples, log_ratio + (new - old)[self._logarithmic].sum(axis=0)

    def independent(self, samples: Array) -> tuple[Array, Array]:
        """A fresh draw from the mixture: one accepted move forgets the past."""
        old, new = self.chart(samples), self._mixture.draw(samples.shape[1], self._random)
        log_ratio = self._mixture.log_density(old) - self._mixture.log_density(new)
        for row, (centre, period) in self._circles.items():
            log_ratio[np.abs(new[row] - centre) > period / 2] = -np.inf
        return self._leave_chart(old, new, log_ratio)

    def differential(self, samples: Array) -> tuple[Array, Array]:
        """A step along the difference of two donors, at a random scale (ter Braak 2006)."""
        dimensions, count = samples.shape
        first, second = self._random.integers(self._donors.shape[1], size=(2, count))
        scale = 2.38 / np.sqrt(2 * dimensions) * 10 ** self._random.uniform(-0.8, 0.1, count)
        old = self.chart(samples)
        new = old + scale * (self._donors[:, first] - self._donors[:, second])
        return self._leave_chart(old, new, 0.0)
