"""Where the sun stands over a repeating day.

Vectors are (east, north, up). Azimuth runs from east towards north. Angles are degrees.
"""

from collections.abc import Callable

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import around_the_clock

SunPath = Callable[[Array], Array]
"""Local hours, shape (n,), to unit vectors towards the sun, shape (n, 3)."""


def direction(azimuth: Array, elevation: Array) -> Array:
    """Unit vectors, shape (3, n)."""
    around, above = np.radians(azimuth), np.radians(elevation)
    level = np.cos(above)
    return np.array([level * np.cos(around), level * np.sin(around), np.sin(above)])


def geometric_path(latitude: float, subsolar_latitude: float, hour_angle_offset: float) -> SunPath:
    """The sun's path over a site on a uniformly spinning body."""
    return lambda hours: sun_over(latitude, subsolar_latitude, hour_angle_offset, hours)


def sun_over(
    latitude: Array | float, subsolar_latitude: float, offset: Array | float, hours: Array
) -> Array:
    """Unit vectors (n, 3). Each time may have a latitude and an offset of its own."""
    site, sun = np.radians(latitude), np.radians(subsolar_latitude)
    angle = np.radians(15 * (hours - 12) + offset)
    meridian = np.cos(sun) * np.cos(angle)
    north = np.cos(site) * np.sin(sun) - np.sin(site) * meridian
    up = np.sin(site) * np.sin(sun) + np.cos(site) * meridian
    return np.column_stack([-np.cos(sun) * np.sin(angle), north, up])


def tabulated_path(table_hours: Array, vectors: Array) -> SunPath:
    """The path through unit ``vectors``, shape (3, n), with distinct hours in [0, 24)."""
    # Removing the daily circle first leaves a remainder that chords follow well.
    circle = np.linalg.lstsq(_first_harmonic(table_hours), vectors.T, rcond=None)[0]
    remainder = vectors.T - _first_harmonic(table_hours) @ circle

    def path(hours: Array) -> Array:
        parts = [around_the_clock(hours, table_hours, part) for part in remainder.T]
        towards = _first_harmonic(hours) @ circle + np.column_stack(parts)
        return towards / np.linalg.norm(towards, axis=1, keepdims=True)

    return path


def _first_harmonic(hours: Array) -> Array:
    angle = np.radians(15 * hours)
    return np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)])
