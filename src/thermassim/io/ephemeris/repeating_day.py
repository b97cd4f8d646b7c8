"""The ``SkySource`` of a day that repeats, and its ``Lighting``."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from thermassim.arrays import Array, Stamps
from thermassim.clock import clock, step_hours
from thermassim.data.measurements import Measurements
from thermassim.errors import ThermassimError
from thermassim.io.ephemeris.daily_sun import read_day
from thermassim.io.ephemeris.footings import doubts_on_level, footing_of, notes_on_footing
from thermassim.io.sources import SiteSource, TableSource, Updates
from thermassim.physics.sky.skies import Day


@dataclass(frozen=True)
class DayLight:
    site: SiteSource
    day: Day
    warnings: list[str]
    notes: list[str] = field(default_factory=list)
    span = (np.nan, np.nan)

    def sky(self, refinement: int = 1) -> Day:
        if refinement == 1:
            return self.day
        return Day(read_day(replace(self.site, steps_per_rotation=refinement * self.day.steps)))

    def placed(self, rows: Measurements) -> Measurements:
        return replace(rows, utc=np.full(len(rows), np.nan))

    def eclipses(self) -> Array:
        return np.empty((0, 2))

    def sun_track(self, stamps: Stamps) -> None:
        return None


@dataclass(frozen=True)
class RepeatingDay:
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

    def scheduled(self, updates: Updates) -> Measurements:
        return Measurements.of(updates.hours, *np.zeros((3, updates.count)))

    def over(self, utc: Array) -> DayLight:
        footing = footing_of(self.site, self.site.radii_km)
        warnings = doubts_on_level(self.site.level, footing.tilt)
        day = Day(read_day(self.site, warnings.append))
        return DayLight(self.site, day, warnings, notes_on_footing(self.site, footing))

    def to_simulate(self, utc: Array) -> DayLight:
        return self.over(utc)

    def darkness(self) -> ThermassimError:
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
        rises = ", ".join(map(clock, hours[lit & ~before]))
        sets = ", ".join(map(clock, hours[before & ~lit]))
        if rises:
            sun = f"Sunrise at about {rises}, sunset at {sets}."
        elif lit.any():
            sun = "The sun never sets (polar day)."
        else:
            sun = "The sun never rises (polar night)."
        day = f"{self.site.flux:.4g} W/m2; a day of {self.site.day_seconds / 3600:g} h"
        return f"{ground}; {day}. {sun}"
