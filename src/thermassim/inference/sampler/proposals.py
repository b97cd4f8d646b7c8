"""New samples shaped by earlier ones, for curved and many-lobed posteriors."""

import functools
from collections.abc import Sequence

import numpy as np

from thermassim.arrays import Array
from thermassim.inference.priors import Prior
from thermassim.inference.sampler.mixture import Mixture
from thermassim.inference.sampler.ridges import Ridges
from thermassim.inference.statistics import circular_mean, nearest_turn


class Proposals:
    """Learnt from weighted ``donors``, which must not include the samples that they will judge.

    They are made in a chart where wide positive ranges are logarithmic and each circle is cut
    opposite the donors.
    """

    def __init__(
        self,
        priors: Sequence[Prior],
        donors: Array,
        weights: Array,
        random: np.random.Generator,
    ) -> None:
        self._priors = priors
        self._random = random
        self._logarithmic = [row for row, prior in enumerate(priors) if prior.logarithmic]
        self._circles = {
            row: (circular_mean(donors[row], prior.period, weights=weights), prior.period)
            for row, prior in enumerate(priors)
            if prior.closes_circle and prior.period
        }
        self._donors = self.chart(donors)
        self._mixture = Mixture(self._donors, weights, random)

    def chart(self, samples: Array) -> Array:
        points = samples.copy()
        points[self._logarithmic] = np.log(samples[self._logarithmic])
        for row, (centre, period) in self._circles.items():
            points[row] = nearest_turn(samples[row], centre, period)
        return points

    def _leave_chart(self, points: Array) -> Array:
        samples = points.copy()
        samples[self._logarithmic] = np.exp(points[self._logarithmic])
        for row in self._circles:
            samples[row] = self._priors[row].wrapped(points[row])
        return samples

    def draw(self, count: int) -> Array:
        """From the mixture. Draws beyond the cut of a circle are NaN: outside every prior."""
        return self._within_cuts(self._mixture.draw(count, self._random))

    def _within_cuts(self, points: Array) -> Array:
        for row, (centre, period) in self._circles.items():
            points[row, np.abs(points[row] - centre) > period / 2] = np.nan
        return self._leave_chart(points)

    def log_density(self, samples: Array) -> Array:
        points = self.chart(samples)
        return self._mixture.log_density(points) - points[self._logarithmic].sum(axis=0)

    def independent(self, samples: Array) -> tuple[Array, Array]:
        """A Metropolis move that forgets the past, and the logarithm of its Hastings ratio."""
        new = self.draw(samples.shape[1])
        return new, self.log_density(samples) - self.log_density(new)

    def differential(self, samples: Array) -> tuple[Array, Array]:
        """A move along the difference of two donors, at a random scale (ter Braak 2006)."""
        dimensions, count = samples.shape
        first, second = self._random.integers(self._donors.shape[1], size=(2, count))
        scale = 2.38 / np.sqrt(2 * dimensions) * 10 ** self._random.uniform(-0.8, 0.1, count)
        step = scale * (self._donors[:, first] - self._donors[:, second])
        new = self._leave_chart(self.chart(samples) + step)
        log_ratio = step[self._logarithmic].sum(axis=0)
        return new, log_ratio

    @functools.cached_property
    def _ridges(self) -> Ridges:
        return Ridges(self._donors)

    def along_ridge(self, samples: Array) -> tuple[Array, Array]:
        """A move of one parameter, which the others follow in place and in spread."""
        old = self.chart(samples)
        new, log_ratio = self._ridges.along(old, self._random)
        log_ratio += (new - old)[self._logarithmic].sum(axis=0)
        with np.errstate(over="ignore"):  # infinity is outside every prior
            return self._within_cuts(new), log_ratio

    def across_ridge(self, samples: Array) -> tuple[Array, Array]:
        """A move of one parameter alone, fitted to the width of the ridge that it lies on."""
        old = self.chart(samples)
        new = self._ridges.across(old, self._random)
        with np.errstate(over="ignore"):
            return self._within_cuts(new), (new - old)[self._logarithmic].sum(axis=0)
