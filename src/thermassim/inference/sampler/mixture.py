"""A Gaussian mixture fitted to weighted points."""

import functools

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.inference.statistics import effective_size, log_sum_exp

_MOST_COMPONENTS = 16
_FITTING_PASSES = 20
_SERIAL_WORK = 250_000
# Each component is drawn at these variances, this often: too narrow a proposal loses the tails.
_WIDENINGS, _WIDENED_SHARES = np.array([1.1, 3.0]), np.array([0.8, 0.15])
_BROAD_WIDENING = 3.0  # of one more component, over all the points, that has the remaining share


@functools.cache
def _pairs(dimensions: int) -> tuple[Indices, ...]:
    return np.triu_indices(dimensions + 1)


def _products(points: Array) -> Array:
    """All terms of a quadratic form, so that every component's density is one matrix product."""
    first, second = _pairs(len(points))
    padded = np.vstack([points, np.ones(points.shape[1])])
    return padded[first] * padded[second]


def _pieces(points: int, work_per_point: int) -> list[slice]:
    """So small that BLAS starts no threads, whose waiting would double the CPU time."""
    size = max(16, _SERIAL_WORK // work_per_point)
    return [slice(first, first + size) for first in range(0, points, size)]


class Mixture:
    """Points are (dimensions, n), and their weights sum to 1."""

    def __init__(self, points: Array, weights: Array, random: np.random.Generator) -> None:
        dimensions = len(points)
        count = effective_size(weights)
        self._centre = (points @ weights)[:, None]
        covariance = (points - self._centre) * weights @ (points - self._centre).T
        floor = 1e-10 * np.diag(covariance) + (1e-12 * self._centre[:, 0]) ** 2 + 1e-100
        self._scale = np.linalg.cholesky(covariance + np.diag(floor))
        self._whitening = np.linalg.inv(self._scale)
        white = self._whitening @ (points - self._centre)

        components = int(np.clip(count // (3 * dimensions + 8), 1, _MOST_COMPONENTS))
        means = white.T[random.choice(weights.size, components, replace=False, p=weights)]
        spreads = np.tile(0.25 * np.eye(dimensions), (components, 1, 1))
        self._set(np.full(components, 1 / components), means, spreads)
        products = _products(white)
        for _ in range(_FITTING_PASSES if components > 1 else 1):
            self._refit(products, weights * count)
        self._widen()

    def _widen(self) -> None:
        """Repeat the components at each widening, and add the broad one."""
        dimensions = self._means.shape[1]
        shares = np.outer(_WIDENED_SHARES, self._shares).ravel()
        means = [self._means for _ in _WIDENINGS]
        means.append(np.zeros((1, dimensions)))
        spreads = [widening * self._spreads for widening in _WIDENINGS]
        spreads.append(_BROAD_WIDENING * np.eye(dimensions)[None])
        self._set(np.append(shares, 1 - shares.sum()), np.vstack(means), np.concatenate(spreads))

    def _set(self, shares: Array, means: Array, spreads: Array) -> None:
        self._shares = shares
        self._means = means
        self._spreads = spreads
        dimensions = means.shape[1]
        identities = np.broadcast_to(np.eye(dimensions), spreads.shape)
        offsets = np.concatenate([identities, -means[..., None]], axis=2)
        form = offsets.mT @ np.linalg.solve(spreads, offsets)
        form[:, -1, -1] += np.linalg.slogdet(2 * np.pi * spreads).logabsdet - 2 * np.log(shares)
        first, second = _pairs(dimensions)
        self._coefficients = form[:, first, second] * np.where(first == second, -0.5, -1)

    def _scores(self, products: Array) -> Array:
        parts = _pieces(products.shape[1], self._coefficients.size)
        return np.hstack([self._coefficients @ products[:, part] for part in parts])

    def _refit(self, products: Array, counts: Array) -> None:
        """One expectation-maximisation pass; two pseudo-points keep components from collapsing."""
        scores = self._scores(products)
        shares = np.exp(scores - scores.max(axis=0))
        shares *= counts / shares.sum(axis=0)
        dimensions = self._means.shape[1]
        first, second = _pairs(dimensions)
        moments = np.empty((len(shares), dimensions + 1, dimensions + 1))
        parts = _pieces(counts.size, self._coefficients.size)
        triangle = sum(shares[:, part] @ products[:, part].T for part in parts)
        moments[:, first, second] = triangle
        moments[:, second, first] = triangle
        sizes = moments[:, -1, -1] + 1e-9
        means = moments[:, -1, :-1] / sizes[:, None]
        scatter = moments[:, :-1, :-1] - means[:, :, None] * moments[:, -1:, :-1]
        pooled = scatter.sum(axis=0) / sizes.sum() + 1e-4 * np.eye(dimensions)
        spreads = (scatter + 2 * pooled) / (sizes + 2)[:, None, None]
        self._set((sizes + 1) / (sizes + 1).sum(), means, spreads)

    def log_density(self, points: Array) -> Array:
        products = _products(self._whitening @ (points - self._centre))
        return log_sum_exp(self._scores(products)) - np.log(np.diag(self._scale)).sum()

    def draw(self, count: int, random: np.random.Generator) -> Array:
        chosen = random.choice(len(self._shares), count, p=self._shares)
        noise = random.standard_normal((count, len(self._centre), 1))
        roots = np.linalg.cholesky(self._spreads)[chosen]
        white = self._means[chosen] + (roots @ noise)[:, :, 0]
        return self._centre + self._scale @ white.T
