"""Simulation-based calibration: how often each method's interval holds a known truth."""

from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.inference.priors import Prior, draw
from thermassim.inference.problem import Problem, Progress
from thermassim.inference.sampler.tempering import sample
from thermassim.inference.statistics import nearest_turn, summarise, unwrapped
from thermassim.io.results.result import Result
from thermassim.stages.fit.simulation import filter_of
from thermassim.stages.prepare.problems import problem_of

_MOST_DRAWS = 50
_METHODS = ("esrf", "smc")
_SCORES = {
    "rank": "share of the samples below the truth",
    "within_95": "1 if the truth lies between the 2.5 and 97.5% points",
    "within_two_sigma": "1 if the truth lies within two sigma of the mean",
}


def run_calibration_part(
    analysis: Analysis,
    observations: Result,
    index: int,
    progress: Progress,
    lookup: Result | None = None,
) -> Result:
    """Every ``jobs``-th truth. Each has its own random numbers, so the split changes nothing."""
    problem = problem_of(analysis, observations)
    numbers = range(index, analysis.count("calibration.truths"), analysis.count("calibration.jobs"))
    truths, scores = [], []
    for done, number in enumerate(numbers, 1):
        truth, samples = _trial(
            analysis, problem, lookup, analysis.random_stream("calibration", number)
        )
        truths.append(truth)
        scores.append([[*map(_score, problem.priors, truth, own)] for own in samples])
        progress(f"{done} of {len(numbers)} truths")
    result = Result(attrs={"title": "Calibration against known truths"})
    result.add("truth", "truth", np.array(numbers, np.int32), "number of the truth", "1")
    result.add("method", "method", _METHODS, "method", None)
    result.add("parameter", "parameter", analysis.parameters.free, "parameter", None)
    for name, values in zip(analysis.parameters.free, np.transpose(truths), strict=True):
        result.add(
            name,
            "truth",
            values,
            f"true {analysis.parameters.quantities[name].label}",
            analysis.parameters.quantities[name].unit,
        )
    for (name, meaning), values in zip(
        _SCORES.items(), np.moveaxis(np.array(scores), -1, 0), strict=True
    ):
        result.add(name, "truth method parameter", values, meaning, "1")
    return result


def _trial(
    analysis: Analysis, problem: Problem, lookup: Result | None, random: np.random.Generator
) -> tuple[Array, tuple[Array, Array]]:
    """A truth, and each method's samples given noisy data from it."""
    for _ in range(_MOST_DRAWS):  # an unphysical truth could not have been measured
        truth = draw(problem.priors, 1, random)
        if np.isfinite(predicted := problem.model.predict(truth)[:, 0]).all():
            break
    else:
        raise problem.model.failure(truth[:, 0])
    measured = problem.likelihood.simulated(predicted, problem.noise(truth), random)
    trial = replace(problem, likelihood=measured)
    sampled = sample(trial, analysis.count("smc.particles"), random).samples
    esrf = filter_of(analysis, trial, lookup)
    filtered = np.hstack(
        [run.history[-1] for run in esrf.run(random.spawn(analysis.count("filter.simulations")))]
    )
    return truth[:, 0], (filtered, sampled)


def _score(prior: Prior, truth: Array, samples: Array) -> tuple[float, bool, bool]:
    """In the order of ``_SCORES``."""
    numbers = summarise(samples, prior.period)
    if prior.period:
        truth = nearest_turn(truth, numbers["mean"], prior.period)
    return (
        float(np.mean(unwrapped(samples, prior.period) < truth)),
        bool(numbers["q025"] <= truth <= numbers["q975"]),
        bool(abs(truth - numbers["mean"]) <= numbers["two_sigma"]),
    )


JOB = run_calibration_part
