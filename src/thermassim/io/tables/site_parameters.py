"""This module reads parameters, such as albedo or slope, that are fixed for each site of a map.

They come from columns of a table or from rasters. Angles are converted to the model's convention:
degrees, with azimuth anticlockwise from east, and a slope s given as the elevation of the surface
normal, 90° - s.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.data.site_grid import ImageGrid
from thermassim.io.angle_conventions import degrees_per_unit
from thermassim.io.ephemeris.coordinates import known_radii
from thermassim.io.formats.table import Table
from thermassim.io.rasters.pixels import PixelRequest
from thermassim.io.sources import SitesSource, parameters_fixed_by
from thermassim.io.tables.angles import angle_column, azimuth_from_east, read_angle
from thermassim.physics.quantities import Quantity
from thermassim.physics.sky.sun_position import direction

if TYPE_CHECKING:
    from thermassim.io.rasters.averaging import Footprints

NO_ASPECT = -1  # GIS tools give a level cell this aspect
_UNSUPPORTED_UNITS = re.compile(
    r"(?i)%|percent|^(m/m|m m-1|[kcmuµμ]m|(kilo|centi|milli)met(er|re)s?)$"
)
_ANGLES = ("slope", "azimuth", "elevation", "crater_angle")


def parameters_from_columns(source: SitesSource, table: Table) -> dict[str, Array]:
    """Return each parameter that comes from a column, with a value per row and NaN for a blank."""
    found = []
    for name, column in source.columns.items():
        _require_supported_unit(source, name, table.unit(column))
        values = read_angle(table, column) if name.endswith(_ANGLES) else table.numbers(column)
        found.append(_in_model_convention(source, name, values))
    return dict(found)


def parameters_from_rasters(
    source: SitesSource,
    latitude: Array,
    longitude: Array,
    of_a_map: bool = True,
    image_grid: ImageGrid | None = None,
    quantities: Mapping[str, Quantity] | None = None,
) -> tuple[dict[str, Array], list[str], list[str]]:
    """Read each parameter's raster at the sites, and return the values, notes and warnings.

    Positions are planetocentric and east, in degrees. A site takes the pixel that holds it, unless
    it has a size and holds several pixels, whose mean it then takes as in ``site_means``. It has a
    size if it is a cell of ``cell_degrees``, or a pixel of ``image_grid``. If ``of_a_map`` is true,
    a raster that covers none of the sites is refused. The warnings include ``azimuth_warnings``,
    also for columns.
    """
    found: dict[str, Array] = {}
    notes: list[str] = []
    warnings = azimuth_warnings(source)
    if not source.rasters:
        return found, notes, warnings
    from thermassim.io.rasters.sampling import sample_raster

    radii = known_radii(source.radii_km, source.spice)
    sites = PixelRequest(next(iter(source.rasters.values())), latitude, longitude, radii, False)
    footprints = _footprints(source, image_grid, sites, warnings)
    for names in _averaged_together(source):
        means, pixels = {}, np.zeros(latitude.shape, int)
        if footprints:
            averages = _pixel_averages(source, names, footprints, sites)
            means, pixels = averages.means(quantities or {}), averages.counts
        for name, fixes in zip(names, parameters_fixed_by(names), strict=True):
            raster, mean = source.rasters[name], means.get(fixes, np.full(latitude.shape, np.nan))
            is_bearing, has_mean = name.endswith("azimuth"), ~np.isnan(mean)
            sampled = sample_raster(
                raster, latitude, longitude, radii, is_bearing, of_a_map, has_mean
            )
            _, held = _from_raster(source, name, sampled.values, sampled.unit)
            # A raster that is no finer than the sites is best read at their centres.
            found[fixes] = np.where(has_mean & ((pixels > 1) | np.isnan(held)), mean, held)
            notes += sampled.notes
            warnings += sampled.warnings
            subject = f"{raster.place}: {raster.file}"
            if name.endswith(_ANGLES) and not degrees_per_unit(sampled.unit):
                notes.append(f"{subject} is assumed to hold degrees.")
            if (pixels > 1).any():
                notes.append(f"{subject} is averaged over up to {pixels.max():,} pixels a site.")
    return found, notes, warnings


def _averaged_together(source: SitesSource) -> list[list[str]]:
    """Group the names of the rasters, so that the two angles of a direction are read together."""
    groups: dict[str, list[str]] = {}
    for name, fixes in zip(source.rasters, parameters_fixed_by(source.rasters), strict=True):
        groups.setdefault(fixes.replace("azimuth", "elevation"), []).append(name)
    return list(groups.values())


def _footprints(
    source: SitesSource, image_grid: ImageGrid | None, sites: PixelRequest, warnings: list[str]
) -> "Footprints | None":
    """Return the areas that the sites cover, or None if they are points or cannot be outlined."""
    if not (sites.latitude.size and (source.cell_degrees or image_grid)):
        return None
    from thermassim.io.rasters.averaging import cell_footprints, image_footprints

    if source.cell_degrees:
        return cell_footprints(source.cell_degrees)
    assert image_grid is not None
    footprints = image_footprints(image_grid, sites)
    if footprints is None:
        warnings.append(
            "the rasters of sites.parameters are read at each pixel's centre and not averaged, "
            "because the image's coordinate system cannot express its kind of latitude. If they "
            "are finer than the image, give `sites.cell_degrees`."
        )
    return footprints


def _pixel_averages(
    source: SitesSource, names: list[str], footprints: "Footprints", sites: PixelRequest
) -> "_Averages":
    """Sum the pixels of one raster, or of the two rasters of a direction, within each site."""
    from thermassim.io.rasters.averaging import pixels_by_site
    from thermassim.io.rasters.sampling import open_raster

    requests = [
        sites._replace(source=source.rasters[name], is_bearing=name.endswith("azimuth"))
        for name in names
    ]
    averages = _Averages(parameters_fixed_by(names), sites.latitude.size)
    with ExitStack() as stack:
        rasters = [stack.enter_context(open_raster(request)) for request in requests]
        for site, tiles in pixels_by_site(rasters, footprints, sites.latitude, sites.longitude):
            converted = (
                _from_raster(source, name, values, raster.unit)
                for name, values, raster in zip(names, tiles, rasters, strict=True)
            )
            inside = site >= 0
            averages.add({name: values[inside] for name, values in converted}, site[inside])
    return averages


def _from_raster(
    source: SitesSource, name: str, values: Array, unit: str | None
) -> tuple[str, Array]:
    """Return the model's name for a raster's parameter, and its values in the model's units."""
    _require_supported_unit(source, name, unit)
    size = (degrees_per_unit(unit) or 1) if name.endswith(_ANGLES) else 1
    return _in_model_convention(source, name, size * values)


def azimuth_warnings(source: SitesSource) -> list[str]:
    """Warn if the sites have azimuths, and the config does not say from where they count."""
    names = [f"`{name}`" for name in source.parameters if name.endswith("azimuth")]
    if source.azimuth_from or not names:
        return []
    return [
        f"sites.azimuth_from is not stated, so the sites' {' and '.join(names)} values are counted "
        "from east towards north. GIS tools such as gdaldem count clockwise from north: give "
        "`azimuth_from: north` for those, or `azimuth_from: east` to confirm."
    ]


def assumed_conventions(source: SitesSource, table: Table | None) -> list[str]:
    """Name each convention of a map that neither the config nor the columns state.

    ``table`` holds the sites' positions and columns of parameters. It is None if there are no such
    columns. What is assumed of a raster is among the notes of ``parameters_from_rasters``.
    """
    assumed = []
    if azimuth_warnings(source):
        assumed.append("azimuths count from east towards north (`sites.azimuth_from`)")
    if table is not None:
        longitudes = angle_column(table, source.longitude)
        if not (source.longitude_positive or longitudes.direction("longitude")):
            assumed.append("longitudes count eastward (`sites.longitude_positive`)")
        if not (source.latitudes or angle_column(table, source.latitude).latitude_kind()):
            assumed.append("latitudes are planetocentric (`sites.latitudes`)")
        angles = [column for name, column in source.columns.items() if name.endswith(_ANGLES)]
        bare = [
            repr(column)
            for column in dict.fromkeys([source.latitude, source.longitude, *angles])
            if not angle_column(table, column).degrees_per_unit()
        ]
        if bare:
            assumed.append(f"the angles in {', '.join(bare)} are in degrees")
    if not source.level:
        assumed.append("level ground faces along the radius, as on a sphere (`sites.level`)")
    return [f"Assumes that {convention}." for convention in assumed]


def _require_supported_unit(source: SitesSource, name: str, unit: str | None) -> None:
    if unit and _UNSUPPORTED_UNITS.search(unit):
        raise source.fault(
            f"parameters.{name}",
            f"is in {unit!r:.40}. Give angles in degrees, lengths in m, and shares from 0 to 1.",
        )


def _in_model_convention(source: SitesSource, name: str, values: Array) -> tuple[str, Array]:
    """Return the model's name for a parameter, and its values in the model's convention."""
    if name == "slope":
        return "elevation", 90 - values
    if not name.endswith("azimuth"):
        return name, values
    # If other azimuths are negative too, -1 is a real azimuth and does not mark level ground.
    if source.azimuth_from == "north" and (values[values < 0] == NO_ASPECT).all():
        values = np.where(values == NO_ASPECT, np.nan, values)
    return name, azimuth_from_east(values, source.azimuth_from)


def site_means(
    by_row: Mapping[str, Array], site: Indices, sites: int, quantities: Mapping[str, Quantity]
) -> dict[str, Array]:
    """Average each parameter over each site's rows, ignoring blanks, to arrays of shape (sites,).

    ``site`` gives each row's site index. Directions are averaged as unit vectors. A value outside
    its quantity's range replaces the mean, so that averaging cannot hide it.
    """
    if not by_row:
        return {}
    order = np.lexsort([*by_row.values(), site])  # so that no sum depends on the file's order
    averages = _Averages(by_row, sites)
    averages.add({name: values[order] for name, values in by_row.items()}, site[order])
    return averages.means(quantities)


class _Averages:
    """This class sums rows or pixels by site, a block at a time, as ``site_means`` describes."""

    def __init__(self, names: Iterable[str], sites: int) -> None:
        self._sums = {name: np.zeros(sites) for name in names}
        self._counts = {name: np.zeros(sites, int) for name in self._sums}
        self._ranges = {name: np.full((2, sites), np.nan) for name in self._sums}
        self._vectors = {
            name: np.zeros((3, sites)) for name in self._sums if name.endswith("azimuth")
        }
        self._has_vector = {name: np.zeros(sites, bool) for name in self._vectors}

    @property
    def counts(self) -> Indices:
        """Return each site's number of values, for whichever parameter has the most there."""
        return np.asarray(np.max(list(self._counts.values()), axis=0))

    def add(self, block: Mapping[str, Array], site: Indices) -> None:
        """Add each parameter's values, of which ``site`` gives the sites' indices."""
        for name, values in block.items():
            known = ~np.isnan(values)
            own, values = site[known], values[known]
            np.add.at(self._sums[name], own, values)
            np.add.at(self._counts[name], own, 1)
            np.fmin.at(self._ranges[name][0], own, values)
            np.fmax.at(self._ranges[name][1], own, values)
        for name, sums in self._vectors.items():
            elevation = block.get(name.replace("azimuth", "elevation"), np.zeros(site.size))
            vectors = direction(np.where(elevation == 90, 0, block[name]), elevation)
            known = ~np.isnan(vectors[0])
            self._has_vector[name][site[known]] = True
            for total, component in zip(sums, vectors, strict=True):
                np.add.at(total, site[known], component[known])

    @np.errstate(invalid="ignore")
    def means(self, quantities: Mapping[str, Quantity]) -> dict[str, Array]:
        """Return each parameter's mean at each site, or NaN if the site has no value."""
        means = {name: sums / self._counts[name] for name, sums in self._sums.items()}
        for name, (east, north, up) in self._vectors.items():
            known, other = self._has_vector[name], name.replace("azimuth", "elevation")
            means[name] = np.where(known, np.degrees(np.arctan2(north, east)), np.nan)
            if other in means:  # opposite slopes cancel
                elevation = np.degrees(np.arctan2(up, np.hypot(east, north)))
                means[other] = np.where(known, elevation, means[other])
        for name, (least, most) in self._ranges.items():
            alike = least == most
            if name.endswith("elevation"):
                alike &= np.isclose(means[name], least, rtol=0, atol=1e-9)
            means[name] = np.where(alike, least, means[name])
            if quantity := quantities.get(name):
                means[name] = np.where(least < quantity.lowest, least, means[name])
                means[name] = np.where(most > quantity.highest, most, means[name])
        return means
