"""Steps along one parameter that carry the others round a bend or down a funnel."""

from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices

_PASSES = 4
_REACH = 6.0  # standard deviations, beyond which a fit is not extrapolated
_STEEPEST = 3.0  # e-folds of spread per standard deviation
_EVEN_SHARE = 0.3  # of the steps, which are led by any parameter alike
_SIGNIFICANT = 4.0  # standard errors
_ACROSS = 4.0  # typical misses


class _Fit(NamedTuple):
    """Of every row against one leading row, in standard deviations."""

    parabolas: Array
    slopes: Array
    """Of the logarithm of the spread about the parabola."""
    misses: Array
    """The geometric mean of the distance from the parabola."""
    gains: Array
    """How much the fit explains."""


class Ridges:
    """For each leading parameter: the others' mean as a parabola, and their log spread as a line.

    Points are (dimensions, n), and equally weighted.
    """

    def __init__(self, points: Array) -> None:
        self._centre = points.mean(axis=1, keepdims=True)
        self._scale = np.maximum(points.std(axis=1, keepdims=True), 1e-100)
        standard = (points - self._centre) / self._scale
        fits = [_fit(standard, leader) for leader in range(len(points))]
        self._parabolas = np.array([fit.parabolas for fit in fits])
        self._slopes = np.array([fit.slopes for fit in fits])
        self._misses = np.array([fit.misses for fit in fits])
        gains = np.array([fit.gains for fit in fits])
        self._shares = _EVEN_SHARE / gains.size + (1 - _EVEN_SHARE) * gains / gains.sum()

    def _pairs(self, count: int, random: np.random.Generator) -> tuple[Indices, ...]:
        """Leaders and followers, mostly those whose fit explains much."""
        chosen = random.choice(self._shares.size, count, p=self._shares.ravel())
        return np.unravel_index(chosen, self._shares.shape)

    def across(self, points: Array, random: np.random.Generator) -> Array:
        """A symmetric step of one follower, as long as the ridge is wide at that place."""
        columns = np.arange(points.shape[1])
        leaders, followers = self._pairs(columns.size, random)
        lead = _powers(((points - self._centre) / self._scale)[leaders, columns])[1]
        widths = self._misses[leaders, followers] * np.exp(self._slopes[leaders, followers] * lead)
        lengths = _ACROSS * widths * self._scale[followers, 0]
        moved = points.copy()
        moved[followers, columns] += lengths * random.standard_normal(columns.size)
        return moved

    def along(self, points: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """New points, and the logarithm of the Jacobian. The opposite step leads back."""
        columns = np.arange(points.shape[1])
        leaders, _ = self._pairs(columns.size, random)
        standard = (points - self._centre) / self._scale
        start = standard[leaders, columns]
        lengths = 10 ** random.uniform(-0.5, 0.5, columns.size)
        end = start + lengths * random.standard_normal(columns.size)
        old, new = _powers(start), _powers(end)
        parabolas = self._parabolas[leaders]
        log_stretch = self._slopes[leaders].T * (new[1] - old[1])
        offsets = standard - np.einsum("ndk,kn->dn", parabolas, old)
        moved = np.einsum("ndk,kn->dn", parabolas, new) + offsets * np.exp(log_stretch)
        moved[leaders, columns] = end
        return self._centre + self._scale * moved, log_stretch.sum(axis=0)


def _powers(values: Array) -> Array:
    held = values.clip(-_REACH, _REACH)
    return np.array([np.ones_like(held), held, held**2])


def _fit(standard: Array, leader: int) -> _Fit:
    powers = _powers(standard[leader])
    lead = powers[1] - powers[1].mean()
    noise = _SIGNIFICANT / np.sqrt(lead.size)
    slopes = np.zeros(len(standard))
    for _ in range(_PASSES):
        weights = np.exp(-2 * np.outer(slopes, lead))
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
        log_misses = np.log(np.abs(standard - parabolas @ powers) + 1e-12)
        slopes = (log_misses @ lead / (lead @ lead + 1e-12)).clip(-_STEEPEST, _STEEPEST)
        slopes[np.abs(slopes) < noise] = 0
    misses = np.exp(log_misses.mean(axis=1))
    gains = np.log(np.abs(standard) + 1e-12).mean(axis=1) - np.log(misses)
    gains = gains.clip(0) + slopes**2
    slopes[leader] = 0
    misses[leader] = 0.5
    gains[leader] = 1e-6
    return _Fit(parabolas, slopes, misses, gains)
