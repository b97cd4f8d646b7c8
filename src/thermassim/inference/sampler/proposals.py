"""Proposal distributions for the samplers, which are fitted to earlier samples.

``Proposals`` offers three kinds. A Gaussian mixture gives independent draws, and can cover several
modes. Differential evolution steps along the difference of two samples. Regression-guided steps
follow posteriors that are curved ridges or funnels.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.inference.priors import Prior
from thermassim.inference.statistics import (
    circular_mean,
    effective_size,
    log_sum_exp,
    unwrap_around,
)

# The mixture has at most this many components, and is fitted in this many EM iterations.
_MAX_COMPONENTS = 16
_EM_ITERATIONS = 20
# BLAS starts no threads for a matrix product of up to this many multiplications.
_SERIAL_WORK = 250_000
# Each component is used with its covariance times these factors, for these shares of the draws,
# because too narrow a proposal loses the tails.
_WIDENINGS, _WIDENED_SHARES = np.array([1.1, 3.0]), np.array([0.8, 0.15])
# The remaining draws come from one Gaussian with the covariance of all points times this factor.
_BROAD_WIDENING = 3.0

# The regression is reweighted at most this many times.
_REWEIGHTINGS = 4
# It is not extrapolated beyond this many standard deviations of the predictor.
_EXTRAPOLATION_LIMIT = 6.0
# The scatter about it changes by at most this many e-folds per standard deviation.
_MAX_SLOPE = 3.0
# This share of the steps picks its parameters uniformly, however little their regression explains.
_EVEN_SHARE = 0.3
# A trend counts only if it exceeds this many standard errors.
_SIGNIFICANT = 4.0
# A step across a ridge has a standard deviation of this many typical residuals.
_ACROSS_STEP = 4.0


@functools.cache
def _pairs(dimensions: int) -> tuple[Indices, ...]:
    """Return the indices of the upper triangle of a quadratic form in (x, 1)."""
    return np.triu_indices(dimensions + 1)


def _products(points: Array) -> Array:
    """Return all pairwise products of (x, 1), in which a Gaussian's log density is linear.

    They are in the order of ``_pairs``.
    """
    padded = np.concatenate([points, np.ones((1, points.shape[1]))])
    return np.concatenate([padded[row] * padded[row:] for row in range(len(padded))])


class _GaussianMixture:
    """A Gaussian mixture, fitted by expectation-maximisation (EM).

    ``points`` are (dimensions, n), and their ``weights`` sum to 1. The fit is made in whitened
    coordinates, and the number of components grows with the effective sample size. The components
    are then widened, to give the mixture heavier tails than the points have.
    """

    def __init__(self, points: Array, weights: Array, random: np.random.Generator) -> None:
        dimensions = len(points)
        count = effective_size(weights)
        self._centre = (points @ weights)[:, None]
        covariance = (points - self._centre) * weights @ (points - self._centre).T
        floor = 1e-10 * np.diag(covariance) + (1e-12 * self._centre[:, 0]) ** 2 + 1e-100
        self._scale = np.linalg.cholesky(covariance + np.diag(floor))
        self._whitening = np.linalg.inv(self._scale)
        white = self._whitening @ (points - self._centre)

        components = int(np.clip(count // (3 * dimensions + 8), 1, _MAX_COMPONENTS))
        means = white.T[random.choice(weights.size, components, replace=False, p=weights)]
        covariances = np.tile(0.25 * np.eye(dimensions), (components, 1, 1))
        self._set(np.full(components, 1 / components), means, covariances)
        pieces = [(_products(white[:, part]), count * weights[part]) for part in self._split(white)]
        for _ in range(_EM_ITERATIONS if components > 1 else 1):
            self._em_iteration(pieces)
        self._widen()

    def _widen(self) -> None:
        """Repeat the components at each widening, and add one broad component over all points."""
        dimensions = self._means.shape[1]
        shares = np.outer(_WIDENED_SHARES, self._shares).ravel()
        means = [self._means for _ in _WIDENINGS]
        means.append(np.zeros((1, dimensions)))
        covariances = [widening * self._covariances for widening in _WIDENINGS]
        covariances.append(_BROAD_WIDENING * np.eye(dimensions)[None])
        self._set(
            np.append(shares, 1 - shares.sum()), np.vstack(means), np.concatenate(covariances)
        )

    def _set(self, shares: Array, means: Array, covariances: Array) -> None:
        """Store the components, and the coefficients of their log densities in ``_products``."""
        self._shares = shares
        self._means = means
        self._covariances = covariances
        dimensions = means.shape[1]
        offsets = np.empty((len(shares), dimensions, dimensions + 1))
        offsets[..., :-1] = np.eye(dimensions)
        offsets[..., -1] = -means
        form = offsets.mT @ np.linalg.solve(covariances, offsets)
        form[:, -1, -1] += np.linalg.slogdet(2 * np.pi * covariances).logabsdet - 2 * np.log(shares)
        first, second = _pairs(dimensions)
        self._coefficients = form[:, first, second] * np.where(first == second, -0.5, -1)

    def _split(self, points: Array) -> list[slice]:
        """Split the points so finely that BLAS starts no threads, which double the CPU time."""
        size = max(16, _SERIAL_WORK // self._coefficients.size)
        return [slice(first, first + size) for first in range(0, points.shape[1], size)]

    def _em_iteration(self, pieces: Sequence[tuple[Array, Array]]) -> None:
        """Make one EM iteration. Two pseudo-points keep each covariance from collapsing.

        Each piece holds the ``_products`` of some points, and how much each of them counts.
        """
        triangle = np.zeros(self._coefficients.shape)
        for products, counts in pieces:
            responsibilities = self._coefficients @ products
            responsibilities -= responsibilities.max(axis=0)
            np.exp(responsibilities, out=responsibilities)
            responsibilities *= counts / responsibilities.sum(axis=0)
            triangle += responsibilities @ products.T
        components, dimensions = self._means.shape
        first, second = _pairs(dimensions)
        moments = np.empty((components, dimensions + 1, dimensions + 1))
        moments[:, first, second] = triangle
        moments[:, second, first] = triangle
        sizes = moments[:, -1, -1] + 1e-9
        means = moments[:, -1, :-1] / sizes[:, None]
        scatter = moments[:, :-1, :-1] - means[:, :, None] * moments[:, -1:, :-1]
        pooled = scatter.sum(axis=0) / sizes.sum() + 1e-4 * np.eye(dimensions)
        covariances = (scatter + 2 * pooled) / (sizes + 2)[:, None, None]
        self._set((sizes + 1) / (sizes + 1).sum(), means, covariances)

    def log_density(self, points: Array) -> Array:
        """Return the mixture's normalised log density at points, (dimensions, n)."""
        white = self._whitening @ (points - self._centre)
        pieces = [
            log_sum_exp(self._coefficients @ _products(white[:, part]))
            for part in self._split(white)
        ]
        return np.concatenate(pieces) - np.log(self._scale.diagonal()).sum()

    def draw(self, count: int, random: np.random.Generator) -> Array:
        """Draw points from the mixture, (dimensions, count)."""
        chosen = random.choice(len(self._shares), count, p=self._shares)
        noise = random.standard_normal((count, len(self._centre), 1))
        roots = np.linalg.cholesky(self._covariances)[chosen]
        white = self._means[chosen] + (roots @ noise)[:, :, 0]
        return self._centre + self._scale @ white.T


class _Regression(NamedTuple):
    """The regression of every parameter on one predictor, in units of standard deviations."""

    parabolas: Array
    """The coefficients of 1, x and x² in each parameter's mean, (dimensions, 3)."""
    slopes: Array
    """The slope, against the predictor, of the logarithm of the scatter about the parabola."""
    scatter: Array
    """The geometric mean of the absolute residuals."""
    gains: Array
    """A score of how much the regression explains, which decides how often it is used."""


class _RegressionProposal:
    """Metropolis steps along and across a curved ridge or a funnel, guided by regression.

    Each parameter x serves in turn as the predictor. Every other parameter y is fitted with a mean
    m(x) that is a parabola, and a scatter s(x) whose logarithm is linear. ``points`` are
    (dimensions, n), and equally weighted.
    """

    def __init__(self, points: Array) -> None:
        self._centre = points.mean(axis=1, keepdims=True)
        self._scale = np.maximum(points.std(axis=1, keepdims=True), 1e-100)
        standard = (points - self._centre) / self._scale
        fits = [_regress(standard, predictor) for predictor in range(len(points))]
        self._parabolas = np.array([fit.parabolas for fit in fits])
        self._slopes = np.array([fit.slopes for fit in fits])
        self._scatter = np.array([fit.scatter for fit in fits])
        gains = np.array([fit.gains for fit in fits])
        self._shares = _EVEN_SHARE / gains.size + (1 - _EVEN_SHARE) * gains / gains.sum()

    def _draw_pairs(self, count: int, random: np.random.Generator) -> tuple[Indices, ...]:
        """Draw pairs of a predictor and a response, mostly those whose fit explains much."""
        chosen = random.choice(self._shares.size, count, p=self._shares.ravel())
        return np.unravel_index(chosen, self._shares.shape)

    def across(self, points: Array, random: np.random.Generator) -> Array:
        """Move one parameter of each point by a symmetric step, scaled to the local scatter."""
        columns = np.arange(points.shape[1])
        predictors, responses = self._draw_pairs(columns.size, random)
        x = _powers(((points - self._centre) / self._scale)[predictors, columns])[1]
        widths = self._scatter[predictors, responses] * np.exp(
            self._slopes[predictors, responses] * x
        )
        lengths = _ACROSS_STEP * widths * self._scale[responses, 0]
        moved = points.copy()
        moved[responses, columns] += lengths * random.standard_normal(columns.size)
        return moved

    def along(self, points: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """Move each point's predictor at random from x to x′, and carry the others with it.

            y′ = m(x′) + (y − m(x)) s(x′) / s(x)

        The opposite step leads back. Return the new points and the logarithm of the Jacobian.
        """
        columns = np.arange(points.shape[1])
        predictors, _ = self._draw_pairs(columns.size, random)
        standard = (points - self._centre) / self._scale
        start = standard[predictors, columns]
        lengths = 10 ** random.uniform(-0.5, 0.5, columns.size)
        end = start + lengths * random.standard_normal(columns.size)
        old, new = _powers(start), _powers(end)
        parabolas = self._parabolas[predictors]
        log_stretch = self._slopes[predictors].T * (new[1] - old[1])
        offsets = standard - np.einsum("ndk,kn->dn", parabolas, old)
        moved = np.einsum("ndk,kn->dn", parabolas, new) + offsets * np.exp(log_stretch)
        moved[predictors, columns] = end
        return self._centre + self._scale * moved, log_stretch.sum(axis=0)


def _powers(values: Array) -> Array:
    """Return 1, x and x², with x clipped to the range in which the regression is used."""
    held = values.clip(-_EXTRAPOLATION_LIMIT, _EXTRAPOLATION_LIMIT)
    return np.array([np.ones_like(held), held, held**2])


def _regress(standard: Array, predictor: int) -> _Regression:
    """Regress all standardised rows on one, by iteratively reweighted least squares."""
    powers = _powers(standard[predictor])
    x = powers[1] - powers[1].mean()
    noise = _SIGNIFICANT / np.sqrt(x.size)
    slopes = np.zeros(len(standard))
    for _ in range(_REWEIGHTINGS):
        weights = np.exp(-2 * np.outer(slopes, x))
        weights /= weights.mean(axis=1, keepdims=True)
        weighted = weights[:, None] * powers
        normal = weighted @ powers.T + 1e-6 * np.eye(3)
        parabolas = np.linalg.solve(normal, weighted @ standard[..., None])[..., 0]
        # A bend or a slope that is only noise would throw the row off its own ridge.
        level = (weights * standard).mean(axis=1, keepdims=True)
        explained = (weights * (parabolas @ powers - level) ** 2).mean(axis=1)
        whole = (weights * (standard - level) ** 2).mean(axis=1)
        straight = explained < noise**2 * whole
        parabolas[straight] = level[straight] * [1, 0, 0]
        log_residuals = np.log(np.abs(standard - parabolas @ powers) + 1e-12)
        previous = slopes
        slopes = (log_residuals @ x / (x @ x + 1e-12)).clip(-_MAX_SLOPE, _MAX_SLOPE)
        slopes[np.abs(slopes) < noise] = 0
        slopes[predictor] = 0
        if np.array_equal(slopes, previous):
            break
    scatter = np.exp(log_residuals.mean(axis=1))
    gains = np.log(np.abs(standard) + 1e-12).mean(axis=1) - np.log(scatter)
    gains = gains.clip(0) + slopes**2
    scatter[predictor] = 0.5
    gains[predictor] = 1e-6
    return _Regression(parabolas, slopes, scatter, gains)


class Proposals:
    """Independent draws and Metropolis-Hastings moves, fitted to weighted ``training`` samples.

    The training samples, (parameters, n), must not include those that the proposals will move or
    weigh, which would bias the result. The fit is made in the coordinates of ``transform``, but the
    methods take and return the parameters themselves. Each move returns the proposed samples and
    the logarithm of its Hastings ratio, including the Jacobian.
    """

    def __init__(
        self,
        priors: Sequence[Prior],
        training: Array,
        weights: Array,
        random: np.random.Generator,
    ) -> None:
        self._priors = priors
        self._random = random
        self._logarithmic = [row for row, prior in enumerate(priors) if prior.logarithmic]
        self._circles = {
            row: (circular_mean(training[row], prior.period, weights=weights), prior.period)
            for row, prior in enumerate(priors)
            if prior.closes_circle and prior.period
        }
        self._training = self.transform(training)
        self._mixture = _GaussianMixture(self._training, weights, random)

    def transform(self, samples: Array) -> Array:
        """Map samples to the coordinates in which the proposals are fitted.

        Parameters with logarithmic priors become their logarithms. Each full circle is cut open
        opposite the mean of the training samples.
        """
        points = samples.copy()
        points[self._logarithmic] = np.log(samples[self._logarithmic])
        for row, (centre, period) in self._circles.items():
            points[row] = unwrap_around(samples[row], centre, period)
        return points

    def _inverse_transform(self, points: Array) -> Array:
        samples = points.copy()
        samples[self._logarithmic] = np.exp(points[self._logarithmic])
        for row in self._circles:
            samples[row] = self._priors[row].wrapped(points[row])
        return samples

    def draw(self, count: int) -> Array:
        """Draw from the mixture. A draw beyond the cut of a circle is NaN, so outside the prior."""
        return self._within_cuts(self._mixture.draw(count, self._random))

    def _within_cuts(self, points: Array) -> Array:
        """Transform points back to parameters, with NaN for angles beyond their circle's cut."""
        for row, (centre, period) in self._circles.items():
            points[row, np.abs(points[row] - centre) > period / 2] = np.nan
        return self._inverse_transform(points)

    def log_density(self, samples: Array) -> Array:
        """Return the log density of ``draw`` at the samples, in the parameters' own units."""
        points = self.transform(samples)
        return self._mixture.log_density(points) - points[self._logarithmic].sum(axis=0)

    def independent(self, samples: Array) -> tuple[Array, Array]:
        """Propose fresh draws from the mixture, as an independence sampler does."""
        new = self.draw(samples.shape[1])
        return new, self.log_density(samples) - self.log_density(new)

    def differential(self, samples: Array) -> tuple[Array, Array]:
        """Propose a differential-evolution step.

        The step is the difference of two training samples, times a random scale.
        """
        dimensions, count = samples.shape
        first, second = self._random.integers(self._training.shape[1], size=(2, count))
        scale = 2.38 / np.sqrt(2 * dimensions) * 10 ** self._random.uniform(-0.8, 0.1, count)
        step = scale * (self._training[:, first] - self._training[:, second])
        new = self._inverse_transform(self.transform(samples) + step)
        log_ratio = step[self._logarithmic].sum(axis=0)
        return new, log_ratio

    @functools.cached_property
    def _regression(self) -> _RegressionProposal:
        return _RegressionProposal(self._training)

    def along_ridge(self, samples: Array) -> tuple[Array, Array]:
        """Propose a step of one parameter, which the others follow along their regression on it."""
        old = self.transform(samples)
        new, log_ratio = self._regression.along(old, self._random)
        log_ratio += (new - old)[self._logarithmic].sum(axis=0)
        with np.errstate(over="ignore"):  # Infinity is outside every prior, and is rejected.
            return self._within_cuts(new), log_ratio

    def across_ridge(self, samples: Array) -> tuple[Array, Array]:
        """Propose a step of one parameter alone, scaled to the local width of the ridge."""
        old = self.transform(samples)
        new = self._regression.across(old, self._random)
        with np.errstate(over="ignore"):
            return self._within_cuts(new), (new - old)[self._logarithmic].sum(axis=0)
