"""From an analysis and its prepared observations to the problem that the methods solve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.clock import seconds_of, unbroken
from thermassim.inference.noise.likelihood import Likelihood, Noise
from thermassim.inference.problem import Problem
from thermassim.io.results.result import Result
from thermassim.io.results.sky_layout import sky_of
from thermassim.model.observed_spot import ObservedSpot
from thermassim.model.observer import Sensor
from thermassim.model.spot import Spot
from thermassim.physics.radiometry import Band
from thermassim.physics.sky.skies import Sky, Timeline


def sensors_of(observations: Result) -> list[Sensor]:
    names = ("channel", "channel_quantity", "channel_unit", "band_wavelength", "band_weight")
    return [
        Sensor(
            str(name),
            str(quantity),
            str(unit),
            Band(wavelengths[weights > 0], weights[weights > 0]) if weights.any() else None,
        )
        for name, quantity, unit, wavelengths, weights in zip(
            *(observations[key] for key in names), strict=True
        )
    ]


def spot_of(
    analysis: Analysis, sky: Sky, fixed: Mapping[str, float], free: Sequence[str] = ()
) -> Spot:
    rough = "crater_fraction" in free or fixed.get("crater_fraction", 0) > 0
    elements = analysis.count("numerics.crater_elements") if rough else 0
    ground = analysis.ground
    if isinstance(sky, Timeline):
        ground = replace(ground, day_seconds=sky.cycle.day_seconds).widened(*sky.waves)
    return Spot(ground, sky, fixed, free, elements)


def views_of(observations: Result) -> Array | None:
    if "view_azimuth" not in observations.variables:
        return None
    return np.array([observations["view_azimuth"], observations["view_elevation"]])


def positions_of(observations: Result, sky: Sky, prefix: str = "") -> Array:
    hours, dated = observations[f"{prefix}local_time"], isinstance(sky, Timeline)
    return sky.position(hours, seconds_of(observations[f"{prefix}time"]) if dated else hours)


def _misfit_hours(observations: Result) -> Array:
    if "time" in observations.variables:
        return (observations["time"] - observations["time"][0]) / np.timedelta64(1, "h")
    return unbroken(observations["local_time"])


def model_of(analysis: Analysis, observations: Result) -> ObservedSpot:
    sky, parameters = sky_of(analysis, observations), analysis.parameters
    return ObservedSpot(
        spot_of(analysis, sky, parameters.fixed, parameters.free),
        sensors_of(observations),
        positions_of(observations, sky),
        observations["channel_index"],
        views_of(observations),
    )


def problem_of(
    analysis: Analysis, observations: Result, model: ObservedSpot | None = None
) -> Problem:
    names = ("observed", "sigma", "shared_sigma", "channel_index", "per_kelvin", "count", "scatter")
    stored = {
        n.removesuffix("_index"): observations[n] for n in names if n in observations.variables
    }
    return Problem(
        analysis.parameters.priors,
        Likelihood(**stored, hours=_misfit_hours(observations)),
        model or model_of(analysis, observations),
        noise_of(analysis.parameters.fixed),
    )


def noise_of(values: Mapping[str, float]) -> Noise:
    return Noise(**{name: values[name] for name in Noise._fields if name in values})
