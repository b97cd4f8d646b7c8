"""This module reads a netCDF grid of latitude and longitude.

``io.formats.netcdf_file`` decodes the values, ``netcdf_axes`` interprets the coordinates, and
``grid_mappings`` reads the coordinate system.
"""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.errors import ThermassimError
from thermassim.io.angle_conventions import latitude_kinds_in
from thermassim.io.formats.netcdf_file import NetcdfFile, Variable, open_netcdf
from thermassim.io.rasters.datums import (
    PLANETOCENTRIC,
    LatitudeKind,
    Spheroid,
    unprojected_latitudes,
)
from thermassim.io.rasters.grid_mappings import SAVE_IN_DEGREES, GridMapping
from thermassim.io.rasters.netcdf_axes import axis_cells, axis_column, find_axes, has_axes
from thermassim.io.rasters.pixels import (
    LARGEST_MEASUREMENT,
    OpenRaster,
    PixelRequest,
    RasterMessages,
    file_signature,
    raster_error,
    truncation_error,
)
from thermassim.io.sources import RasterSource

# The address of the end of an HDF5 file is at these bytes in the first two versions of its
# superblock, and at byte 28 in later ones.
_HDF5_END_ADDRESS = {0: 40, 1: 44}


@contextmanager
def open_netcdf_grid(request: PixelRequest) -> Iterator[OpenRaster]:
    """Open the chosen variable."""
    with ExitStack() as stack:
        with _failures_explained(request.source):
            raster = _describe(request, stack.enter_context(open_netcdf(request.source.path)))
        yield raster


@contextmanager
def _failures_explained(source: RasterSource) -> Iterator[None]:
    """Turn a failure to read the file into an error for the user."""
    try:
        yield
    except ThermassimError:
        raise
    except (OSError, TypeError, ValueError) as error:  # An attribute may be of any type.
        size = source.path.stat().st_size
        if (end := _hdf5_end(source)) > size:
            raise truncation_error(source, source.path, end) from None
        raise raster_error(
            source,
            f"cannot be read ({error!s:.200}). It holds {size:,} bytes, and may be truncated. "
            "Download or save it again.",
        ) from None


def _hdf5_end(source: RasterSource) -> int:
    """Return the size that a netCDF-4 file's superblock states, or 0 for a classic file."""
    header = file_signature(source, source.path, 52)
    if not header.startswith(b"\x89HDF") or len(header) < 52:
        return 0
    start = _HDF5_END_ADDRESS.get(header[8], 28)
    return int.from_bytes(header[start : start + 8], "little")


def _describe(request: PixelRequest, file: NetcdfFile) -> OpenRaster:
    """Find the chosen variable's axes and band, and return the means to read it."""
    source = request.source
    messages = RasterMessages(source)
    variable = _select_variable(source, file)
    y, x, mapping = find_axes(source, file, variable)
    north, east = axis_cells(source, file, y, "latitude"), axis_cells(source, file, x, "longitude")
    _note_assumptions(messages, y, x, mapping.spheroid)
    down, across = (variable.dimensions.index(axis.dimensions[0]) for axis in (y, x))
    slices = _band_slices(source, variable, (down, across))
    latitudes = _latitude_kind(request, mapping, y, messages)

    def locate(latitude: Array, longitude: Array) -> tuple[Indices, Indices]:
        rows = north.index_of(latitudes.from_planetocentric(latitude, longitude))
        return rows, east.index_of(longitude, turns=(0, 1, -1, 2, -2))

    def centres(rows: Indices, columns: Indices) -> tuple[Array, Array]:
        latitude, longitude = north.middles[rows].clip(-90, 90), east.middles[columns]
        return latitudes.to_planetocentric(latitude, longitude), longitude

    def window(own_rows: slice, own_columns: slice) -> Array:
        slices[down] = own_rows
        slices[across] = own_columns
        with _failures_explained(source):
            values: Array = file.read(variable, slices)
        if values.dtype.kind != "f":
            raise raster_error(
                source, f"holds no numbers in {variable.name!r}. Choose another.", "variable"
            )
        values = values.reshape([values.shape[at] for at in sorted((down, across))])
        values = np.where(np.abs(values) < LARGEST_MEASUREMENT, values, np.nan)
        return values if down < across else values.T

    extent = (
        f"latitudes {north.lower.min():g} to {north.upper.max():g} and east longitudes "
        f"{east.lower.min():g} to {east.upper.max():g}"
    )
    shape = north.lower.size, east.lower.size
    return OpenRaster(shape, window, locate, centres, variable.unit or None, extent, messages)


def _note_assumptions(
    messages: RasterMessages, y: Variable, x: Variable, spheroid: Spheroid | None
) -> None:
    """Name the conventions that a grid's axes do not state."""
    north, east = (axis_column(messages.source, axis) for axis in (y, x))
    is_stated = {
        "east longitudes": east.direction("longitude", is_grid_axis=True),
        "planetocentric latitudes": spheroid or north.latitude_kind(),
        "axes in degrees": north.degrees_per_unit() and east.degrees_per_unit(),
    }
    if assumed := [convention for convention, stated in is_stated.items() if not stated]:
        messages.note(f"is assumed to have {' and '.join(assumed)}.")


def _select_variable(source: RasterSource, file: NetcdfFile) -> Variable:
    """Return the variable that the config names, or else the file's only grid."""
    planes = {
        name: file.variable(name) for name in file.names if len(file.variable(name).shape) >= 2
    }
    grids = {name: plane for name, plane in planes.items() if has_axes(file, plane)} or planes
    if source.variable in planes:
        return planes[source.variable]
    if not grids:
        raise raster_error(source, f"holds no grid. {SAVE_IN_DEGREES}")
    if source.variable is None and len(grids) == 1:
        return next(iter(grids.values()))
    listed = ", ".join(repr(name) for name in grids)
    raise raster_error(source, f"has the grids {listed}. Choose one with `variable`.", "variable")


def _band_slices(source: RasterSource, variable: Variable, plane: tuple[int, int]) -> list[slice]:
    """Return a slice for each dimension, which selects the config's band.

    ``plane`` holds the dimensions of latitude and longitude. Bands count from 1 along the remaining
    one.
    """
    slices = [slice(0, 1)] * len(variable.shape)
    further = [at for at, size in enumerate(variable.shape) if at not in plane and size != 1]
    names = ", ".join(repr(variable.dimensions[at]) for at in further)
    if len(further) > 1:
        raise raster_error(
            source, f"has {variable.name!r} along {names} too. Save one layer of it."
        )
    count = variable.shape[further[0]] if further else 1
    band = 1 if source.band is None and count == 1 else source.band
    if band is None or not 1 <= band <= count:
        bands = f"the bands 1 to {count} along {names}" if further else "only band 1"
        raise raster_error(source, f"has {bands}. Choose one with `band`.", "band")
    if further:
        slices[further[0]] = slice(band - 1, band)
    return slices


def _latitude_kind(
    request: PixelRequest, mapping: GridMapping, axis: Variable, messages: RasterMessages
) -> LatitudeKind:
    """Decide which kind of latitude the grid uses, from its axis and its grid mapping."""
    wkt, spheroid = mapping.wkt, mapping.spheroid
    kind = axis_column(request.source, axis).latitude_kind()
    graphic = kind == "planetographic"
    # Only the system's own name counts: "geodetic" is also the name of its axes, and of its datum.
    of_the_system = latitude_kinds_in("".join(re.findall(r'"([^"]*)"', wkt)[:1]))
    if spheroid and not spheroid.is_sphere and kind and of_the_system - {kind}:
        raise raster_error(
            request.source,
            f"calls {axis.name!r} {kind}, but its coordinate system says otherwise. Correct one of "
            "them.",
        )
    if spheroid and not (graphic and spheroid.is_sphere):
        return unprojected_latitudes(request, spheroid, kind or wkt, messages)
    if not graphic:
        return PLANETOCENTRIC
    if request.radii_km is None:
        raise raster_error(
            request.source, "has planetographic latitudes, but no ellipsoid. Give `sites.radii_km`."
        )
    messages.note("has planetographic latitudes, converted with the body's radii.")
    return LatitudeKind(request.radii_km)
