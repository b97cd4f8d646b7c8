"""This module treats a raster of any format as an image, all of whose pixels are to be read.

It describes the image's grid, tells whether two images share one, and writes the command that
resamples one onto the other's. Rows count from the top of the image as GDAL shows it.
"""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.data.site_grid import ImageGrid, sphere_wkt
from thermassim.errors import ThermassimError
from thermassim.io.formats.netcdf_file import open_netcdf
from thermassim.io.formats.special_constants import label_number
from thermassim.io.locking import LIBRARY_LOCK
from thermassim.io.rasters.datums import LatitudeKind
from thermassim.io.rasters.gdal_pixels import Band, open_band
from thermassim.io.rasters.georeferencing import georeference
from thermassim.io.rasters.image_labels import ISIS_16_BIT_CODES, ISIS_16_BIT_RANGE
from thermassim.io.rasters.pixels import (
    LARGEST_MEASUREMENT,
    OpenRaster,
    PixelRequest,
    RasterMessages,
)
from thermassim.io.rasters.projections import CoordinateSystem, proj_string
from thermassim.io.rasters.sampling import is_netcdf, open_raster
from thermassim.io.sources import RasterSource
from thermassim.physics.body.spin import unit_vectors

# Two grids are the same if their pixels lie within this fraction of a pixel of each other.
_SAME_GRID = 0.02
_PROBES_PER_AXIS = 9
_SAME_LATITUDE = 1e-6
_BLANKS_AS_NAN = ("-dstnodata", "nan")


class _Layout(NamedTuple):
    """This class holds what only a raster's own format can say about it."""

    grid: ImageGrid | None
    gdal_name: str
    """GDAL's tools open the raster by this name."""
    misleads_gdal: bool
    """This is true if GDAL may place the file wrongly, and so must be told its grid."""
    is_tiled: bool = False
    is_south_up: bool = False
    hidden_latitudes: LatitudeKind | None = None
    """These are the planetographic latitudes of a grid whose system is a sphere."""
    blank_options: tuple[str, ...] | None = _BLANKS_AS_NAN
    """These options of gdalwarp keep the blank pixels blank. If None, no options do."""


class WholeImage:
    """This class reads one band of a raster by windows, and says where its pixels lie.

    The file is opened for each window, so that any number of images can be stacked.

    Attributes
    ----------
    grid
        The image's size and georeferencing, or None if its pixels are not evenly spaced.
    is_tiled
        Whether square windows are cheaper to read than whole rows.
    hides_its_latitudes
        Whether the latitudes are planetographic, although the grid's system is a sphere.
    """

    def __init__(self, source: RasterSource, radii: Sequence[float] | None) -> None:
        """Check the raster. ``radii`` are the body's in km, if they are known."""
        self.source = source
        self._request = PixelRequest(source, np.zeros(1), np.zeros(1), radii, False)
        with LIBRARY_LOCK:
            with open_raster(self._request) as raster:
                raster.locate(np.zeros(1), np.zeros(1))  # This reports on the coordinate system.
            self._is_netcdf = is_netcdf(source)
            self._layout = (
                _netcdf_layout(self._request, raster)
                if self._is_netcdf
                else _gdal_layout(self._request)
            )
        self._centres = raster.centres
        self.shape = raster.shape
        self.grid = self._layout.grid
        self.is_tiled = self._layout.is_tiled
        self.hides_its_latitudes = self._layout.hidden_latitudes is not None
        self.unit = raster.unit
        self.notes = list(raster.messages.notes)
        self.warnings = list(raster.messages.warnings)

    def read(self, rows: slice, columns: slice) -> Array:
        """Return a window of physical values, with NaN where there are none."""
        with LIBRARY_LOCK, open_raster(self._request) as raster:
            if not self._layout.is_south_up:
                return raster.read(rows, columns)
            height = self.shape[0]
            return raster.read(slice(height - rows.stop, height - rows.start), columns)[::-1]

    def centres(self, rows: Indices, columns: Indices) -> tuple[Array, Array]:
        """Return pixels' planetocentric latitudes and east longitudes, or NaN off the body."""
        return self._centres(
            self.shape[0] - 1 - rows if self._layout.is_south_up else rows, columns
        )

    def coincides_with(self, other: "WholeImage") -> bool:
        """Tell whether two images have the same pixels, however their systems are spelt."""
        if self.shape != other.shape:
            return False
        probes = (np.linspace(0, size - 1, _PROBES_PER_AXIS).astype(int) for size in self.shape)
        rows, columns = (each.ravel() for each in np.meshgrid(*probes))
        own, theirs = self._directions(rows, columns), other._directions(rows, columns)
        if (np.isnan(own) != np.isnan(theirs)).any():
            return False
        # The longer side of a pixel is taken, because the other one vanishes at a pole.
        neighbours = (
            self._directions(_next_to(rows, self.shape[0]), columns),
            self._directions(rows, _next_to(columns, self.shape[1])),
        )
        size = np.fmax(*(np.linalg.norm(own - each, axis=1) for each in neighbours))
        return not (np.linalg.norm(own - theirs, axis=1) > _SAME_GRID * size + 1e-12).any()

    def _directions(self, rows: Indices, columns: Indices) -> Array:
        """Return unit vectors from the body's centre to pixels, of shape (pixels, 3)."""
        return unit_vectors(*self.centres(rows, columns))

    def warp_advice(self, target: "WholeImage") -> str:
        """Say how to bring this raster onto the grid of ``target``, as what follows "Resample"."""
        if self.grid is None or target.grid is None:
            return "all of them onto one evenly spaced grid, which gdalwarp needs to begin with."
        # PROJ keeps the geodetic latitude between spheroids, and so moves the planetocentric one.
        if target.hides_its_latitudes or (
            abs(self._geodetic_45(self.grid) - target._geodetic_45(target.grid)) > _SAME_LATITUDE
        ):
            return (
                "it with a program that converts the kind of latitude, such as ISIS's map2map. "
                "gdalwarp would take planetographic latitudes for planetocentric ones."
            )
        if self._layout.blank_options is None:
            return (
                "it with a program that knows its label, such as ISIS's map2map. gdalwarp would "
                "turn its saturated or invalid pixels into measurements."
            )
        _, width, shear_x, _, shear_y, height = target.grid.transform
        if shear_x or shear_y or width < 0 or height > 0:
            return "all of them with gdalwarp onto one grid with north up."
        return f"it with this command:\n{self._warp_command(target)}"

    def _geodetic_45(self, grid: ImageGrid) -> float:
        """Return the latitude at which gdalwarp sees what lies at 45° planetocentric."""
        if grid.wkt == sphere_wkt(self._request.radii_km):  # This case needs no rasterio.
            return 45.0
        from rasterio.crs import CRS

        crs, messages = CRS.from_wkt(grid.wkt), RasterMessages(self.source)
        system = CoordinateSystem(crs, self._request, messages, self._layout.hidden_latitudes)
        return system.geodetic_45()

    def _warp_command(self, target: "WholeImage") -> str:
        """Return the shell command that resamples this raster onto the grid of ``target``."""
        assert self.grid and target.grid and self._layout.blank_options
        rows, columns = target.shape
        left, top, right, bottom = _corners(target.grid)
        words = ["gdalwarp", "-t_srs", _system_text(target.grid.wkt)]
        words += ["-te", left, bottom, right, top]
        words += ["-ts", str(columns), str(rows), "-ot", "Float32", *self._layout.blank_options]
        # The nearest pixel is taken, because a mean of local times across midnight would be noon.
        words += ["-r", "near"]
        name, stem, before = self._layout.gdal_name, self.source.path.absolute().with_suffix(""), ""
        if self._layout.misleads_gdal:
            placing = ["gdal_translate", "-a_srs", _system_text(self.grid.wkt)]
            placing += ["-a_ullr", *_corners(self.grid)]
            # This makes the command fail if GDAL sees the rows as columns.
            placing += ["-epo", "-srcwin", "0", "0", str(self.shape[1]), str(self.shape[0])]
            before = shlex.join([*placing, name, f"{stem}_placed.tif"]) + " && "
            name = f"{stem}_placed.tif"
        if self._is_netcdf or target._is_netcdf:  # Such a file seldom knows its body's radius.
            before += "PROJ_IGNORE_CELESTIAL_BODY=YES "
        return before + shlex.join([*words, name, f"{stem}_aligned.tif"])


def _corners(grid: ImageGrid) -> list[str]:
    """Return the x and y of the first and the last corner of a grid that is not rotated."""
    left, width, _, top, _, height = grid.transform
    return [repr(x) for x in (left, top, left + grid.columns * width, top + grid.rows * height)]


def _next_to(indices: Indices, size: int) -> Indices:
    return np.where(indices > 0, indices - 1, min(1, size - 1))


def _gdal_layout(request: PixelRequest) -> _Layout:
    with open_band(request.source) as band:
        label, dataset = band.image.projection, band.dataset
        grid = georeference(request, dataset, label, RasterMessages(request.source))
        described = ImageGrid(*grid.shape, grid.transform.to_gdal(), grid.system.crs.to_wkt())
        # GDAL opens an ENVI image by its data file only.
        path = band.image.data if band.image.driver == "ENVI" else request.source.path
        is_tiled = dataset.block_shapes[band.number - 1][1] < dataset.width
        blanks = _blank_options(band)
    # GDAL would take a relative name that begins with a hyphen for an option.
    name, hidden = str(path.absolute()), grid.system.hidden_latitudes
    return _Layout(described, name, label is not None, is_tiled, False, hidden, blanks)


def _blank_options(band: Band) -> tuple[str, ...] | None:
    """Return the options with which gdalwarp, which knows only one code, keeps blanks blank."""
    special, valid_range = band.encoding.special, band.encoding.valid_range
    if special == ISIS_16_BIT_CODES or valid_range == ISIS_16_BIT_RANGE:
        # The saturation codes are copied, and are recognised again only beside this null.
        return "-dstnodata", str(ISIS_16_BIT_CODES[0])
    kind = np.dtype(band.dataset.dtypes[band.number - 1])
    codes, limits = (
        {
            number
            for number in (label_number(each, kind) for each in stated)
            if number is not None and abs(number) < LARGEST_MEASUREMENT
        }
        for stated in (special, valid_range)
    )
    if limits or len(codes) > 1:
        return None
    return ("-srcnodata", str(codes.pop()), *_BLANKS_AS_NAN) if codes else _BLANKS_AS_NAN


def _netcdf_layout(request: PixelRequest, raster: OpenRaster) -> _Layout:
    """Fit a geotransform to a netCDF grid, with north at the top whatever the file's order."""
    source, (height, width) = request.source, raster.shape
    # The first column is followed by the first row.
    rows = np.append(np.arange(height), np.zeros(width, int))
    columns = np.append(np.zeros(height, int), np.arange(width))
    latitude, longitude = raster.centres(rows, columns)
    is_south_up = bool(latitude[0] < latitude[height - 1])
    wkt, x, y = _in_stated_system(request, latitude, longitude)
    x, y = np.unwrap(x[height:], period=360), y[:height][:: -1 if is_south_up else 1]
    across, down = _even_step(x), _even_step(y)
    grid = None
    if across is not None and down is not None and (across or down):
        across, down = across or -down, down or -abs(across)  # One row has square pixels.
        transform = x[0] - across / 2, across, 0, y[0] - down / 2, 0, down
        grid = ImageGrid(height, width, transform, wkt)
    path = source.path.absolute()
    name = f'NETCDF:"{path}":{source.variable}' if source.variable else str(path)
    return _Layout(grid, name, True, is_south_up=is_south_up)


def _in_stated_system(
    request: PixelRequest, latitude: Array, longitude: Array
) -> tuple[str, Array, Array]:
    """Return a netCDF file's coordinate system with the points' x and y in it, or a sphere's."""
    with open_netcdf(request.source.path) as file:
        variables = [file.variable(name) for name in file.names]
        stated = {own.text("crs_wkt") or own.text("spatial_ref") for own in variables} - {""}
    if len(stated) == 1:
        # A system that a GeoTIFF could not carry leaves the positions right on the sphere.
        with suppress(ImportError, ValueError, ThermassimError):
            from rasterio.crs import CRS

            crs = CRS.from_wkt(wkt := stated.pop())
            if not crs.is_projected:
                system = CoordinateSystem(crs, request, RasterMessages(request.source))
                x, y, _ = system.coordinates(latitude, longitude)
                return wkt, x, y
    return sphere_wkt(request.radii_km), longitude, latitude


def _even_step(centres: Array) -> float | None:
    """Return the step of an evenly spaced axis, 0 for a single cell, or None if it is uneven."""
    step = float(centres[-1] - centres[0]) / max(centres.size - 1, 1)
    errors = np.abs(centres[0] + step * np.arange(centres.size) - centres)
    return step if errors.max() <= _SAME_GRID * abs(step) else None


def _system_text(wkt: str) -> str:
    """Return a sphere's system as a PROJ string, which is short, and any other as it is."""
    try:
        from rasterio.crs import CRS
    except ImportError:
        return wkt
    terms = CRS.from_wkt(wkt).to_dict()
    if "R" not in terms or "WEST" in wkt.upper() or terms.get("proj") == "geos":
        return wkt
    return proj_string(terms)
