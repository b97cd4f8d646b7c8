"""This module converts between positions and the map coordinates of a raster that GDAL reads.

PROJ is asked only for the projection, from and to one spheroid, so it applies no datum shift and
loads no grid. Whether latitudes are planetocentric and longitudes count westward is decided here,
because GeoTIFF keys store neither, and GDAL swaps the axes of some systems that state them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from thermassim.arrays import Array
from thermassim.io.angle_conventions import latitude_kinds_in
from thermassim.io.rasters.datums import (
    LatitudeKind,
    Spheroid,
    is_earth_placeholder,
    unprojected_latitudes,
)
from thermassim.io.rasters.pixels import PixelRequest, RasterMessages, raster_error

_CYLINDRICAL = {"eqc", "merc", "cea", "mill"}
# An azimuthal projection shows a point only if the cosine of its angle from the centre is at least
# this.
_MIN_COSINE_FROM_CENTRE = {"ortho": 0.0, "gnom": 1e-9} | dict.fromkeys(
    ("stere", "laea", "aeqd"), -1 + 1e-7
)
_DATUM_TERMS = {"R", "a", "b", "rf", "f", "ellps", "datum", "towgs84", "nadgrids", "geoidgrids"}
_BATCH_SIZE = 50_000
# A point is on the map if projecting it back misses by less than this share of its coordinates.
_ROUND_TRIP = 1e-4

_ProjJson = dict[str, Any]
"""This is a coordinate system, or a part of one, in the PROJJSON format."""


class MapCoordinates(NamedTuple):
    """This class holds the sites' x and y in a raster's units, or NaN beyond its projection."""

    x: Array
    y: Array
    period: float | None
    """On a cylindrical grid, x repeats after this distance. Other projections have None."""


class _System(NamedTuple):
    """This class holds what is needed of a coordinate system to place a position in it."""

    spheroid: Spheroid
    latitudes: LatitudeKind
    """This kind of latitude is projected, or is the y of a grid in degrees."""
    sense: int
    """This is -1 if x must be negated to count westward, and otherwise 1."""
    terms: dict[str, Any] | None
    """These are a projection's PROJ parameters, without the datum. A grid in degrees has None."""


@dataclass
class CoordinateSystem:
    """This class converts between planetocentric degrees north and east and a raster's x and y.

    The rasterio system ``crs`` is interpreted at its first use, and may then be refused.
    """

    crs: Any
    request: PixelRequest
    messages: RasterMessages
    hidden_latitudes: LatitudeKind | None = None
    """A label may put planetographic latitudes on a sphere, which ``crs`` cannot express."""

    @cached_property
    def _system(self) -> _System:
        system = _interpret(self.request, self.crs, self.messages)
        return system._replace(latitudes=self.hidden_latitudes or system.latitudes)

    def coordinates(self, latitude: Array, longitude: Array) -> MapCoordinates:
        """Return the x and y of positions."""
        spheroid, latitudes, sense, terms = self._system
        latitude = latitudes.from_planetocentric(latitude)
        if terms is None:
            return MapCoordinates(sense * longitude, latitude, 360.0)
        x, y = _project(terms, spheroid, latitude, longitude)
        return MapCoordinates(sense * x, y, _period(terms, spheroid))

    def positions(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the latitudes and longitudes at x and y, or NaN off the body."""
        spheroid, latitudes, sense, terms = self._system
        if terms is None:
            latitude, longitude = np.where(np.abs(y) < 90.001, y, np.nan), sense * x
        else:
            latitude, longitude = _unproject(terms, spheroid, sense * x, y)
        return latitudes.to_planetocentric(latitude.clip(-90, 90)), longitude

    def geodetic_45(self) -> float:
        """Return the geodetic latitude at which PROJ sees what lies at 45° planetocentric."""
        spheroid, latitudes, _, terms = self._system
        own = latitudes.from_planetocentric(np.array([45.0]))
        if terms is not None:
            return float(own[0])
        # With x equal to y, the order and the direction of the system's axes do not matter.
        return abs(float(_transformed(self.crs, _degrees(spheroid), own, own)[1, 0]))


def proj_string(terms: dict[str, Any]) -> str:
    """Write PROJ parameters as a string, such as "+proj=eqc +R=1737400"."""
    return " ".join(f"+{key}" if term is True else f"+{key}={term}" for key, term in terms.items())


def _interpret(request: PixelRequest, crs: Any, messages: RasterMessages) -> _System:
    """Decide how a rasterio system places positions, or refuse it."""
    system = _horizontal(crs.to_dict(projjson=True))
    base = system.get("base_crs", system)
    datum = base.get("datum") or base.get("datum_ensemble") or {}
    if "ellipsoid" not in datum or system["type"].startswith("Derived"):
        raise raster_error(
            request.source,
            "has a coordinate system that is not tied to a body. Assign it one, such as "
            "IAU_2015:30100 for degrees on the Moon.",
        )
    meridian = datum.get("prime_meridian", {}).get("longitude", 0)
    # PROJJSON gives a value and a unit, unless the unit is spelt exactly "degree".
    if (meridian["value"] if isinstance(meridian, dict) else meridian) != 0:
        raise raster_error(
            request.source, "has a shifted prime meridian. Reproject it with gdalwarp."
        )
    spheroid = _spheroid(datum["ellipsoid"])
    names = f"{base['name']} {datum['name']}"
    if base["coordinate_system"]["subtype"] == "spherical":
        names += " ocentric"
    sense = -1 if _counts_west(request, system, base, messages) else 1
    if system is base:
        if not all(_is_degree(axis["unit"]) for axis in _axes(system)[:2]):
            raise raster_error(request.source, "is not in degrees. Reproject it with gdalwarp.")
        latitudes = unprojected_latitudes(request, spheroid, names, messages)
        return _System(spheroid, latitudes, sense, None)
    terms = {key: term for key, term in crs.to_dict().items() if key not in _DATUM_TERMS}
    # The PROJ parameters that rasterio returns lack this term.
    if "Sweep X" in system["conversion"]["method"]["name"]:
        terms["sweep"] = "x"
    _check_projection(request, system, spheroid, terms)
    if not spheroid.is_sphere and "planetographic" not in latitude_kinds_in(names):
        _report_ellipsoid(terms, names, messages)
    return _System(spheroid, spheroid.planetographic, 1 if "axis" in terms else sense, terms)


def _horizontal(system: _ProjJson) -> _ProjJson:
    """Return the horizontal system within a compound or a bound coordinate system."""
    if "components" in system:
        return _horizontal(system["components"][0])
    return _horizontal(system["source_crs"]) if "source_crs" in system else system


def _axes(system: _ProjJson) -> list[_ProjJson]:
    return list(system["coordinate_system"]["axis"])


def _is_degree(unit: str | _ProjJson) -> bool:
    if isinstance(unit, str):
        return unit == "degree"
    return bool(np.isclose(unit["conversion_factor"], np.radians(1)))


def _metres(length: float | _ProjJson) -> float:
    if not isinstance(length, dict):
        return length
    unit = length["unit"]
    return float(length["value"] * (1 if unit == "metre" else unit["conversion_factor"]))


def _spheroid(ellipsoid: _ProjJson) -> Spheroid:
    equatorial = _metres(ellipsoid.get("radius") or ellipsoid["semi_major_axis"])
    if "semi_minor_axis" in ellipsoid:
        return Spheroid(equatorial / 1000, _metres(ellipsoid["semi_minor_axis"]) / 1000)
    return Spheroid.flattened(equatorial, ellipsoid.get("inverse_flattening", 0))


def _counts_west(
    request: PixelRequest, system: _ProjJson, base: _ProjJson, messages: RasterMessages
) -> bool:
    """Tell whether x increases westward, and refuse a planetographic system that does not say."""
    if any(axis["direction"] == "west" for axis in _axes(system)):
        if system is base:
            messages.warn(
                "is read with west longitude as x and latitude as y. Check that: gdalwarp writes "
                "this system the other way round."
            )
        else:
            messages.note("counts westward.")
        return True
    if "ographic" in base["name"].lower().replace("_", " ").split():
        raise raster_error(
            request.source,
            f"is in {base['name']!r:.60}, which may count westward, but GeoTIFF does not store "
            f"the direction. State the system in {request.source.path.name}.aux.xml as "
            "<PAMDataset><SRS>...</SRS></PAMDataset>: its IAU_2015 code if x grows westward, or "
            "its PROJ string if eastward.",
        )
    return False


def _check_projection(
    request: PixelRequest, system: _ProjJson, spheroid: Spheroid, terms: dict[str, Any]
) -> None:
    """Refuse a projection that cannot place the sites, and azimuths on a non-cylindrical one."""
    source = request.source
    method = f"{system['conversion']['method']['name']!r:.60}"
    if is_earth_placeholder(request, spheroid):
        raise raster_error(
            source,
            "is projected on the Earth, so its metres give no place on another body. Assign it "
            "the body's own system; for the Earth itself, give `sites.radii_km`.",
        )
    if "proj" not in terms:
        raise raster_error(source, f"is in the unknown projection {method}. Save it in degrees.")
    if terms.get("k") == 0:
        mended = proj_string(terms | {"k": 1} | _figure(spheroid))
        raise raster_error(
            source,
            "has a projection with an impossible scale factor of 0. If it should be 1, save this "
            f"text as {source.path.name}.aux.xml: <PAMDataset><SRS>{mended}</SRS></PAMDataset>",
        )
    if request.is_bearing and terms["proj"] not in _CYLINDRICAL:
        raise raster_error(
            source,
            f"is in the projection {method}, whose grid north is not true north, so its bearings "
            "may count from either. Give bearings from true north, in a column or in a raster in "
            "degrees of latitude and longitude.",
        )


def _report_ellipsoid(terms: dict[str, Any], names: str, messages: RasterMessages) -> None:
    """Tell the user that the projection is taken from an ellipsoid, which affects latitudes."""
    if terms["proj"] != "eqc":
        messages.note("is projected from its own ellipsoid.")
        return
    despite = (
        ", though its system is ocentric" if "planetocentric" in latitude_kinds_in(names) else ""
    )
    messages.warn(
        "is equirectangular on an ellipsoid, so its rows are taken as even in planetographic "
        f"latitude, as PROJ draws them{despite}. If they are even in planetocentric latitude, "
        "assign it a sphere."
    )


def _period(terms: dict[str, Any], spheroid: Spheroid) -> float | None:
    """Return the distance in x of 360° of longitude on a cylindrical projection, or else None."""
    if terms["proj"] not in _CYLINDRICAL:
        return None
    quarter = float(terms.get("lon_0", 0)) + np.array([-45.0, 45.0])
    x, _ = _project(terms, spheroid, np.zeros(2), quarter)
    return 4 * abs(float(x[1] - x[0]))


def _project(
    terms: dict[str, Any], spheroid: Spheroid, latitude: Array, longitude: Array
) -> tuple[Array, Array]:
    """Project planetographic degrees to x and y, with NaN where the projection shows no point.

    ``terms`` holds the parameters of the PROJ string, without those of the datum.
    """
    degrees, plane = _degrees_and_plane(terms, spheroid)
    shown = _within_domain(terms, latitude, longitude)
    x, y = _in_batches(degrees, plane, np.where(shown, longitude, np.nan), latitude)
    return x, y


def _unproject(
    terms: dict[str, Any], spheroid: Spheroid, x: Array, y: Array
) -> tuple[Array, Array]:
    """Return the planetographic latitudes and longitudes at x and y, with NaN off the map."""
    degrees, plane = _degrees_and_plane(terms, spheroid)
    if terms["proj"] in _CYLINDRICAL:
        # Longitude depends on x alone and latitude on y, so a grid has few points to convert.
        (xs, column), (ys, row) = (np.unique(own, return_inverse=True) for own in (x, y))
        longitude = _in_batches(plane, degrees, xs, np.full(xs.size, np.median(ys)))[0]
        latitude = _in_batches(plane, degrees, np.full(ys.size, np.median(xs)), ys)[1]
        return latitude[row], longitude[column]
    longitude, latitude = _in_batches(plane, degrees, x, y)
    if terms["proj"] != "stere":
        # PROJ wraps a point beyond the edge of a sinusoidal map around to its other side.
        x_again, y_again = _project(terms, spheroid, latitude, longitude)
        is_shown = np.hypot(x_again - x, y_again - y) <= _ROUND_TRIP * (1 + np.hypot(x, y))
        latitude = np.where(is_shown, latitude, np.nan)
    return latitude, longitude


def _degrees_and_plane(terms: dict[str, Any], spheroid: Spheroid) -> tuple[Any, Any]:
    """Return the rasterio systems of degrees on a spheroid and of a projection from it."""
    from rasterio.crs import CRS

    # The terms are passed as text, because rasterio drops dictionary keys that it does not know.
    return _degrees(spheroid), CRS.from_proj4(proj_string(terms | _figure(spheroid)))


def _degrees(spheroid: Spheroid) -> Any:
    from rasterio.crs import CRS

    return CRS.from_dict({"proj": "longlat", **_figure(spheroid)})


def _figure(spheroid: Spheroid) -> dict[str, float]:
    return {"a": spheroid.equatorial_km * 1000, "b": spheroid.polar_km * 1000}


def _in_batches(source: Any, target: Any, x: Array, y: Array) -> Array:
    """Transform x and y to shape (2, n), with NaN for a point that is NaN or that fails."""
    known = np.flatnonzero(np.isfinite(x + y))
    found = np.full((2, x.size), np.nan)
    for start in range(0, known.size, _BATCH_SIZE):
        batch = known[start : start + _BATCH_SIZE]
        found[:, batch] = _transformed(source, target, x[batch], y[batch])
    found[~np.isfinite(found)] = np.nan
    return found


def _within_domain(terms: dict[str, Any], latitude: Array, longitude: Array) -> Any:
    """Return a mask that excludes the sites on the far side of an azimuthal projection.

    PROJ would fail on each of them, and ``_transformed`` would have to isolate them one by one.
    """
    north = np.radians(latitude)
    centre = np.radians(float(terms.get("lat_0", 0)))
    apart = np.radians(longitude - float(terms.get("lon_0", 0)))
    cosine = np.sin(north) * np.sin(centre) + np.cos(north) * np.cos(centre) * np.cos(apart)
    return cosine >= _MIN_COSINE_FROM_CENTRE.get(terms["proj"], -np.inf)


def _transformed(source: Any, target: Any, x: Array, y: Array) -> Array:
    """Return the transformed x and y, shape (2, n), halving a batch to isolate points that fail."""
    from rasterio._err import CPLE_AppDefinedError
    from rasterio.warp import transform

    try:
        return np.array(transform(source, target, x, y))
    except CPLE_AppDefinedError:
        # One point outside the projection's domain fails the whole call.
        if x.size == 1:
            return np.full((2, 1), np.nan)
    halves = zip(np.array_split(x, 2), np.array_split(y, 2), strict=True)
    return np.hstack([_transformed(source, target, *half) for half in halves])
