"""The pixels of a GeoTIFF that hold sites."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.io.rasters.pixels import Found, Remarks, Request, gather, refused
from thermassim.io.rasters.projections import Coordinates, coordinates
from thermassim.io.rasters.sidecars import require_tiff_mask, sidecars
from thermassim.io.sources import RasterSource
from thermassim.wording import NEEDS_RASTERIO

_CACHE_BYTES = 128 * 2**20
_ROUNDING = 1e-7  # of a pixel, so that a site on a border falls to the same side in any projection
_RIM = 1e-3  # of a pixel: a globe's edges are often stored to few digits


def read_geotiff(request: Request) -> Found:
    source = request.source
    remarks = Remarks(source)
    with _opened(source) as raster:
        _require_placed(request, raster)
        band = _band(source, raster)
        rows, columns = _pixels(raster, coordinates(request, raster.crs, remarks))
        values = gather(rows, columns, partial(_window, raster, band))
        scale, offset = raster.scales[band - 1], raster.offsets[band - 1]
        if (scale, offset) != (1, 0):
            remarks.note(f"is unpacked with its scale of {scale:g} and offset of {offset:g}.")
        extent = "x from {0:g} to {2:g} and y from {1:g} to {3:g}".format(*raster.bounds)
        unit = raster.units[band - 1] or None
    return Found(values * scale + offset, rows >= 0, unit, extent, remarks)


@contextmanager
def _opened(source: RasterSource) -> Iterator[Any]:
    os.environ["PROJ_NETWORK"] = "OFF"
    try:
        import rasterio
        from rasterio._err import CPLE_BaseError
        from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
    except ImportError:
        raise refused(source, NEEDS_RASTERIO) from None
    settings = rasterio.Env(
        GDAL_CACHEMAX=_CACHE_BYTES,
        # Whatever the environment says, as no checksum covers that.
        GDAL_PAM_ENABLED=True,
        GDAL_DISABLE_READDIR_ON_OPEN=False,
        GDAL_GEOREF_SOURCES="PAM,INTERNAL,WORLDFILE",
        GTIFF_POINT_GEO_IGNORE=False,
        GTIFF_IGNORE_READ_ERRORS=False,
    )
    with TemporaryDirectory() as folder, settings, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        try:
            with rasterio.open(_linked(source, Path(folder)), driver="GTiff") as raster:
                if raster.tags(ns="OVERVIEWS"):
                    raise refused(source, "refers to another file. Copy it with gdal_translate.")
                yield raster
        except (RasterioError, CRSError, CPLE_BaseError, UnicodeError) as error:
            reason = str(error.__cause__ or error).replace(folder, "")
            raise refused(source, f"cannot be read ({reason:.200}). Save it again.") from None


def _linked(source: RasterSource, folder: Path) -> Path:
    """In a folder of its own GDAL finds only files that are checksummed, under a plain name."""
    beside = sidecars(source.path)
    if ".tif.msk" in beside:
        require_tiff_mask(source, beside[".tif.msk"])
    for ending, path in ({".tif": source.path} | beside).items():
        (folder / f"raster{ending}").symlink_to(path.resolve())
    return folder / "raster.tif"


def _require_placed(request: Request, raster: Any) -> None:
    source, grid = request.source, raster.transform
    if grid.is_identity and (raster.gcps[0] or raster.rpcs):
        raise refused(source, "has only control points. Project it onto a grid with gdalwarp.")
    if grid.is_identity or grid.is_degenerate or not np.isfinite(grid[:6]).all():
        raise refused(source, "does not say where its pixels lie. Save it with a geotransform.")
    if not raster.crs:
        raise refused(
            source,
            "has no coordinate system. Assign it one, such as with "
            "`gdal_translate -a_srs IAU_2015:30100` for degrees on the Moon.",
        )
    if request.is_bearing and (grid.b or grid.d):
        raise refused(
            source, "is rotated, so its north is unclear. Give bearings on a grid with north up."
        )
    reach = max(abs(raster.bounds.top), abs(raster.bounds.bottom)) - abs(grid.e)
    if not raster.crs.is_projected and raster.crs.is_geographic and reach > 90:
        raise refused(
            source,
            f"should be in degrees, but its y reaches {reach:g}. Save it with longitude as x and "
            "latitude as y, or assign it the projection that it is in.",
        )


def _band(source: RasterSource, raster: Any) -> int:
    names = dict(zip(raster.indexes, raster.descriptions, strict=True))
    listed = ", ".join(f"{n} ({name!r:.40})" if name else str(n) for n, name in names.items())
    bands = [n for n in names if raster.colorinterp[n - 1].name != "alpha"]
    if source.band is not None:
        bands = [n for n in names if n == source.band]
    if source.variable is not None:
        bands = [n for n in bands if names[n] == source.variable]
    if len(bands) != 1:
        key = "band" if source.variable is None else "variable"
        raise refused(source, f"has the bands {listed}. Choose one with `band`.", key)
    if "complex" in raster.dtypes[bands[0] - 1]:
        raise refused(source, "holds complex numbers. Save the part that you need.")
    return int(bands[0])


def _pixels(raster: Any, sites: Coordinates) -> tuple[Indices, Indices]:
    """Row and column, or -1. GDAL has already moved a pixel-is-point grid by half a pixel."""
    inverse = ~raster.transform
    turns = [0.0] if sites.period is None else sites.period * np.array([0, 1, -1, 2, -2])
    rows = np.full(sites.x.shape, -1, np.intp)
    columns = rows.copy()
    # The rim comes second, so that a globe's seam belongs to its first column.
    for rim in (0.0, _RIM):
        for turn in turns:
            x = sites.x + turn
            column = inverse.a * x + inverse.b * sites.y + inverse.c + _ROUNDING
            row = inverse.d * x + inverse.e * sites.y + inverse.f + _ROUNDING
            new = (rows < 0) & (column >= -rim) & (column < raster.width + rim)
            new &= (row >= -_RIM) & (row < raster.height + _RIM)
            rows[new] = np.clip(row[new], 0, raster.height - 1)
            columns[new] = np.clip(column[new], 0, raster.width - 1)
    return rows, columns


def _window(raster: Any, band: int, rows: slice, columns: slice) -> Array:
    window = ((rows.start, rows.stop), (columns.start, columns.stop))
    stored = raster.read(band, window=window)
    missing = raster.read_masks(band, window=window) == 0
    no_data = raster.nodatavals[band - 1]
    if no_data is not None:
        # GDAL's mask leaves this out if the file has a mask of its own.
        missing |= stored == no_data
    return np.where(missing, np.nan, stored.astype(float))
