"""Sites in the coordinates of a GeoTIFF's own system.

PROJ is given only the projection, from and to one spheroid, so no datum shift or grid is used.
The kind of latitude and the sense of longitude are settled here: GeoTIFF keys store neither, and
GDAL swaps the axes of some systems that have them.
"""

from typing import Any, NamedTuple

import numpy as np

from thermassim.arrays import Array
from thermassim.io.rasters.datums import (
    CENTRIC,
    GRAPHIC,
    Spheroid,
    grid_latitudes,
    is_earth_standing_in,
)
from thermassim.io.rasters.pixels import Remarks, Request, refused

_CYLINDRICAL = {"eqc", "merc", "cea", "mill"}
_LEAST_COSINE_FROM_CENTRE = {"ortho": 0.0, "gnom": 1e-9} | dict.fromkeys(
    ("stere", "laea", "aeqd"), -1 + 1e-7
)
_OF_THE_DATUM = {"R", "a", "b", "rf", "f", "ellps", "datum", "towgs84", "nadgrids", "geoidgrids"}
_BATCH = 50_000

Description = dict[str, Any]
"""PROJJSON."""


class Coordinates(NamedTuple):
    x: Array
    y: Array
    period: float | None
    """After which x repeats, where meridians are parallel."""


def coordinates(request: Request, crs: Any, remarks: Remarks) -> Coordinates:
    system = _horizontal(crs.to_dict(projjson=True))
    base = system.get("base_crs", system)
    datum = base.get("datum") or base.get("datum_ensemble") or {}
    if "ellipsoid" not in datum or system["type"].startswith("Derived"):
        raise refused(
            request.source,
            "has a coordinate system that is not tied to a body. Assign it one, such as "
            "IAU_2015:30100 for degrees on the Moon.",
        )
    if datum.get("prime_meridian", {}).get("longitude", 0) != 0:
        raise refused(request.source, "has a shifted prime meridian. Reproject it with gdalwarp.")
    spheroid = _spheroid(datum["ellipsoid"])
    names = f"{base['name']} {datum['name']}"
    if base["coordinate_system"]["subtype"] == "spherical":
        names += " ocentric"
    sense = -1 if _counts_west(request, system, base, remarks) else 1
    if system is base:
        if not all(_is_degree(axis["unit"]) for axis in _axes(system)[:2]):
            raise refused(request.source, "is not in degrees. Reproject it with gdalwarp.")
        latitude = grid_latitudes(request, spheroid, names, remarks)
        return Coordinates(sense * request.longitude, latitude, 360.0)
    terms = {key: term for key, term in crs.to_dict().items() if key not in _OF_THE_DATUM}
    if "Sweep X" in system["conversion"]["method"]["name"]:  # rasterio leaves this term out
        terms["sweep"] = "x"
    _check_projection(request, system, spheroid, terms)
    if not spheroid.is_sphere and not GRAPHIC.search(names):
        _remark_on_ellipsoid(terms, names, remarks)
    x, y = _project(terms, spheroid, spheroid.planetographic(request.latitude), request.longitude)
    if "axis" not in terms:
        x = sense * x
    return Coordinates(x, y, _period(terms, spheroid))


def _horizontal(system: Description) -> Description:
    if "components" in system:
        return _horizontal(system["components"][0])
    return _horizontal(system["source_crs"]) if "source_crs" in system else system


def _axes(system: Description) -> list[Description]:
    return list(system["coordinate_system"]["axis"])


def _is_degree(unit: str | Description) -> bool:
    if isinstance(unit, str):
        return unit == "degree"
    return bool(np.isclose(unit["conversion_factor"], np.radians(1)))


def _metres(length: float | Description) -> float:
    if not isinstance(length, dict):
        return length
    unit = length["unit"]
    return float(length["value"] * (1 if unit == "metre" else unit["conversion_factor"]))


def _spheroid(ellipsoid: Description) -> Spheroid:
    equatorial = _metres(ellipsoid.get("radius") or ellipsoid["semi_major_axis"])
    if "semi_minor_axis" in ellipsoid:
        return Spheroid(equatorial / 1000, _metres(ellipsoid["semi_minor_axis"]) / 1000)
    return Spheroid.flattened(equatorial, ellipsoid.get("inverse_flattening", 0))


def _counts_west(
    request: Request, system: Description, base: Description, remarks: Remarks
) -> bool:
    if any(axis["direction"] == "west" for axis in _axes(system)):
        if system is base:
            remarks.warn(
                "is read with west longitude as x and latitude as y. Check that: gdalwarp writes "
                "this system the other way round."
            )
        else:
            remarks.note("counts westward.")
        return True
    if "ographic" in base["name"].lower().replace("_", " ").split():
        raise refused(
            request.source,
            f"is in {base['name']!r:.60}, which may count westward, but GeoTIFF does not store "
            f"the direction. State the system in {request.source.path.name}.aux.xml as "
            "<PAMDataset><SRS>...</SRS></PAMDataset>: its IAU_2015 code if x grows westward, or "
            "its PROJ string if eastward.",
        )
    return False


def _check_projection(
    request: Request, system: Description, spheroid: Spheroid, terms: dict[str, Any]
) -> None:
    source = request.source
    method = f"{system['conversion']['method']['name']!r:.60}"
    if is_earth_standing_in(request, spheroid):
        raise refused(
            source,
            "is projected on the Earth, so its metres give no place on another body. Assign it "
            "the body's own system; for the Earth itself, give `sites.radii_km`.",
        )
    if "proj" not in terms:
        raise refused(source, f"is in the unknown projection {method}. Save it in degrees.")
    if request.is_bearing and terms["proj"] not in _CYLINDRICAL:
        raise refused(
            source,
            f"is in the projection {method}, whose grid north is not true north, so its bearings "
            "may count from either. Give bearings from true north, in a column or in a raster in "
            "degrees of latitude and longitude.",
        )


def _remark_on_ellipsoid(terms: dict[str, Any], names: str, remarks: Remarks) -> None:
    if terms["proj"] != "eqc":
        remarks.note("is projected from its own ellipsoid.")
        return
    despite = ", though its system is ocentric" if CENTRIC.search(names) else ""
    remarks.warn(
        "is equirectangular on an ellipsoid, so its rows are taken as even in planetographic "
        f"latitude, as PROJ draws them{despite}. If they are even in planetocentric latitude, "
        "assign it a sphere."
    )


def _period(terms: dict[str, Any], spheroid: Spheroid) -> float | None:
    if terms["proj"] not in _CYLINDRICAL:
        return None
    quarter = float(terms.get("lon_0", 0)) + np.array([-45.0, 45.0])
    x, _ = _project(terms, spheroid, np.zeros(2), quarter)
    return 4 * abs(float(x[1] - x[0]))


def _project(
    terms: dict[str, Any], spheroid: Spheroid, latitude: Array, longitude: Array
) -> tuple[Array, Array]:
    """NaN for what the projection cannot show."""
    from rasterio.crs import CRS

    figure = {"a": spheroid.equatorial_km * 1000, "b": spheroid.polar_km * 1000}
    degrees = CRS.from_dict({"proj": "longlat"} | figure)
    # As text, since rasterio drops the keys of a dictionary that it does not know.
    words = [key if term is True else f"{key}={term}" for key, term in (terms | figure).items()]
    plane = CRS.from_proj4(" ".join(f"+{word}" for word in words))
    shown = np.flatnonzero(_faces_the_centre(terms, latitude, longitude))
    projected = np.full((2, latitude.size), np.nan)
    for start in range(0, shown.size, _BATCH):
        batch = shown[start : start + _BATCH]
        projected[:, batch] = _transformed(degrees, plane, longitude[batch], latitude[batch])
    projected[~np.isfinite(projected)] = np.nan
    return projected[0], projected[1]


def _faces_the_centre(terms: dict[str, Any], latitude: Array, longitude: Array) -> Any:
    """Spares PROJ the far side of an azimuthal projection, where it fails point by point."""
    north = np.radians(latitude)
    centre = np.radians(float(terms.get("lat_0", 0)))
    apart = np.radians(longitude - float(terms.get("lon_0", 0)))
    cosine = np.sin(north) * np.sin(centre) + np.cos(north) * np.cos(centre) * np.cos(apart)
    return cosine >= _LEAST_COSINE_FROM_CENTRE.get(terms["proj"], -np.inf)


def _transformed(degrees: Any, plane: Any, longitude: Array, latitude: Array) -> Array:
    from rasterio._err import CPLE_AppDefinedError
    from rasterio.warp import transform

    try:
        return np.array(transform(degrees, plane, longitude, latitude))
    except CPLE_AppDefinedError:
        # One point outside the projection's domain fails the whole call.
        if latitude.size == 1:
            return np.full((2, 1), np.nan)
    halves = zip(np.array_split(longitude, 2), np.array_split(latitude, 2), strict=True)
    return np.hstack([_transformed(degrees, plane, *half) for half in halves])
