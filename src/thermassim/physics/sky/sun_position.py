"""The position of the sun in a site's sky, over a repeating day or through a range of dates.

A repeating day is described by a ``SunPath``, a function of local time in hours. A dated timeline
is described by a ``SunEphemeris``, a function of seconds since 1970, which ``KeplerOrbit`` computes
from orbital elements.

Vectors are (east, north, up), and azimuth runs from east towards north. Angles are in degrees
unless a function says otherwise.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import interpolate_in_local_time
from thermassim.physics.sky.ellipsoid import SiteCoordinates

SunPath = Callable[[Array], Array]
"""A function from local hours (n,) to unit vectors towards the sun, (n, 3)."""
_YEAR_AT_1_AU = 365.256898 * 86400
"""The orbital period at a semi-major axis of 1 au, in seconds."""


def direction(azimuth: Array, elevation: Array) -> Array:
    """Convert azimuths and elevations (n,) to unit vectors (3, n)."""
    around, above = np.radians(azimuth), np.radians(elevation)
    level = np.cos(above)
    return np.array([level * np.cos(around), level * np.sin(around), np.sin(above)])


def geometric_path(latitude: float, subsolar_latitude: float, hour_angle_offset: float) -> SunPath:
    """Return the sun's daily path over a site on a uniformly spinning body."""
    return lambda hours: sun_direction(latitude, subsolar_latitude, hour_angle_offset, hours)


def sun_direction(
    latitude: Array | float, subsolar_latitude: float, offset: Array | float, hours: Array
) -> Array:
    """Return unit vectors towards the sun (n, 3) at local times in hours.

    The hour angle is 15° × (hours − 12) + ``offset``. Each time may have its own latitude and
    offset.
    """
    site, sun = np.radians(latitude), np.radians(subsolar_latitude)
    angle = np.radians(15 * (hours - 12) + offset)
    meridian = np.cos(sun) * np.cos(angle)
    north = np.cos(site) * np.sin(sun) - np.sin(site) * meridian
    up = np.sin(site) * np.sin(sun) + np.cos(site) * meridian
    return np.column_stack([-np.cos(sun) * np.sin(angle), north, up])


def tabulated_path(table_hours: Array, vectors: Array) -> SunPath:
    """Return a daily path through unit ``vectors`` (3, n) at distinct hours in [0, 24)."""
    # Subtracting the daily circle leaves a remainder that linear interpolation follows well.
    circle = np.linalg.lstsq(_first_harmonic(table_hours), vectors.T, rcond=None)[0]
    remainder = vectors.T - _first_harmonic(table_hours) @ circle

    def path(hours: Array) -> Array:
        parts = [interpolate_in_local_time(hours, table_hours, part) for part in remainder.T]
        towards = _first_harmonic(hours) @ circle + np.column_stack(parts)
        return towards / np.linalg.norm(towards, axis=1, keepdims=True)

    return path


def _first_harmonic(hours: Array) -> Array:
    angle = np.radians(15 * hours)
    return np.column_stack([np.ones_like(angle), np.cos(angle), np.sin(angle)])


@dataclass(frozen=True)
class SunEphemeris:
    """The sun's position as seen from one site at any date, and its eclipses."""

    sun: Callable[[Array], Array]
    """A function from times (n,) to vectors to the sun (n, 3), whose length is its distance in au.
    """
    latitude: float
    """The latitude of the site's zenith."""
    day_seconds: float
    """The length of the mean solar day. It is negative if the sun rises in the west."""
    year_seconds: float | None = None
    share: Callable[[Array], Array] = np.ones_like
    """A function from times to the fraction of the sun's disc that is not eclipsed."""
    eclipses: Array = field(default_factory=lambda: np.empty((0, 2)))
    """The start and end of each eclipse, (n, 2)."""
    site_coordinates: SiteCoordinates | None = None
    """The site's coordinates, or None if the sun's positions come from a table."""

    def local_time(self, times: Array) -> Array:
        """Return the local solar time in hours at the site's own longitude, not at its zenith's."""
        angle = np.degrees(hour_angle(self.sun(times), np.radians(self.latitude)))
        if self.site_coordinates:
            angle -= self.site_coordinates.hour_angle_lead
        return (12 + np.sign(self.day_seconds) * angle / 15) % 24


def hour_angle(sun: Array, latitude: float) -> Array:
    """Return the hour angle of directions (n, 3), westward from noon. All angles are in radians."""
    east, north, up = sun.T
    return np.arctan2(-east, up * np.cos(latitude) - north * np.sin(latitude))


def site_axes(latitude: float, longitude: float) -> Array:
    """Return a matrix whose columns are a site's east, north and up in the body's frame."""
    north, east = np.radians([latitude, longitude])
    up = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    eastward = np.array([-np.sin(east), np.cos(east), 0])
    return np.column_stack([eastward, np.cross(up, eastward), up])


def solar_day(spin: float, year: float, prograde: bool) -> float:
    """Return the mean solar day in seconds, from the spin in turns per second and the year.

    It is negative if the sun rises in the west. A body that keeps nearly one face to the sun has no
    useful solar day, so its year is returned instead.
    """
    rate = spin - (1 if prograde else -1) / year
    return 1 / rate if abs(rate) * year > 0.1 else year


@dataclass(frozen=True)
class KeplerOrbit:
    """A uniformly spinning body on a Keplerian orbit about the sun.

    ``perihelion`` is a date in seconds since 1970. At that date the solar longitude L_s is
    ``perihelion_season``, and the sun stands over ``subsolar_longitude``.
    """

    semi_major_axis_au: float
    eccentricity: float
    obliquity: float
    perihelion_season: float
    perihelion: float
    sidereal_hours: float
    subsolar_longitude: float

    @property
    def year(self) -> float:
        """The orbital period in seconds, by Kepler's third law."""
        return float(_YEAR_AT_1_AU * self.semi_major_axis_au**1.5)

    def _equatorial_position(self, times: Array) -> tuple[Array, Array]:
        """Solve Kepler's equation for the sun's position in the body's non-rotating frame, in au.

        The result is x + iy in the plane of the equator, and z along the pole.
        """
        e = self.eccentricity
        mean = 2 * np.pi * ((times - self.perihelion) / self.year % 1)
        # Newton's method converges from any start between the solution and π, and the eccentric
        # anomaly differs from the mean anomaly by at most e.
        anomaly = np.clip(np.pi, mean - e, mean + e)
        miss = anomaly - e * np.sin(anomaly) - mean
        while np.abs(miss).max(initial=0) > 1e-12:
            anomaly -= miss / (1 - e * np.cos(anomaly))
            miss = anomaly - e * np.sin(anomaly) - mean
        in_plane = np.cos(anomaly) - e + 1j * np.sqrt(1 - e * e) * np.sin(anomaly)
        in_plane *= self.semi_major_axis_au * np.exp(1j * np.radians(self.perihelion_season))
        tilt = np.radians(self.obliquity)
        return in_plane.real + 1j * in_plane.imag * np.cos(tilt), in_plane.imag * np.sin(tilt)

    def ephemeris(self, site: SiteCoordinates) -> SunEphemeris:
        """Return the sun's ephemeris as seen from a site on this body."""
        axes = site_axes(site.zenith_latitude, site.zenith_longitude)
        spin = 1 / (3600 * self.sidereal_hours)
        at_perihelion, _ = self._equatorial_position(np.array([self.perihelion]))
        phase = np.radians(self.subsolar_longitude) - np.angle(at_perihelion)

        def sun(times: Array) -> Array:
            level, height = self._equatorial_position(times)
            level = level * np.exp(1j * (phase - 2 * np.pi * spin * (times - self.perihelion)))
            return np.column_stack([level.real, level.imag, height]) @ axes

        day = solar_day(spin, self.year, prograde=self.obliquity <= 90)
        return SunEphemeris(sun, site.zenith_latitude, day, self.year, site_coordinates=site)
