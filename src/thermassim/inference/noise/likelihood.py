"""The Gaussian likelihood of the observations, for one site, a batch of sites or an asteroid.

For the residuals r = observed − predicted, the log likelihood is

    ln L = −½ (rᵀ C⁻¹ r + ln det 2πC),    C = diag(σ² + (k m)²) + Σ s sᵀ + K.

Here σ is the stated error of each observation, m is the independent model error in kelvin, and k
converts kelvin to the observed quantity. Each vector s holds the calibration error that all
observations of one channel share, and is zero elsewhere. K is the covariance of the smooth misfit,
a Gaussian process in time that ``misfit`` describes.

C is never formed. The Woodbury identity handles the calibration errors and a Kalman filter handles
K, so the cost is linear in the number of observations. ``gains`` has the variant for asteroid
fluxes, whose calibration errors multiply the model.

A "member" is one set of parameter values, such as a posterior sample or an ensemble member.
"""

import functools
from dataclasses import dataclass, fields, replace
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.inference.noise.misfit import KalmanWhitening, simulate_misfit


class Noise(NamedTuple):
    """The parameters of the model's own errors. Each is one number, or one for each member.

    ``model_error`` is the standard deviation in kelvin of an error that is independent from row to
    row. ``misfit_amplitude`` (kelvin) and ``misfit_hours`` are the standard deviation and the
    correlation time of the smooth misfit. For a batch of sites, ``model_error`` has the shape
    (sites, 1, members or 1).
    """

    model_error: Array | float = 0.0
    misfit_amplitude: Array | float = 0.0
    misfit_hours: Array | float = 1.0

    @property
    def has_misfit(self) -> bool:
        """Whether any member has a smooth misfit."""
        return bool(np.any(self.misfit_amplitude))


class Scores(NamedTuple):
    """How well each member fits: its log likelihood and χ², each (members,), and its residuals."""

    log_likelihood: Array
    chi_square: Array
    residuals: Array
    """The whitened residuals, (members, observations). Their squares add up to about χ²."""


class _Solution(NamedTuple):
    """The terms of the log likelihood, and the intermediate results that other methods reuse."""

    chi_square: Array
    log_volume: Array
    """The logarithm of det 2πC for each member."""
    offsets: Array
    """The most probable calibration errors in units of s, (channels with one, members)."""
    whitened: KalmanWhitening | None


@dataclass(frozen=True)
class Likelihood:
    """The observations with their errors, against which predictions are scored.

    Each array has the shape (observations,), and predictions have the shape (observations,
    members). ``sigma`` is the independent error and ``shared_sigma`` is the calibration error that
    a channel's rows share. Both have the unit of ``observed``.

    For a batch of a map's sites, the arrays and the predictions have a leading axis of sites. A
    batch has no smooth misfit, and supports the methods from ``take`` to ``whiten``. Sites with
    fewer rows are padded with rows whose ``sigma`` is 1 and whose ``count``, ``observed``,
    ``shared_sigma``, ``per_kelvin`` and prediction are 0. Such rows contribute nothing.
    """

    observed: Array
    sigma: Array
    shared_sigma: Array
    channel: Indices
    per_kelvin: Array
    """The change of the observed quantity per kelvin, which converts the model's errors."""
    count: Array | float = 1.0
    """The number of rows that a binned observation stands for. Model error averages over them."""
    scatter: Array | float = 0.0
    """The χ² of a bin's rows about their mean, computed without model error."""
    hours: Array | float = 0.0
    """The elapsed time of each observation, for the smooth misfit. It does not wrap at 24."""

    @functools.cached_property
    def rows(self) -> Array:
        """The ``count`` of every observation, as an array."""
        return np.broadcast_to(self.count, self.sigma.shape)

    @functools.cached_property
    def times(self) -> Array:
        """The ``hours`` of every observation, as an array."""
        return np.broadcast_to(self.hours, self.sigma.shape)

    @functools.cached_property
    def order(self) -> Indices:
        """The indices that sort the observations by time."""
        return np.argsort(self.times, kind="stable")

    @functools.cached_property
    def _shared(self) -> Array:
        """The vector s of each channel that has a calibration error, (channels, observations)."""
        channels = np.unique(self.channel[self.shared_sigma > 0])
        return (self.channel[..., None, :] == channels[:, None]) * self.shared_sigma[..., None, :]

    @functools.cached_property
    def _rows_or_one(self) -> Array:
        return np.where(self.rows > 0, self.rows, 1.0)

    @functools.cached_property
    def _model_variance(self) -> Array:
        """The variance that a model error of 1 K adds to each observation."""
        return self.per_kelvin**2 / self._rows_or_one

    @functools.cached_property
    def _log_normalisation(self) -> Array:
        """The part of ln det 2πC that depends on no parameter."""
        terms = self.rows * np.log(2 * np.pi * self._rows_or_one)
        return np.asarray(terms.sum(axis=-1, keepdims=True))

    def take(self, sites: Indices) -> "Likelihood":
        """Return the likelihood of some of the sites of a batch."""
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        return replace(self, **{name: x[sites] for name, x in arrays.items() if np.ndim(x)})

    def variance(self, noise: Noise, sites: Indices | EllipsisType = ...) -> Array:
        """Return the diagonal part of the covariance, σ² + (k m)² / count.

        Its shape is (observations, members), or (observations, 1) if all members have the same
        model error. ``sites`` selects from a batch.
        """
        added = self._model_variance[sites][..., None] * np.square(noise.model_error)
        return np.asarray(self.sigma[sites][..., None] ** 2 + added)

    def sigma_of_one_row(self, noise: Noise) -> Array:
        """Return the independent error of a single row before binning, shaped like ``variance``."""
        return np.sqrt(self.variance(noise) * self._rows_or_one[..., None])

    def _log_volume(self, variance: Array, sites: Indices | EllipsisType = ...) -> Array:
        """Return ln det 2πC for the diagonal part of C, counting every row of each bin."""
        return self._log_normalisation[sites] + _weighted_sum(self.rows[sites], np.log(variance))

    def _total_chi_square(self, of_bin_means: Array, variance: Array) -> Array:
        """Add the χ² within the bins to that of their means, and turn NaN into infinity."""
        within_bins = _weighted_sum(self.scatter * self.sigma**2, 1 / variance)
        return np.nan_to_num(of_bin_means + within_bins, nan=np.inf, posinf=np.inf)

    def _solve(self, residual: Array, noise: Noise) -> _Solution:
        variance = self.variance(noise)
        solve = self._with_misfit if noise.has_misfit else self._without_misfit
        chi_square, log_volume, offsets, whitened = solve(residual, variance, noise)
        chi_square = self._total_chi_square(chi_square, variance)
        return _Solution(chi_square, log_volume + self._log_volume(variance), offsets, whitened)

    def _without_misfit(self, residual: Array, variance: Array, _: Noise) -> _Solution:
        """Apply the Woodbury identity, which takes one division for each channel.

        Channels share no rows. With D the diagonal part of C, each therefore has its own precision
        p = 1 + sᵀD⁻¹s and offset z = sᵀD⁻¹r / p. Then χ² = rᵀD⁻¹r − Σ p z², and the determinant
        grows by the factor Π p.
        """
        weighted = residual / variance
        precision = 1 + self._shared**2 @ (1 / variance)
        offsets = self._shared @ weighted / precision
        chi_square = _dot(residual, weighted) - (offsets**2 * precision).sum(axis=-2)
        return _Solution(chi_square, np.log(precision).sum(axis=-2), offsets, None)

    def _with_misfit(self, residual: Array, variance: Array, noise: Noise) -> _Solution:
        """Whiten r and each s with the Kalman filter, and then apply the Woodbury identity.

        The misfit couples the channels, so their offsets follow from a small linear system.
        """
        order = self.order
        members = np.broadcast(
            residual[0], noise.model_error, noise.misfit_amplitude, noise.misfit_hours
        ).size
        vectors = np.empty((1 + len(self._shared), order.size, members))
        vectors[0] = residual[order]
        vectors[1:] = self._shared[:, order, None]
        whitened = KalmanWhitening(
            vectors,
            variance[order],
            self.times[order],
            self.per_kelvin[order],
            noise.misfit_amplitude,
            noise.misfit_hours,
        )
        innovations = whitened.innovations
        gram = np.einsum("arm,brm->mab", innovations, innovations / whitened.variance)
        precision = gram[:, 1:, 1:] + np.eye(len(self._shared))
        offsets = np.linalg.solve(precision, gram[:, 1:, :1])[..., 0].T
        chi_square = gram[:, 0, 0] - (gram[:, 0, 1:].T * offsets).sum(axis=0)
        log_volume = np.log(whitened.variance / variance[order]).sum(axis=0)
        log_volume = log_volume + np.linalg.slogdet(precision).logabsdet
        return _Solution(chi_square, log_volume, offsets, whitened)

    def chi_square(self, predicted: Array, noise: Noise) -> Array:
        """Return χ² = rᵀ C⁻¹ r for each member. It is infinite where a prediction is NaN."""
        chi_square, _ = self.scores(predicted, noise)
        return chi_square

    def log_density(self, predicted: Array, noise: Noise) -> Array:
        """Return the log likelihood of each member. It is −∞ where a prediction is NaN."""
        _, log_density = self.scores(predicted, noise)
        return log_density

    def scores(self, predicted: Array, noise: Noise) -> tuple[Array, Array]:
        """Return both χ² and the log likelihood of each member, for the cost of one."""
        solution = self._solve(self.observed[..., None] - predicted, noise)
        return solution.chi_square, -0.5 * (solution.chi_square + solution.log_volume)

    def whiten(
        self, residual: Array, noise: Noise, sites: Indices | EllipsisType = ...
    ) -> tuple[Array, Array]:
        """Return C^(−1/2) r and ln det 2πC, for errors without a smooth misfit.

        ``residual`` has the shape (observations, members). The result is linear in it, and has
        independent entries of unit variance if the model is right. For a batch, ``sites`` gives the
        site of each entry along the leading axis, and may repeat sites.
        """
        variance = self.variance(noise, sites)
        sigma = np.sqrt(variance)
        directions = np.moveaxis(self._shared[sites], -2, 0)[..., None] / sigma
        residual, log_determinant = _whiten_calibration(residual / sigma, directions)
        return residual, self._log_volume(variance, sites) + log_determinant

    def standardised(self, predicted: Array, noise: Noise) -> Scores:
        """Return the log likelihood, χ² and whitened residuals of each member at one site.

        With a smooth misfit, the residuals are in order of time, and their whitening is approximate
        if several channels have calibration errors. The other two results are always exact.
        """
        residual = self.observed[:, None] - predicted
        if noise.has_misfit:
            chi_square, log_volume, _offsets, whitened = self._solve(residual, noise)
            assert whitened
            vectors = whitened.innovations / np.sqrt(whitened.variance)
            residual, _ = _whiten_calibration(vectors[0], vectors[1:])
        else:
            residual, log_volume = self.whiten(residual, noise)
            chi_square = self._total_chi_square(_dot(residual, residual), self.variance(noise))
        log_density = np.nan_to_num(-0.5 * (chi_square + log_volume), nan=-np.inf, neginf=-np.inf)
        return Scores(log_density, chi_square, residual.T)

    def correlated_errors(self, predicted: Array, noise: Noise) -> tuple[Array, Array]:
        """Return the most probable calibration error and smooth misfit, given the data.

        Each has the shape (observations, members) and the unit of the observations.
        """
        residual = self.observed[:, None] - predicted
        solution = self._solve(residual, noise)
        offsets = solution.offsets
        whitened = solution.whitened
        calibration = self._shared.T @ offsets
        if whitened is None:
            return calibration, np.zeros_like(calibration)
        own = whitened.innovations[0]
        shared = whitened.innovations[1:]
        explained = sum(each * offset for each, offset in zip(shared, offsets, strict=True))
        weighted = whitened.solve(own - explained)
        scatter = self.variance(noise) * weighted[np.argsort(self.order)]
        return calibration, residual - calibration - scatter

    def draw_misfit(self, predicted: Array, noise: Noise, random: np.random.Generator) -> Array:
        """Draw one smooth misfit for each member from its posterior, (observations, members).

        This is Matheron's rule: a draw from the prior is corrected by the most probable misfit of
        the residuals that remain after all drawn errors are subtracted.
        """
        scatter, calibration, misfit = self.draw_errors(noise, predicted.shape[1], random)
        perturbed = predicted + scatter + calibration + misfit
        _, correction = self.correlated_errors(perturbed, noise)
        return misfit + correction

    def draw_calibration(self, members: int, random: np.random.Generator) -> Array:
        """Draw calibration errors from their prior, in units of s, (channels with one, members)."""
        return random.standard_normal((len(self._shared), members))

    def shared_error(self, offsets: Array, rows: slice) -> Array:
        """Convert calibration errors in units of s to errors of some rows, (rows, members)."""
        return self._shared[:, rows].T @ offsets

    def draw_errors(
        self, noise: Noise, members: int, random: np.random.Generator
    ) -> tuple[Array, ...]:
        """Draw the independent error, the calibration error and the smooth misfit.

        Each comes from its prior, and has the shape (observations, members) and the unit of the
        observations.
        """
        shape = self.sigma.size, members
        scatter = np.sqrt(self.variance(noise)) * random.standard_normal(shape)
        calibration = self.shared_error(self.draw_calibration(members, random), slice(None))
        misfit = np.zeros(shape)
        if noise.has_misfit:
            intervals = np.diff(self.times[self.order], prepend=np.inf)
            normal = random.standard_normal((shape[0], 2, members))
            start = np.zeros((2, members))
            path, _ = simulate_misfit(
                start, intervals, noise.misfit_amplitude, noise.misfit_hours, normal
            )
            misfit[self.order] = path
        return scatter, calibration, misfit * self.per_kelvin[:, None]

    def simulated(
        self, predicted: Array, noise: Noise, random: np.random.Generator
    ) -> "Likelihood":
        """Return a copy whose data are ``predicted``, (observations,), plus newly drawn errors."""
        errors = np.sum(self.draw_errors(noise, 1, random), axis=0)[:, 0]
        freedom = (self.rows - 1).clip(0)
        ratio = self.variance(noise)[:, 0] / self.sigma**2
        scatter = random.gamma(freedom / 2, 2) * ratio if freedom.any() else 0.0
        return replace(self, observed=predicted + errors, scatter=scatter)


def _dot(first: Array, second: Array) -> Array:
    """Sum the product of two arrays (..., observations, members) over the observations."""
    return np.asarray(np.einsum("...om,...om->...m", first, second))


def _weighted_sum(weights: Array, values: Array) -> Array:
    """Sum ``values`` (..., observations, members) with ``weights`` (..., observations)."""
    return _dot(weights[..., None], values)


def _whiten_calibration(residual: Array, directions: Array) -> tuple[Array, Array]:
    """Whiten residuals of covariance I + Σ d dᵀ, and return them with its log determinant.

    Each of the ``directions`` d is a channel's calibration error after the other errors have been
    whitened. The component of the residuals along d is divided by √(1 + dᵀd). This is exact if the
    directions are orthogonal.
    """
    log_determinant = np.zeros(1)
    for direction in directions:
        stretch = np.sqrt(1 + _dot(direction, direction))
        along = _dot(direction, residual) / (stretch * (stretch + 1))
        residual = residual - direction * along[..., None, :]
        log_determinant = log_determinant + 2 * np.log(stretch)
    return residual, log_determinant
