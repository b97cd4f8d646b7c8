"""The forward model's day for one set of parameter values."""

from collections.abc import Mapping

import numpy as np

from thermassim.analysis.analysis import Analysis
from thermassim.clock import folded, step_hours
from thermassim.io.result import Result
from thermassim.io.sun import read_day
from thermassim.model.observer import readings
from thermassim.physics.bowl import element_normals
from thermassim.physics.sky import Day
from thermassim.stages.checks import require_a_heat_source, require_surroundings
from thermassim.stages.observations import prepare_observations
from thermassim.stages.setup import sensors_of, sky_of, spot_of


def simulate_day(analysis: Analysis, given: Mapping[str, float]) -> tuple[Result, dict[str, float]]:
    """Also returns the values assumed for estimated parameters that were not given."""
    values = dict(given)
    analysis.require_parameters(values)
    synthetic = analysis.has_observations and analysis.observations.synthetic
    typical = {prior.name: prior.typical for prior in analysis.parameters.priors}
    typical |= synthetic.truth if synthetic else {}
    assumed = {name: value for name, value in typical.items() if name not in values}
    values = analysis.parameters.fixed | assumed | values
    pinned = analysis.pinned(values)

    warnings: list[str] = []
    if analysis.has_observations:
        observations = prepare_observations(pinned)
        warnings += observations.lines("warnings")
        require_surroundings(pinned, observations)
        sky, sensors = sky_of(analysis, observations), sensors_of(observations)
    else:
        sky, sensors = Day(read_day(analysis.site, warnings.append)), []
    require_a_heat_source(pinned, sky)
    spot, alone = spot_of(analysis, sky, values), np.empty((0, 1))
    parameters, steps = spot.parameters(alone), np.arange(1, sky.steps + 1)
    hours = folded(step_hours(sky.steps)[1:])
    order = np.argsort(hours)
    found = spot.solve_or_fail(alone, steps[order].astype(float))
    absorbed = spot.surface(parameters).facet.absorbed(sky.stretch(1, sky.steps - 1))[order, 0]

    result = Result(attrs={"title": "Periodic temperatures of the forward model"})
    result.attrs["warnings"] = "\n".join(warnings)
    result.add("local_time", "local_time", hours[order], "local time, 24 hours a day", "h")
    result.add(
        "surface_temperature", "local_time", found.smooth[:, 0], "surface temperature", "K",
        standard_name="surface_temperature",
    )  # fmt: skip
    result.add("absorbed_flux", "local_time", absorbed, "absorbed radiation", "W m-2")
    for sensor in sensors:
        if sensor.band:
            label = f"{sensor.name} {sensor.quantity.replace('_', ' ')}"
            reading = readings([sensor], 0 * steps, found, parameters)[:, 0]
            result.add(
                f"{sensor.name}_{sensor.quantity}", "local_time", reading, label, sensor.unit
            )
    if found.walls is not None:
        result.add(
            "crater_temperature",
            "local_time element",
            found.walls[:, 0],
            "temperature of the crater's wall",
            "K",
        )
        azimuth, tilt = element_normals(spot.elements, values["crater_angle"])
        result.add(
            "element_azimuth", "element", azimuth, "azimuth that the element faces", "degree"
        )
        result.add("element_tilt", "element", tilt, "its tilt from the facet", "degree")
    profiles = spot.profiles_at(alone, steps)[order]
    result.add("temperature", "local_time depth", profiles, "ground temperature", "K")
    depths = spot.ground.depths(parameters)[:, 0]
    result.add("depth", "depth", depths, *spot.ground.depth_label, positive="down")
    for name, value in values.items():
        result.add(name, "", value, *analysis.parameters.described(name))
    for name, (quantity, implied) in spot.implied(parameters).items():
        result.add(name, "", implied[0], quantity.label, quantity.unit)
    return result, assumed
