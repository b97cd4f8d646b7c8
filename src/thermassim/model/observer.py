"""From the temperatures of a surface to what each channel reads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices, Parameters
from thermassim.model.spot import Temperatures
from thermassim.physics.radiometry import Band
from thermassim.physics.sky.sunlight import direction
from thermassim.physics.surface.bowl import exposure, on_facet, wall_view

_GRAZING = 0.01  # a facet that is turned away is seen as from this height over its plane


@dataclass(frozen=True)
class Sensor:
    """What one channel reports for the temperatures of a surface."""

    name: str
    quantity: str
    unit: str
    band: Band | None

    def reading(self, found: Temperatures, parameters: Parameters, seen: Array | None) -> Array:
        """(times, members). ``seen`` is each crater element's share of the view."""
        if self.band is None:
            return found.smooth
        emissivity = parameters.get(f"{self.name}_emissivity", parameters["emissivity"])
        if found.walls is None and self.quantity != "radiance":
            return self.band.brightness_temperature(found.smooth, emissivity)
        radiance = self.band.radiance(found.smooth, emissivity)
        if found.walls is not None and seen is not None:
            walls = self.band.radiance(found.walls)
            returned = wall_view(parameters["crater_angle"]) * (1 - emissivity)
            crater = (walls * seen).sum(axis=2) + walls.mean(axis=2) * returned / (1 - returned)
            radiance += parameters["crater_fraction"] * (emissivity * crater - radiance)
        return radiance if self.quantity == "radiance" else self.band.temperature_of(radiance)

    def kelvin(self, values: Array) -> Array:
        radiance = self.band if self.quantity == "radiance" else None
        return radiance.temperature_of(values) if radiance else values

    def per_kelvin(self, values: Array) -> Array:
        radiance = self.band if self.quantity == "radiance" else None
        return (
            radiance.radiance_per_kelvin(self.kelvin(values)) if radiance else np.ones_like(values)
        )


def view_of(parameters: Parameters, views: Array | None) -> Array:
    """Towards the observer in each member's facet's frame, (3, members, rows or 1).

    ``views`` are each row's azimuth and elevation, (2, rows), in place of the parameters'.
    """
    if views is None:
        towards = direction(parameters["observer_azimuth"], parameters["observer_elevation"])[
            ..., None
        ]
    else:
        towards = direction(*views)[:, None]
    return on_facet(towards, direction(parameters["azimuth"], parameters["elevation"])[..., None])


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
        towards, elements = view_of(parameters, views), found.walls.shape[2]
        towards[2] = np.maximum(towards[2], _GRAZING)
        towards /= np.linalg.norm(towards, axis=0)
        seen = exposure(towards, parameters["crater_angle"], elements).swapaxes(0, 1) / elements
    with np.errstate(all="ignore"):
        if len(sensors) == 1:
            return sensors[0].reading(found, parameters, seen)
        values = np.empty_like(found.smooth)
        for index, sensor in enumerate(sensors):
            own = np.flatnonzero(channel == index)
            part = seen if seen is None or len(seen) == 1 else seen[own]
            values[own] = sensor.reading(found.select((own,)), parameters, part)
    return values
