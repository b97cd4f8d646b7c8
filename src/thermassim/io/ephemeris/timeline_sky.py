"""This module provides the sunlight over real dates, with seasons and eclipses.

The sun's motion comes from a dated table, from SPICE kernels or from a Keplerian orbit. The module
also chooses the spin-up, which is the period before the first date over which the ground reaches
its initial temperatures, and the number of time steps. Its two classes implement the protocols of
``lighting``, where their methods are documented. Dates are UTC seconds since 1970.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from thermassim.arrays import Array, Stamps
from thermassim.clock import date_text, seconds_of
from thermassim.data.observations import Measurements
from thermassim.data.simulated import SunTrack
from thermassim.errors import ThermassimError
from thermassim.io.ephemeris.coordinates import (
    coordinate_notes,
    known_radii,
    level_warnings,
    position_text,
    site_coordinates,
)
from thermassim.io.ephemeris.kernel_files import kernel_files
from thermassim.io.ephemeris.sun_tables import read_shade, read_sun_ephemeris
from thermassim.io.sources import SiteSource, TableSource, TimelineSource, Updates
from thermassim.physics.sky.forcing import Span, Timeline
from thermassim.physics.sky.sun_position import KeplerOrbit, SunEphemeris
from thermassim.physics.sky.time_steps import (
    MAX_SPIN_UP_DAYS,
    build_timeline,
    choose_spin_up,
    closest_approach,
    cycle_steps_a_day,
    steps_a_day,
    visible_eclipses,
)

_MAX_STEPS = 10_000_000
# Nearer than this, the sun is no longer a small disc, and rock evaporates.
_MIN_SUN_DISTANCE_AU = 0.02
_HOW_TO_SELECT_DATES = "with `observations.between` (`timeline.between` to simulate)"


@dataclass(frozen=True)
class TimelineLighting:
    """This is the ``Lighting`` of a timeline: the sun's motion, the dates and their spin-up."""

    source: TimelineSource
    site: SiteSource
    ephemeris: SunEphemeris
    span: Span
    """These are the first and last of the requested dates."""
    start: float
    """The model runs forward from this date, which is at or before the first requested one."""
    cycle_start: float
    """The spin-up repeats a cycle of ``cycle_days`` local days that begins at this date."""
    cycle_days: int

    def sky(self, refinement: int = 1) -> Timeline:
        """Build the solar forcing, refusing a sun that is too near or steps that are too many.

        A day gets more steps than the config asks for if the sun's distance changes quickly.
        """
        ephemeris, day = self.ephemeris, abs(self.ephemeris.day_seconds)
        nearest = closest_approach(ephemeris, self.cycle_start, self.span[1]).nearest_au
        if nearest < _MIN_SUN_DISTANCE_AU:
            raise ThermassimError(
                f"{self.source.place}: the body comes within {nearest:.2g} au of the sun's centre, "
                f"and the model holds beyond {_MIN_SUN_DISTANCE_AU:g} au. "
                "Check the orbit or the distances."
            )
        asked = steps_a_day(ephemeris, self.site.steps_per_rotation)
        needed = closest_approach(ephemeris, self.start, self.span[1]).steps_a_day
        steps = refinement * max(asked, needed)
        count = (self.span[1] - self.start) / day * steps
        if count > _MAX_STEPS:
            raise ThermassimError(
                f"{self.source.place}: {count:.2g} steps are over {_MAX_STEPS:,}. Select fewer "
                f"dates {_HOW_TO_SELECT_DATES}, or lower `numerics.steps_per_rotation`."
            )
        coarse = cycle_steps_a_day(ephemeris, steps, self.cycle_start, self.cycle_days)
        if coarse * self.cycle_days > _MAX_STEPS:
            raise self.source.fault(
                "spin_up",
                f"the orbit needs {coarse * self.cycle_days:.2g} steps, which is over "
                f"{_MAX_STEPS:,}. Set this to `day`, and begin the dates well before perihelion.",
            )
        shade = read_shade(self.site)
        span = self.start, self.span[1]
        return build_timeline(ephemeris, shade, steps, self.cycle_start, self.cycle_days, span)

    def with_model_times(self, rows: Measurements) -> Measurements:
        return replace(rows, hours=self.ephemeris.local_time(rows.utc))[np.argsort(rows.utc)]

    def eclipses(self) -> Array:
        return visible_eclipses(self.ephemeris, *self.span)

    def sun_track(self, stamps: Stamps) -> SunTrack:
        times = seconds_of(stamps)
        sun = self.ephemeris.sun(times)
        east, north, up = sun.T
        distance = np.linalg.norm(sun, axis=1)
        return SunTrack(
            local_time=self.ephemeris.local_time(times),
            azimuth=np.degrees(np.arctan2(north, east)) % 360,
            elevation=np.degrees(np.arcsin(up / distance)),
            distance_au=distance,
            share=self.ephemeris.share(times),
        )

    @property
    def warnings(self) -> list[str]:
        if self.source.spice and not (self.site.latitude or self.site.longitude):
            return ["the site is at 0°, 0°. If it is not, give its `site.longitude`."]
        coordinates = self.ephemeris.site_coordinates
        return level_warnings(self.site.level, coordinates.tilt) if coordinates else []

    @property
    def notes(self) -> list[str]:
        day = abs(self.ephemeris.day_seconds)
        year = self.ephemeris.year_seconds
        if year and self.start < self.span[0]:
            origin = (
                f"is spun up over the {self.cycle_days:,} local day(s) "
                f"({self.cycle_days * day / year:.3g} orbits) before {date_text(self.start)}, "
                "repeated until it follows them"
            )
        else:
            origin = (
                f"starts on {date_text(self.start)} in the periodic state of one day, and so "
                "remembers no earlier season"
            )
        coordinates = self.ephemeris.site_coordinates
        site_notes = coordinate_notes(self.site, coordinates) if coordinates else []
        return [
            f"Timeline from {' to '.join(map(date_text, self.span))} UTC: "
            f"{(self.span[1] - self.span[0]) / day:.4g} local days of {day / 3600:.5g} h. "
            f"The ground {origin}.",
            *site_notes,
        ]


@dataclass(frozen=True)
class TimelineSkySource:
    """This is the ``SkySource`` of a site whose config has a ``timeline``."""

    source: TimelineSource
    site: SiteSource

    needs_dates = True
    foldable = False
    has_lookup = False

    @property
    def tables(self) -> list[TableSource | None]:
        return [self.site.horizon, self.source.sun]

    @property
    def notes_on_rows(self) -> list[str]:
        if self.source.between:
            return ["`timeline.between` selects no rows; `observations.between` does."]
        return []

    def kernel_files(self) -> list[Path]:
        return kernel_files(self.source.spice) if self.source.spice else []

    def synthetic_rows(self, updates: Updates) -> Measurements:
        """Space the times evenly over the timeline, or ``step_hours`` apart from its start."""
        first, last = seconds_of(self.source.between)
        if updates.step_hours:
            last = first + 3600 * updates.step_hours * (updates.count - 1)
        utc = np.linspace(first, last, updates.count).round(3)
        return Measurements.of(*np.zeros((4, updates.count)), utc=utc)

    def over(self, utc: Array) -> TimelineLighting:
        return read_timeline_lighting(self.source, self.site, (utc.min(), utc.max()))

    def lighting_to_simulate(self, utc: Array) -> TimelineLighting:
        if self.source.between:
            return self.over(seconds_of(self.source.between))
        return self.over(utc) if utc.size else read_timeline_lighting(self.source, self.site, None)

    def no_sunlight_error(self) -> ThermassimError:
        return ThermassimError(
            f"{self.source.place}: the sun never shines while the ground is spun up, so its start "
            "is unknown. Begin a sun table before the polar night, spin up over the orbit, or "
            f"check the shade. An orbit of over {MAX_SPIN_UP_DAYS:,} local days is never spun "
            f"up: begin the dates in sunlight, {_HOW_TO_SELECT_DATES}."
        )

    def describe(self, ground: str) -> str:
        if self.source.sun:
            return f"{ground} under the table's sun."
        radii = known_radii(self.site.radii_km, self.source.spice)
        return f"{ground} at {position_text(site_coordinates(self.site, radii))}."


def read_timeline_lighting(
    source: TimelineSource, site: SiteSource, span: Span | None
) -> TimelineLighting:
    """Find the sun's motion over the dates in ``span``, and plan the spin-up before them.

    A sun table is spun up on its own first day, and is used whole if ``span`` is None. An orbit or
    SPICE kernels need a ``span``.
    """
    if source.sun:
        ephemeris, times = read_sun_ephemeris(source.sun, site)
        span = span or (times[0], times[-1])
        if span[0] < times[0] - 1e-3 or span[1] > times[-1] + 1e-3:
            raise source.sun.fault(
                "file",
                f"it covers {date_text(times[0])} to {date_text(times[-1])}, but "
                f"{' to '.join(map(date_text, span))} is needed. "
                f"Export more, or select fewer dates {_HOW_TO_SELECT_DATES}.",
            )
        return TimelineLighting(source, site, ephemeris, span, times[0], times[0], 1)
    if span is None:
        raise source.fault("between", "is required without observations: the dates to simulate.")
    ephemeris = _orbital_ephemeris(source, site, span)
    day = abs(ephemeris.day_seconds)
    cycle_days, lead_days = choose_spin_up(day, ephemeris.year_seconds)
    start = span[0] - lead_days * day
    cycle_start = start - cycle_days * day
    return TimelineLighting(source, site, ephemeris, span, start, cycle_start, cycle_days)


def _orbital_ephemeris(source: TimelineSource, site: SiteSource, span: Span) -> SunEphemeris:
    """Compute the sun's motion from SPICE kernels or from the config's Keplerian elements."""
    spin_up_over_orbit = source.spin_up == "orbit"
    if source.spice:
        from thermassim.io.ephemeris.spice import spice_ephemeris

        return spice_ephemeris(source.spice, site, span, spin_up_over_orbit)
    elements = dict(source.orbit or {})
    perihelion = float(seconds_of(elements.pop("perihelion_utc")))
    orbit = KeplerOrbit(perihelion=perihelion, **elements)
    ephemeris = orbit.ephemeris(site_coordinates(site, site.radii_km))
    return ephemeris if spin_up_over_orbit else replace(ephemeris, year_seconds=None)
