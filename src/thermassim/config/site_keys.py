"""The sections that describe the body, the site and its ground."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from thermassim.config.observation_keys import AzimuthFrom, TableFileKeys, TimedTableKeys
from thermassim.config.values import (
    Clock,
    Name,
    Number,
    Section,
    SettingError,
    Text,
    Whole,
)

_MOST_ELONGATED = 50  # beyond any known body, and short of a slip between m and km

Latitude = Annotated[Number, Field(ge=-90, le=90)]


class BodyKeys(Section):
    day_length_hours: Annotated[Number, Field(ge=0.001, le=1e5)]
    """The solar day, from noon to noon, in hours."""
    distance_au: Annotated[Number, Field(ge=0.05, le=1000)] | None = None
    """The distance from the sun, in au. Give this or `solar_flux`."""
    solar_flux: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    """The sunlight at the body, in W/m². Give this or `distance_au`."""
    subsolar_latitude: Latitude = 0.0
    """The latitude at which the sun stands overhead at noon, in degrees."""

    @model_validator(mode="after")
    def _has_one_flux(self) -> Self:
        if self.distance_au:
            self.exactly_one("distance_au", "solar_flux")
        return self


class SunColumnsKeys(TableFileKeys):
    azimuth: Text | None = None
    """The column of the sun's azimuths, in degrees."""
    elevation: Text | None = None
    """The column of the sun's elevations, in degrees."""
    azimuth_from: AzimuthFrom | None = None
    """`north`: clockwise, as on a compass. `east`: from east towards north."""
    east_north_up: tuple[Text, Text, Text] | None = None
    """The three columns of a vector towards the sun, in place of the angles."""

    def require_one_direction(self) -> None:
        angles = [self.azimuth, self.elevation, self.azimuth_from]
        only_vector = self.east_north_up is not None and not any(angles)
        only_angles = self.east_north_up is None and all(angles)
        if not (only_vector or only_angles):
            raise SettingError(
                "give either the three columns `east_north_up`, or the columns `azimuth` and "
                "`elevation` with `azimuth_from: north` (clockwise) or `east` (towards north)"
            )


class SunTableKeys(SunColumnsKeys, TimedTableKeys):
    @model_validator(mode="after")
    def _has_one_kind_of_direction(self) -> Self:
        self.require_file()
        self.require_one_clock()
        self.require_one_direction()
        return self


class HorizonKeys(TableFileKeys):
    azimuth: Text = "azimuth"
    """The column of azimuths, in degrees."""
    elevation: Text = "elevation"
    """The column of the skyline's elevations, in degrees."""
    azimuth_from: AzimuthFrom
    """`north`: clockwise, as on a compass. `east`: from east towards north."""
    points: Annotated[tuple[tuple[Number, Latitude], ...], Field(min_length=1)] | None = None
    """The skyline as [[azimuth, elevation], ...], in place of `file`."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one("file", "points")
        return self


def _three_radii(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 3:
        cure = "A spheroid's are [equatorial, equatorial, polar]"
        raise SettingError(f"expected three radii, as [a, b, c], found {given!r:.60}. {cure}")
    return given


def _in_one_unit(radii: tuple[float, float, float]) -> tuple[float, float, float]:
    ratio = max(radii) / min(radii)
    if ratio > _MOST_ELONGATED:
        raise SettingError(f"one radius is {ratio:,.0f} times another. Give all three in km")
    return radii


Radius = Annotated[Number, Field(ge=1e-6, le=1e6)]
ThreeRadii = Annotated[
    tuple[Radius, Radius, Radius], BeforeValidator(_three_radii), AfterValidator(_in_one_unit)
]


class FigureKeys(Section):
    longitude_positive: Literal["east", "west"] | None = None
    """Which way longitudes count. The default is `east`, or what a column's unit says."""
    latitudes: Literal["planetocentric", "planetographic"] | None = None
    """The kind of latitude. The default is `planetocentric`, or what a column says."""
    level: Literal["sphere", "ellipsoid"] | None = None
    """What level ground is tangent to. The default is `sphere`."""
    radii_km: ThreeRadii | None = None
    """Towards longitude 0°, longitude 90° and the pole. The default is the SPICE kernels'."""

    def refuse_a_figure(self, *section: str) -> None:
        """Beside a table of the sun, whose directions are the site's own already."""
        cure = "has no effect beside a `sun` table, which has its own horizontal: remove it"
        for key in ("level", "radii_km"):
            if getattr(self, key):
                raise SettingError(cure, *section, key)
        if self.latitudes == "planetographic":
            raise SettingError(cure, *section, "latitudes")


class SiteKeys(FigureKeys):
    latitude: Latitude = 0.0
    """Degrees north; planetocentric unless `latitudes` says otherwise."""
    longitude: Annotated[Number, Field(ge=-360, le=360)] = 0.0
    """Degrees east, or as `longitude_positive` says. A timeline or a triaxial body needs it."""
    hour_angle_offset: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    """Degrees added to the sun's hour angle, 15° × (local time − 12)."""
    sunrise: Clock = 0.0
    """The terrain shades the spot before this local time."""
    sunset: Clock = 24.0
    """The terrain shades the spot after this local time."""
    horizon: HorizonKeys | None = None
    """A skyline that hides the sun. The default is flat."""
    sun: SunTableKeys | None = None
    """A table of the sun's directions over one day, which replaces both latitudes."""
    surroundings: Literal["surface", "observed"] = "surface"
    """The terrain in view is as warm as the modelled `surface`, or as `observed`."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.sunrise == self.sunset:
            raise SettingError("must differ from `sunrise`", "sunset")
        if self.sun and self.hour_angle_offset:
            raise SettingError("has no effect beside a `sun` table: remove it", "hour_angle_offset")
        return self


class LayerKeys(Section):
    name: Name
    """Gives the parameters <name>_thickness and <name>_thermal_inertia."""
    volumetric_heat_capacity: Annotated[Number, Field(ge=1e3, le=1e8)]
    """Density times specific heat, in J/m³/K."""


class GroundKeys(Section):
    model: Literal["homogeneous", "layered", "regolith"] = "homogeneous"
    """Uniform ground, layers on a base, or regolith that grows denser with depth."""
    layers: Annotated[tuple[LayerKeys, ...], Field(max_length=100)] = ()
    """The layers of `model: layered`, from the top down."""

    @model_validator(mode="after")
    def _has_layers_if_layered(self) -> Self:
        if bool(self.layers) != (self.model == "layered"):
            raise SettingError("`model: layered` and at least one layer go together", "layers")
        if len({layer.name for layer in self.layers}) < len(self.layers):
            raise SettingError("each layer needs a name of its own", "layers")
        return self


class NumericsKeys(Section):
    steps_per_rotation: Annotated[Whole, Field(ge=24, le=100_000)] = 480
    """Time steps in one day."""
    nodes: Annotated[Whole, Field(ge=8, le=401)] = 41
    """Nodes in depth."""
    skin_depths: Annotated[Number, Field(ge=2, le=30)] = 8.0
    """The ground's depth, in skin depths of the daily wave."""
    crater_elements: Annotated[Whole, Field(ge=16, le=4096, multiple_of=8)] = 96
    """The pieces into which a crater of rough ground is cut: a multiple of 8."""
    point_sun: bool = False
    """Take the sun for a point and not a disc, as versions before 0.3.0 did."""
    interpolate: Literal["auto"] | bool = "auto"
    """Predict from a few solutions, whose error is measured. `auto` does so where it pays."""

    @field_validator("interpolate", mode="before")
    @classmethod
    def _is_a_known_choice(cls, given: object) -> object:
        if (
            str(given).lower() not in ("true", "false", "yes", "no", "on", "off")
            and given != "auto"
        ):
            raise SettingError(f"must be auto, true or false, found {given!r:.60}")
        return given
