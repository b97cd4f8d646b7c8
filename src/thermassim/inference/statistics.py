"""Summaries of samples that treat angles as angles."""

import numpy as np

from thermassim.arrays import Array

STATISTICS = ("mean", "two_sigma", "q025", "median", "q975")


def circular_mean(values: Array, period: float, axis: int | None = None) -> Array:
    """In [0, period)."""
    turn = 2 * np.pi / period
    return np.angle(np.exp(1j * turn * values).sum(axis=axis)) / turn % period % period


def nearest_turn(values: Array, centre: Array | float, period: float) -> Array:
    """The same angles, within half a turn of ``centre``."""
    return (values - centre + period / 2) % period - period / 2 + centre


def unwrapped(values: Array, period: float | None) -> Array:
    """Angles as plain numbers around their circular mean; other values as they are."""
    return nearest_turn(values, circular_mean(values, period), period) if period else values


def summarise(values: Array, period: float | None = None) -> dict[str, float]:
    """``STATISTICS``. An angle's quantiles may leave [0, period) in order to stay in order."""
    plain = unwrapped(values, period)
    mean = circular_mean(values, period) if period else np.asarray(plain.mean())
    spread = np.sqrt(np.sum((plain - mean) ** 2) / max(plain.size - 1, 1))
    numbers = mean, 2 * spread, *np.quantile(plain, [0.025, 0.5, 0.975])
    return dict(zip(STATISTICS, map(float, numbers), strict=True))


def log_sum_exp(values: Array) -> Array:
    """Along the first axis, without scipy's import time."""
    largest = values.max(axis=0)
    return largest + np.log(np.exp(values - largest).sum(axis=0))


def spans_decades(low: float, high: float) -> bool:
    """Whether a range is better explored, judged and drawn in its logarithm."""
    return bool(0 < 10 * low <= high)


def spread_over_decades(values: Array) -> bool:
    """``spans_decades`` for the bulk of some samples."""
    return bool(values.min() > 0) and spans_decades(*np.quantile(values, [0.1, 0.9]))
