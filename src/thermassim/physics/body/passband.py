"""What a telescope quotes of a spectrum."""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array
from thermassim.physics.constants import FIRST_RADIATION, SECOND_RADIATION

JANSKYS = 1e26 / 2.99792458e14
"""In 1 W m-2 µm-1, at 1 µm. They grow as the wavelength's square."""


@dataclass(frozen=True)
class Passband:
    """The quoted flux density is the sum of F_ν at the ``wavelengths``, times the ``weights``."""

    wavelengths: Array
    """µm."""
    weights: Array
    reference: float
    """The wavelength at which it is quoted."""

    @classmethod
    def at(cls, wavelength: float) -> "Passband":
        return cls(np.array([wavelength]), np.ones(1), wavelength)

    def black_body(self, kelvin: Array) -> Array:
        """In Jy per steradian."""
        exponent = (SECOND_RADIATION / np.multiply.outer(kelvin, self.wavelengths)).clip(max=700)
        scale = FIRST_RADIATION * JANSKYS * self.weights / self.wavelengths**3
        return np.asarray((1 / np.expm1(exponent)) @ scale)
