"""Where the sun stands, what shades it, and how it falls on a facet.

Vectors are (east, north, up). Azimuth runs from east towards north. Angles are degrees.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.clock import around_the_clock, step_hours, within_hours

SunPath = Callable[[Array], Array]
"""Local hours, shape (n,), to unit vectors towards the sun, shape (n, 3)."""

_EDGE_SAMPLES = 256


def direction(azimuth: Array, elevation: Array) -> Array:
    """Unit vectors, shape (3, n)."""
    around, above = np.radians(azimuth), np.radians(elevation)
    level = np.cos(above)
    return np.array([level * np.cos(around), level * np.sin(around), np.sin(above)])


def geometric_path(latitude: float, subsolar_latitude: float, hour_angle_offset: float) -> SunPath:
    """The sun's path over a site on a uniformly spinning body."""
    site, sun = np.radians(latitude), np.radians(subsolar_latitude)

    def path(hours: Array) -> Array:
        angle = np.radians(15 * (hours - 12) + hour_angle_offset)
        meridian = np.cos(sun) * np.cos(angle)
        north = np.cos(site) * np.sin(sun) - np.sin(site) * meridian
        up = np.sin(site) * np.sin(sun) + np.cos(site) * meridian
        return np.column_stack([-np.cos(sun) * np.sin(angle), north, up])

    return path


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


@dataclass(frozen=True)
class Shade:
    """The terrain's shade: a window of local hours, and a skyline as elevation by azimuth."""

    sunrise: float = 0.0
    sunset: float = 24.0
    skyline: tuple[Array, Array] | None = None
    point_sun: bool = False

    @property
    def has_hours(self) -> bool:
        return (self.sunrise, self.sunset) != (0, 24)

    def lit(self, sun: Array, hours: Array) -> Mask:
        east, north, up = sun.T
        lowest: Array | float = 0.0
        if self.skyline is not None:
            azimuth = np.degrees(np.arctan2(north, east))
            lowest = np.sin(np.radians(np.interp(azimuth, *self.skyline, period=360)))
        # The margin keeps a sun that circles exactly on the horizon from flickering.
        return (up > lowest + 1e-12) & within_hours(hours, self.sunrise, self.sunset)


def beam(path: SunPath, shade: Shade, steps: int) -> tuple[Array, Array]:
    """The sun's direction (steps + 1, 3), and the lit share of the step around each time."""
    hours = step_hours(steps)
    width = 24 / steps

    def lit(when: Array) -> Mask:
        return shade.lit(path(when), when)

    share = lit(hours).astype(float)
    before = lit(hours - 0.5 * width)
    after = lit(hours + 0.5 * width)
    offsets = ((np.arange(_EDGE_SAMPLES) + 0.5) / _EDGE_SAMPLES - 0.5) * width
    for edge in np.flatnonzero((before != share) | (after != share)):
        share[edge] = lit(hours[edge] + offsets).mean()
    return path(hours), share
