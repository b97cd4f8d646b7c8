"""Independent runs of either method as one posterior, with its fit to the data."""

from collections.abc import Sequence

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.inference.problem import MOST_STRAYS, Problem, stand_ins
from thermassim.io.results.result import Result, Variable
from thermassim.stages.fit.curves import QUANTILES, add_curves
from thermassim.stages.fit.judgement import assumptions, hidden_facet, judge_bound, judge_fit
from thermassim.stages.prepare.numerics import numerical_error
from thermassim.stages.prepare.problems import model_of, problem_of

_ENSEMBLE = "simulation member"
_PRIOR_DRAWS, _MISFIT_DRAWS = 1000, 400
_FROM_OBSERVATIONS = {"observation", "row", "channel", "eclipse", "end"}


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
    samples, predicted = _physical_members(result, problem)

    warnings: list[str] = []
    for prior, values in zip(problem.priors, samples, strict=True):
        warnings += judge_bound(analysis, prior, values)
        quantity = analysis.parameters.quantities[prior.name]
        if prior.period:
            result.variables[prior.name].attrs["period"] = float(prior.period)
        spread = prior.evenly_spread(_PRIOR_DRAWS)
        result.add(f"{prior.name}_prior", "prior_draw", spread, quantity.label, quantity.unit)
    implied = model.spot.implied(model.spot.parameters(samples))
    for name, (quantity, values) in implied.items():
        result.add(name, _ENSEMBLE, values.reshape(shape), quantity.label, quantity.unit)
    result.attrs |= {"parameters": " ".join(analysis.parameters.free), "implied": " ".join(implied)}

    best = _add_fit(result, problem, samples, predicted)
    result.attrs["assumes"] = assumptions(analysis)
    _add_misfit(result, problem, samples, predicted, analysis.random_stream("misfit", 0))
    warnings += judge_fit(
        analysis,
        result,
        problem,
        samples[:, [best]],
        predicted[:, best],
        model.spot.ground.day_seconds,
    )
    warnings += hidden_facet(model, samples)
    warnings += numerical_error(analysis, observations, samples[:, [best]])
    add_curves(result, model, samples, samples[:, [best]])
    result.groups = _for_arviz(result, [*analysis.parameters.free, *implied])
    return result, warnings


def _physical_members(result: Result, problem: Problem) -> tuple[Array, Array]:
    """All samples and their predictions. A filter's last update can leave a stray to replace."""
    samples = np.array([result[prior.name].ravel() for prior in problem.priors])
    predicted = np.hstack([problem.model.predict(batch) for batch in problem.batches(samples)])
    lost = np.isnan(predicted.sum(axis=0))
    if lost.mean() > MOST_STRAYS:
        raise problem.model.failure(samples[:, lost.argmax()])
    chosen = stand_ins(lost)
    for dims, values, _ in result.variables.values() if lost.any() else ():
        if dims[:2] == tuple(_ENSEMBLE.split()):
            values[...] = values.reshape(lost.size, -1)[chosen].reshape(values.shape)
    if lost.any():
        result["unphysical"][...] += lost.reshape(result["simulation"].size, -1).sum(axis=1)
    return samples[:, chosen], predicted[:, chosen]


def _add_fit(result: Result, problem: Problem, samples: Array, predicted: Array) -> int:
    """Returns the member of the highest likelihood."""
    parts, shape = [], (result["simulation"].size, -1)
    for batch, own in zip(problem.batches(samples), problem.batches(predicted), strict=True):
        parts.append(problem.likelihood.scores(own, problem.noise(batch)))
    chi_square, log_likelihood = np.hstack(parts)
    unit = result.variables["observed"].attrs.get("units")
    dims, periodic = f"{_ENSEMBLE} observation", predicted.T.reshape(*shape, len(predicted))
    result.add("predicted", dims, periodic, "periodic model at the member's parameters", unit)
    result.add("chi_square", _ENSEMBLE, chi_square.reshape(shape), "misfit of `predicted`", "1")
    best = int(np.argmax(log_likelihood))
    result.attrs["best_chi_square"] = float(chi_square[best])
    return best


def _add_misfit(
    result: Result, problem: Problem, samples: Array, predicted: Array, random: np.random.Generator
) -> None:
    some = np.linspace(0, samples.shape[1] - 1, _MISFIT_DRAWS).astype(int)
    if (noise := problem.noise(samples[:, some])).has_misfit:
        draws = problem.likelihood.draw_misfit(predicted[:, some], noise, random)
        unit = result.variables["observed"].attrs.get("units")
        bands = np.quantile(draws, QUANTILES, axis=1)
        result.add("misfit", "quantile observation", bands, "smooth part of observed - model", unit)


def _for_arviz(result: Result, names: Sequence[str]) -> dict[str, Result]:
    posterior = Result({n: result.variables[n]._replace(dims=("chain", "draw")) for n in names})
    posterior.add_index("chain", result["simulation"].size)
    posterior.add_index("draw", result["member"].size)
    return {
        "posterior": posterior,
        "observed_data": Result({"observed": result.variables["observed"]}),
    }
