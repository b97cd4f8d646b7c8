"""The section that replaces the repeating day, and what it asks of the other sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from thermassim.config.observation_keys import Observations, TimeFormat
from thermassim.config.site_keys import Body, Site, SunColumns
from thermassim.config.values import TWO, Instant, Number, Section, SettingError, Text

Angle = Annotated[Number, Field(ge=-360, le=360)]


class DatedSun(SunColumns):
    utc: Text
    time_format: TimeFormat | None = None
    distance_au: Text | None = None
    share: Text | None = None

    @model_validator(mode="after")
    def _has_one_kind_of_direction(self) -> Self:
        self.require_file()
        self.require_one_direction()
        return self


class Orbit(Section):
    semi_major_axis_au: Annotated[Number, Field(ge=0.05, le=1000)]
    eccentricity: Annotated[Number, Field(ge=0, le=0.95)] = 0.0
    obliquity: Annotated[Number, Field(ge=0, le=180)] = 0.0
    perihelion_season: Angle = 0.0
    perihelion_utc: Instant
    sidereal_hours: Annotated[Number, Field(ge=0.001, le=1e6)]
    subsolar_longitude: Angle = 0.0


class Spice(Section):
    kernels: Annotated[tuple[Text, ...], Field(min_length=1)]
    body: Text
    frame: Text
    eclipsed_by: tuple[Text, ...] = ()


class Timeline(Section):
    sun: DatedSun | None = None
    orbit: Orbit | None = None
    spice: Spice | None = None
    between: Annotated[tuple[Instant, Instant], TWO] | None = None
    spin_up: Literal["orbit", "day"] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one("sun", "orbit", "spice")
        if self.between and self.between[0] >= self.between[1]:
            raise SettingError("the earlier time must come first", "between")
        if self.sun and self.spin_up == "orbit":
            raise SettingError("a table holds no orbit: remove this", "spin_up")
        return self

    def check_beside(
        self, body: Body | None, site: Site, observations: Observations | None
    ) -> None:
        if self.sun and not body:
            raise SettingError("a sun table needs `body: {day_length_hours: ...}`", "body")
        if body and not self.sun:
            raise SettingError("has no effect beside an orbit or SPICE: remove it", "body")
        fluxes = body and self.sun and [self.sun.distance_au, body.distance_au, body.solar_flux]
        if fluxes and sum(map(bool, fluxes)) != 1:
            cure = (
                "name a column here, or give `body.distance_au` or `body.solar_flux`: one of them"
            )
            raise SettingError(cure, "timeline", "sun", "distance_au")
        unused: dict[tuple[str, str], object] = {
            ("body", "subsolar_latitude"): body and body.subsolar_latitude,
            ("site", "sun"): site.sun,
            ("site", "hour_angle_offset"): site.hour_angle_offset,
            ("site", "surroundings"): site.surroundings == "observed",
        }
        for key in ("local_time", "hours_past_noon", "noon_utc"):
            unused["observations", key] = observations and getattr(observations, key)
        for keys in (keys for keys, given in unused.items() if given):
            raise SettingError("belongs to the repeating day, not to a timeline: remove it", *keys)
        if observations:
            self._check_times(observations)

    def _check_times(self, given: Observations) -> None:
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
