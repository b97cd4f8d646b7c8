"""From the temperatures of a surface to what each channel reads."""

from collections.abc import Sequence

import numpy as np

from thermassim.arrays import Array, Indices, Parameters
from thermassim.data.sensors import Sensor
from thermassim.model.spot import Temperatures
from thermassim.physics.sky.sunlight import direction
from thermassim.physics.surface.bowl import exposure, on_facet, wall_view

_GRAZING = 0.01  # a facet that is turned away is seen as from this height over its plane


def _reading(
    sensor: Sensor, found: Temperatures, parameters: Parameters, seen: Array | None
) -> Array:
    """(times, members). ``seen`` is each crater element's share of the view."""
    band = sensor.band
    if band is None:
        return found.smooth
    emissivity = parameters.get(f"{sensor.name}_emissivity", parameters["emissivity"])
    if found.walls is None and sensor.quantity != "radiance":
        return band.brightness_temperature(found.smooth, emissivity)
    radiance = band.radiance(found.smooth, emissivity)
    if found.walls is not None and seen is not None:
        walls = band.radiance(found.walls)
        returned = wall_view(parameters["crater_angle"]) * (1 - emissivity)
        crater = (walls * seen).sum(axis=2) + walls.mean(axis=2) * returned / (1 - returned)
        radiance += parameters["crater_fraction"] * (emissivity * crater - radiance)
    return radiance if sensor.quantity == "radiance" else band.temperature_of(radiance)


def view_of(parameters: Parameters, views: Array | None) -> Array:
    """Towards the observer in each member's facet's frame, (3, members, rows or 1).

    ``views`` are each row's azimuth and elevation, in place of the parameters'.
    """
    if views is None:
        by_member = direction(parameters["observer_azimuth"], parameters["observer_elevation"])
        towards = by_member[..., None]
    else:
        towards = direction(views[0], views[1])[:, None]
    return on_facet(towards, direction(parameters["azimuth"], parameters["elevation"])[..., None])


def _shares_of_the_view(parameters: Parameters, views: Array | None, elements: int) -> Array:
    """(rows or 1, members, elements). A row with a mirror azimuth gets the mean of both views."""
    if views is not None and len(views) == 3:
        one = _shares_of_the_view(parameters, views[[0, 1]], elements)
        return (one + _shares_of_the_view(parameters, views[[2, 1]], elements)) / 2
    towards = view_of(parameters, views)
    towards[2] = np.maximum(towards[2], _GRAZING)
    towards /= np.linalg.norm(towards, axis=0)
    return exposure(towards, parameters["crater_angle"], elements).swapaxes(0, 1) / elements


def readings(
    sensors: Sequence[Sensor],
    channel: Indices,
    found: Temperatures,
    parameters: Parameters,
    views: Array | None = None,
) -> Array:
    """What each row's channel reads, (rows, members)."""
    seen = None
    if found.walls is not None:
        seen = _shares_of_the_view(parameters, views, found.walls.shape[2])
    with np.errstate(all="ignore"):
        if len(sensors) == 1:
            return _reading(sensors[0], found, parameters, seen)
        values = np.empty_like(found.smooth)
        for index, sensor in enumerate(sensors):
            own = np.flatnonzero(channel == index)
            part = seen if seen is None or len(seen) == 1 else seen[own]
            values[own] = _reading(sensor, found.select((own,)), parameters, part)
    return values
