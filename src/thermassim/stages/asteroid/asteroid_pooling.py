"""Pool the sampler's runs on an asteroid into one posterior, and judge its fit to the fluxes.

The best fit is also solved directly, for the figures and as a check on the lookup table.
"""

from collections.abc import Mapping

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.data.asteroid_results import AsteroidPosterior, BestFitModel
from thermassim.data.fluxes import Asteroid, Epochs, Exposures, TabulatedAsteroid
from thermassim.data.posterior import Estimate, Fit
from thermassim.data.runs import SamplerRuns
from thermassim.inference.noise.gains import GainLikelihood
from thermassim.inference.noise.likelihood import Likelihood, Noise
from thermassim.inference.problem import predict_in_batches
from thermassim.model.viewing_geometry import spin_at
from thermassim.physics.body.spectra import Passband
from thermassim.physics.body.spin import latitude_and_longitude
from thermassim.stages.asteroid import asteroid_checks as checks
from thermassim.stages.asteroid.direct_solution import (
    fullest_epoch,
    implied_by,
    solve_directly,
    view_at,
)
from thermassim.stages.asteroid.flux_problem import asteroid_problem, tabulated_model
from thermassim.stages.fit.fit_checks import check_small_chi_square
from thermassim.stages.fit.pooling import estimates_of
from thermassim.stages.prepare.selection import Messages

_WAVELENGTHS, _PHASES = 80, 48


def best_fit_model(
    analysis: Analysis, asteroid: Asteroid, likelihood: Likelihood, values: Mapping[str, float]
) -> BestFitModel:
    """Solve the model at ``values`` for the data's rows, a spectrum and a thermal light curve.

    The spectrum and the light curve have the geometry of the epoch with the most rows.
    """
    exposures = asteroid.fluxes.exposures
    epochs, epoch = exposures.epochs, fullest_epoch(exposures)
    wavelengths = np.geomspace(
        min(0.8 * exposures.wavelength.min(), 4),
        max(1.2 * exposures.wavelength.max(), 25),
        _WAVELENGTHS,
    )
    band = _best_band(asteroid)
    spin = spin_at(asteroid.spin, values)
    jd = epochs.jd[epoch] + spin.period_hours / 24 * np.arange(_PHASES) / _PHASES
    # The curves' own rows follow the data's, and their epochs are the same but for the time.
    which = np.append(np.arange(len(epochs)), np.full(_PHASES, epoch))
    more = Epochs(np.append(epochs.jd, jd), epochs.to_sun[which], epochs.to_observer[which])
    bands = len(exposures.passbands)
    every = Exposures(
        more,
        [*exposures.passbands, *map(Passband.at, wavelengths.tolist())],
        np.concatenate(
            [exposures.epoch, np.full(_WAVELENGTHS, epoch), len(epochs) + np.arange(_PHASES)]
        ),
        np.concatenate([exposures.band, bands + np.arange(_WAVELENGTHS), np.full(_PHASES, band)]),
    )
    found, kelvin = solve_directly(analysis, asteroid, every, values)
    predicted, spectrum, light_curve = np.split(found, [len(exposures), -_PHASES])
    _, longitude = latitude_and_longitude(spin.to_body(more.to_observer, more.jd))
    return BestFitModel(
        predicted=predicted,
        gain=_gain(likelihood, predicted),
        view=view_at(asteroid, values, epoch, kelvin[epoch]),
        wavelengths=wavelengths,
        spectrum=spectrum,
        band=band,
        longitudes=longitude[len(epochs) :] % 360,
        light_curve=light_curve,
        epoch_longitude=longitude[: len(epochs)] % 360,
    )


def _best_band(asteroid: Asteroid) -> int:
    """Return the index of the passband with the highest total signal-to-noise ratio."""
    fluxes = asteroid.fluxes
    return int(np.bincount(fluxes.exposures.band, (fluxes.value / fluxes.sigma) ** 2).argmax())


def _gain(likelihood: Likelihood, predicted: Array) -> Array:
    """Return each row's most probable factor from calibration and from the shape's errors."""
    if not isinstance(likelihood, GainLikelihood):
        return np.ones_like(predicted)
    return likelihood.factors(likelihood.most_probable_gains(predicted[:, None]))[:, 0]


def pool_asteroid(
    analysis: Analysis, asteroid: TabulatedAsteroid, runs: SamplerRuns
) -> AsteroidPosterior:
    """Score each member, sample the calibration gains, and solve the best fit directly."""
    model, problem = tabulated_model(analysis, asteroid), asteroid_problem(analysis, asteroid)
    fluxes, likelihood = asteroid.fluxes, problem.likelihood
    shape = runs.samples[model.free[0]].shape
    samples = np.array([runs.samples[name].ravel() for name in model.free])
    predicted = predict_in_batches(model, samples)
    chi_square, log_likelihood = likelihood.scores(predicted, Noise())
    row = int(log_likelihood.argmax())
    values = model.parameters(samples)
    best = {name: float(x[row]) for name, x in values.items()}
    best_fit = best_fit_model(analysis, asteroid, likelihood, best)
    z = np.empty((0, samples.shape[1]))
    if fluxes.gains.names and isinstance(likelihood, GainLikelihood):
        z = likelihood.draw(predicted, analysis.random_stream("misfit", 0))[
            : len(fluxes.gains.names)
        ]

    parameters, warnings = estimates_of(analysis, samples, shape)
    messages = Messages([], warnings)
    messages.notes += checks.unconstrained_inertia_notes(parameters)
    if messages.notes:  # The note says more than a warning about the bounds would.
        messages.warnings = [line for line in warnings if not line.startswith("thermal_inertia ")]
    messages.notes += checks.nuisance_notes(analysis)
    messages.warnings += checks.exact_shape_warnings(analysis)
    messages.warnings += checks.bad_fit_warnings(fluxes, best_fit, float(chi_square[row]))
    messages.warnings += checks.strained_gain_warnings(fluxes, z)
    messages.warnings += checks.table_end_warnings(model, problem, values)
    messages.warnings += checks.sunlight_warnings(
        analysis, fluxes, likelihood, best, best_fit.predicted
    )
    synthetic = analysis.observations.synthetic
    if asteroid.shape_errors:
        # These errors are meant to be generous, so a small χ² is no sign of a mistake.
        messages.notes += checks.shape_error_notes(analysis, fluxes, model, samples, row)
    elif not synthetic or synthetic.noise:
        check_small_chi_square(float(chi_square[row]), fluxes.value.size, len(model.free), messages)
    solved = checks.check_table(analysis, problem, predicted[:, row], best_fit, messages)
    implied = implied_by(analysis, asteroid, values)
    return AsteroidPosterior(
        runs=runs,
        parameters=parameters,
        implied={label.name: Estimate(label, x.reshape(shape)) for label, x in implied.items()},
        fit=Fit(
            predicted.T.reshape(*shape, -1), chi_square.reshape(shape), float(chi_square[row]), None
        ),
        assumes=checks.asteroid_assumptions(analysis),
        notes=messages.notes,
        warnings=messages.warnings,
        solved=solved,
        fluxes=fluxes,
        gains=np.exp(fluxes.gains.sigma * z.T).reshape(*shape, len(z)),
        best_fit=best_fit,
    )
