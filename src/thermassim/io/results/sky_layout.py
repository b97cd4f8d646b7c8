"""A sky in a result file, and back."""

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.io.results.result import Result
from thermassim.physics.sky.skies import Day, Forcing, Sky, Timeline

FINE = "fine_"
"""The prefix of the same sky on shorter steps, which shows the numerical error."""


def _add_light(result: Result, light: Forcing | Timeline, prefix: str) -> None:
    step = f"{prefix}step"
    result.add(
        f"{prefix}sun_direction", f"{step} east_north_up", light.sun, "unit vector to the sun", "1"
    )
    result.add(f"{prefix}solar_flux", step, light.solar_flux, "solar flux after shade", "W m-2")


def add_sky(result: Result, sky: Sky, prefix: str = "") -> None:
    _add_light(result, sky.forcing if isinstance(sky, Day) else sky, prefix)
    if isinstance(sky, Timeline):
        _add_light(result, sky.cycle, f"{prefix}spin_up_")
        result.add(
            f"{prefix}step_seconds",
            f"{prefix}interval",
            sky.step_seconds,
            "length of each step",
            "s",
        )
        result.variables[f"{prefix}step_seconds"].attrs.update(
            start=sky.start,
            day_seconds=sky.cycle.day_seconds,
            spin_up_steps=sky.cycle.steps_per_day,
        )


def sky_of(analysis: Analysis, observations: Result, prefix: str = "") -> Sky:
    sun, flux = observations[f"{prefix}sun_direction"], observations[f"{prefix}solar_flux"]
    if steps := observations.variables.get(f"{prefix}step_seconds"):
        light = (observations[f"{prefix}spin_up_{key}"] for key in ("sun_direction", "solar_flux"))
        cycle = Forcing(
            float(steps.attrs["day_seconds"]), int(steps.attrs["spin_up_steps"]), *light
        )
        return Timeline(cycle, float(steps.attrs["start"]), steps.values, sun, flux)
    around = None
    if "surroundings_temperature" in observations.variables:
        known = observations["surroundings_temperature"]
        around = np.interp(np.linspace(0, known.size - 1, flux.size), np.arange(known.size), known)
    return Day(Forcing(analysis.day_seconds, flux.size - 1, sun, flux, around))
