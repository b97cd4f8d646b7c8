"""Write a map whose sites lie on a grid as rasters that GIS programs open.

``on_grid`` arranges the sites' summary statistics over latitude and longitude, or over the pixels
of the image that they came from. ``MAP_GRID`` stores them all in ``map_grid.nc`` by the CF
conventions, and the module ``geotiffs`` writes one quantity as a GeoTIFF.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Array, Indices
from thermassim.data.labels import Label
from thermassim.data.site_grid import (
    MAX_CELLS,
    Axis,
    ImageGrid,
    find_grid,
    pixels_of_names,
    sphere_radius,
    sphere_wkt,
)
from thermassim.data.site_map import FLAG_BITS, NO_SITE, Bits, Map, flag_bits
from thermassim.inference.statistics import STATISTICS
from thermassim.io.results.codec import Layout, read, write
from thermassim.io.results.result import Result

Raster = NDArray[np.float32]

TILE_PIXELS = 256
"""An image is written in strips of this many rows, which is the size of a GeoTIFF's tiles."""
_COORDINATES = {
    "latitude": ("planetocentric latitude", "degrees_north"),
    "longitude": ("east longitude", "degrees_east"),
}


@dataclass(frozen=True)
class Cells:
    """A grid of latitude and longitude. Its rasters are whole, and start in the south-west."""

    latitude: Axis
    longitude: Axis

    dims = "latitude longitude"

    def image(self, radii_km: Sequence[float] | None) -> ImageGrid:
        """Describe the grid as an image with north up, on the mean sphere of these radii."""
        up, across = self.latitude, self.longitude
        transform = across.edges[0], across.step, 0.0, up.edges[1], 0.0, -up.step
        return ImageGrid(up.size, across.size, transform, sphere_wkt(radii_km))

    def strips(self, raster: Raster) -> Iterator[tuple[int, Raster]]:
        """Yield the image of a raster in strips, each with the number of its top row."""
        yield 0, raster[::-1]

    def stored(self, raster: NDArray[Any], empty: float) -> NDArray[Any]:
        """Arrange a raster as the netCDF file holds it."""
        return raster[:: self._row_order]

    def restored(self, stored: NDArray[Any]) -> NDArray[Any]:
        """Undo ``stored``."""
        return stored[:: self._row_order]

    @property
    def _row_order(self) -> int:
        # GDAL ignores the coordinates of a single column, and takes its first row as the top one.
        return -1 if self.longitude.size == 1 else 1

    def add_coordinates(self, result: Result, radii_km: Sequence[float] | None) -> None:
        """Store the axes, and the coordinate system as both CF and GDAL read it."""
        for name, axis, order, letter in (
            ("latitude", self.latitude, self._row_order, "Y"),
            ("longitude", self.longitude, 1, "X"),
        ):
            more: dict[str, Any] = {"standard_name": name, "axis": letter, "step": axis.step}
            result.add(name, name, axis.centres[::order], *_COORDINATES[name], **more)
        _add_system(
            result,
            self.image(radii_km),
            grid_mapping_name="latitude_longitude",
            semi_major_axis=sphere_radius(radii_km),
            inverse_flattening=0.0,
            radii_km=radii_km,
        )


@dataclass(frozen=True)
class Pixels:
    """The pixels of an image that are sites. Its rasters are flat, with a value for each of them.

    An image may be far larger than the part that has data, so its whole area is never in memory.
    """

    grid: ImageGrid
    indices: Indices
    """The pixels in ascending order, counted row by row from the image's first."""
    latitude: Array
    longitude: Array

    @property
    def dims(self) -> str:
        return "pixel" if self._is_gathered else "y x"

    @property
    def _is_gathered(self) -> bool:
        """Whether the netCDF file only lists the sites, by CF's compression by gathering."""
        return self.grid.rows * self.grid.columns > MAX_CELLS

    def image(self, radii_km: Sequence[float] | None) -> ImageGrid:
        """Return the image's grid, which has a body of its own."""
        return self.grid

    def strips(self, raster: Raster) -> Iterator[tuple[int, Raster]]:
        """Yield the strips of the image that hold sites, each with the number of its top row."""
        for strip in np.unique(self.indices // (self.grid.columns * TILE_PIXELS)).tolist():
            top = strip * TILE_PIXELS
            yield top, self._rows(raster, np.nan, top, min(top + TILE_PIXELS, self.grid.rows))

    def stored(self, raster: NDArray[Any], empty: float) -> NDArray[Any]:
        """Arrange a raster as the netCDF file holds it, with ``empty`` where there is no site."""
        return raster if self._is_gathered else self._rows(raster, empty, 0, self.grid.rows)

    def restored(self, stored: NDArray[Any]) -> NDArray[Any]:
        """Undo ``stored``."""
        return stored if self._is_gathered else stored.ravel()[self.indices]

    def _rows(self, raster: NDArray[Any], empty: float, top: int, end: int) -> NDArray[Any]:
        columns = self.grid.columns
        within = slice(*np.searchsorted(self.indices, [top * columns, end * columns]))
        rows = np.full((end - top, columns), empty, raster.dtype)
        rows.ravel()[self.indices[within] - top * columns] = raster[within]
        return rows

    def add_coordinates(self, result: Result, radii_km: Sequence[float] | None) -> None:
        """Store the image's axes and coordinate system, and the position of each pixel."""
        grid = self.grid
        left, width, x_by_row, top, y_by_column, height = grid.transform
        if not x_by_row and not y_by_column:  # A rotated image has no axes along x and y.
            for name, edge, step, size in (
                ("y", top, height, grid.rows),
                ("x", left, width, grid.columns),
            ):
                centres = edge + step * (np.arange(size) + 0.5)
                text = f"{name} of the pixel's centre, in the unit of the coordinate system"
                # With CF's `axis`, GDAL would take x for a longitude, and might subtract 360.
                standard = None if grid.is_in_degrees else f"projection_{name}_coordinate"
                result.add(name, name, centres, text, None, standard_name=standard)
        if self._is_gathered:
            result.add("pixel", "pixel", self.indices, "pixel, row by row", None, compress="y x")
        for name, degrees in (("latitude", self.latitude), ("longitude", self.longitude)):
            result.add(name, self.dims, self.stored(degrees, np.nan), *_COORDINATES[name], True)
        # In an attribute of each raster, these would make GDAL prefer them to the transform.
        result.attrs["coordinates"] = " ".join(_COORDINATES)
        _add_system(result, grid)
        write(result, grid)


def _add_system(result: Result, image: ImageGrid, **more: Any) -> None:
    """Store the variable that holds the coordinate system and GDAL's geotransform."""
    more |= {"crs_wkt": image.wkt, "GeoTransform": " ".join(map(str, image.transform))}
    result.add("crs", "", np.int32(0), "coordinate system", None, **more)


@dataclass(frozen=True)
class GridLayer:
    """One quantity of a gridded map, as a raster for each of its summary statistics."""

    label: Label
    statistics: dict[str, Raster]


@dataclass(frozen=True)
class GriddedMap:
    """A map's summaries as rasters, which are arranged as their ``frame`` describes."""

    frame: Cells | Pixels
    layers: dict[str, GridLayer]
    """These are the parameters, the derived quantities, and each law's as ``<quantity>_<law>``."""
    chi_square: Raster
    rows: NDArray[np.int32]
    flags: Bits
    radii_km: Sequence[float] | None
    assumes: str


def on_grid(
    whole: Map, cell_degrees: float | None, radii_km: Sequence[float] | None = None
) -> GriddedMap | None:
    """Arrange a map's summaries on the grid of its sites, or return None if there is no grid."""
    frame: Cells | Pixels
    shape: tuple[int, ...]
    if whole.image_grid:
        rows, columns = pixels_of_names(whole.names)
        indices, sites = _shown_sites(whole, rows * whole.image_grid.columns + columns)
        frame = Pixels(whole.image_grid, indices, whole.latitude[sites], whole.longitude[sites])
        cells, shape = np.arange(sites.size), sites.shape
    elif grid := find_grid(whole.latitude, whole.longitude, cell_degrees):
        cells, sites = _shown_sites(whole, grid.cells)
        frame, shape = Cells(grid.latitude, grid.longitude), grid.shape
    else:
        return None

    def rasterised(values: NDArray[Any], empty: float = np.nan, kind: type = np.float32) -> Any:
        raster: NDArray[Any] = np.full(shape, empty, kind)
        with np.errstate(over="ignore"):  # A huge χ² overflows single precision to infinity.
            raster.ravel()[cells] = values[sites]
        return raster

    def layer(label: Label, summary: Array) -> GridLayer:
        return GridLayer(label, dict(zip(STATISTICS, map(rasterised, summary.T), strict=True)))

    layers = {name: layer(found.label, found.summary) for name, found in whole.layers.items()}
    for law in whole.laws:
        layers[law.label.name] = layer(law.label, law.summary)
    return GriddedMap(
        frame=frame,
        layers=layers,
        chi_square=rasterised(whole.chi_square),
        rows=rasterised(whole.rows, 0, np.int32),
        flags=rasterised(flag_bits(whole.flags), FLAG_BITS[NO_SITE], np.int16),
        radii_km=radii_km,
        assumes=whole.assumes,
    )


def _shown_sites(whole: Map, cell_of_site: Indices) -> tuple[Indices, Indices]:
    """Return the occupied cells in ascending order, and the site that each of them shows."""
    # Of two sites in a cell, as at 0 and 360 degrees, the first with a fit is shown.
    sites = np.argsort(~whole.fitted, kind="stable")
    sites = sites[cell_of_site[sites] >= 0]
    cells, first = np.unique(cell_of_site[sites], return_index=True)
    return cells, sites[first]


def _encode(gridded: GriddedMap) -> Result:
    result = Result(
        attrs={
            "title": "Bayesian posterior of each cell",
            "Conventions": "CF-1.8",
            "quantities": " ".join(gridded.layers),
            "assumes": gridded.assumes,
        }
    )
    frame = gridded.frame
    frame.add_coordinates(result, gridded.radii_km)

    def add(
        name: str,
        raster: NDArray[Any],
        text: str,
        unit: str | None,
        empty: float = np.nan,
        **more: Any,
    ) -> None:
        if raster.dtype.kind == "f":
            more["_FillValue"] = np.float32(np.nan)
        values = frame.stored(raster, empty)
        result.add(name, frame.dims, values, text, unit, gaps=True, grid_mapping="crs", **more)

    for layer in gridded.layers.values():
        name, text, unit, period = layer.label
        for statistic, values in layer.statistics.items():
            add(f"{name}_{statistic}", values, f"{text}, {statistic}", unit, period=period)
    add("chi_square", gridded.chi_square, "least misfit among the members", "1")
    add("rows", gridded.rows, "values fitted", "1", empty=0)
    masks = np.array(list(FLAG_BITS.values()), gridded.flags.dtype)
    bits: dict[str, Any] = {"flag_masks": masks, "flag_meanings": " ".join(FLAG_BITS)}
    add("flags", gridded.flags, "what to distrust", None, empty=FLAG_BITS[NO_SITE], **bits)
    return result


def _decode_frame(result: Result) -> Cells | Pixels:
    def axis(name: str) -> Axis:
        _, centres, attrs = result.variables[name]
        return Axis(float(centres.min()), float(attrs["step"]), centres.size)

    if "latitude" in result.variables["flags"].dims:
        return Cells(axis("latitude"), axis("longitude"))
    has_site = result["flags"] != FLAG_BITS[NO_SITE]
    indices = result["pixel"] if "pixel" in result.variables else np.flatnonzero(has_site)
    latitude, longitude = (result[name][has_site] for name in _COORDINATES)
    return Pixels(read(ImageGrid, result), indices, latitude, longitude)


def _decode(result: Result) -> GriddedMap:
    frame = _decode_frame(result)

    def raster(name: str) -> NDArray[Any]:
        # Release 0.3.0 stored even a single column from south to north.
        is_from_south = isinstance(frame, Cells) and result["latitude"].argmin() == 0
        return result[name] if is_from_south else frame.restored(result[name])

    def layer(name: str) -> GridLayer:
        attrs = result.variables[f"{name}_median"].attrs
        text = attrs["long_name"].removesuffix(", median")
        label = Label(name, text, attrs["units"], attrs.get("period"))
        return GridLayer(label, {each: raster(f"{name}_{each}") for each in STATISTICS})

    radii = result.variables["crs"].attrs.get("radii_km")
    return GriddedMap(
        frame=frame,
        layers={name: layer(name) for name in result.attrs["quantities"].split()},
        chi_square=raster("chi_square"),
        rows=raster("rows"),
        flags=raster("flags"),
        radii_km=None if radii is None else np.atleast_1d(radii).tolist(),
        assumes=result.attrs.get("assumes", ""),
    )


MAP_GRID = Layout(_encode, _decode)
