"""Check a finished fit, and write the warnings and the list of assumptions that go with it.

The checks find posteriors that a prior's bound cuts off, a χ² that is too large or too small,
structure in the residuals, and a facet that the observer cannot see.
"""

import math
from collections.abc import Iterator

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Mask
from thermassim.data.observations import Measured, Observations
from thermassim.data.posterior import Fit
from thermassim.inference.diagnostics import piled_on_bounds
from thermassim.inference.noise.residuals import Residuals, bad_fit_warnings, chi_square_lower_tail
from thermassim.inference.priors import Prior
from thermassim.inference.problem import Problem
from thermassim.model.observed_spot import ObservedSpot
from thermassim.model.observer import observer_direction
from thermassim.physics.quantities import NOISE
from thermassim.stages.prepare.selection import Messages

_TOO_GOOD, _NOTABLY_GOOD = 1e-5, 1e-3  # These are probabilities of so small a χ².
_MAX_MISFIT_SHARE = 0.25  # The RMS misfit is compared with the data's standard deviation.
_MISSING_PHYSICS = "The term then stands in for missing physics, and the estimates may be far off."
_ALWAYS_NAMED = (
    "albedo",
    "emissivity",
    "view_factor",
    "elevation",
    "crater_angle",
    "observer_elevation",
)


def prior_bound_warnings(analysis: Analysis, prior: Prior, values: Array) -> Iterator[str]:
    """Warn if a parameter's samples, (members,), pile up against a bound of its prior."""
    low, high = piled_on_bounds(prior, values, _harmless_bounds(analysis, prior))
    advice = "Widen the bounds, or quote it as a limit."
    if low:
        yield f"{prior.name} ends on its lower bound, {prior.lower:g}. {advice}"
    if high and prior.name == "misfit_amplitude":
        yield f"misfit_amplitude ends on its upper bound, {prior.upper:g} K. {_MISSING_PHYSICS}"
    elif high:
        yield f"{prior.name} ends on its upper bound, {prior.upper:g}. {advice}"


def are_on_a_bound(analysis: Analysis, prior: Prior, values: Array) -> Mask:
    """Return for each site whether its samples, (sites, members), pile up against a bound."""
    return np.asarray(piled_on_bounds(prior, values, _harmless_bounds(analysis, prior)).any(axis=1))


def _harmless_bounds(analysis: Analysis, prior: Prior) -> tuple[float, ...]:
    """Return the values at which a bound is no cause for a warning.

    These are the physical limits of a quantity, such as an emissivity of 1. A smooth misfit may
    also vanish, and its time scale may end on either bound.
    """
    if prior.name == "misfit_amplitude":
        return (prior.lower,)
    if prior.name == "misfit_hours":
        return prior.lower, prior.upper
    quantity = analysis.parameters.quantities[prior.name]
    return quantity.lowest, quantity.highest


def check_goodness_of_fit(
    analysis: Analysis,
    observations: Observations,
    problem: Problem,
    fit: Fit,
    best: Array,
    predicted: Array,
) -> Messages:
    """Run the goodness-of-fit tests on the best sample of a spot's posterior.

    ``best`` has the shape (parameters, 1), and ``predicted`` holds its predictions,
    (observations,).
    """
    measured = observations.measured
    day_hours = observations.sky.hours_per_day
    residuals = Residuals(problem.likelihood, predicted, problem.noise(best), day_hours)
    rows = round(problem.likelihood.rows.sum())
    channels = [channel.name for channel in measured.channels]
    outliers = sorted(
        {int(line) for line in measured.fitted.rows.line[residuals.outliers()] if line}
    )
    messages = Messages()
    messages.warnings += bad_fit_warnings(fit.best_chi_square, rows, outliers)
    messages.warnings += residuals.calibration_warnings(channels)
    messages.warnings += residuals.autocorrelation_warnings(channels)
    if fit.misfit is not None:
        messages.warnings += _large_misfit_warnings(measured, fit.misfit[1])
    synthetic = analysis.observations.synthetic
    if not synthetic or synthetic.noise:
        check_small_chi_square(
            fit.best_chi_square, rows, len(analysis.parameters.physical), messages
        )
    return messages


def check_small_chi_square(chi_square: float, rows: int, fitted: int, messages: Messages) -> None:
    """Add a warning or a note to ``messages`` if χ² is improbably small for ``rows`` values.

    ``fitted`` is the number of estimated parameters of the physical model.
    """
    fit = f"χ² is only {chi_square:.3g} for {rows} values"
    chance = chi_square_lower_tail(chi_square, rows, fitted)
    # Among many rows even a slightly low χ² is improbable, but that is no gross mistake.
    if chance < _TOO_GOOD and chi_square < rows / 4:
        messages.warnings.append(
            f"{fit}, far too small to be true, so the intervals are too wide. Check `sigma` "
            "and its unit, and give what all rows share as `shared_sigma` or `gain_sigma`."
        )
    elif chi_square_lower_tail(chi_square, rows, 0) < _NOTABLY_GOOD:
        messages.notes.append(
            f"{fit}, so the model fits more closely than the stated errors require. Your `sigma` "
            "may be generous, or partly shared by the rows."
        )


def _large_misfit_warnings(measured: Measured, misfit: Array) -> Iterator[str]:
    """Warn if the smooth misfit explains much of the variation of any channel's data."""
    for index, channel in enumerate(measured.channels):
        own = measured.fitted.channel == index
        variation = measured.fitted.rows.value[own].std() if own.sum() >= 3 else 0
        if not variation:
            continue
        share = np.sqrt(np.mean(misfit[own] ** 2)) / variation
        if share > _MAX_MISFIT_SHARE:
            name = channel.name
            yield f"the smooth misfit is {share:.0%} of the variation of {name}. {_MISSING_PHYSICS}"
            return


def hidden_facet_warnings(model: ObservedSpot, samples: Array) -> Iterator[str]:
    """Warn if the facet is turned away from the observer in over 2.5% of the samples."""
    if model.views is None and not model.spot.elements:
        return
    thinned = samples[:, :: math.ceil(samples.shape[1] / 200)]
    heights = observer_direction(model.spot.parameters(thinned), model.views)[2]
    hidden = (heights < 0).any(axis=1).mean()
    if hidden > 0.025:
        yield (
            f"in {hidden:.0%} of the samples the facet is turned away from the observer, and "
            "counts as seen edge-on. Narrow the priors of its direction, or the observer's."
        )


def assumptions(analysis: Analysis) -> str:
    """Return a sentence that names the ground model, the roughness and the fixed parameters."""
    parameters = analysis.parameters
    by_site = analysis.sites.parameters_by_site if analysis.is_map else []
    left_out = {*NOISE, *by_site}
    fixed = {name: value for name, value in parameters.fixed_in_use.items() if name not in left_out}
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
