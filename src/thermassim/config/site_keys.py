"""The config sections ``body``, ``site``, ``ground`` and ``numerics``.

They describe one spot on a rotating body: its sunlight, horizon and subsurface, and the resolution
at which it is modelled.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from thermassim.config.observation_keys import AzimuthFrom
from thermassim.config.table_keys import TableFileKeys, TimedTableKeys
from thermassim.config.values import (
    Angle,
    Clock,
    Latitude,
    Name,
    Number,
    Section,
    SettingError,
    Text,
    Whole,
)

_MAX_AXIS_RATIO = 50  # This exceeds any known body's, but catches a mix of m and km.


class BodyKeys(Section):
    """The ``body`` section, which gives the length of the day and the sunlight."""

    day_length_hours: Annotated[Number, Field(ge=0.001, le=1e5)]
    """The length of the solar day, from noon to noon, in hours."""
    distance_au: Annotated[Number, Field(ge=0.05, le=1000)] | None = None
    """The body's distance from the sun, in au. The solar flux at 1 au is taken as 1361 W/m². Give
    this or `solar_flux`.
    """
    solar_flux: Annotated[Number, Field(gt=0, le=1e6)] | None = None
    """The solar flux at the body, in W/m². Give this or `distance_au`."""
    subsolar_latitude: Latitude = 0.0
    """The latitude at which the sun stands overhead at noon, in degrees."""

    @model_validator(mode="after")
    def _has_one_flux(self) -> Self:
        if self.distance_au:
            self.exactly_one("distance_au", "solar_flux")
        return self


class SunColumnsKeys(TableFileKeys):
    """The columns that give the sun's direction, as two angles or as a vector."""

    azimuth: Text | None = None
    """The column that holds the sun's azimuth, in degrees."""
    elevation: Text | None = None
    """The column that holds the sun's elevation above the horizontal, in degrees."""
    azimuth_from: AzimuthFrom | None = None
    """Azimuths count clockwise from `north`, as on a compass, or from `east` towards north."""
    east_north_up: tuple[Text, Text, Text] | None = None
    """The three columns that hold the east, north and up components of a vector towards the sun, of
    any length. They replace the angles.
    """

    def require_one_direction(self) -> None:
        """Require either the vector alone, or both angles with ``azimuth_from``."""
        angles = [self.azimuth, self.elevation, self.azimuth_from]
        only_vector = self.east_north_up is not None and not any(angles)
        only_angles = self.east_north_up is None and all(angles)
        if not (only_vector or only_angles):
            raise SettingError(
                "give either the three columns `east_north_up`, or the columns `azimuth` and "
                "`elevation` with `azimuth_from: north` (clockwise) or `east` (towards north)"
            )


class SunTableKeys(SunColumnsKeys, TimedTableKeys):
    """The ``site.sun`` section, a table of the sun's directions over one repeating day."""

    @model_validator(mode="after")
    def _has_one_kind_of_direction(self) -> Self:
        self.require_file()
        self.require_one_clock()
        self.require_one_direction()
        return self


class HorizonKeys(TableFileKeys):
    """The ``site.horizon`` section, a skyline from a table or from a list of points."""

    azimuth: Text = "azimuth"
    """The column that holds the azimuths, in degrees."""
    elevation: Text = "elevation"
    """The column that holds the skyline's elevation at each azimuth, in degrees."""
    azimuth_from: AzimuthFrom
    """Azimuths count clockwise from `north`, as on a compass, or from `east` towards north."""
    points: Annotated[tuple[tuple[Number, Latitude], ...], Field(min_length=1)] | None = None
    """This list gives the skyline in place of `file`, as [[azimuth, elevation], ...] in degrees."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        self.exactly_one(self.table_key(), "points")
        return self


def _three_radii(given: Any) -> Any:
    if not isinstance(given, list | tuple) or len(given) != 3:
        advice = "A spheroid's are [equatorial, equatorial, polar]"
        raise SettingError(f"expected three radii, as [a, b, c], found {given!r:.60}. {advice}")
    return given


def _in_one_unit(radii: tuple[float, float, float]) -> tuple[float, float, float]:
    ratio = max(radii) / min(radii)
    if ratio > _MAX_AXIS_RATIO:
        raise SettingError(f"one radius is {ratio:,.0f} times another. Give all three in km")
    return radii


Radius = Annotated[Number, Field(ge=1e-6, le=1e6)]
ThreeRadii = Annotated[
    tuple[Radius, Radius, Radius], BeforeValidator(_three_radii), AfterValidator(_in_one_unit)
]


class FigureKeys(Section):
    """The body's figure and its conventions for coordinates, shared by ``site`` and ``sites``."""

    longitude_positive: Literal["east", "west"] | None = None
    """The direction in which longitudes increase. The default is `east`, unless a column of
    longitudes says otherwise.
    """
    latitudes: Literal["planetocentric", "planetographic"] | None = None
    """The kind of latitude. The default is `planetocentric`, unless a column of latitudes says
    otherwise. `planetographic` needs the body's radii.
    """
    level: Literal["sphere", "ellipsoid"] | None = None
    """The figure to which level ground is tangent. The default is `sphere`. `ellipsoid` needs the
    body's radii.
    """
    radii_km: ThreeRadii | None = None
    """The body's radii towards longitude 0°, longitude 90° and the pole, as [a, b, c] in km. None
    may be over 50 times another. By default they come from the SPICE kernels.
    """


class SiteKeys(FigureKeys):
    """The ``site`` section, which places the observed spot and describes what shades it."""

    latitude: Latitude = 0.0
    """The site's latitude, in degrees north. It is planetocentric unless `latitudes` says
    otherwise.
    """
    longitude: Angle = 0.0
    """The site's longitude, in degrees east unless `longitude_positive` says otherwise. It matters
    only on a timeline or a triaxial body.
    """
    hour_angle_offset: Annotated[Number, Field(ge=-180, le=180)] = 0.0
    """This angle, in degrees, is added to the sun's hour angle of 15° × (local time − 12)."""
    sunrise: Clock = 0.0
    """The terrain shades the spot before this local time, given in hours or as HH:MM[:SS]."""
    sunset: Clock = 24.0
    """The terrain shades the spot after this local time, given in hours or as HH:MM[:SS]."""
    horizon: HorizonKeys | None = None
    """A skyline that hides the sun, from a table or from `points`. The default is a flat horizon.
    """
    sun: SunTableKeys | None = None
    """This table gives the sun's directions over one day, in place of those that follow from
    `latitude` and `body.subsolar_latitude`.
    """
    surroundings: Literal["surface", "observed"] = "surface"
    """The temperature of the terrain in the spot's view. With `surface` it is that of the modelled
    spot, and with `observed` it is the measured one.
    """

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.sunrise == self.sunset:
            raise SettingError("must differ from `sunrise`", "sunset")
        if self.sun and self.hour_angle_offset:
            raise SettingError("has no effect beside a `sun` table: remove it", "hour_angle_offset")
        return self

    def refuse_figure_keys(self) -> None:
        """Refuse the keys that have no effect beside a sun table, whose directions are local."""
        advice = "has no effect beside a `sun` table, which has its own horizontal: remove it"
        self.refuse(["level", "radii_km"], advice, "site")
        if self.latitudes == "planetographic":
            raise SettingError(advice, "site", "latitudes")


class LayerKeys(Section):
    """One layer of layered ground."""

    name: Name
    """The layer's name. A layer named `dust` adds the parameters `dust_thickness` and
    `dust_thermal_inertia`.
    """
    volumetric_heat_capacity: Annotated[Number, Field(ge=1e3, le=1e8)]
    """The layer's density times its specific heat, in J/m³/K."""


class GroundKeys(Section):
    """The ``ground`` section, which chooses the model of the subsurface."""

    model: Literal["homogeneous", "layered", "regolith"] = "homogeneous"
    """The ground is `homogeneous`, `layered` on a uniform base, or `regolith` that grows denser
    with depth.
    """
    layers: Annotated[tuple[LayerKeys, ...], Field(max_length=100)] = ()
    """A list of the layers, from the top down. It is required with `model: layered`."""

    @model_validator(mode="after")
    def _has_layers_if_layered(self) -> Self:
        if bool(self.layers) != (self.model == "layered"):
            raise SettingError("`model: layered` and at least one layer go together", "layers")
        if len({layer.name for layer in self.layers}) < len(self.layers):
            raise SettingError("each layer needs a name of its own", "layers")
        return self


class NumericsKeys(Section):
    """The ``numerics`` section, which sets the resolution of the thermophysical model."""

    steps_per_rotation: Annotated[Whole, Field(ge=24, le=100_000)] = 480
    """The number of time steps in one day. For an asteroid the default is 240."""
    nodes: Annotated[Whole, Field(ge=8, le=401)] = 41
    """The number of nodes in the depth grid."""
    skin_depths: Annotated[Number, Field(ge=2, le=30)] = 8.0
    """The depth of the modelled ground, in skin depths of the diurnal temperature wave."""
    crater_elements: Annotated[Whole, Field(ge=16, le=4096, multiple_of=8)] = 96
    """The number of surface elements in a crater of rough ground, which must be a multiple of 8.
    For an asteroid the default is 192.
    """
    point_sun: bool = False
    """If true, the sun is a point and not a disc, which gives the numbers of version 0.2.0."""
    interpolate: Literal["auto"] | bool = "auto"
    """If true, predictions are interpolated between a few solutions of the model wherever that is
    possible, and the error is measured. `auto` interpolates only where it saves time, and false
    never does.
    """

    @field_validator("interpolate", mode="before")
    @classmethod
    def _is_a_known_choice(cls, given: object) -> object:
        if (
            str(given).lower() not in ("true", "false", "yes", "no", "on", "off")
            and given != "auto"
        ):
            raise SettingError(f"must be auto, true or false, found {given!r:.60}")
        return given
