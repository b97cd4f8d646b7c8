"""Measurements against limits so wide that only a wrong unit or distance should break them."""

import math

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.measurements import Measurements
from thermassim.data.sensors import Sensor
from thermassim.errors import ThermassimError
from thermassim.physics.constants import STEFAN_BOLTZMANN
from thermassim.physics.sky.skies import Sky

_HOTTEST_OVER_SUBSOLAR = 1.3  # room for low emissivity, roughness and warm surroundings
_LOWEST_INERTIA = 2.0  # below that of any known surface
_NOISE = 5.0  # standard deviations
_HIGH_SUN = 0.35  # sine of its elevation


def require_plausible(analysis: Analysis, sky: Sky, sensor: Sensor, rows: Measurements) -> None:
    # A radiance that is only noise about zero stands for any temperature below some limit.
    noise = _NOISE * rows.sigma if sensor.quantity == "radiance" else 0
    kelvin = sensor.kelvin(rows.value + noise)
    hottest = sensor.kelvin(rows.value - noise).max()

    light = sky.light
    flux = np.nanmax([analysis.site.flux, light.solar_flux.max(), sky.cycle.solar_flux.max()])
    subsolar = (flux / STEFAN_BOLTZMANN) ** 0.25 if flux else np.inf
    sunlight = light.solar_flux * light.sun[:, 2].clip(0)
    mean = 0.0  # a slope may face away from the sun
    if analysis.parameters.is_always("elevation", 90):
        mean = ((1 - _highest_albedo(analysis)) * sunlight.mean() / STEFAN_BOLTZMANN) ** 0.25
    night = (_LOWEST_INERTIA * mean / STEFAN_BOLTZMANN / math.sqrt(sky.cycle.seconds)) ** 0.25
    step = np.rint(sky.position(rows.hours, rows.utc)).astype(int)
    sunlit = kelvin[sunlight[step] > _HIGH_SUN * flux]
    could_be_celsius = hottest + 273.15 < _HOTTEST_OVER_SUBSOLAR * subsolar

    if hottest > _HOTTEST_OVER_SUBSOLAR * subsolar + 30:
        fault = f"{hottest:.4g} K, but sunlight gives about {subsolar:.0f} K at most"
        cause = "Kelvin declared as Celsius, or a fill value that `fill_values` should list?"
    elif np.median(kelvin) < max(min(night, 0.45 * mean), 3):
        fault = f"{np.median(kelvin):.4g} K, colder than this site can get"
        cause = "Celsius declared as kelvin, or a radiance?"
    elif sunlit.size and could_be_celsius and np.median(sunlit) < 0.5 * mean:
        fault = f"{np.median(sunlit):.4g} K under a high sun, colder than this site can be"
        cause = "Celsius declared as kelvin, or shade that `site` does not describe?"
    else:
        return
    if sensor.quantity == "radiance":
        cause = "Per nm or cm² declared as per µm or m², or per µm as band-integrated?"
    place = "" if analysis.observations.site else f"{analysis.observations.path}: "
    raise ThermassimError(
        f"{place}the values of {sensor.name} mean {fault}. {cause} "
        "Check `unit`, `quantity` and the distance to the sun."
    )


def _highest_albedo(analysis: Analysis) -> float:
    for prior in analysis.parameters.priors:
        if prior.name == "albedo":
            return prior.plausible[1]
    return analysis.parameters.fixed.get("albedo", 0)
