"""What to say of a posterior's fit: its warnings, and what it assumes."""

import math
from collections.abc import Iterator

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Mask
from thermassim.data.observations import Measured, Observations
from thermassim.data.posterior import Fit
from thermassim.inference.diagnostics import on_bound, piled_on_bounds
from thermassim.inference.noise.residuals import Residuals, bad_fit, chance_of_so_good_a_fit
from thermassim.inference.priors import Prior
from thermassim.inference.problem import Problem
from thermassim.model.observed_spot import ObservedSpot
from thermassim.model.observer import view_of
from thermassim.physics.quantities import MISFIT, NOISE
from thermassim.stages.prepare.selection import Account

_TOO_GOOD, _NOTABLY_GOOD = 1e-5, 1e-3  # probabilities of so small a χ²
_MUCH_OF_THE_SIGNAL = 0.25  # of its standard deviation
_STANDS_IN = "The term then stands in for missing physics, and the estimates may be far off."
_ALWAYS_NAMED = (
    "albedo",
    "emissivity",
    "view_factor",
    "elevation",
    "crater_angle",
    "observer_elevation",
)


def judge_bound(analysis: Analysis, prior: Prior, values: Array) -> Iterator[str]:
    quantity = analysis.parameters.quantities[prior.name]
    if prior.name not in MISFIT:
        yield from on_bound(prior, values, (quantity.lowest, quantity.highest))
    elif prior.name == "misfit_amplitude" and any(on_bound(prior, values, (prior.lower,))):
        yield f"misfit_amplitude ends on its upper bound, {prior.upper:g} K. {_STANDS_IN}"


def end_on_a_bound(analysis: Analysis, prior: Prior, values: Array) -> Mask:
    """Whether ``judge_bound`` would speak, for each row of samples."""
    quantity = analysis.parameters.quantities[prior.name]
    harmless = {"misfit_amplitude": (prior.lower,), "misfit_hours": (prior.lower, prior.upper)}
    limits = harmless.get(prior.name, (quantity.lowest, quantity.highest))
    return np.asarray(piled_on_bounds(prior, values, limits).any(axis=1))


def judge_fit(
    analysis: Analysis,
    observations: Observations,
    problem: Problem,
    fit: Fit,
    best: Array,
    predicted: Array,
) -> Account:
    """Of the member ``best``, (parameters, 1), whose predictions these are."""
    measured = observations.measured
    day_hours = observations.sky.hours_per_day
    residuals = Residuals(problem.likelihood, predicted, problem.noise(best), day_hours)
    rows = round(problem.likelihood.rows.sum())
    channels = [channel.name for channel in measured.channels]
    spikes = sorted({int(line) for line in measured.fitted.rows.line[residuals.spikes()] if line})
    account = Account()
    account.warnings += bad_fit(fit.best_chi_square, rows, spikes)
    account.warnings += residuals.strained_calibration(channels)
    account.warnings += residuals.autocorrelation(channels)
    if fit.misfit is not None:
        account.warnings += _judge_misfit(measured, fit.misfit[1])
    synthetic = analysis.observations.synthetic
    if not synthetic or synthetic.noise:
        judge_too_good(fit.best_chi_square, rows, len(analysis.parameters.physical), account)
    return account


def judge_too_good(chi_square: float, rows: int, fitted: int, account: Account) -> None:
    fit = f"χ² is only {chi_square:.3g} for {rows} values"
    chance = chance_of_so_good_a_fit(chi_square, rows, fitted)
    if chance < _TOO_GOOD and chi_square < rows / 4:  # among many rows, less is no gross mistake
        account.warnings.append(
            f"{fit}, far too small to be true, so the intervals are too wide. Check `sigma` "
            "and its unit, and give what all rows share as `shared_sigma` or `gain_sigma`."
        )
    elif chance_of_so_good_a_fit(chi_square, rows, 0) < _NOTABLY_GOOD:
        account.notes.append(f"{fit}: `sigma` may be generous, or partly shared by the rows.")


def _judge_misfit(measured: Measured, misfit: Array) -> Iterator[str]:
    for index, channel in enumerate(measured.channels):
        own = measured.fitted.channel == index
        variation = measured.fitted.rows.value[own].std() if own.sum() >= 3 else 0
        if not variation:
            continue
        share = np.sqrt(np.mean(misfit[own] ** 2)) / variation
        if share > _MUCH_OF_THE_SIGNAL:
            name = channel.name
            yield f"the smooth misfit is {share:.0%} of the variation of {name}. {_STANDS_IN}"
            return


def hidden_facet(model: ObservedSpot, samples: Array) -> Iterator[str]:
    if model.views is None and not model.spot.elements:
        return
    some = samples[:, :: math.ceil(samples.shape[1] / 200)]
    hidden = (view_of(model.spot.parameters(some), model.views)[2] < 0).any(axis=1).mean()
    if hidden > 0.025:
        yield (
            f"in {hidden:.0%} of the samples the facet is turned away from the observer, and "
            "counts as seen edge-on. Narrow the priors of its direction, or the observer's."
        )


def assumptions(analysis: Analysis) -> str:
    parameters = analysis.parameters
    fixed = {name: value for name, value in parameters.fixed_in_use.items() if name not in NOISE}
    by_site = analysis.sites.fixes if analysis.is_map else []
    fixed = {name: value for name, value in fixed.items() if name not in by_site}
    source = analysis.observations
    if source.observer or (source.synthetic and source.synthetic.views):
        fixed.pop("observer_elevation", None)
    named = [f"{name} by site" for name in by_site]
    named += [
        f"{name} {value:g}"
        for name, value in fixed.items()
        if name in _ALWAYS_NAMED or value != parameters.quantities[name].default
    ]
    if analysis.ground_model == "regolith":
        named.append("the regolith's other defaults")
    held = f"; fixed: {', '.join(named)}" if named else ""
    rough = analysis.is_rough or "crater_fraction" in by_site
    surface = "a surface with spherical craters" if rough else "a smooth surface"
    return f"Assumes {analysis.ground_model} ground and {surface}{held}."
