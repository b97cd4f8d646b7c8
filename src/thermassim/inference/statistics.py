"""Statistics of samples: summaries, circular statistics, importance weights and mode finding.

Wherever a function takes a ``period``, giving one marks the values as angles with that period.
"""

import math
from collections.abc import Callable

import numpy as np

from thermassim.arrays import Array, Indices, Mask

STATISTICS = ("mean", "two_sigma", "q025", "median", "q975")
"""The names of a summary's numbers: the mean, twice the standard deviation, and three quantiles."""

_DENSITY_BINS = 200
# Two modes are separate if the density between them falls below this share of the lower peak.
_VALLEY_DEPTH = 0.2
# A mode must hold at least this share of the samples.
_MIN_MODE_SHARE = 0.025


def circular_mean(
    values: Array, period: float, axis: int | None = None, weights: Array | float = 1.0
) -> Array:
    """Return the direction of the weighted sum of the angles' unit vectors, in [0, period)."""
    turn = 2 * np.pi / period
    resultant = (weights * np.exp(1j * turn * values)).sum(axis=axis)
    # The remainder is taken twice, because that of a tiny negative angle rounds to the period.
    return np.angle(resultant) / turn % period % period


def unwrap_around(values: Array, centre: Array | float, period: float) -> Array:
    """Move each angle by whole periods to within half a period of ``centre``."""
    return (values - centre + period / 2) % period - period / 2 + centre


def unwrapped(values: Array, period: float | None) -> Array:
    """Unwrap angles around their circular mean, so that ordinary statistics apply to them.

    Values without a ``period`` are returned as they are.
    """
    return unwrap_around(values, circular_mean(values, period), period) if period else values


def summarise(values: Array, period: float | None = None) -> dict[str, float]:
    """Return the ``STATISTICS`` of the samples, by name.

    An angle's quantiles may lie outside [0, period), so that they stay in ascending order.
    """
    plain = unwrapped(values, period)
    mean = circular_mean(values, period) if period else np.asarray(plain.mean())
    spread = np.sqrt(np.sum((plain - mean) ** 2) / max(plain.size - 1, 1))
    low, median, high = np.quantile(plain, [0.025, 0.5, 0.975])
    numbers = (mean, 2 * spread, low, median, high)
    return {name: float(number) for name, number in zip(STATISTICS, numbers, strict=True)}


def summaries(values: Array, period: float | None = None) -> Array:
    """Apply ``summarise`` to each row of (rows, members), and return (rows, statistics).

    NaN values are ignored, unless the values are angles.
    """
    if period:
        return np.array([list(summarise(row, period).values()) for row in values])
    ordered = np.sort(values, axis=1)
    count = np.full(len(values), values.shape[1])
    total = np.sum
    if np.isnan(ordered[:, -1]).any():
        count, total = np.isfinite(ordered).sum(axis=1), np.nansum
    mean = total(ordered, axis=1) / count
    spread = np.sqrt(total((ordered - mean[:, None]) ** 2, axis=1) / (count - 1).clip(1))
    return np.column_stack([mean, 2 * spread, _quantiles(ordered, count, [0.025, 0.5, 0.975])])


def _quantiles(ordered: Array, count: Indices, levels: list[float]) -> Array:
    """Return the quantiles, (rows, levels), of the first ``count`` values of each sorted row."""
    place = np.outer(count - 1, levels)
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=1)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=1)
    return below + place % 1 * (above - below)


def normalised(log_weights: Array) -> Array:
    """Turn log weights into weights that sum to 1."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def effective_size(weights: Array) -> float:
    """Return the effective sample size 1 / Σ w² of weights that sum to 1."""
    return float(1 / (weights @ weights))


def resampled(weights: Array, count: int, random: np.random.Generator) -> Indices:
    """Choose ``count`` indices in proportion to the weights, by systematic resampling.

    The indices ascend, and none is repeated whose share of the weight is below 1 / ``count``.
    """
    edges = np.cumsum(weights)
    positions = (np.arange(count) + random.random()) / count
    return np.searchsorted(edges / edges[-1], positions)


def evenly_spaced(members: int, count: int) -> Indices:
    """Return ``count`` evenly spaced indices from the first of ``members`` to the last."""
    return np.linspace(0, members - 1, count).astype(int)


def largest_passing(passes: Callable[[float], bool], low: float, high: float) -> float:
    """Find, to 2%, the largest number between ``low`` and ``high`` for which ``passes`` is true.

    The search bisects the logarithm, and returns about ``low`` if nothing passes. It avoids
    scipy.optimize, which takes longer to import than a run lasts.
    """
    if passes(high):
        return high
    low = max(low, 1e-30)
    while high > 1.02 * low:
        middle = float(np.sqrt(low * high))
        if passes(middle):
            low = middle
        else:
            high = middle
    return low


def log_sum_exp(values: Array) -> Array:
    """Return ln Σ exp(values) along the first axis, without overflow or scipy's import time."""
    largest = values.max(axis=0)
    return largest + np.log(np.exp(values - largest).sum(axis=0))


@np.errstate(invalid="ignore")
def chi_square_p_value(chi_square: Array | float, degrees: Indices | int) -> Array:
    """Return the probability of a larger χ², for whole numbers k of ``degrees`` of freedom.

    With h = χ²/2, it is the finite sum of exp(−h) hᵃ / Γ(a + 1) over a = k/2 − 1, k/2 − 2, ... ≥ 0,
    plus erfc(√h) if k is odd. It is NaN if χ² is not finite. Importing scipy.special for this would
    take a quarter of the time of each job that tests a fit.
    """
    half, counts = np.broadcast_arrays(np.maximum(np.divide(chi_square, 2), 1e-300), degrees)
    p_value = np.empty(half.shape)
    for count in np.unique(counts):
        h = half[counts == count]
        powers = np.arange(count % 2 / 2, count / 2)
        log_gamma = [math.lgamma(power + 1) for power in powers]
        total = np.exp(np.outer(np.log(h), powers) - h[:, None] - log_gamma).sum(axis=1)
        if count % 2:
            total += [math.erfc(root) for root in np.sqrt(h)]
        p_value[counts == count] = total
    return np.where(np.isfinite(half), p_value, np.nan)


def spans_decades(low: float, high: float) -> bool:
    """Return whether a positive range covers a factor of ten, and so suits a logarithmic scale."""
    return bool(0 < 10 * low <= high)


def spread_over_decades(values: Array) -> bool:
    """Return whether the samples are positive and their central 80% cover a factor of ten."""
    return bool(values.min() > 0) and spans_decades(*np.quantile(values, [0.1, 0.9]))


def suits_log_axis(values: Array) -> bool:
    """Return whether the samples span decades and would crowd at the low end of a linear axis.

    A flat distribution that starts at zero spans decades too, but only a linear axis shows it flat.
    """
    low, median, high = np.quantile(values, [0.1, 0.5, 0.9])
    return spread_over_decades(values) and bool(median - low < (high - low) / 4)


def find_modes(values: Array, period: float | None = None) -> list[Array]:
    """Split one parameter's samples into its modes, and return the sorted samples of each.

    The density is estimated with a Gaussian kernel, in the logarithm if the samples span decades.
    It is cut wherever it falls below a fifth of the peaks on both sides, provided that each side
    keeps at least 2.5% of the samples, and at least 20.
    """
    ordered = np.sort(values.ravel())
    if period:  # The circle is cut at the widest gap between the samples.
        cut = np.argmax(np.diff(ordered, append=ordered[0] + period)) + 1
        ordered = np.concatenate([ordered[cut:], ordered[:cut] + period])
    x = np.log(ordered) if not period and spread_over_decades(ordered) else ordered
    if np.ptp(x) == 0:
        return [ordered]
    counts, edges = np.histogram(x, _DENSITY_BINS)
    width = max(0.5 * x.std() * x.size**-0.2 / (edges[1] - edges[0]), 1)
    offsets = np.arange(1 - _DENSITY_BINS, _DENSITY_BINS)
    density = np.convolve(np.exp(-0.5 * (offsets / width) ** 2), counts, "valid")
    left_peak = np.maximum.accumulate(density)
    right_peak = np.maximum.accumulate(density[::-1])[::-1]
    valley = density < _VALLEY_DEPTH * np.minimum(left_peak, right_peak)
    starts = edges[np.flatnonzero(valley[1:] & ~valley[:-1]) + 1]
    ends = edges[np.flatnonzero(~valley[1:] & valley[:-1]) + 1]
    least = max(_MIN_MODE_SHARE * x.size, 20)
    cuts = [0]
    for middle in np.searchsorted(x, (starts + ends) / 2).tolist():
        if min(middle - cuts[-1], x.size - middle) >= least:
            cuts.append(middle)
    return np.split(ordered, cuts[1:])


def are_multimodal(values: Array, period: float | None = None) -> Mask:
    """Return whether ``find_modes`` finds several modes in each row of (rows, members)."""
    found = np.ones(len(values), bool) if period else _have_valleys(values)
    for row in np.flatnonzero(found):
        found[row] = len(find_modes(values[row], period)) > 1
    return found


@np.errstate(all="ignore")
def _have_valleys(values: Array) -> Mask:
    """Screen all rows at once with a quick and lenient form of the test in ``find_modes``."""
    rows, size = values.shape
    x = np.sort(values, axis=1)
    low, high = _quantiles(x, np.full(rows, size), [0.1, 0.9]).T
    decades = (x[:, 0] > 0) & (10 * low <= high)
    x[decades] = np.log(x[decades])
    step = ((x[:, -1] - x[:, 0]) / _DENSITY_BINS).clip(1e-300)
    index = ((x - x[:, :1]) / step[:, None]).astype(int).clip(0, _DENSITY_BINS - 1)
    index += _DENSITY_BINS * np.arange(rows)[:, None]
    counts = np.bincount(index.ravel(), minlength=rows * _DENSITY_BINS).reshape(rows, -1)
    width = np.maximum(0.5 * x.std(axis=1) * size**-0.2 / step, 1)
    length = 2 * _DENSITY_BINS
    blur = np.exp(-2 * np.pi**2 * np.outer(width, np.fft.rfftfreq(length)) ** 2)
    density = np.fft.irfft(np.fft.rfft(counts, length) * blur)[:, :_DENSITY_BINS]
    left_peak = np.maximum.accumulate(density, axis=1)
    right_peak = np.maximum.accumulate(density[:, ::-1], axis=1)[:, ::-1]
    valley = density < 1.2 * _VALLEY_DEPTH * np.minimum(left_peak, right_peak)
    below = counts.cumsum(axis=1)
    least = 0.8 * max(_MIN_MODE_SHARE * size, 20)
    return np.asarray((valley & (below >= least) & (size - below >= least)).any(axis=1))
