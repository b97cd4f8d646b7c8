"""An asteroid's albedo and reflected sunlight in the IAU's H-G magnitude system.

Throughout, ``magnitude`` is the absolute magnitude H and ``slope`` is the slope parameter G.
"""

from collections.abc import Sequence

import numpy as np

from thermassim.arrays import Array
from thermassim.physics.body.spectra import Passband, black_body_radiances
from thermassim.physics.constants import AU_KM
from thermassim.physics.sky.solar_disc import RADIUS_AT_1_AU

_SUN_KELVIN = 5772.0


def _diameter_at_unit_albedo(magnitude: Array | float) -> Array:
    """Return 1329 km × 10^(−H/5), the body's diameter at a geometric albedo of 1."""
    return np.asarray(1329 * 10 ** (-magnitude / 5))


def geometric_albedo(magnitude: Array | float, diameter_km: Array | float) -> Array:
    """Return the geometric albedo p = (1329 km × 10^(−H/5) / D)² of a body of diameter D."""
    return (_diameter_at_unit_albedo(magnitude) / diameter_km) ** 2


def phase_integral(slope: float) -> float:
    """Return the phase integral q = 0.290 + 0.684 G."""
    return 0.290 + 0.684 * slope


def bond_albedo(magnitude: Array | float, slope: float, diameter_km: Array | float) -> Array:
    """Return the Bond albedo A = p q."""
    return geometric_albedo(magnitude, diameter_km) * phase_integral(slope)


def reflected_flux(
    magnitude: float, slope: float, passbands: Sequence[Passband], distances: Array, phase: Array
) -> Array:
    """Return the flux density of reflected sunlight in Jy, for one observation per passband.

    The flux is F_sun p (D/2)² Φ(α) / (r Δ)², where Φ is the H-G phase function and F_sun is that of
    a black body of 5772 K seen from 1 au. The albedo p is the visible one, so H fixes p D² and the
    diameter drops out. ``distances`` holds r Δ, the product of the distances to the sun and to the
    observer in au², and ``phase`` holds the phase angle α in degrees.
    """
    tangent = np.tan(np.radians(phase) / 2)
    law = (1 - slope) * np.exp(-3.33 * tangent**0.63) + slope * np.exp(-1.87 * tangent**1.22)
    sun = black_body_radiances(passbands, np.array(_SUN_KELVIN))
    radius = _diameter_at_unit_albedo(magnitude) / 2 / AU_KM
    return np.pi * RADIUS_AT_1_AU**2 * sun * law.clip(0) * (radius / distances) ** 2
