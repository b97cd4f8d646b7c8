"""A sky within ``observations.nc``. ``prefix`` tells several of them apart."""

import numpy as np

from thermassim.arrays import Array
from thermassim.io.results.result import Result
from thermassim.physics.sky.skies import Day, Forcing, Sky, Timeline


def add_sky(result: Result, sky: Sky, prefix: str = "") -> None:
    _add_light(result, sky.light, prefix)
    if isinstance(sky, Day):
        return
    _add_light(result, sky.cycle, f"{prefix}spin_up_")
    result.add(
        f"{prefix}step_seconds",
        f"{prefix}interval",
        sky.step_seconds,
        "length of each step",
        "s",
        start=sky.start,
        day_seconds=sky.cycle.day_seconds,
        spin_up_steps=sky.cycle.steps_per_day,
    )


def has_sky(result: Result, prefix: str) -> bool:
    return f"{prefix}solar_flux" in result.variables


def sky_of(result: Result, prefix: str = "") -> Sky:
    sun, flux, radius = _light_of(result, prefix)
    steps = result.variables.get(f"{prefix}step_seconds")
    if steps is None:
        return Day(Forcing(_day_seconds(result), flux.size - 1, sun, flux, radius))
    day_seconds = float(steps.attrs["day_seconds"])
    spin_up = _light_of(result, f"{prefix}spin_up_")
    cycle = Forcing(day_seconds, int(steps.attrs["spin_up_steps"]), *spin_up)
    return Timeline(cycle, float(steps.attrs["start"]), steps.values, sun, flux, radius)


def _day_seconds(result: Result) -> float:
    stated = result.variables["solar_flux"].attrs.get("day_seconds")
    if stated is None:  # before version 0.3.0
        return float(3600 * result.settings["body"]["day_length_hours"])
    return float(stated)


def _add_light(result: Result, light: Forcing, prefix: str) -> None:
    step = f"{prefix}step"
    direction = f"{prefix}sun_direction"
    result.add(direction, f"{step} east_north_up", light.sun, "unit vector to the sun", "1")
    result.add(
        f"{prefix}solar_flux",
        step,
        light.solar_flux,
        "solar flux after shade",
        "W m-2",
        day_seconds=light.day_seconds,
    )
    text = "angular radius of the sun's visible part"
    result.add(f"{prefix}sun_radius", step, light.radius, text, "radian")


def _light_of(result: Result, prefix: str) -> tuple[Array, Array, Array]:
    flux = result[f"{prefix}solar_flux"]
    radius = result.get(f"{prefix}sun_radius")
    if radius is None:  # before version 0.3.0 the sun was a point
        radius = np.zeros_like(flux)
    return result[f"{prefix}sun_direction"], flux, radius
