"""This module gives the light time, the ecliptic frame and the Earth's position in it.

Vectors are in au in the ecliptic frame of J2000, unless a function says otherwise.
"""

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.clock import JD_OF_1970, JD_OF_J2000
from thermassim.physics.constants import AU_KM

LIGHT_SECONDS_PER_AU = AU_KM / 299_792.458

_OBLIQUITY = np.radians(84_381.448 / 3600)
# The solar system's barycentre stays within 0.011 au of the sun, and no spacecraft has come within
# 0.04 au.
_MIN_OBSERVER_FROM_SUN_AU = 0.02


def equatorial_to_ecliptic(equatorial: Array) -> Array:
    """Rotate vectors of shape (n, 3) from the equatorial to the ecliptic frame of J2000."""
    cos = np.cos(_OBLIQUITY)
    sin = np.sin(_OBLIQUITY)
    return equatorial @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])


def earth_position(jd: Array) -> Array:
    """Return the Earth's heliocentric position at Julian dates, shape (n, 3), to about 0.001 au.

    It uses the mean elements of the orbit and two terms of the equation of the centre, and so
    checks a table's vectors without importing ERFA.
    """
    days = jd - JD_OF_J2000
    anomaly = np.radians(357.529 + 0.98560028 * days)
    centre = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    longitude = np.radians(100.464 + 0.98560910 * days + centre)
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return np.column_stack([distance * np.cos(longitude), distance * np.sin(longitude), 0 * days])


def precise_earth_position(seconds: Array) -> Array:
    """Return ERFA's heliocentric position of the Earth at UTC seconds since 1970, shape (n, 3)."""
    # Unlike their wrappers, these do not warn of dates beyond the table of leap seconds.
    from erfa import ufunc

    known = np.isfinite(seconds)
    *atomic, _ = ufunc.utctai(JD_OF_1970, seconds[known] / 86_400)
    *terrestrial, _ = ufunc.taitt(*atomic)
    position = np.full((seconds.size, 3), np.nan)
    position[known] = ufunc.epv00(*terrestrial)[0]["p"]
    return equatorial_to_ecliptic(position)


def observer_is_at_sun(to_sun: Array, to_observer: Array) -> Mask:
    """Tell which vectors, shape (n, 3) in au, put the observer at the sun or the barycentre."""
    return np.asarray(np.linalg.norm(to_observer - to_sun, axis=1) < _MIN_OBSERVER_FROM_SUN_AU)
