"""The config section ``timeline``, which replaces the repeating day with real dates.

The sun's path comes from a table, a Kepler orbit or SPICE. The checks of the other sections against
a timeline are here too.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from thermassim.config.observation_keys import ObservationsKeys
from thermassim.config.site_keys import BodyKeys, SiteKeys, SunColumnsKeys
from thermassim.config.table_keys import TimeColumns, TimeFormat
from thermassim.config.values import TWO, Angle, Instant, Number, Section, SettingError, Text


class DatedSunKeys(SunColumnsKeys):
    """The ``timeline.sun`` section, a table of the sun's directions by date."""

    utc: TimeColumns
    """The column that holds each row's date and time. Two columns are given as [date, time]."""
    time_format: TimeFormat | None = None
    """Numbers in the `utc` column are Julian dates (`jd`), modified Julian dates (`mjd`), SPICE
    ephemeris seconds (`et`) or Unix seconds (`unix`).
    """
    distance_au: Text | None = None
    """The column that holds the distance from the sun, in au. Without it, `body` gives the solar
    flux.
    """
    share: Text | None = None
    """The column that holds the fraction of the sun's disc that is not eclipsed, from 0 to 1.
    Without it there are no eclipses.
    """

    @model_validator(mode="after")
    def _has_one_kind_of_direction(self) -> Self:
        self.require_file()
        self.require_one_direction()
        return self


class OrbitKeys(Section):
    """The ``timeline.orbit`` section, a Kepler orbit around the sun with a steady spin."""

    semi_major_axis_au: Annotated[Number, Field(ge=0.05, le=1000)]
    """The semi-major axis of the orbit around the sun, in au."""
    eccentricity: Annotated[Number, Field(ge=0, le=0.999)] = 0.0
    """The orbit's eccentricity, which is 0 for a circle."""
    obliquity: Annotated[Number, Field(ge=0, le=180)] = 0.0
    """The tilt of the spin axis from the orbit's normal, in degrees. A value over 90 means a
    retrograde spin.
    """
    perihelion_season: Angle = 0.0
    """The solar longitude at perihelion, in degrees from the northern spring equinox."""
    perihelion_utc: Instant
    """The instant of any one perihelion, as in 2027-01-01T00:00:00Z."""
    sidereal_hours: Annotated[Number, Field(ge=0.001, le=1e6)]
    """The sidereal rotation period, in hours."""
    subsolar_longitude: Angle = 0.0
    """The longitude at which the sun stands overhead at `perihelion_utc`, in degrees east."""


class SpiceKeys(Section):
    """The ``timeline.spice`` section, which takes the sun's path from SPICE kernels."""

    kernels: Annotated[tuple[Text, ...], Field(min_length=1)]
    """The paths of the kernels and meta-kernels, from the config's folder."""
    body: Text
    """The body's name in SPICE, such as MOON."""
    frame: Text
    """The body-fixed frame, such as IAU_MOON."""
    eclipsed_by: tuple[Text, ...] = ()
    """These bodies can eclipse the sun, as in [EARTH]."""


class TimelineKeys(Section):
    """The ``timeline`` section, which holds exactly one of ``sun``, ``orbit`` and ``spice``."""

    sun: DatedSunKeys | None = None
    """The sunlight comes from this table of the sun's directions by date. It needs
    `body.day_length_hours`.
    """
    orbit: OrbitKeys | None = None
    """The sunlight comes from this Kepler orbit and steady spin."""
    spice: SpiceKeys | None = None
    """The sunlight comes from these SPICE kernels."""
    between: Annotated[tuple[Instant, Instant], TWO] | None = None
    """`simulate` and synthetic data span these two UTC instants. They select no rows of the
    observations.
    """
    spin_up: Literal["orbit", "day"] | None = None
    """The ground's temperatures are spun up over the `orbit` before the data, or by repeating their
    first `day`. The default is the orbit, where it is known and not too long.
    """

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one("sun", "orbit", "spice")
        if self.between and self.between[0] >= self.between[1]:
            raise SettingError("the earlier time must come first", "between")
        if self.sun and self.spin_up == "orbit":
            raise SettingError("a table holds no orbit: remove this", "spin_up")
        return self

    def check_against(
        self, body: BodyKeys | None, site: SiteKeys, observations: ObservationsKeys | None
    ) -> None:
        """Check that the other sections give what a timeline needs, and nothing that it ignores."""
        self._check_body(body)
        _refuse_keys_of_the_repeating_day(body, site, observations)
        if observations:
            self._check_times(observations)

    def _check_body(self, body: BodyKeys | None) -> None:
        if not self.sun:
            if body:
                raise SettingError("has no effect beside an orbit or SPICE: remove it", "body")
            return
        if not body:
            raise SettingError("a sun table needs `body: {day_length_hours: ...}`", "body")
        fluxes = [self.sun.distance_au, body.distance_au, body.solar_flux]
        if sum(flux is not None for flux in fluxes) != 1:
            advice = (
                "name a column here, or give `body.distance_au` or `body.solar_flux`: one of them"
            )
            raise SettingError(advice, "timeline", "sun", "distance_au")

    def _check_times(self, given: ObservationsKeys) -> None:
        for index, image in enumerate(given.images or ()):
            if not image.at_utc:
                advice = "is required on a timeline, in place of the local time"
                raise SettingError(advice, "observations", "images", index, "at_utc")
        if not (given.synthetic or given.images or given.utc):
            raise SettingError(
                "is required on a timeline: the column of dates", "observations", "utc"
            )
        if not given.synthetic and given.updates:
            raise SettingError("a timeline fits every row: remove this", "observations", "updates")
        if given.synthetic and not self.between:
            raise SettingError("is required: synthetic data begin there", "timeline", "between")
        if given.updates and given.updates.start is not None:
            advice = "on a timeline the data begin at `timeline.between`: remove this"
            raise SettingError(advice, "observations", "updates", "start")


def _refuse_keys_of_the_repeating_day(
    body: BodyKeys | None, site: SiteKeys, observations: ObservationsKeys | None
) -> None:
    advice = "belongs to the repeating day, not to a timeline: remove it"
    if body and body.subsolar_latitude:
        raise SettingError(advice, "body", "subsolar_latitude")
    site.refuse(["sun", "hour_angle_offset", "surroundings"], advice, "site")
    if not observations:
        return
    observations.refuse(["local_time", "hours_past_noon", "noon_utc"], advice, "observations")
    for name, channel in observations.channels.items():
        if channel.at_local_time is not None:
            raise SettingError(advice, "observations", "channels", name, "at_local_time")
