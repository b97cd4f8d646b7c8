"""A timeline's sunlight, from any of its three sources."""

from dataclasses import dataclass, replace

from thermassim.clock import date_text, seconds_of
from thermassim.errors import ThermassimError
from thermassim.io.ephemeris.daily_sun import read_shade
from thermassim.io.ephemeris.dated_sun import read_course
from thermassim.io.sources import SiteSource, TimelineSource
from thermassim.physics.sky.course import Course, KeplerOrbit
from thermassim.physics.sky.schedule import spin_up_of, steps_a_day, timeline_of
from thermassim.physics.sky.skies import Timeline

_MOST_STEPS = 10_000_000
_HOW = "with `observations.between` (`timeline.between` to simulate)"


@dataclass(frozen=True)
class Dates:
    """The dates that are asked for, in seconds since 1970, and what leads up to them."""

    source: TimelineSource
    site: SiteSource
    course: Course
    span: tuple[float, float]
    start: float
    cycle_start: float
    cycle_days: int

    def sky(self, refinement: int = 1) -> Timeline:
        steps = refinement * steps_a_day(self.course, self.site.steps_per_rotation)
        if (
            count := (self.span[1] - self.start) / abs(self.course.day_seconds) * steps
        ) > _MOST_STEPS:
            cure = f"Select fewer dates {_HOW}, or lower `numerics.steps_per_rotation`."
            raise ThermassimError(
                f"{self.source.place}: {count:.2g} steps are over {_MOST_STEPS:,}. {cure}"
            )
        shade, span = read_shade(self.site), (self.start, self.span[1])
        return timeline_of(self.course, shade, steps, self.cycle_start, self.cycle_days, span)

    def __str__(self) -> str:
        day, year = abs(self.course.day_seconds), self.course.year_seconds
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
        return (
            f"Timeline from {' to '.join(map(date_text, self.span))} UTC: "
            f"{(self.span[1] - self.span[0]) / day:.4g} local days of {day / 3600:.5g} h. "
            f"The ground {origin}."
        )


def read_dates(source: TimelineSource, site: SiteSource, span: tuple[float, float] | None) -> Dates:
    """Without a ``span``, all of a sun table."""
    if source.sun:
        course, times = read_course(source.sun, site.flux)
        span = span or (times[0], times[-1])
        if span[0] < times[0] - 1e-3 or span[1] > times[-1] + 1e-3:
            raise source.sun.fault(
                "file",
                f"it covers {date_text(times[0])} to {date_text(times[-1])}, but "
                f"{' to '.join(map(date_text, span))} is needed. "
                f"Export more, or select fewer dates {_HOW}.",
            )
        return Dates(source, site, course, span, times[0], times[0], 1)
    if span is None:
        raise source.fault("between", "is required without observations: the dates to simulate.")
    if source.spice:
        from thermassim.io.ephemeris.spice import spice_course

        course = spice_course(
            source.spice, site.latitude, site.longitude, span, source.spin_up == "orbit"
        )
    else:
        given = dict(source.orbit or {})
        orbit = KeplerOrbit(perihelion=float(seconds_of(given.pop("perihelion_utc"))), **given)
        course = orbit.course(site.latitude, site.longitude)
        course = course if source.spin_up == "orbit" else replace(course, year_seconds=None)
    day = abs(course.day_seconds)
    cycle_days, lead_days = spin_up_of(day, course.year_seconds)
    start = span[0] - lead_days * day
    return Dates(source, site, course, span, start, start - cycle_days * day, cycle_days)
