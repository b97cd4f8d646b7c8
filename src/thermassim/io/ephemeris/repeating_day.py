"""This module provides the sunlight of one diurnal cycle that repeats, without seasons or dates.

The sun's path follows from the site's latitude and the subsolar latitude, or from the user's table.
``RepeatingDay`` implements the ``SkySource`` protocol of ``lighting``, where its methods are
documented. ``timeline_sky`` is the counterpart for real dates.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from thermassim.arrays import Array, Stamps
from thermassim.clock import clock_text, step_hours
from thermassim.data.observations import Measurements
from thermassim.errors import ThermassimError
from thermassim.io.ephemeris.coordinates import (
    coordinate_notes,
    level_warnings,
    required_radii,
    site_coordinates,
)
from thermassim.io.ephemeris.sun_tables import Warn, read_shade, read_sun_path
from thermassim.io.sources import SiteSource, TableSource, Updates
from thermassim.physics.sky.ellipsoid import normal_at
from thermassim.physics.sky.forcing import Day, Forcing
from thermassim.physics.sky.horizon import TerrainShading
from thermassim.physics.sky.insolation import daily_insolation, daily_insolation_of_sites
from thermassim.physics.sky.sun_position import geometric_path


def read_day(site: SiteSource, warn: Warn = lambda line: None) -> Forcing:
    """Compute the solar forcing of one site over a day, from its geometry or its sun table.

    The forcing includes shading by the horizon. It lacks the temperature of the surrounding
    terrain, which comes from the observations. ``warn`` is called with each warning about the
    table.
    """
    if site.sun:
        path = read_sun_path(site.sun, site, warn)
    else:
        coordinates = site_coordinates(site, site.radii_km)
        offset = site.hour_angle_offset + coordinates.hour_angle_lead
        path = geometric_path(coordinates.zenith_latitude, site.subsolar_latitude, offset)
    return daily_insolation(
        path, read_shade(site), site.day_seconds, site.steps_per_rotation, site.flux
    )


def read_days(
    site: SiteSource, shade: TerrainShading, latitude: Array, longitude: Array
) -> Forcing:
    """Compute the solar forcing over a day for many sites of a map at once, from their geometry.

    ``latitude`` and ``longitude`` have shape (sites,) and are planetocentric degrees north and
    east. All other settings come from ``site``. Sites that have the same sun are computed only
    once.
    """
    offset = np.full(latitude.size, site.hour_angle_offset)
    if site.level == "ellipsoid":
        radii = required_radii(site, site.radii_km, "`level: ellipsoid`")
        latitude, east = normal_at(latitude, longitude, radii)
        offset += east - longitude
    # A complex number packs each pair, so that np.unique finds the distinct pairs.
    distinct, which = np.unique(latitude + 1j * offset, return_inverse=True)
    timing = site.day_seconds, site.steps_per_rotation
    days = daily_insolation_of_sites(
        distinct.real, site.subsolar_latitude, distinct.imag, shade, *timing, site.flux
    )
    return days.of_sites(which)


@dataclass(frozen=True)
class _RepeatingDayLighting:
    """This is the ``Lighting`` of a repeating day, which has neither dates nor eclipses."""

    site: SiteSource
    day: Day
    warnings: list[str]
    notes: list[str]
    span = (np.nan, np.nan)

    def sky(self, refinement: int = 1) -> Day:
        if refinement == 1:
            return self.day
        return Day(read_day(replace(self.site, steps_per_rotation=refinement * self.day.steps)))

    def with_model_times(self, rows: Measurements) -> Measurements:
        return replace(rows, utc=np.full(len(rows), np.nan))

    def eclipses(self) -> Array:
        return np.empty((0, 2))

    def sun_track(self, stamps: Stamps) -> None:
        return None


@dataclass(frozen=True)
class RepeatingDay:
    """This is the ``SkySource`` of a site whose every day is the same."""

    site: SiteSource

    needs_dates = False
    foldable = True
    has_lookup = True

    @property
    def tables(self) -> list[TableSource | None]:
        return [self.site.sun, self.site.horizon]

    @property
    def notes_on_rows(self) -> list[str]:
        return []

    def kernel_files(self) -> list[Path]:
        return []

    def synthetic_rows(self, updates: Updates) -> Measurements:
        return Measurements.of(updates.hours, *np.zeros((3, updates.count)))

    def over(self, utc: Array) -> _RepeatingDayLighting:
        coordinates = site_coordinates(self.site, self.site.radii_km)
        warnings = level_warnings(self.site.level, coordinates.tilt)
        day = Day(read_day(self.site, warnings.append))
        return _RepeatingDayLighting(
            self.site, day, warnings, coordinate_notes(self.site, coordinates)
        )

    def lighting_to_simulate(self, utc: Array) -> _RepeatingDayLighting:
        return self.over(utc)

    def no_sunlight_error(self) -> ThermassimError:
        return ThermassimError(
            f"{self.site.place}: the sun never rises here (polar night, or shade all day) and "
            "nothing else heats the ground. It is then cooling over a season, which a daily model "
            "cannot describe. Check `latitude`, `subsolar_latitude` and the shade, or use a "
            "`timeline`."
        )

    def describe(self, ground: str) -> str:
        lit = read_day(self.site).solar_flux[:-1] > self.site.flux / 2
        hours = step_hours(lit.size)[:-1]
        before = np.roll(lit, 1)
        rises = ", ".join(map(clock_text, hours[lit & ~before]))
        sets = ", ".join(map(clock_text, hours[before & ~lit]))
        if rises:
            sun = f"Sunrise at about {rises}, sunset at {sets}."
        elif lit.any():
            sun = "The sun never sets (polar day)."
        else:
            sun = "The sun never rises (polar night)."
        day = f"{self.site.flux:.4g} W/m2; a day of {self.site.day_seconds / 3600:g} h"
        return f"{ground}; {day}. {sun}"
