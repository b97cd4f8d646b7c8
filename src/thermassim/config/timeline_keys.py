"""The section that replaces the repeating day, and what it asks of the other sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from thermassim.config.observation_keys import ObservationsKeys, TimeColumns, TimeFormat
from thermassim.config.site_keys import BodyKeys, SiteKeys, SunColumnsKeys
from thermassim.config.values import TWO, Instant, Number, Section, SettingError, Text

Angle = Annotated[Number, Field(ge=-360, le=360)]


class DatedSunKeys(SunColumnsKeys):
    utc: TimeColumns
    """The column of dates and times, or two: [date, time]."""
    time_format: TimeFormat | None = None
    """How numbers in the `utc` column count time: `jd`, `mjd`, `et` (SPICE seconds) or `unix`."""
    distance_au: Text | None = None
    """The column of distances from the sun, in au. Without it, `body` gives the flux."""
    share: Text | None = None
    """The column of the part of the sun's disc that is not eclipsed."""

    @model_validator(mode="after")
    def _has_one_kind_of_direction(self) -> Self:
        self.require_file()
        self.require_one_direction()
        return self


class OrbitKeys(Section):
    semi_major_axis_au: Annotated[Number, Field(ge=0.05, le=1000)]
    """Of the orbit around the sun, in au."""
    eccentricity: Annotated[Number, Field(ge=0, le=0.999)] = 0.0
    """0 is a circle."""
    obliquity: Annotated[Number, Field(ge=0, le=180)] = 0.0
    """The tilt of the spin axis, in degrees. Over 90 is a retrograde spin."""
    perihelion_season: Angle = 0.0
    """The sun's longitude at perihelion, in degrees from the northern spring equinox."""
    perihelion_utc: Instant
    """The instant of one perihelion, as 2027-01-01T00:00:00Z."""
    sidereal_hours: Annotated[Number, Field(ge=0.001, le=1e6)]
    """One turn against the stars, in hours."""
    subsolar_longitude: Angle = 0.0
    """Where the sun stands overhead at that perihelion, in degrees east."""


class SpiceKeys(Section):
    kernels: Annotated[tuple[Text, ...], Field(min_length=1)]
    """The paths of kernels and meta-kernels."""
    body: Text
    """The body's name in SPICE, as MOON."""
    frame: Text
    """Its body-fixed frame, as IAU_MOON."""
    eclipsed_by: tuple[Text, ...] = ()
    """Bodies that can hide the sun, as [EARTH]."""


class TimelineKeys(Section):
    sun: DatedSunKeys | None = None
    """Sunlight from a table of dated directions."""
    orbit: OrbitKeys | None = None
    """Sunlight from a Kepler orbit and a steady spin."""
    spice: SpiceKeys | None = None
    """Sunlight from SPICE kernels."""
    between: Annotated[tuple[Instant, Instant], TWO] | None = None
    """Two UTC instants: the span of `simulate` and of synthetic data. It selects no rows."""
    spin_up: Literal["orbit", "day"] | None = None
    """Settle the ground over the `orbit` before the data, or in their first `day`."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one("sun", "orbit", "spice")
        if self.between and self.between[0] >= self.between[1]:
            raise SettingError("the earlier time must come first", "between")
        if self.sun and self.spin_up == "orbit":
            raise SettingError("a table holds no orbit: remove this", "spin_up")
        return self

    def check_beside(
        self, body: BodyKeys | None, site: SiteKeys, observations: ObservationsKeys | None
    ) -> None:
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
            cure = (
                "name a column here, or give `body.distance_au` or `body.solar_flux`: one of them"
            )
            raise SettingError(cure, "timeline", "sun", "distance_au")

    def _check_times(self, given: ObservationsKeys) -> None:
        if not given.synthetic and not given.utc:
            raise SettingError(
                "is required on a timeline: the column of dates", "observations", "utc"
            )
        if not given.synthetic and given.updates:
            raise SettingError("a timeline fits every row: remove this", "observations", "updates")
        if given.synthetic and not self.between:
            raise SettingError("is required: synthetic data begin there", "timeline", "between")
        if given.updates and given.updates.start is not None:
            cure = "on a timeline the data begin at `timeline.between`: remove this"
            raise SettingError(cure, "observations", "updates", "start")


def _refuse_keys_of_the_repeating_day(
    body: BodyKeys | None, site: SiteKeys, observations: ObservationsKeys | None
) -> None:
    cure = "belongs to the repeating day, not to a timeline: remove it"
    if body and body.subsolar_latitude:
        raise SettingError(cure, "body", "subsolar_latitude")
    for key in ("sun", "hour_angle_offset"):
        if getattr(site, key):
            raise SettingError(cure, "site", key)
    if site.surroundings == "observed":
        raise SettingError(cure, "site", "surroundings")
    for key in ("local_time", "hours_past_noon", "noon_utc"):
        if observations and getattr(observations, key):
            raise SettingError(cure, "observations", key)
