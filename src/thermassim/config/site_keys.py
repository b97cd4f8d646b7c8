"""The sections that describe the body, the site and its ground."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from thermassim.config.observation_keys import AzimuthFrom, TableFile, TimedTable
from thermassim.config.values import (
    Clock,
    Name,
    Number,
    Section,
    SettingError,
    Text,
    Whole,
)

Latitude = Annotated[Number, Field(ge=-90, le=90)]


class Body(Section):
    day_length_hours: Annotated[Number, Field(ge=0.001, le=1e5)]
    distance_au: Annotated[Number, Field(ge=0.05, le=1000)] | None = None
    solar_flux: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    subsolar_latitude: Latitude = 0.0

    @model_validator(mode="after")
    def _has_one_flux(self) -> Self:
        if self.distance_au:
            self.exactly_one("distance_au", "solar_flux")
        return self


class SunColumns(TableFile):
    azimuth: Text | None = None
    elevation: Text | None = None
    azimuth_from: AzimuthFrom | None = None
    east_north_up: tuple[Text, Text, Text] | None = None

    def require_one_direction(self) -> None:
        angles = [self.azimuth, self.elevation, self.azimuth_from]
        if any(angles) if self.east_north_up else not all(angles):
            raise SettingError(
                "give either the three columns `east_north_up`, or the columns `azimuth` and "
                "`elevation` with `azimuth_from: north` (clockwise) or `east` (towards north)"
            )


class SunTable(SunColumns, TimedTable):
    @model_validator(mode="after")
    def _has_one_kind_of_direction(self) -> Self:
        self.require_file()
        self.require_one_clock()
        self.require_one_direction()
        return self


class Horizon(TableFile):
    azimuth: Text = "azimuth"
    elevation: Text = "elevation"
    azimuth_from: AzimuthFrom
    points: Annotated[tuple[tuple[Number, Latitude], ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one("file", "points")
        return self


class Site(Section):
    latitude: Latitude = 0.0
    longitude: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    hour_angle_offset: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    sunrise: Clock = 0.0
    sunset: Clock = 24.0
    horizon: Horizon | None = None
    sun: SunTable | None = None
    surroundings: Literal["surface", "observed"] = "surface"

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.sunrise == self.sunset:
            raise SettingError("must differ from `sunrise`", "sunset")
        if self.sun and self.hour_angle_offset:
            raise SettingError("has no effect beside a `sun` table: remove it", "hour_angle_offset")
        return self


class Layer(Section):
    name: Name
    volumetric_heat_capacity: Annotated[Number, Field(ge=1e3, le=1e8)]


class GroundSettings(Section):
    model: Literal["homogeneous", "layered", "regolith"] = "homogeneous"
    layers: Annotated[tuple[Layer, ...], Field(max_length=100)] = ()

    @model_validator(mode="after")
    def _has_layers_if_layered(self) -> Self:
        if bool(self.layers) != (self.model == "layered"):
            raise SettingError("`model: layered` and at least one layer go together", "layers")
        if len({layer.name for layer in self.layers}) < len(self.layers):
            raise SettingError("each layer needs a name of its own", "layers")
        return self


class Numerics(Section):
    steps_per_rotation: Annotated[Whole, Field(ge=24, le=100_000)] = 480
    nodes: Annotated[Whole, Field(ge=8, le=401)] = 41
    skin_depths: Annotated[Number, Field(ge=2, le=30)] = 8.0
    crater_elements: Annotated[Whole, Field(ge=16, le=4096, multiple_of=8)] = 96
