"""This module translates the map projections of ISIS, PDS3 and PDS4 labels to PROJ's terms."""

import math
import re
from decimal import Decimal
from typing import Any, NamedTuple

from thermassim.io.angle_conventions import latitude_kinds_in
from thermassim.io.rasters.datums import PLANETOCENTRIC, LatitudeKind, Spheroid
from thermassim.io.rasters.label_keywords import Keywords
from thermassim.io.rasters.pixels import raster_error

_PROJECTIONS = {
    "equirectangular": "eqc",
    "equirectangularcylindrical": "eqc",
    "simplecylindrical": "eqc",
    "sinusoidal": "sinu",
    "mollweide": "moll",
    "robinson": "robin",
    "polarstereographic": "stere",
    "stereographic": "stere",
    "orthographic": "ortho",
    "mercator": "merc",
    "transversemercator": "tmerc",
    "lambertconformal": "lcc",
    "lambertconformalconic": "lcc",
    "lambertazimuthalequalarea": "laea",
}
_PROJECT_IT = "Only map-projected images can be placed, so project it, as with ISIS's cam2map."


class LabelProjection(NamedTuple):
    """This class holds a label's map projection, with angles in the label's own conventions."""

    terms: dict[str, Any]
    """These are the parameters of a PROJ string, without those of the body."""
    spheroid: Spheroid
    sphere_metres: float
    """This radius is used by the projections that have only a sphere's equations."""
    latitude_type: str
    is_west: bool | None
    pixel_metres: tuple[float, float]
    corner: tuple[float, float]
    """This is the x and y of the upper left corner in metres."""
    has_offsets: bool = False
    """If true, ``corner`` comes from PDS3's projection offsets, whose convention is unknown."""
    bounds: tuple[float, ...] | None = None
    """These are the southern, northern, western and eastern limits in degrees."""

    @property
    def latitudes(self) -> LatitudeKind:
        """The label's latitudes are planetographic, unless it calls them planetocentric."""
        is_centric = "planetocentric" in latitude_kinds_in(self.latitude_type)
        return PLANETOCENTRIC if is_centric else self.spheroid.planetographic


def isis_projection(label: Keywords) -> LabelProjection:
    """Read the Mapping group of an ISIS cube."""
    mapping = label.group("IsisCube").group("Mapping", _PROJECT_IT)
    _require_unrotated(mapping, "Rotation")
    latitude = mapping.number("CenterLatitude", 0)
    terms = _terms(
        mapping,
        "ProjectionName",
        (latitude, mapping.number("CenterLongitude")),
        [mapping.number(f"{which}StandardParallel", latitude) for which in ("First", "Second")],
        mapping.number("ScaleFactor", 1),
    )
    a, c = (_size(mapping, f"{which}Radius", "m") for which in ("Equatorial", "Polar"))
    radius = a
    if terms["proj"] == "eqc":
        angle = math.radians(terms["lat_ts"])
        local = a * c / math.hypot(c * math.cos(angle), a * math.sin(angle))
        radius = mapping.number("CenterLatitudeRadius", local)
    pixel = _size(mapping, "PixelResolution", "m")
    return LabelProjection(
        terms,
        Spheroid(a / 1000, c / 1000),
        radius,
        mapping.text("LatitudeType"),
        _is_west(mapping, "LongitudeDirection"),
        (pixel, pixel),
        (_metres(mapping, "UpperLeftCornerX", "m"), _metres(mapping, "UpperLeftCornerY", "m")),
    )


def pds3_projection(label: Keywords) -> LabelProjection:
    """Read the IMAGE_MAP_PROJECTION object of a PDS3 label."""
    mapping = label.group("IMAGE_MAP_PROJECTION", _PROJECT_IT)
    _require_unrotated(mapping, "MAP_PROJECTION_ROTATION")
    latitude = mapping.number("CENTER_LATITUDE", 0)
    terms = _terms(
        mapping,
        "MAP_PROJECTION_TYPE",
        (latitude, mapping.number("CENTER_LONGITUDE")),
        [mapping.number(f"{which}_STANDARD_PARALLEL", latitude) for which in ("FIRST", "SECOND")],
    )
    a, c = (_size(mapping, f"{axis}_AXIS_RADIUS", "km") for axis in "AC")
    pixel = _pds3_pixel_metres(mapping, a)
    sample, line = (mapping.number(f"{axis}_PROJECTION_OFFSET") for axis in ("SAMPLE", "LINE"))
    return LabelProjection(
        terms,
        Spheroid(a / 1000, c / 1000),
        a,
        mapping.text("PROJECTION_LATITUDE_TYPE", "COORDINATE_SYSTEM_NAME"),
        _is_west(mapping, "POSITIVE_LONGITUDE_DIRECTION"),
        (pixel, pixel),
        (-sample * pixel, line * pixel),
        has_offsets=True,
        bounds=_pds3_bounds(mapping, terms),
    )


def _pds3_bounds(mapping: Keywords, terms: dict[str, Any]) -> tuple[float, ...] | None:
    """Return a label's bounds, or None. A map centred on a pole may leave out its longitudes."""
    latitudes = "MINIMUM_LATITUDE", "MAXIMUM_LATITUDE"
    longitudes = "WESTERNMOST_LONGITUDE", "EASTERNMOST_LONGITUDE"
    if not all(map(mapping.text, latitudes)):
        return None
    if all(map(mapping.text, longitudes)):
        return tuple(map(mapping.number, latitudes + longitudes))
    is_polar = terms["proj"] == "stere" and abs(terms["lat_0"]) == 90
    return (*map(mapping.number, latitudes), 0.0, 360.0) if is_polar else None


def pds4_projection(label: Keywords) -> LabelProjection:
    """Read the Cartography class of a PDS4 label."""
    cartography = label.group("Cartography", _PROJECT_IT)
    mapping = cartography.group("Map_Projection", _PROJECT_IT)
    own = mapping.children[0] if mapping.children else mapping
    _require_unrotated(own, "map_projection_rotation")
    for key, unit in own.units.items():
        if unit not in ("", "deg") and re.search("LATITUDE|LONGITUDE|PARALLEL", key):
            raise own.unusable(key.lower())
    meridian = "straight_vertical_longitude_from_pole"
    meridian = meridian if own.text(meridian) else "longitude_of_central_meridian"
    origin = own.number("latitude_of_projection_origin", 0)
    first = own.number("standard_parallel_1", origin)
    scale = own.number("scale_factor_at_central_meridian", 1)
    terms = _terms(
        mapping,
        "map_projection_name",
        (origin, own.number(meridian)),
        [first, own.number("standard_parallel_2", first)],
        own.number("scale_factor_at_projection_origin", scale),
    )
    if terms["proj"] in ("eqc", "merc"):
        terms |= {"lat_0": origin, "lat_ts": own.number("standard_parallel_1", 0)}
    if terms["proj"] == "merc" and terms["k_0"] != 1:
        # PROJ ignores a scale factor beside a latitude of true scale.
        del terms["lat_ts"]
    if terms["proj"] == "stere" and abs(origin) == 90 and abs(first) != 90 and first * origin > 0:
        terms["lat_ts"] = first
    body = cartography.group("Geodetic_Model")
    is_recent = body.text("a_axis_radius")
    radii = ("a_axis", "c_axis") if is_recent else ("semi_major", "polar")
    a, c = (_size(body, f"{name}_radius", "m") for name in radii)
    pixel = cartography.group("Coordinate_Representation")
    corner = cartography.group("Geo_Transformation")
    return LabelProjection(
        terms,
        Spheroid(a / 1000, c / 1000),
        a,
        body.text("latitude_type"),
        _is_west(body, "longitude_direction"),
        (_size(pixel, "pixel_resolution_x", "m"), _size(pixel, "pixel_resolution_y", "m")),
        (_metres(corner, "upperleft_corner_x", "m"), _metres(corner, "upperleft_corner_y", "m")),
    )


def _terms(
    mapping: Keywords,
    key: str,
    centre: tuple[float, float],
    parallels: list[float],
    scale_factor: float = 1.0,
) -> dict[str, Any]:
    """Return the PROJ parameters of the projection that ``key`` names, or refuse it."""
    name = re.sub("[^a-z]", "", mapping.text(key).lower())
    if name not in _PROJECTIONS:
        raise mapping.unusable(key)
    latitude, longitude = centre
    terms = {"proj": _PROJECTIONS[name], "lon_0": longitude, "k_0": scale_factor}
    if name == "simplecylindrical":
        return terms | {"lat_ts": 0.0}
    if terms["proj"] in ("eqc", "merc"):
        return terms | {"lat_ts": latitude}
    if name == "polarstereographic" and not latitude:
        raise raster_error(
            mapping.source,
            "is polar stereographic, but its label does not say about which pole. State the "
            "latitude of the projection's centre there.",
        )
    if name == "polarstereographic" and abs(latitude) != 90:
        return terms | {"lat_0": math.copysign(90, latitude), "lat_ts": latitude}
    if terms["proj"] == "lcc":
        terms |= {"lat_1": parallels[0], "lat_2": parallels[1]}
    return terms | {"lat_0": latitude}


def _require_unrotated(mapping: Keywords, key: str) -> None:
    if mapping.number(key, 0) % 360:
        raise mapping.unusable(key)


def _is_west(group: Keywords, key: str) -> bool | None:
    """Tell whether longitudes count westward, or return None if the label does not say."""
    direction = group.text(key).lower()
    if direction and not direction.endswith(("east", "west")):
        raise group.unusable(key)
    return direction.endswith("west") if direction else None


def _metres(group: Keywords, key: str, default_unit: str) -> float:
    """Return a length, or a length per pixel, in metres."""
    number = group.number(key)
    unit = (group.units[key.upper()] or default_unit).partition("/")[0].strip().lower()
    if re.fullmatch("km|kilomet(er|re)s?", unit):
        return number * 1000
    if re.fullmatch("m|met(er|re)s?", unit):
        return number
    raise group.unusable(key)


def _size(group: Keywords, key: str, default_unit: str) -> float:
    """Return a length in metres that must be positive."""
    metres = _metres(group, key, default_unit)
    if metres <= 0:
        raise group.unusable(key)
    return metres


def _pds3_pixel_metres(mapping: Keywords, radius: float) -> float:
    """Return the size of a pixel, from MAP_RESOLUTION if MAP_SCALE is only that value rounded.

    A scale of 0.463 km in place of 128 pixels per degree would move Mars's edge by three pixels.
    """
    stated = _size(mapping, "MAP_SCALE", "km")
    resolution = mapping.number("MAP_RESOLUTION", 0)
    # A grid that is defined per degree has a power of two. Other resolutions are rounded.
    if resolution <= 0 or not math.log2(resolution).is_integer():
        return stated
    exact = math.radians(radius) / resolution
    last_digit = 10.0 ** int(Decimal(mapping.text("MAP_SCALE")).as_tuple().exponent)
    rounding = min(last_digit / mapping.number("MAP_SCALE"), 0.01)
    return exact if abs(exact / stated - 1) < rounding else stated
