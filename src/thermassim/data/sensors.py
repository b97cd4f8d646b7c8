"""The channels of an instrument."""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array
from thermassim.physics.radiometry import Band


@dataclass(frozen=True)
class Channel:
    name: str
    quantity: str
    unit: str


@dataclass(frozen=True)
class Sensor(Channel):
    """A channel with its band. One that gives the surface temperature has none."""

    band: Band | None

    def kelvin(self, values: Array) -> Array:
        if self.band and self.quantity == "radiance":
            return self.band.temperature_of(values)
        return values

    def per_kelvin(self, values: Array) -> Array:
        if self.band and self.quantity == "radiance":
            return self.band.radiance_per_kelvin(self.kelvin(values))
        return np.ones_like(values)
