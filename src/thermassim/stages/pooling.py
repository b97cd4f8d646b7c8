"""Independent runs of either method as one posterior, with its fit to the data."""

from collections.abc import Sequence

import numpy as np

from thermassim.analysis.analysis import Analysis
from thermassim.arrays import Array
from thermassim.clock import since, step_hours
from thermassim.inference.diagnostics import (
    autocorrelation,
    bad_fit,
    on_bound,
    strained_calibration,
)
from thermassim.inference.problem import Problem
from thermassim.io.result import Result, Variable
from thermassim.model.forward import ObservedSpot
from thermassim.model.spot import between_steps
from thermassim.stages.setup import model_of, problem_of

_ENSEMBLE = "simulation member"
_PRIOR_DRAWS = 1000
_DAY_TIMES, _DAY_MEMBERS = 240, 200
_QUANTILES = (0.025, 0.5, 0.975)
_FROM_OBSERVATIONS = {"observation", "row", "channel"}


def pool(
    analysis: Analysis, observations: Result, runs: Sequence[Result]
) -> tuple[Result, list[str]]:
    """The runs along a new first dimension, and the warnings that hold for any method."""
    result = Result()
    for name, (dims, _, attrs) in runs[0].variables.items():
        stacked = np.array([run[name] for run in runs])
        result.variables[name] = Variable(("simulation", *dims), stacked, dict(attrs))
    result.variables |= {
        name: variable
        for name, variable in observations.variables.items()
        if _FROM_OBSERVATIONS.issuperset(variable.dims)
    }
    model = model_of(analysis, observations)
    problem = problem_of(analysis, observations, model)
    shape = result[problem.priors[0].name].shape
    result.add_index("simulation", shape[0])
    result.add_index("member", shape[1])
    samples = np.array([result[prior.name].ravel() for prior in problem.priors])

    warnings: list[str] = []
    for prior, values in zip(problem.priors, samples, strict=True):
        quantity = analysis.parameters.quantities[prior.name]
        if prior.period:
            result.variables[prior.name].attrs["period"] = float(prior.period)
        spread = prior.evenly_spread(_PRIOR_DRAWS)
        result.add(f"{prior.name}_prior", "prior_draw", spread, quantity.label, quantity.unit)
        warnings += on_bound(prior, values, (quantity.lowest, quantity.highest))
    implied = model.spot.ground.implied(model.spot.parameters(samples))
    for name, (quantity, values) in implied.items():
        result.add(name, _ENSEMBLE, values.reshape(shape), quantity.label, quantity.unit)
    result.attrs |= {"parameters": " ".join(analysis.parameters.free), "implied": " ".join(implied)}

    best = _add_fit(result, problem, samples, shape, warnings)
    _add_day(result, model, samples, best)
    return result, warnings


def _add_fit(
    result: Result, problem: Problem, samples: Array, shape: tuple[int, ...], warnings: list[str]
) -> Array:
    """Returns the member of the highest likelihood, (parameters, 1)."""
    likelihood, parts = problem.likelihood, []
    for batch in problem.batches(samples):
        fit = problem.model.predict(batch), problem.model_error(batch)
        parts.append((fit[0], likelihood.chi_square(*fit), likelihood.log_density(*fit)))
    predicted, chi_square, log_likelihood = (np.hstack(part) for part in zip(*parts, strict=True))
    unit = result.variables["observed"].attrs.get("units")
    dims, periodic = f"{_ENSEMBLE} observation", predicted.T.reshape(*shape, -1)
    result.add("predicted", dims, periodic, "periodic model at the member's parameters", unit)
    result.add("chi_square", _ENSEMBLE, chi_square.reshape(shape), "misfit of `predicted`", "1")

    best = int(np.argmax(log_likelihood))
    model_error = float(np.max(problem.model_error(samples[:, [best]])))
    result.attrs["best_chi_square"] = float(chi_square[best])
    warnings += bad_fit(chi_square[best], len(predicted))
    for check in (strained_calibration, autocorrelation):
        warnings += check(likelihood, predicted[:, best], model_error, [*result["channel"]])
    return samples[:, [best]]


def _add_day(result: Result, model: ObservedSpot, samples: Array, best: Array) -> None:
    spot, steps = model.spot, model.spot.sky.steps
    times = np.unique(np.rint(np.linspace(0, steps, _DAY_TIMES + 1)[1:]).astype(int))
    count = min(_DAY_MEMBERS, spot.batch(), samples.shape[1])
    some = samples[:, np.linspace(0, samples.shape[1] - 1, count).astype(int)]
    surface = between_steps(spot.periodic(some).surface, times.astype(float))
    readings = [sensor.reading(surface, spot.parameters(some)) for sensor in model.sensors]
    hours = since(step_hours(steps)[times], 0)
    order, unit = np.argsort(hours), result.variables["observed"].attrs.get("units")
    bands = np.quantile(readings, _QUANTILES, axis=2)[..., order]
    result.add("day_time", "day_time", hours[order], "local time, 24 hours a day", "h")
    result.add("quantile", "quantile", _QUANTILES, "quantile over members", "1")
    result.add("day_predicted", "quantile channel day_time", bands, "modelled day", unit)
    profiles = spot.through_the_day(best, times)[order]
    result.add("day_temperature", "day_time node", profiles, "temperature of the best fit", "K")
    depths = spot.ground.depths(spot.parameters(best))[:, 0]
    result.add("depth", "node", depths, *spot.ground.depth_label, positive="down")
