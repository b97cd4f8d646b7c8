"""Run the forward model of a spot once over its day or its timeline, for ``simulate``."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Parameters
from thermassim.data.asteroid_results import SimulatedAsteroid
from thermassim.data.labels import Label
from thermassim.data.observations import Sensor
from thermassim.data.simulated import CraterWalls, Simulated
from thermassim.io.results.result import Result
from thermassim.model.observer import readings
from thermassim.model.spot import Spot, Temperatures, interpolate_steps
from thermassim.physics.sky.forcing import with_surroundings
from thermassim.physics.surface.craters import element_normals
from thermassim.stages.prepare.assembly import prepare_observations
from thermassim.stages.prepare.checks import require_a_heat_source, require_surroundings
from thermassim.stages.prepare.problems import NO_FREE_PARAMETERS, spot_of


class ForwardRun(NamedTuple):
    """One run of the forward model, in each form that ``simulate`` shows or stores."""

    simulation: Simulated | SimulatedAsteroid
    result: Result
    """The simulation as a netCDF file holds it."""
    columns: Mapping[str, Any]
    """The simulation as a CSV file holds it."""
    surface_temperatures: Array
    """All temperatures of the surface, in K and in any shape."""
    warnings: list[str]


def simulate_day(analysis: Analysis, given: Mapping[str, float]) -> Simulated:
    """Solve the model with the values ``given``, and typical values for other free parameters."""
    analysis.require_one_site()
    analysis.require_parameters(given)
    assumed = {name: value for name, value in typical_values(analysis).items() if name not in given}
    values = analysis.parameters.fixed | assumed | dict(given)
    pinned = analysis.with_fixed_parameters(values)

    observations = prepare_observations(pinned) if analysis.has_observations else None
    dates = observations.measured.valid.rows.utc if observations else np.empty(0)
    lighting = analysis.sky.lighting_to_simulate(dates)
    sky = lighting.sky()
    if observations and observations.surroundings:
        require_surroundings(pinned, observations)
        sky = with_surroundings(sky, observations.surroundings.kelvin)
    require_a_heat_source(pinned, sky)

    spot = spot_of(analysis, sky, values)
    timetable = sky.every_step(lighting.span)
    stamps, position = timetable.readings
    found = spot.solve_or_fail(NO_FREE_PARAMETERS, position)
    parameters = spot.parameters(NO_FREE_PARAMETERS)
    absorbed = spot.surface(parameters).facet.absorbed(sky.light)
    used = {analysis.parameters.label(name): value for name, value in values.items()}
    used |= {label: implied[0] for label, implied in spot.implied(NO_FREE_PARAMETERS).items()}
    return Simulated(
        stamps=stamps,
        sun=lighting.sun_track(stamps),
        surface_temperature=found.smooth[:, 0],
        absorbed_flux=interpolate_steps(absorbed, position)[:, 0],
        readings=_readings(observations.sensors if observations else [], found, parameters),
        walls=_walls(spot, found),
        profiles=spot.profiles_at(NO_FREE_PARAMETERS, timetable.profiles),
        values=used,
        assumed=assumed,
        notes=lighting.notes,
        warnings=observations.warnings if observations else lighting.warnings,
    )


def typical_values(analysis: Analysis) -> dict[str, float]:
    """Return each estimated parameter's synthetic truth, or else the centre of its prior."""
    typical = {prior.name: prior.typical for prior in analysis.parameters.priors}
    if analysis.has_observations and analysis.observations.synthetic:
        typical |= analysis.observations.synthetic.truth
    return typical


def _readings(
    sensors: Sequence[Sensor], found: Temperatures, parameters: Parameters
) -> dict[Label, Array]:
    """Return what each channel with a band would read at each time."""
    channel = np.zeros(len(found.smooth), int)
    curves = {}
    for sensor in sensors:
        if sensor.band:
            text = f"{sensor.name} {sensor.quantity.replace('_', ' ')}"
            label = Label(f"{sensor.name}_{sensor.quantity}", text, sensor.unit)
            curves[label] = readings([sensor], channel, found, parameters)[:, 0]
    return curves


def _walls(spot: Spot, found: Temperatures) -> CraterWalls | None:
    """Return the temperatures of a crater's wall elements, if the surface is rough."""
    if found.walls is None:
        return None
    azimuth, tilt = element_normals(spot.elements, spot.fixed["crater_angle"])
    return CraterWalls(found.walls[:, 0], azimuth, tilt)
