"""The sunlight of a repeating day, from geometry or from a table."""

from thermassim.io.ephemeris.footings import footing_of
from thermassim.io.ephemeris.sun_tables import Warn, read_shade, tabulated_sun
from thermassim.io.sources import SiteSource
from thermassim.physics.sky.daylight import day_of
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
