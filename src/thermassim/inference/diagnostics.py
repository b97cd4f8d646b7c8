"""Convergence diagnostics for the results of the filter and the sampler.

The checks find posteriors that a bound cuts off, filters that still drift, independent runs that
disagree, and parameters with several modes. Most return sentences, which the stages pass on to the
user as warnings.
"""

from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.inference.priors import Prior
from thermassim.inference.statistics import spread_over_decades, summarise, unwrapped
from thermassim.wording import counted_modes, estimate

# Samples lie on a bound if their median is within this many standard deviations of it. The distance
# is 1.12 for a normal distribution that is cut at its peak, and 1.73 for a flat one.
_ON_BOUND = 1.35
# This looser limit applies if the median is also within 1% of the prior's range from the bound.
_NEAR_BOUND = 4.0
# The filter's mean may move by this many standard deviations in the last quarter of the rotations.
_MAX_DRIFT = 0.5
FILTER_AGREEMENT = 2.0
"""The filter's independent simulations agree if R-hat is no larger than this."""
SAMPLER_AGREEMENT = 1.05
"""The sampler's independent runs agree if R-hat is no larger than this."""
# The next three limit the log evidence: its standard deviation between runs, the standard error of
# its mean after a fallback to SMC, and how far any other run may lie below the runs that fell back.
_EVIDENCE_SCATTER = 1.0
_SMC_EVIDENCE_ERROR = 0.25
_EVIDENCE_DEFICIT = 0.3
HARDLY_NARROWER = 0.85
"""A posterior that keeps more than this share of its prior's spread is hardly constrained."""


def piled_on_bounds(prior: Prior, values: Array, physical: tuple[float, ...]) -> Mask:
    """Return whether the samples pile up at the lower and at the upper bound, as (..., 2).

    The samples lie along the last axis of ``values``. Bounds that are ``physical`` limits, such as
    an emissivity of 1, cut nothing off and are never reported. Nor are the ends of a full circle.
    """
    bounds = np.array([prior.lower, prior.upper])
    cutting = [bound not in physical and not prior.closes_circle for bound in bounds]
    piled = _piled_at(bounds, values) & cutting
    if prior.logarithmic and piled.any():
        piled &= _piled_at(np.log(bounds), np.log(values))
    return piled


def _piled_at(bounds: Array, values: Array) -> Mask:
    distance = np.abs(np.median(values, axis=-1, keepdims=True) - bounds)
    spread = values.std(axis=-1, keepdims=True)
    # The filter reflects its members at each step, which keeps them just inside the bound.
    near = (distance <= _NEAR_BOUND * spread) & (distance <= np.ptp(bounds) / 100)
    return np.asarray((distance <= _ON_BOUND * spread) | near)


def drift_warnings(prior: Prior, history: Array) -> Iterator[str]:
    """Yield a warning if the filter's mean of a parameter still drifts in the last rotations.

    ``history`` holds the parameter's values, (rotations + 1, simulations, members).
    """
    lag = max(1, (len(history) - 1) // 4)
    earlier, final = unwrapped(history[[-1 - lag, -1]], prior.period)
    if abs(final.mean() - earlier.mean()) > _MAX_DRIFT * final.std():
        yield (
            f"{prior.name} has not settled: its mean went from {earlier.mean():.4g} to "
            f"{final.mean():.4g} in the last {lag} rotation(s). Raise `filter.rotations`."
        )


def r_hat(values: Array, period: float | None) -> float:
    """Return the potential scale reduction factor R-hat of independent runs, (runs, members).

    R-hat is near 1 if the runs sample the same distribution. The result is the largest of three
    forms. The rank-normalised form detects runs that differ in location, and the folded form runs
    that differ in width. Ranks cannot tell far apart from very far apart, so the classic form on
    the values themselves counts too. ``period`` is given for an angle.
    """
    plain = unwrapped(values, period)
    folded = np.abs(plain - np.median(plain))
    forms = (plain, _normal_scores(plain), _normal_scores(folded))
    return max(_classic_r_hat(form) for form in forms)


def _normal_scores(values: Array) -> Array:
    """Replace each value by the normal quantile of its rank. Ties share their mean rank."""
    _, tie, ties = np.unique(values, return_inverse=True, return_counts=True)
    mean_ranks = np.cumsum(ties) - (ties - 1) / 2
    ranks = mean_ranks[tie].reshape(values.shape)
    shares = (ranks - 3 / 8) / (values.size + 1 / 4)
    return np.vectorize(NormalDist().inv_cdf)(shares)


def _classic_r_hat(scores: Array) -> float:
    """Return √(1 − 1/n + B/W) for runs of n members, (runs, n).

    B is the variance of the runs' means, and W is the mean of the variances within the runs.
    """
    between = scores.mean(axis=1).var(ddof=1) if len(scores) > 1 else 0.0
    within = max(scores.var(axis=1, ddof=1).mean(), 1e-200)
    return float(np.sqrt(1 - 1 / scores.shape[1] + between / within))


def disagreement(r_hats: Mapping[str, float], limit: float, cure: str) -> Iterator[str]:
    """Yield one warning that names the parameters whose R-hat exceeds ``limit``, if there are any.

    ``cure`` is the sentence of advice that ends the warning.
    """
    apart = [f"{name} (R-hat {ratio:.3g})" for name, ratio in r_hats.items() if ratio > limit]
    if apart:
        yield f"independent runs disagree on {', '.join(apart)}; the limit is {limit:g}. {cure}"


def evidence_disagreement(log_evidence: Array) -> Iterator[str]:
    """Yield a warning if the log evidence, (runs,), scatters too much between the runs."""
    if log_evidence.std(ddof=1) > _EVIDENCE_SCATTER:
        yield (
            f"independent runs disagree on the log evidence ({log_evidence.min():.1f} to "
            f"{log_evidence.max():.1f}). Raise `smc.particles`."
        )


def mixing_warnings(
    metropolis_stages: Indices, unmixed_stages: Indices, log_evidence: Array
) -> tuple[list[str], list[str]]:
    """Return notes and warnings about the runs that fell back from importance sampling to SMC.

    Each array has one entry for each run, and holds the field of that name of
    ``tempering.SamplerRun``. A note only informs. A warning means that the result may be wrong.
    """
    runs = metropolis_stages.size
    fell_back = metropolis_stages > 0
    simplify = "Fix or narrow the parameters that the data hardly constrain"
    notes = []
    warnings = []
    if fell_back.any():
        notes.append(
            f"{fell_back.sum()} of {runs} run(s) did not reach the posterior by importance "
            "sampling, and began again with the slower Metropolis moves."
        )
    if unmixed_stages.any():
        warnings.append(
            f"the Metropolis moves did not mix in {unmixed_stages.sum()} of "
            f"{metropolis_stages.sum()} stages, so the quantiles and the log evidence may be "
            f"wrong. {simplify}, or see whether more `smc.particles` change the result."
        )
    if 0 < fell_back.sum() < runs:
        deficit = log_evidence[fell_back].mean() - log_evidence[~fell_back].min()
        if deficit > _EVIDENCE_DEFICIT:
            warnings.append(
                "the runs that fell back found a part of the posterior that another lacks, so its "
                f"weight is too low. {simplify}, or raise `smc.particles`."
            )
    if fell_back.any() and runs > 1:
        error = log_evidence.std(ddof=1) / np.sqrt(runs)
        if error > _SMC_EVIDENCE_ERROR:
            warnings.append(
                f"the log evidence is uncertain by {error:.1f} after the Metropolis moves. "
                "Raise `smc.runs`."
            )
    return notes, warnings


def warn_of_modes(name: str, found: Sequence[Array], period: float | None) -> Iterator[str]:
    """Yield a warning with each mode's estimate and share, if ``found`` holds several modes."""
    if len(found) > 1:
        total = sum(x.size for x in found)
        each = " and ".join(
            f"{estimate(summarise(x, period))} ({x.size / total:.0%})" for x in found
        )
        yield (
            f"{name} has {counted_modes(len(found))}: {each}. Its overall mean "
            "describes none of them. Quote each, or add data that tell them apart."
        )


def narrowing(values: Array, prior: Array, period: float | None) -> tuple[float, bool]:
    """Measure how much the data have changed one parameter's distribution.

    ``values`` are samples of the posterior, and ``prior`` are samples of the prior. Return the
    ratio of their standard deviations, and whether the mean has moved by more than the prior's
    standard deviation. A prior that spans decades is compared in the logarithm, and an angle never
    counts as moved.
    """
    (ratio,), (moved,) = narrowing_of_rows(values.reshape(1, -1), prior, period)
    return float(ratio), bool(moved)


def narrowing_of_rows(values: Array, prior: Array, period: float | None) -> tuple[Array, Mask]:
    """Apply ``narrowing`` to each row of ``values``, (rows, members)."""
    if period:
        spread = np.array([unwrapped(row, period).std() for row in values])
        return spread / unwrapped(prior, period).std(), np.zeros(len(values), bool)
    if spread_over_decades(prior):
        values, prior = np.log(values), np.log(prior)
    moved = np.abs(values.mean(axis=1) - prior.mean()) > prior.std()
    return values.std(axis=1) / prior.std(), moved
