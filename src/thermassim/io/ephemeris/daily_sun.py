"""The sunlight of a repeating day, from geometry or from a table."""

import numpy as np

from thermassim.arrays import Array
from thermassim.io.ephemeris.footings import footing_of, required_radii
from thermassim.io.ephemeris.sun_tables import Warn, read_shade, tabulated_sun
from thermassim.io.sources import SiteSource
from thermassim.physics.sky.daylight import day_of, days_of
from thermassim.physics.sky.ellipsoid import normal_at
from thermassim.physics.sky.shade import Shade
from thermassim.physics.sky.skies import Forcing
from thermassim.physics.sky.sunlight import geometric_path


def read_day(site: SiteSource, warn: Warn = lambda line: None) -> Forcing:
    """Without the temperature of the surroundings, which comes from the observations."""
    if site.sun:
        path = tabulated_sun(site.sun, site, warn)
    else:
        footing = footing_of(site, site.radii_km)
        offset = site.hour_angle_offset + footing.hour_angle_lead
        path = geometric_path(footing.zenith_latitude, site.subsolar_latitude, offset)
    return day_of(path, read_shade(site), site.day_seconds, site.steps_per_rotation, site.flux)


def read_days(site: SiteSource, shade: Shade, latitude: Array, longitude: Array) -> Forcing:
    """The same at many planetocentric positions."""
    offset = np.full(latitude.size, site.hour_angle_offset)
    if site.level == "ellipsoid":
        radii = required_radii(site, site.radii_km, "`level: ellipsoid`")
        latitude, east = normal_at(latitude, longitude, radii)
        offset += east - longitude
    distinct, which = np.unique(latitude + 1j * offset, return_inverse=True)
    clock = site.day_seconds, site.steps_per_rotation
    days = days_of(distinct.real, site.subsolar_latitude, distinct.imag, shade, *clock, site.flux)
    return days.of_sites(which)
