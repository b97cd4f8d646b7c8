"""Judge an asteroid's fit: its warnings, its notes, and the statement of what it assumes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from thermassim.analysis.flux_plan import flux_plan
from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Parameters
from thermassim.data.asteroid_results import BestFitModel
from thermassim.data.fluxes import Fluxes
from thermassim.data.posterior import Estimate
from thermassim.inference.diagnostics import narrowing
from thermassim.inference.noise.gains import GainLikelihood
from thermassim.inference.noise.likelihood import Likelihood, Noise
from thermassim.inference.noise.residuals import are_bad_fits
from thermassim.inference.priors import Prior
from thermassim.inference.problem import Problem
from thermassim.inference.sampler.tempering import sample
from thermassim.inference.statistics import summarise
from thermassim.model.tabulated_body import TabulatedBody, reflected_sunlight
from thermassim.physics.body.reflection import bond_albedo, phase_integral
from thermassim.stages.asteroid.flux_problem import flux_likelihood
from thermassim.stages.prepare.selection import Messages
from thermassim.stages.prepare.solver import MAX_INTERPOLATION_ERROR
from thermassim.wording import UNCONSTRAINED_INERTIA

# Samples stop short of an end by chance, and the more so the fewer they are. One counts as near the
# end if it lies within this many mean spacings of it, or within the least part of the axis below.
_SPACINGS_NEAR_AN_END = 10
_LEAST_PART_NEAR_AN_END = 0.005
_STRAINED = 3.5  # This is in standard deviations of a gain.
# The thermal inertia counts as unconstrained if its 95% interval spans this factor, or if its
# posterior keeps this share of the prior's spread.
_UNCONSTRAINED_FACTOR, _UNCONSTRAINED_SPREAD = 10.0, 0.7
_DARKEST_GEOMETRIC_ALBEDO = 0.04
_COMPARISON_PARTICLES = 400


def exact_shape_warnings(analysis: Analysis) -> Iterator[str]:
    """Warn if the config has not said how well the shape and the spin are known."""
    if analysis.asteroid.uncertainty is None:
        yield (
            "the result assumes that the shape and the spin are exact. Ordinary errors in them "
            "make the intervals far too narrow. Set `asteroid.uncertainty` to `typical` or to your "
            "own values, or to `none` if they really are exact."
        )


def sunlight_warnings(
    analysis: Analysis,
    fluxes: Fluxes,
    likelihood: Likelihood,
    values: Mapping[str, float],
    predicted: Array,
) -> Iterator[str]:
    """Warn if reflected sunlight is left out, although it would change χ² by more than 1.

    ``values`` and ``predicted`` are the parameters and the fluxes of the best fit.
    """
    source = analysis.asteroid
    if source.absolute_magnitude is not None or analysis.observations.synthetic:
        return
    slope = source.slope_parameter
    darkest = _DARKEST_GEOMETRIC_ALBEDO * phase_integral(slope)
    brightness = max(values["albedo"], darkest) / bond_albedo(0.0, slope, values["diameter_km"])
    sunlight = brightness * reflected_sunlight(fluxes.exposures, slope)
    offset = likelihood.log_offset if isinstance(likelihood, GainLikelihood) else 0.0
    with_sunlight = replace(likelihood, observed=(predicted + sunlight) * np.exp(offset))
    if with_sunlight.chi_square(predicted[:, None], Noise())[0] > 1:
        share = sunlight / (predicted + sunlight)
        row = share.argmax()
        yield (
            f"reflected sunlight is left out, but would be about {share[row]:.0%} of the flux at "
            f"{fluxes.exposures.wavelength[row]:.3g} µm in line {fluxes.line[row]}, which "
            "biases the fit. Give `asteroid.absolute_magnitude` in place of `albedo`, or leave "
            "such rows out."
        )


def unconstrained_inertia_notes(estimates: Mapping[str, Estimate]) -> Iterator[str]:
    """Say so if the data tell little about the thermal inertia, and if the size depends on it."""
    inertia, size = estimates.get("thermal_inertia"), estimates.get("diameter_km")
    if inertia is None or inertia.prior is None:
        return
    factor = inertia.numbers["q975"] / inertia.numbers["q025"]
    spread, moved = narrowing(inertia.values, inertia.prior, None)
    if factor > _UNCONSTRAINED_FACTOR or (spread > _UNCONSTRAINED_SPREAD and not moved):
        yield (
            f"{UNCONSTRAINED_INERTIA}: its 95% interval spans a factor of "
            f"{factor:.0f}, and depends on its prior. Do not quote it as a measurement."
        )
        if (
            size
            and np.corrcoef(np.log([size.values.ravel(), inertia.values.ravel()]))[0, 1] ** 2 > 0.25
        ):
            yield (
                "The diameter is correlated with the thermal inertia, so it depends on that prior "
                "too. State the prior wherever you quote the diameter."
            )


def nuisance_notes(analysis: Analysis) -> Iterator[str]:
    """Say which estimates only stand for an unknown spin."""
    if names := analysis.parameters.nuisances:
        yield (
            "These parameters only carry the unknown spin into the other intervals, and are no "
            f"measurements: {', '.join(names)}."
        )


def shape_error_notes(
    analysis: Analysis, fluxes: Fluxes, model: TabulatedBody, samples: Array, best: int
) -> Iterator[str]:
    """Say how much of each 95% interval's width comes from the errors of the shape and the spin.

    For comparison, the fluxes of member ``best`` are fitted as if its shape and spin were known
    exactly. The real fluxes would not serve, because an exact model may fit them badly.
    """
    parameters = analysis.parameters
    rows = [row for row, name in enumerate(model.free) if name not in parameters.nuisances]
    if not rows:
        return
    priors = [parameters.priors[row] for row in rows]
    values = dict(zip(model.free, samples[:, best].tolist(), strict=True))
    known_spin = replace(model, fixed={**model.fixed, **values}, free=[p.name for p in priors])
    predicted = model.predict(samples[:, [best]])[:, 0]
    exact = Problem(priors, flux_likelihood(replace(fluxes, value=predicted)), known_spin)
    run = sample(exact, _COMPARISON_PARTICLES, analysis.random_stream("misfit", 1))
    shares = []
    for prior, with_errors, without in zip(priors, samples[rows], run.samples, strict=True):
        share = 1 - _interval_width(without, prior) / _interval_width(with_errors, prior)
        # A smaller share cannot be told from the sampling error of the two widths.
        shares.append(f"{f'{round(share, 1):.0%}' if share > 0.2 else 'little'} for {prior.name}")
    yield (
        "The errors of the shape and the spin account for about this much of the width of each "
        f"95% interval: {', '.join(shares)}."
    )


def _interval_width(samples: Array, prior: Prior) -> float:
    numbers = summarise(samples, prior.period)
    return numbers["q975"] - numbers["q025"]


def bad_fit_warnings(fluxes: Fluxes, best_fit: BestFitModel, chi_square: float) -> Iterator[str]:
    """Warn if the best fit's χ² is too large for the stated errors, and name the worst row."""
    if not are_bad_fits(chi_square, fluxes.value.size):
        return
    residual = np.abs(fluxes.value - best_fit.gain * best_fit.predicted) / fluxes.sigma
    yield (
        f"the model fits the data badly (best χ² {chi_square:.4g} for {residual.size} values; line "
        f"{fluxes.line[residual.argmax()]} is {residual.max():.1f}σ off), so the intervals are too "
        "narrow. Check the units, the spin and `sigma`, give `asteroid.uncertainty` or "
        "`gain_sigma`, or free the roughness or `rotation_phase`."
    )


def strained_gain_warnings(fluxes: Fluxes, z: Array) -> Iterator[str]:
    """Warn of each gain that lies far outside its stated error, which χ² hides among many rows.

    ``z`` holds the gains' offsets in units of their σ, shape (gains, members).
    """
    for name, sigmas in zip(fluxes.gains.names, np.abs(z.mean(axis=1)), strict=True):
        if sigmas > _STRAINED:
            yield (
                f"the fit needs the gain {name!r:.80} to be off by {sigmas:.1f} times its "
                "`gain_sigma`. Check those rows, the spin and the shape."
            )


def table_end_warnings(model: TabulatedBody, problem: Problem, values: Parameters) -> Iterator[str]:
    """Warn if the posterior reaches an end of the lookup table that lies inside the prior.

    An axis stops short of a prior's far tails, and of ground that cannot absorb or emit.
    """
    bounds = {prior.name: (prior.lower, prior.upper) for prior in problem.priors}
    for axis in model.axes:
        lower, upper = bounds.get(axis.name, (0, 1))  # an albedo that follows the size has none
        if axis.name == "thermal_inertia" and axis.name not in bounds:
            continue  # It is fixed, and has an axis only for the sake of an unknown period.
        share = axis.share(values[axis.name])
        near = 1 - 2 * max(_SPACINGS_NEAR_AN_END / max(share.size, 100), _LEAST_PART_NEAR_AN_END)
        at_lower = lower < axis.lower and share.min() < -near
        if at_lower or (upper > axis.upper and share.max() > near):
            end = axis.lower if at_lower else axis.upper
            yield f"{axis.name} reaches {end:g}, where the table ends and cuts the posterior off."


def check_table(
    analysis: Analysis,
    problem: Problem,
    tabulated: Array,
    best_fit: BestFitModel,
    messages: Messages,
) -> str:
    """Compare interpolated and direct fluxes at the best fit, and warn if the difference matters.

    Returns a sentence that gives the difference.
    """
    exact = best_fit.predicted
    error = float((np.abs(tabulated - exact) / problem.likelihood.sigma).max())
    if error > MAX_INTERPOLATION_ERROR:
        chi_square = problem.likelihood.chi_square(np.column_stack([tabulated, exact]), Noise())
        if np.ptp(chi_square) > 1:
            messages.warnings.append(
                f"a direct solution at the best fit changes χ² by {np.ptp(chi_square):.2g}, so "
                "the errors are smaller than the table can honour. Give `asteroid.uncertainty`, "
                "narrow the bounds of the diameter and the ground, or fix a free pole or "
                "`rotation_phase` at the best fit."
            )
    return (
        f"Fluxes are interpolated from {len(flux_plan(analysis).nodes):,} solution(s). At the best "
        f"fit they are off by at most {np.abs(tabulated / exact - 1).max():.2%}, or {error:.2g} "
        "times `sigma`."
    )


def asteroid_assumptions(analysis: Analysis) -> str:
    """Say in a sentence which shape, ground and fixed values the result assumes."""
    source, parameters = analysis.asteroid, analysis.parameters
    shape = "an ellipsoid" if source.shape != "sphere" else "a sphere"
    if source.shape_file:
        shape = f"the mesh {'with' if source.shadows else 'without'} its shadows"
    named = [
        f"{name} {value:g}"
        for name, value in parameters.fixed_in_use.items()
        if name in ("albedo", "emissivity", "crater_angle", "infrared_albedo_ratio")
        or (value != parameters.quantities[name].default and name != "absolute_magnitude")
    ]
    if "absolute_magnitude" in parameters.fixed:
        named.append(f"H {parameters.fixed['absolute_magnitude']:g}")
    if source.absolute_magnitude is not None:
        named.append(f"G {source.slope_parameter:g}")
    surface = "with spherical craters" if analysis.is_rough else "that is smooth"
    held = f"; fixed: {', '.join(named)}" if named else ""
    return (
        f"Assumes {shape}, and {analysis.ground_model} ground {surface}{held}. "
        + _spin_assumptions(analysis)
    )


def _spin_assumptions(analysis: Analysis) -> str:
    """Say which errors the shape and the spin have, and the priors of an unknown spin."""
    errors = analysis.shape_uncertainty
    sentences = ["The shape and the spin are taken as exact."]
    if errors:
        listed = ", ".join(f"{key} {value:g}" for key, value in errors._asdict().items() if value)
        sentences = [f"The shape and the spin have these errors: {listed}."]
    for prior in analysis.parameters.priors:
        if prior.isotropic:
            sentences.append("The pole's prior is uniform over the sky.")
        elif prior.name == "period_hours":
            low, high = prior.plausible
            kind = "normal" if prior.normal else "log-uniform" if prior.log_uniform else "uniform"
            sentences.append(f"The period's prior is {kind}, from {low:g} to {high:g} h.")
    return " ".join(sentences)
