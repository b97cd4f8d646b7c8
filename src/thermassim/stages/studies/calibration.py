"""Simulation-based calibration: measure how often each method's interval holds a known truth.

Each trial draws true parameters from the prior, generates noisy data at the real rows, and fits
them. If a method is calibrated, the truth's rank among its samples is uniformly distributed.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.data.runs import Lookup
from thermassim.data.study_results import Calibration
from thermassim.inference.priors import Prior, draw
from thermassim.inference.problem import Problem, Progress, silently
from thermassim.inference.sampler.tempering import sample
from thermassim.inference.statistics import summarise, unwrap_around, unwrapped
from thermassim.stages.fit.simulation import filter_of
from thermassim.stages.prepare.problems import model_of
from thermassim.stages.targets import Prepared, target_of
from thermassim.wording import FILTER, SAMPLER

_MAX_DRAWS = 50


def run_calibration_part(
    analysis: Analysis,
    observations: Prepared,
    lookup: Lookup | None,
    index: int,
    progress: Progress = silently,
) -> Calibration:
    """Run every ``calibration.jobs``-th trial, starting from trial ``index``.

    Each trial has its own random numbers, so the number of jobs does not change the result.
    """
    methods = [FILTER, SAMPLER] if analysis.settings["filter"]["enabled"] else [SAMPLER]
    numbers = range(index, analysis.count("calibration.truths"), analysis.count("calibration.jobs"))
    # The problem is set up as for one run, so that the calibration judges what a run really does.
    problem, solver = target_of(analysis).problem(observations)
    particles = analysis.count("smc.particles")
    truths, scores, accuracies = [], [], []
    for done, number in enumerate(numbers, 1):
        random = analysis.random_stream("calibration", number)
        truth, trial = _trial(problem, random)
        sampler = functools.partial(sample, particles=particles, random=random)
        run, accuracy = solver.run(trial, sampler, lambda run: run.samples)
        accuracies.append(accuracy)
        samples = {SAMPLER: run.samples}
        if FILTER in methods:
            model = model_of(analysis, observations)
            streams = random.spawn(analysis.count("filter.simulations"))
            runs = filter_of(analysis, trial, model, lookup).run(streams)
            samples[FILTER] = np.hstack([each.history[-1] for each in runs])
        truths.append(truth)
        scores.append(
            [[*map(_score, problem.priors, truth, samples[method])] for method in methods]
        )
        progress(f"{done} of {len(numbers)} truths")
    rank, within_95, within_two_sigma = np.moveaxis(np.array(scores), -1, 0)
    return Calibration(
        labels=analysis.parameters.labels,
        methods=methods,
        numbers=np.array(numbers),
        truths=np.array(truths),
        rank=rank,
        within_95=within_95,
        within_two_sigma=within_two_sigma,
        accuracy=np.array(accuracies),
    )


def _trial(problem: Problem, random: np.random.Generator) -> tuple[Array, Problem]:
    """Draw a truth from the prior, and return it with the problem of fitting its noisy data."""
    for _ in range(_MAX_DRAWS):  # An unphysical truth could not have been measured.
        truth = draw(problem.priors, 1, random)
        predicted = problem.model.predict(truth)[:, 0]
        if np.isfinite(predicted).all():
            measured = problem.likelihood.simulated(predicted, problem.noise(truth), random)
            return truth[:, 0], replace(problem, likelihood=measured)
    raise problem.model.failure(truth[:, 0])


def _score(prior: Prior, truth: Array, samples: Array) -> tuple[float, bool, bool]:
    """Return the truth's rank, and whether the 95% interval and the mean ± 2σ hold it."""
    numbers = summarise(samples, prior.period)
    if prior.period:
        truth = unwrap_around(truth, numbers["mean"], prior.period)
    return (
        float(np.mean(unwrapped(samples, prior.period) < truth)),
        bool(numbers["q025"] <= truth <= numbers["q975"]),
        bool(abs(truth - numbers["mean"]) <= numbers["two_sigma"]),
    )


def merge_calibration(parts: Sequence[Calibration]) -> Calibration:
    """Join the parts, with the trials in the order of their numbers."""
    numbers = np.concatenate([part.numbers for part in parts])
    order = np.argsort(numbers)
    return replace(
        parts[0],
        numbers=numbers[order],
        truths=np.concatenate([part.truths for part in parts])[order],
        rank=np.concatenate([part.rank for part in parts])[order],
        within_95=np.concatenate([part.within_95 for part in parts])[order],
        within_two_sigma=np.concatenate([part.within_two_sigma for part in parts])[order],
        accuracy=np.concatenate([part.accuracy for part in parts])[order],
    )
