"""From the temperatures of a surface to what each channel reads."""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Parameters
from thermassim.physics.radiometry import Band


@dataclass(frozen=True)
class Sensor:
    """What one channel reports for a surface temperature."""

    name: str
    quantity: str
    unit: str
    band: Band | None

    def reading(self, temperature: Array, parameters: Parameters) -> Array:
        if self.band is None:
            return temperature
        emissivity = parameters.get(f"{self.name}_emissivity", parameters["emissivity"])
        if self.quantity == "radiance":
            return self.band.radiance(temperature, emissivity)
        return self.band.brightness_temperature(temperature, emissivity)

    def kelvin(self, values: Array) -> Array:
        radiance = self.band if self.quantity == "radiance" else None
        return radiance.temperature_of(values) if radiance else values

    def per_kelvin(self, values: Array) -> Array:
        radiance = self.band if self.quantity == "radiance" else None
        return (
            radiance.radiance_per_kelvin(self.kelvin(values)) if radiance else np.ones_like(values)
        )
