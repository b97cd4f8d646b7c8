"""Checks on a finished run. Each yields plain sentences for what should not be trusted."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import chdtr, chdtrc, ndtri

from thermassim.arrays import Array, Indices
from thermassim.inference.likelihood import Likelihood
from thermassim.inference.priors import Prior
from thermassim.inference.statistics import lobes, summarise, unwrapped
from thermassim.wording import counted_lobes, estimate

# The median's distance from a bound, in standard deviations: 1.12 for a normal distribution cut
# at its peak, 1.73 for a flat one.
_ON_BOUND = 1.35
_STILL_DRIFTING = 0.5  # standard deviations over the last quarter of the rotations
FILTER_AGREEMENT, SAMPLER_AGREEMENT = 1.6, 1.05  # R-hat
_EVIDENCE_SCATTER = 1.0
_IMPLAUSIBLE = 1e-3
_SPIKE, _MOST_SPIKES = 4.5, 20  # in typical residuals
_STRAINED = 3.3  # standard deviations: as implausible
_STRONG_AUTOCORRELATION, _ROWS_FOR_AUTOCORRELATION = 0.5, 15


def on_bound(prior: Prior, values: Array, physical: tuple[float, float]) -> Iterator[str]:
    """Bounds that are ``physical`` limits, such as an emissivity of 1, cut nothing off."""
    if prior.closes_circle:
        return
    for side, bound in (("lower", prior.lower), ("upper", prior.upper)):
        scales = (np.log, np.asarray) if prior.logarithmic else (np.asarray,)
        piled = all(
            abs(np.median(scale(values)) - scale(bound)) <= _ON_BOUND * scale(values).std()
            for scale in scales
        )
        if piled and bound not in physical:
            yield (
                f"{prior.name} ends on its {side} bound, {bound:g}. "
                "Widen the bounds, or quote it as a limit."
            )


def unsettled(prior: Prior, history: Array) -> Iterator[str]:
    """``history`` is (rotations + 1, simulations, members)."""
    lag = max(1, (len(history) - 1) // 4)
    earlier, final = unwrapped(history[[-1 - lag, -1]], prior.period)
    if abs(final.mean() - earlier.mean()) > _STILL_DRIFTING * final.std():
        yield (
            f"{prior.name} has not settled: its mean went from {earlier.mean():.4g} to "
            f"{final.mean():.4g} in the last {lag} rotation(s). Raise `filter.rotations`."
        )


def r_hat(values: Array, period: float | None) -> float:
    """For (runs, members): the larger of the rank-normalised and folded forms.

    One sees runs that differ in place, and the other in width (Vehtari et al. 2021).
    """
    plain = unwrapped(values, period)
    return max(map(_rank_r_hat, (plain, np.abs(plain - np.median(plain)))))


def _rank_r_hat(values: Array) -> float:
    _, tie, ties = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[tie].reshape(values.shape)
    scores = ndtri((ranks - 3 / 8) / (values.size + 1 / 4))
    between = scores.mean(axis=1).var(ddof=1) if len(scores) > 1 else 0.0
    within = max(scores.var(axis=1, ddof=1).mean(), 1e-200)
    return float(np.sqrt(1 - 1 / values.shape[1] + between / within))


def disagreement(r_hats: Mapping[str, float], limit: float, cure: str) -> Iterator[str]:
    apart = [f"{name} (R-hat {ratio:.3g})" for name, ratio in r_hats.items() if ratio > limit]
    if apart:
        yield f"independent runs disagree on {', '.join(apart)}; the limit is {limit:g}. {cure}"


def evidence_disagreement(log_evidence: Array) -> Iterator[str]:
    if log_evidence.std(ddof=1) > _EVIDENCE_SCATTER:
        yield (
            f"independent runs disagree on the log evidence ({log_evidence.min():.1f} to "
            f"{log_evidence.max():.1f}). Raise `smc.particles`."
        )


def bad_fit(chi_square: float, rows: int, spikes: Sequence[int]) -> Iterator[str]:
    """``spikes`` are the lines, if any, that hold most of the misfit."""
    if chdtrc(rows, chi_square) >= _IMPLAUSIBLE:
        return
    fit = f"the model fits the data badly (best χ² {chi_square:.4g} for {rows} values)"
    if spikes:
        lines = f"line{'s' * (len(spikes) > 1)} {', '.join(map(str, spikes))}"
        yield (
            f"{fit}, and most of the misfit lies in {lines} of the file. If that is a faulty "
            f"measurement, leave it out with `exclude_lines: {[*spikes]}` under `observations`."
        )
    else:
        yield (
            f"{fit}, so the intervals are too narrow. Check the geometry, units and `sigma`, free "
            "more parameters, or estimate `model_error`."
        )


def spikes(likelihood: Likelihood, predicted: Array, model_error: float) -> Indices:
    """The few observations that stand far out from the rest and hold half the misfit or more."""
    explained = predicted + likelihood.calibration_error(predicted[:, None], model_error)[:, 0]
    squares = (likelihood.observed - explained) ** 2 + likelihood.scatter * likelihood.sigma**2
    excess = squares / likelihood.variance(model_error)[:, 0] - likelihood.rows
    far = np.flatnonzero(excess > _SPIKE**2 * max(1, np.median(excess)))
    few = far.size <= min(_MOST_SPIKES, excess.size / 4)
    return far if few and excess[far].sum() > excess.sum() / 2 else far[:0]


def chance_of_so_good_a_fit(chi_square: float, rows: int, fitted: int) -> float:
    return float(chdtr(rows - fitted, chi_square)) if rows > fitted else 1.0


def several_lobes(name: str, values: Array, period: float | None) -> Iterator[str]:
    if len(found := lobes(values, period)) > 1:
        each = " and ".join(
            f"{estimate(summarise(x, period))} ({x.size / values.size:.0%})" for x in found
        )
        yield (
            f"{name} has {counted_lobes(len(found))}: {each}. Its overall mean "
            "describes none of them. Quote each, or add data that tell them apart."
        )


def strained_calibration(
    likelihood: Likelihood, predicted: Array, model_error: float, channels: Sequence[str]
) -> Iterator[str]:
    """Among many rows, χ² does not notice one offset that the stated error rules out."""
    error = likelihood.calibration_error(predicted[:, None], model_error)[:, 0]
    for index, name in enumerate(channels):
        own = (likelihood.channel == index) & (likelihood.shared_sigma > 0)
        sigmas = np.mean(error[own] / likelihood.shared_sigma[own]) if own.any() else 0.0
        if abs(sigmas) > _STRAINED:
            yield (
                f"the fit needs {name} to be miscalibrated by {abs(sigmas):.1f} times its "
                "`shared_sigma`. The model misses the curve's shape and pays with its level, so "
                "the estimates are biased. Thin the data with `updates`, or improve the model."
            )


def autocorrelation(
    likelihood: Likelihood, predicted: Array, model_error: float, channels: Sequence[str]
) -> Iterator[str]:
    """Of one member's residuals, after the shared error that explains them best."""
    explained = predicted + likelihood.calibration_error(predicted[:, None], model_error)[:, 0]
    scaled = (likelihood.observed - explained) / np.sqrt(likelihood.variance(model_error)[:, 0])
    for index, name in enumerate(channels):
        own = scaled[likelihood.channel == index]
        # Noise-free data leave smooth residuals far below the errors, which mislead nobody.
        if own.size < _ROWS_FOR_AUTOCORRELATION or own @ own < 1:
            continue
        lag_one = own[1:] @ own[:-1] / (own @ own)
        if lag_one > max(_STRONG_AUTOCORRELATION, 3 / np.sqrt(own.size)):
            shared = likelihood.shared_sigma[likelihood.channel == index].any()
            cure = (
                "Thin the data with `updates`" if shared else "Give calibration as `shared_sigma`"
            )
            yield (
                f"the residuals of {name} are strongly autocorrelated ({lag_one:.2f} between "
                f"neighbours) but count as independent, so the intervals are too narrow. {cure}, "
                "or improve the model."
            )
