"""The likelihood of an asteroid's fluxes, whose correlated errors are factors on the model.

    observed = predicted × exp(μ + Σₖ sₖ zₖ) + independent error

Each zₖ has a standard normal prior, and sₖ is its effect on the logarithm of each row's flux. It
may be a calibration error, or an error of the shape or the spin. The factors are log-normal, so
several of them multiply, and a large error favours neither a fainter nor a brighter model. The
independent errors stay Gaussian in the flux, so measurements near and below zero are fine.

The z are integrated out by Laplace's method: Newton's method finds their most probable values, and
the curvature there gives the volume of the integral.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from thermassim.arrays import Array
from thermassim.inference.noise.likelihood import Likelihood, Noise

_VALUES_AT_ONCE = 2**21  # This bounds the memory that the members' precision matrices take.
_MAX_ITERATIONS = 40
# Newton's method stops when its next step would lower χ² by less than this, or by less than this
# share of χ². That last step is then taken on the quadratic approximation.
_TOLERANCE, _RELATIVE_TOLERANCE = 0.05, 1e-4
_MAX_LOG_FACTOR = 50.0


class _Mode(NamedTuple):
    """The most probable z of each member, (gains, members), and the terms of its likelihood."""

    z: Array
    chi_square: Array
    """This includes the prior's term Σ z²."""
    log_determinant: Array


@dataclass(frozen=True, kw_only=True)
class GainLikelihood(Likelihood):
    """A likelihood with log-normal gains. It has no other correlated error and no model error."""

    gains: Array
    """The vectors s, (gains, observations). A gain's is 0 in the rows to which it does not apply.
    """
    log_offset: Array | float = 0.0
    """The mean μ of the logarithm of each row's factor."""

    def factors(self, z: Array) -> Array:
        """Return the total factor on each row, (observations, members), for z (gains, members)."""
        exponent = np.reshape(self.log_offset, (-1, 1)) + self.gains.T @ z
        return np.exp(exponent.clip(-_MAX_LOG_FACTOR, _MAX_LOG_FACTOR))

    def scores(self, predicted: Array, noise: Noise) -> tuple[Array, Array]:
        """Return χ² at the most probable gains, and the log likelihood marginalised over them."""
        physical = np.isfinite(predicted).all(axis=0)
        chi_square, log_density = np.full(physical.size, np.inf), np.full(physical.size, -np.inf)
        if physical.any():
            mode = self._mode(predicted[:, physical])
            scale = np.log(2 * np.pi * self.sigma**2).sum()
            chi_square[physical] = mode.chi_square
            log_density[physical] = -0.5 * (mode.chi_square + mode.log_determinant + scale)
        return chi_square, log_density

    def most_probable_gains(self, predicted: Array) -> Array:
        """Return the most probable z of each member, (gains, members)."""
        return self._mode(predicted).z

    def draw(self, predicted: Array, random: np.random.Generator) -> Array:
        """Draw one z for each member from the Gaussian about its mode, (gains, members)."""
        draws = []
        for batch in self._batches(predicted):
            z = self.most_probable_gains(batch)
            weights = self._curvature(batch * self.factors(z))
            # This vector has the covariance H, so H⁻¹ times it has the covariance H⁻¹.
            scatter = np.sqrt(weights) * random.standard_normal(weights.shape)
            perturbation = random.standard_normal(z.shape) + self.gains @ scatter
            draws.append(z + self._precision.solve(weights, perturbation)[0])
        return np.hstack(draws)

    def simulated(self, predicted: Array, noise: Noise, random: np.random.Generator) -> Likelihood:
        """Return a copy whose data are ``predicted`` with newly drawn gains and errors."""
        factor = self.factors(random.standard_normal((len(self.gains), 1)))[:, 0]
        scatter = self.sigma * random.standard_normal(predicted.size)
        return replace(self, observed=predicted * factor + scatter)

    @functools.cached_property
    def _precision(self) -> "_Precision":
        return _Precision(self.gains)

    @functools.cached_property
    def _typical_inverse(self) -> tuple[Array, Array]:
        """The rows' weights in log flux for a perfect fit, and the inverse Hessian of z for those.

        Rows that are not clearly detected have no logarithm to speak of, and get no weight.
        """
        weights = np.where(self.observed > 2 * self.sigma, (self.observed / self.sigma) ** 2, 0)
        precision = np.eye(len(self.gains)) + self.gains * weights @ self.gains.T
        return weights, np.linalg.inv(precision).astype(float)

    def _residuals(self, predicted: Array, z: Array) -> tuple[Array, Array, Array]:
        """Return the fluxes with the gains z, their χ² with the prior's term, and −∇χ²/2."""
        flux = predicted * self.factors(z)
        residual = (self.observed[:, None] - flux) / self.sigma[:, None]
        gradient = self.gains @ (residual * flux / self.sigma[:, None]) - z
        return flux, (residual**2).sum(axis=0) + (z**2).sum(axis=0), gradient

    def _first_guess(self, predicted: Array) -> Array:
        """Fit the gains in log flux, and improve them with the H⁻¹ that all members share."""
        weights, inverse = self._typical_inverse
        typical = predicted * np.exp(np.reshape(self.log_offset, (-1, 1)))
        ratio = np.where(weights > 0, self.observed, 1)[:, None] / typical.clip(1e-100)
        z = inverse @ (self.gains * weights @ np.log(ratio))
        _, chi_square, gradient = self._residuals(predicted, z)
        trial = z + inverse @ gradient
        return np.where(self._residuals(predicted, trial)[1] < chi_square, trial, z)

    def _batches(self, predicted: Array) -> list[Array]:
        count = -(-predicted.shape[1] * self._precision.size // _VALUES_AT_ONCE)
        return np.array_split(predicted, min(count, predicted.shape[1]), axis=1)

    def _curvature(self, flux: Array) -> Array:
        """Return the second derivative of each row's χ²/2 by its log flux, kept above zero."""
        slope = np.maximum(2 * flux - self.observed[:, None], flux / 2)
        return flux * slope / self.sigma[:, None] ** 2

    def _mode(self, predicted: Array) -> _Mode:
        parts = [self._newton(batch) for batch in self._batches(predicted)]
        return _Mode(*map(np.hstack, zip(*parts, strict=True)))

    def _newton(self, predicted: Array) -> _Mode:
        """Find each member's mode. The first guess is so near it that one step usually does."""
        z = self._first_guess(predicted)
        chi_square, log_determinant = np.empty((2, z.shape[1]))
        active = np.arange(z.shape[1])
        for _ in range(_MAX_ITERATIONS):
            flux, present, gradient = self._residuals(predicted[:, active], z[:, active])
            step, log_determinant[active] = self._precision.solve(self._curvature(flux), gradient)
            decrease = (gradient * step).sum(axis=0)
            done = decrease < _TOLERANCE + _RELATIVE_TOLERANCE * present
            chi_square[active] = (present - done * decrease).clip(0)
            # Far from the mode, no row's flux may change by more than a factor of e in one step.
            z[:, active] += step / np.abs(self.gains.T @ step).max(axis=0).clip(1)
            active = active[~done]
            if not active.size:
                break
        return _Mode(z, chi_square, log_determinant)


class _Precision:
    """Solves with the gains' precision matrix H = I + S diag(w) Sᵀ, for each member's weights w.

    Gains that share no row, such as those of single frames, form a diagonal block of H. That block
    is eliminated first (a Schur complement), so hundreds of frames cost little.
    """

    def __init__(self, gains: Array) -> None:
        applies = gains != 0
        taken = np.zeros(gains.shape[1], bool)
        self._is_separate = np.zeros(len(gains), bool)
        for index in np.argsort(applies.sum(axis=1), kind="stable"):
            if not (taken & applies[index]).any():
                taken |= applies[index]
                self._is_separate[index] = True
        separate, coupled = gains[self._is_separate], gains[~self._is_separate]
        self._squares = separate**2
        self._mixed_products = _products(coupled, separate)
        self._coupled_products = _products(coupled, coupled)
        self.size = gains.shape[1] + len(gains) * len(coupled)
        """One member takes about this many numbers."""

    def solve(self, weights: Array, vectors: Array) -> tuple[Array, Array]:
        """Return H⁻¹ times ``vectors``, (gains, members), and ln det H, (members,).

        ``weights`` has the shape (observations, members).
        """
        first, second = vectors[self._is_separate].T, vectors[~self._is_separate].T
        (members, separate), coupled = first.shape, second.shape[1]
        diagonal = 1 + (self._squares @ weights).T
        mixed = (self._mixed_products @ weights).T.reshape(members, coupled, separate)
        block = (self._coupled_products @ weights).T.reshape(members, coupled, coupled)
        scaled = np.ascontiguousarray(mixed / diagonal[:, None])
        complement = np.eye(coupled) + block - scaled @ np.ascontiguousarray(mixed).mT
        second = np.linalg.solve(complement, second[..., None] - scaled @ first[..., None])
        solution = np.empty_like(vectors)
        solution[self._is_separate] = (first / diagonal - (second.mT @ scaled)[:, 0]).T
        solution[~self._is_separate] = second[..., 0].T
        return solution, np.log(diagonal).sum(axis=1) + np.linalg.slogdet(complement).logabsdet


def _products(first: Array, second: Array) -> Any:
    """Return the product of every row of ``first`` with every row of ``second``, as one matrix."""
    from scipy.sparse import csr_array, vstack

    if not len(first):
        return first
    rows = csr_array(second)
    products = vstack([rows.multiply(each) for each in first], format="csr")
    products.eliminate_zeros()
    is_dense = products.nnz > 0.05 * products.shape[0] * products.shape[1]
    return products.toarray() if is_dense else products
