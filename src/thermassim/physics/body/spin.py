"""An asteroid's spin state, and the rotation from the ecliptic frame to the body's frame.

The convention is that of the DAMIT database of shape models. For a pole at ecliptic longitude λ and
latitude β, and a rotation angle φ,

    r_ecliptic = Rz(λ) Ry(90° − β) Rz(φ) r_body.
"""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array


@dataclass(frozen=True)
class Spin:
    """Rotation about a fixed pole with a sidereal period, and an optional YORP acceleration."""

    longitude: float
    """The pole's ecliptic longitude in degrees. ``latitude`` is its ecliptic latitude."""
    latitude: float
    period_hours: float
    epoch_jd: float = 2451545.0
    phase: float = 0.0
    """The rotation angle φ at the epoch, in degrees."""
    yorp: float = 0.0
    """The change of the spin rate, in rad/day²."""

    def angle(self, jd: Array) -> Array:
        """Return the rotation angle φ in degrees, at Julian dates as they are at the body."""
        days = jd - self.epoch_jd
        turns = days * 24 / self.period_hours % 1
        return self.phase + 360 * turns + np.degrees(self.yorp * days**2 / 2)

    def to_body(self, vectors: Array, jd: Array) -> Array:
        """Rotate ecliptic vectors (n, 3) into the body's frame, each at its own Julian date."""
        upright = about_z(vectors, -self.longitude)
        tilt = np.radians(90 - self.latitude)
        x, y, z = upright.T
        upright = np.column_stack(
            [x * np.cos(tilt) - z * np.sin(tilt), y, x * np.sin(tilt) + z * np.cos(tilt)]
        )
        return about_z(upright, -self.angle(jd))


def about_z(vectors: Array, degrees: Array | float) -> Array:
    """Rotate vectors (..., 3) counter-clockwise about the z axis."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return np.stack(np.broadcast_arrays(x * cosine - y * sine, x * sine + y * cosine, z), axis=-1)


def unit_vectors(latitude: Array | float, longitude: Array | float) -> Array:
    """Return the unit vectors (..., 3) at latitudes and longitudes in degrees."""
    north, east = np.radians(latitude), np.radians(longitude)
    parts = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def latitude_and_longitude(vectors: Array) -> tuple[Array, Array]:
    """Return the latitudes and longitudes of vectors (..., 3), in degrees."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def angle_between(first: Array, second: Array) -> Array:
    """Return the angles in degrees between two sets of vectors (n, 3) of any length."""
    lengths = np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    cosine = (first * second).sum(axis=1) / lengths
    return np.asarray(np.degrees(np.arccos(cosine.clip(-1, 1))))
