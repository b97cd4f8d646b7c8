"""The forward model's day, or its timeline, for one set of parameter values."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.clock import folded, instants_of, seconds_of, step_hours
from thermassim.io.ephemeris.daily_sun import read_day
from thermassim.io.ephemeris.dates import Dates, read_dates
from thermassim.io.results.result import Result
from thermassim.io.results.sky_layout import sky_of
from thermassim.model.observer import Sensor, readings
from thermassim.model.spot import Spot, between_steps
from thermassim.physics.sky.skies import Day, Sky, Timeline
from thermassim.physics.surface.bowl import element_normals
from thermassim.stages.fit.curves import add_dated_profiles
from thermassim.stages.prepare.assembly import prepare_observations
from thermassim.stages.prepare.checks import require_a_heat_source, require_surroundings
from thermassim.stages.prepare.problems import sensors_of, spot_of

_ALONE = np.empty((0, 1))  # one member, and nothing estimated


def simulate_day(analysis: Analysis, given: Mapping[str, float]) -> tuple[Result, dict[str, float]]:
    """Also returns the values assumed for estimated parameters that were not given."""
    analysis.require_one_site()
    values = dict(given)
    analysis.require_parameters(values)
    synthetic = analysis.has_observations and analysis.observations.synthetic
    typical = {prior.name: prior.typical for prior in analysis.parameters.priors}
    typical |= synthetic.truth if synthetic else {}
    assumed = {name: value for name, value in typical.items() if name not in values}
    values = analysis.parameters.fixed | assumed | values
    pinned, result = (
        analysis.pinned(values),
        Result(attrs={"title": "Temperatures of the forward model"}),
    )
    observations = prepare_observations(pinned) if analysis.has_observations else None
    warnings = observations.lines("warnings") if observations else []
    if analysis.has_timeline:
        dates = read_dates(analysis.timeline, analysis.site, _span(analysis, observations))
        sky: Sky = dates.sky()
        result.note(str(dates))
    elif observations:
        require_surroundings(pinned, observations)
        sky = sky_of(analysis, observations)
    else:
        sky = Day(read_day(analysis.site, warnings.append))
    require_a_heat_source(pinned, sky)
    result.attrs["warnings"] = "\n".join(warnings)
    spot = spot_of(analysis, sky, values)
    if isinstance(sky, Timeline):
        dim, position = "time", _add_dates(result, spot, sky, dates)
    else:
        dim, position = "local_time", _add_day(result, spot)
    _add_surface(result, spot, sensors_of(observations) if observations else [], position, dim)

    parameters = spot.parameters(_ALONE)
    depths = spot.ground.depths(parameters)[:, 0]
    result.add("depth", "depth", depths, *spot.ground.depth_label, positive="down")
    for name, value in values.items():
        result.add(name, "", value, *analysis.parameters.described(name))
    for name, (quantity, implied) in spot.implied(parameters).items():
        result.add(name, "", implied[0], quantity.label, quantity.unit)
    return result, assumed


def _span(analysis: Analysis, observations: Result | None) -> tuple[float, float] | None:
    dates = analysis.timeline.between or observations
    if dates is None:
        return None
    first, last = seconds_of(dates["row_time"][[0, -1]] if isinstance(dates, Result) else dates)
    return first, last


def _add_day(result: Result, spot: Spot) -> Array:
    steps, hours = np.arange(1, spot.sky.steps + 1), folded(step_hours(spot.sky.steps)[1:])
    order = np.argsort(hours)
    result.add("local_time", "local_time", hours[order], "local time, 24 hours a day", "h")
    profiles = spot.profiles_at(_ALONE, steps)[order]
    result.add("temperature", "local_time depth", profiles, "ground temperature", "K")
    return steps[order].astype(float)


def _add_dates(result: Result, spot: Spot, sky: Timeline, dates: Dates) -> Array:
    times = np.unique(np.append(sky.times, dates.span).clip(*dates.span).round(3))
    sun = dates.course.sun(times)
    distance, (east, north, up) = np.linalg.norm(sun, axis=1), sun.T
    result.add("time", "time", instants_of(times), "UTC", None)
    for name, values, label, unit in (
        ("local_time", dates.course.local_time(times), "local time, 24 hours a day", "h"),
        (
            "sun_azimuth",
            np.degrees(np.arctan2(north, east)) % 360,
            "from east towards north",
            "degree",
        ),
        ("sun_elevation", np.degrees(np.arcsin(up / distance)), "elevation of the sun", "degree"),
        ("distance_au", distance, "distance of the sun", "au"),
        ("share", dates.course.share(times), "share of the sun's disc that is not eclipsed", "1"),
    ):
        result.add(name, "time", values, label, unit)
    add_dated_profiles(result, spot, sky, _ALONE, dates.span, "temperature", "depth")
    return sky.position(times, times)


def _add_surface(
    result: Result, spot: Spot, sensors: list[Sensor], position: Array, dim: str
) -> None:
    found, parameters = spot.solve_or_fail(_ALONE, position), spot.parameters(_ALONE)
    label = "smooth ground's temperature" if spot.elements else "surface temperature"
    result.add(
        "surface_temperature",
        dim,
        found.smooth[:, 0],
        label,
        "K",
        standard_name="surface_temperature",
    )
    cycle, sky = spot.sky.cycle, spot.sky
    light = (
        cycle if isinstance(sky, Day) else replace(cycle, sun=sky.sun, solar_flux=sky.solar_flux)
    )
    absorbed = between_steps(spot.surface(parameters).facet.absorbed(light), position)
    result.add("absorbed_flux", dim, absorbed[:, 0], "absorbed radiation", "W m-2")
    for sensor in (sensor for sensor in sensors if sensor.band):
        label = f"{sensor.name} {sensor.quantity.replace('_', ' ')}"
        reading = readings([sensor], np.zeros(position.size, int), found, parameters)[:, 0]
        result.add(f"{sensor.name}_{sensor.quantity}", dim, reading, label, sensor.unit)
    if found.walls is not None:
        azimuth, tilt = element_normals(spot.elements, spot.fixed["crater_angle"])
        result.add(
            "crater_temperature", f"{dim} element", found.walls[:, 0], "wall temperature", "K"
        )
        result.add(
            "element_azimuth", "element", azimuth, "azimuth that the element faces", "degree"
        )
        result.add("element_tilt", "element", tilt, "its tilt from the facet", "degree")
