"""What to say of a posterior's fit: its warnings, and what it assumes."""

from collections.abc import Iterator

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.inference.diagnostics import on_bound
from thermassim.inference.noise.residuals import Residuals, bad_fit, chance_of_so_good_a_fit
from thermassim.inference.priors import Prior
from thermassim.inference.problem import Problem
from thermassim.io.results.result import Result
from thermassim.model.observed_spot import ObservedSpot
from thermassim.model.observer import view_of
from thermassim.physics.quantities import MISFIT, NOISE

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


def judge_fit(
    analysis: Analysis,
    result: Result,
    problem: Problem,
    best: Array,
    predicted: Array,
    day_seconds: float,
) -> Iterator[str]:
    likelihood, chi_square = problem.likelihood, result.attrs["best_chi_square"]
    day_hours = day_seconds / 3600 if analysis.has_timeline else 24
    residuals = Residuals(likelihood, predicted, problem.noise(best), day_hours)
    rows, channels = round(likelihood.rows.sum()), [*result["channel"]]
    known = result["line"] if "line" in result.variables else np.zeros(predicted.size)
    lines = sorted({int(line) for line in known[residuals.spikes()] if line})
    yield from bad_fit(chi_square, rows, lines)
    yield from residuals.strained_calibration(channels)
    yield from residuals.autocorrelation(channels)
    if "misfit" in result.variables:
        yield from _judge_misfit(result)
    synthetic = analysis.observations.synthetic
    if synthetic and not synthetic.noise:
        return
    fit = f"χ² is only {chi_square:.3g} for {rows} values"
    chance = chance_of_so_good_a_fit(chi_square, rows, len(analysis.parameters.physical))
    if chance < _TOO_GOOD and chi_square < rows / 4:  # among many rows, less is no gross mistake
        yield (
            f"{fit}, far too small to be true, so the intervals are too wide. Check `sigma` "
            "and its unit, and give what all rows share as `shared_sigma`."
        )
    elif chance_of_so_good_a_fit(chi_square, rows, 0) < _NOTABLY_GOOD:
        result.note(f"{fit}: `sigma` may be generous, or partly shared by the rows.")


def _judge_misfit(result: Result) -> Iterator[str]:
    for index, name in enumerate(result["channel"]):
        own = result["channel_index"] == index
        if own.sum() < 3:
            continue
        share = np.sqrt(np.mean(result["misfit"][1, own] ** 2)) / (
            result["observed"][own].std() or np.inf
        )
        if share > _MUCH_OF_THE_SIGNAL:
            yield f"the smooth misfit is {share:.0%} of the variation of {name}. {_STANDS_IN}"
            return


def hidden_facet(model: ObservedSpot, samples: Array) -> Iterator[str]:
    if model.views is None and not model.spot.elements:
        return
    some = samples[:, :: -(-samples.shape[1] // 200)]
    hidden = (view_of(model.spot.parameters(some), model.views)[2] < 0).any(axis=1).mean()
    if hidden > 0.025:
        yield (
            f"in {hidden:.0%} of the samples the facet is turned away from the observer, and "
            "counts as seen edge-on. Narrow the priors of its direction, or the observer's."
        )


def assumptions(analysis: Analysis) -> str:
    parameters = analysis.parameters
    fixed = {name: value for name, value in parameters.fixed_in_use.items() if name not in NOISE}
    by_site = analysis.sites.parameters if analysis.is_map else {}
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
    named += ["the regolith's other defaults"] * (analysis.ground_model == "regolith")
    held = f"; fixed: {', '.join(named)}" if named else ""
    rough = analysis.is_rough or "crater_fraction" in by_site
    surface = "a surface with spherical craters" if rough else "a smooth surface"
    return f"Assumes {analysis.ground_model} ground and {surface}{held}."
