"""Pool the independent runs of the filter or the sampler on a spot into one posterior.

Every member is compared with the data. The result also holds the warnings on the fit, and the
fitted model's curves between the measurements, for the figures.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.data.observations import Measured, Observations
from thermassim.data.posterior import QUANTILES, Curves, Estimate, Fit, Posterior
from thermassim.data.runs import Ensembles, SamplerRuns, worst_accuracy
from thermassim.inference.diagnostics import FILTER_AGREEMENT, disagreement, drift_warnings, r_hat
from thermassim.inference.problem import (
    MAX_UNPHYSICAL_SHARE,
    Problem,
    predict_in_batches,
    replacement_indices,
)
from thermassim.inference.statistics import evenly_spaced
from thermassim.model.observed_spot import ObservedSpot
from thermassim.physics.quantities import NOISE
from thermassim.stages.fit.fit_checks import (
    assumptions,
    check_goodness_of_fit,
    hidden_facet_warnings,
    prior_bound_warnings,
)
from thermassim.stages.prepare.numerics import numerical_error_warnings
from thermassim.stages.prepare.problems import model_of, problem_of
from thermassim.stages.prepare.solver import sampler_solver

_PRIOR_DRAWS, _MISFIT_DRAWS = 1000, 400


def _curves_of(model: ObservedSpot, measured: Measured, samples: Array, best: Array) -> Curves:
    """Compute the band of modelled readings over time, and the ground's temperature profiles.

    The band comes from an even selection of ``samples``, shape (parameters, members), and the
    profiles from the member ``best``, shape (parameters, 1).
    """
    timetable = model.spot.sky.overview(measured.valid.span, measured.eclipses)
    stamps, position = timetable.readings
    some = samples[:, evenly_spaced(samples.shape[1], timetable.members)]
    update_rows = model.update_rows
    return Curves(
        stamps=stamps,
        readings=_quantiles_of_readings(model, some, position),
        profiles=model.spot.profiles_at(best, timetable.profiles),
        updates=None if update_rows is None else measured.fitted.stamps[update_rows],
    )


def _quantiles_of_readings(model: ObservedSpot, samples: Array, position: Array) -> Array:
    """Return the quantiles of each channel's reading, shape (quantiles, channels, times)."""
    sensors = len(model.sensors)
    channels = np.tile(np.arange(sensors), position.size)
    everywhere = ObservedSpot(model.spot, model.sensors, position.repeat(sensors), channels)
    readings = predict_in_batches(everywhere, samples)
    physical = np.isfinite(readings).all(axis=0)
    bands = np.quantile(readings[:, physical], QUANTILES, axis=1)
    return bands.reshape(len(QUANTILES), position.size, sensors).mT


def pool(
    analysis: Analysis, observations: Observations, runs: Ensembles | SamplerRuns
) -> Posterior:
    """Join the runs, score each member against the data, and add the warnings of any method."""
    model = model_of(analysis, observations)
    problem = problem_of(analysis, observations, model)
    free = analysis.parameters.free
    shape = runs.samples[free[0]].shape
    samples = np.array([runs.samples[name].ravel() for name in free])
    predicted, solved = _predictions(analysis, problem, model, runs, samples)

    lost = np.isnan(predicted.sum(axis=0))
    if lost.mean() > MAX_UNPHYSICAL_SHARE:
        raise model.failure(samples[:, lost.argmax()])
    if lost.any() and isinstance(runs, Ensembles):  # A last update can do this to a member.
        chosen = replacement_indices(lost)
        runs = runs.with_members(chosen)
        samples = samples[:, chosen]
        predicted = predicted[:, chosen]

    parameters, warnings = estimates_of(analysis, samples, shape)
    implied = {
        label.name: Estimate(label, values.reshape(shape))
        for label, values in model.spot.implied(samples).items()
    }

    chi_square, log_likelihood = _scores(problem, samples, predicted)
    row = int(np.argmax(log_likelihood))
    best = samples[:, [row]]
    fit = Fit(
        predicted=predicted.T.reshape(*shape, len(predicted)),
        chi_square=chi_square.reshape(shape),
        best_chi_square=float(chi_square[row]),
        misfit=_misfit(problem, samples, predicted, analysis.random_stream("misfit", 0)),
    )
    messages = check_goodness_of_fit(analysis, observations, problem, fit, best, predicted[:, row])
    warnings += messages.warnings
    warnings += hidden_facet_warnings(model, samples)
    warnings += numerical_error_warnings(analysis, observations, best)
    return Posterior(
        runs=runs,
        parameters=parameters,
        implied=implied,
        measured=observations.measured,
        fit=fit,
        curves=_curves_of(model, observations.measured, samples, best),
        assumes=assumptions(analysis),
        notes=messages.notes,
        warnings=warnings,
        solved=solved,
    )


def estimates_of(
    analysis: Analysis, samples: Array, shape: tuple[int, ...]
) -> tuple[dict[str, Estimate], list[str]]:
    """Return each parameter's estimate, and warnings for those that end on a bound of their prior.

    ``samples`` has shape (parameters, runs × members), and ``shape`` is (runs, members).
    """
    warnings: list[str] = []
    parameters = {}
    for prior, values in zip(analysis.parameters.priors, samples, strict=True):
        if prior.name not in analysis.parameters.nuisances:
            warnings += prior_bound_warnings(analysis, prior, values)
        label = analysis.parameters.label(prior.name)
        spread = prior.evenly_spread(_PRIOR_DRAWS)
        parameters[prior.name] = Estimate(label, values.reshape(shape), spread)
    return parameters, warnings


def _predictions(
    analysis: Analysis,
    problem: Problem,
    model: ObservedSpot,
    runs: Ensembles | SamplerRuns,
    samples: Array,
) -> tuple[Array, str]:
    """Predict the observations as the runs did, by direct solutions or by interpolation.

    Returns the predictions, shape (observations, members), and a sentence on how they were made.
    """

    def predict(trial: Problem) -> Array:
        return predict_in_batches(trial.model, samples)

    if isinstance(runs, Ensembles):
        return predict(problem), ""
    solver = sampler_solver(analysis, problem, model)
    predicted, accuracy = solver.run(problem, predict, lambda _: samples)
    return predicted, solver.account(worst_accuracy([*runs.accuracy, accuracy]))


def _scores(problem: Problem, samples: Array, predicted: Array) -> Array:
    """Return each member's χ² and log likelihood, shape (2, members)."""
    batches = zip(problem.batches(samples), problem.batches(predicted), strict=True)
    return np.hstack([problem.likelihood.scores(own, problem.noise(some)) for some, own in batches])


def _misfit(
    problem: Problem, samples: Array, predicted: Array, random: np.random.Generator
) -> Array | None:
    """Return quantiles of the model's smooth error at each row, or None if it is not modelled."""
    some = evenly_spaced(samples.shape[1], _MISFIT_DRAWS)
    noise = problem.noise(samples[:, some])
    if not noise.has_misfit:
        return None
    draws = problem.likelihood.draw_misfit(predicted[:, some], noise, random)
    return np.quantile(draws, QUANTILES, axis=1)


def merge_simulations(
    analysis: Analysis, observations: Observations, simulations: Sequence[Ensembles]
) -> Posterior:
    """Pool the filter's simulations, and warn if they have not settled or if they disagree."""
    posterior = pool(analysis, observations, Ensembles.joined(simulations))
    runs = posterior.runs
    assert isinstance(runs, Ensembles)
    warnings = list(posterior.warnings)
    r_hats = {}
    for prior in analysis.parameters.priors:
        if prior.name in NOISE:  # A noise parameter is drawn afresh in every rotation.
            continue
        if not runs.track:  # Only repeated passes over the same data can settle.
            warnings += drift_warnings(prior, np.moveaxis(runs.history[prior.name], -1, 0))
        r_hats[prior.name] = r_hat(posterior.parameters[prior.name].values, prior.period)
    lost = runs.unphysical.sum()
    if lost:
        warnings.append(
            f"{lost} time(s) a member became unphysical, and was replaced by a copy of another. "
            "Narrow the bounds or shorten the `random_walk`."
        )
    cure = "Lengthen the `random_walk` or raise `filter.members`."
    warnings += disagreement(r_hats, FILTER_AGREEMENT, cure)
    return replace(posterior, warnings=warnings)
