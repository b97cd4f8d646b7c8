"""This module reads GeoTIFF, ISIS, PDS3, PDS4 and ENVI rasters through rasterio and GDAL.

``open_band`` opens a raster safely, ``open_with_gdal`` reads its physical values, and
``georeferencing`` says where its pixels lie. GDAL is shown only the files that ``image_files`` has
checked, so that it reads nothing from the network and nothing that is not checksummed.
"""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from thermassim.arrays import Array
from thermassim.io.formats.special_constants import is_outside, is_special, label_number
from thermassim.io.rasters.georeferencing import georeference
from thermassim.io.rasters.image_files import identify_image
from thermassim.io.rasters.image_labels import ISIS_16_BIT_CODES, Encoding, Image
from thermassim.io.rasters.pixels import (
    LARGEST_MEASUREMENT,
    OpenRaster,
    PixelRequest,
    RasterMessages,
    raster_error,
    truncation_error,
)
from thermassim.io.sources import RasterSource
from thermassim.wording import NEEDS_RASTERIO

_CACHE_BYTES = 128 * 2**20
_LAYOUT = "layout.lbl"


class Band(NamedTuple):
    """This class holds an open rasterio dataset, and one of its bands with its encoding."""

    image: Image
    dataset: Any
    number: int
    encoding: Encoding
    source: RasterSource


@contextmanager
def open_with_gdal(request: PixelRequest) -> Iterator[OpenRaster]:
    """Open the chosen band, to be read with the file's mask, scale and offset applied."""
    messages = RasterMessages(request.source)
    with open_band(request.source) as band:
        grid = georeference(request, band.dataset, band.image.projection, messages)
        scale, offset = band.encoding.scale, band.encoding.offset
        if (scale, offset) != (1, 0):
            messages.note(f"is unpacked with its scale of {scale:g} and offset of {offset:g}.")
        read, unit = partial(_read_window, band), band.encoding.unit
        yield OpenRaster(grid.shape, read, grid.locate, grid.centres, unit, grid.extent, messages)


@contextmanager
def open_band(source: RasterSource) -> Iterator[Band]:
    """Open the band that the config chooses, and turn GDAL's failures into errors for the user."""
    image = identify_image(source)
    if image.raw_bytes and image.data.stat().st_size < image.raw_bytes:
        raise truncation_error(source, image.data, image.raw_bytes)
    os.environ["PROJ_NETWORK"] = "OFF"
    try:
        import rasterio
        from rasterio.errors import NotGeoreferencedWarning
    except ImportError:
        raise raster_error(source, NEEDS_RASTERIO) from None
    settings = rasterio.Env(
        GDAL_CACHEMAX=_CACHE_BYTES,
        # These override the environment, which no checksum covers.
        GDAL_PAM_ENABLED=True,
        GDAL_DISABLE_READDIR_ON_OPEN=False,
        GDAL_GEOREF_SOURCES="PAM,INTERNAL,WORLDFILE",
        GTIFF_POINT_GEO_IGNORE=False,
        GTIFF_IGNORE_READ_ERRORS=False,
    )
    with TemporaryDirectory() as folder, settings, warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        path = _link_into_folder(image, Path(folder))
        with (
            _failures_explained(source, image, path),
            rasterio.open(path, driver=image.driver) as dataset,
        ):
            if dataset.tags(ns="OVERVIEWS"):
                raise raster_error(source, "refers to another file. Copy it with gdal_translate.")
            if image.shape not in (None, dataset.shape):
                raise raster_error(source, "differs in size from its TIFF. Export it again.")
            number = _select_band(source, dataset, by_name=image.driver != "PDS4")
            encoding = image.encoding or _stated_encoding(dataset, number)
            if image.driver == "ENVI":
                encoding = _envi_encoding(source, dataset, encoding)
                _require_whole_envi(source, image, dataset)
            yield Band(image, dataset, number, encoding, source)


def _read_window(band: Band, rows: slice, columns: slice) -> Array:
    """Read a window as physical values, with NaN for masked, missing and saturated pixels."""
    dataset, encoding = band.dataset, band.encoding
    window = ((rows.start, rows.stop), (columns.start, columns.stop))
    # Several rasters may be open at once, so a failure is put down to this one here.
    with _failures_explained(band.source, band.image, Path(dataset.name)):
        stored = dataset.read(band.number, window=window)
        # Where a label gives the encoding, GDAL's mask would only add its own guesses.
        masked = not band.image.encoding and dataset.read_masks(band.number, window=window) == 0
    values = stored.astype(float)
    missing = masked | ~(np.abs(values) < LARGEST_MEASUREMENT)
    missing |= is_special(stored, encoding.special) | is_outside(stored, *encoding.valid_range)
    return np.where(missing, np.nan, values) * encoding.scale + encoding.offset


@contextmanager
def _failures_explained(source: RasterSource, image: Image, opened: Path) -> Iterator[None]:
    """Turn a failure of GDAL into an error that names the user's files, and not the links."""
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError

    try:
        yield
    except (RasterioError, CRSError, CPLE_BaseError, UnicodeError) as error:
        if image.driver == "GTiff" and (end := _tiff_end(opened)) > image.data.stat().st_size:
            raise truncation_error(source, image.data, end) from None
        reason = str(error.__cause__ or error).replace(f"{opened.parent}{os.sep}", "")
        for link, path in ({_LAYOUT: source.path} | image.links).items():
            reason = reason.replace(link, path.name)
        raise raster_error(
            source, f"cannot be read ({reason:.200}). Download or save it again."
        ) from None


def _tiff_end(path: Path) -> int:
    """Return the least size in bytes that a TIFF's header and its list of blocks imply."""
    import rasterio

    try:
        with rasterio.open(path, driver="GTiff") as tiff:
            return max(
                sum(
                    int(tiff.get_tag_item(f"BLOCK_{what}_{column}_{row}", "TIFF", band) or 0)
                    for what in ("OFFSET", "SIZE")
                )
                for band in tiff.indexes
                for (row, column), _ in tiff.block_windows(band)
            )
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError):
        with path.open("rb") as file:
            header = file.read(16)
    # The header says where the directory begins, which many programs write last.
    offset = header[8:16] if b"+" in header[:4] else header[4:8]
    return int.from_bytes(offset, "little" if header.startswith(b"II") else "big") + 2


def _link_into_folder(image: Image, folder: Path) -> Path:
    """Link the raster's files into an empty folder, and return the path that GDAL is to open.

    GDAL then finds only files that are checksummed, and sees plain names that it cannot misread.
    """
    for name, path in image.links.items():
        (folder / name).symlink_to(path.resolve())
    if image.layout is None:
        return folder / next(iter(image.links))
    (folder / _LAYOUT).write_text(image.layout, encoding="utf-8")
    return folder / _LAYOUT


def _stated_encoding(dataset: Any, number: int) -> Encoding:
    """Return the encoding of a band as GDAL reports it."""
    index = number - 1
    # GDAL's mask ignores the no-data value if the file has a mask of its own.
    no_data = dataset.nodatavals[index]
    # GDAL's tools keep the saturation codes of an ISIS cube, but declare only its null.
    special = ISIS_16_BIT_CODES if no_data == ISIS_16_BIT_CODES[0] else (no_data,)
    unit = dataset.units[index] or None
    return Encoding(dataset.scales[index], dataset.offsets[index], unit, special)


def _envi_header(dataset: Any) -> dict[str, str]:
    return {key.lower(): text for key, text in dataset.tags(ns="ENVI").items()}


def _envi_encoding(source: RasterSource, dataset: Any, encoding: Encoding) -> Encoding:
    """Apply ENVI's reflectance scale factor, which GDAL ignores."""
    factor = label_number(_envi_header(dataset).get("reflectance_scale_factor", 1), np.dtype(float))
    if not factor:
        raise raster_error(source, "has an unusable reflectance scale factor. Correct its header.")
    return encoding._replace(scale=encoding.scale / factor, offset=encoding.offset / factor)


def _require_whole_envi(source: RasterSource, image: Image, dataset: Any) -> None:
    """Refuse an ENVI image of which GDAL would guess the layout, or fill a part with zeros."""
    header, size = _envi_header(dataset), np.dtype(dataset.dtypes[0]).itemsize
    forms = {"data_type": r"\d+", "header_offset": r"\d+"}
    if size > 1:
        forms["byte_order"] = "[01]"
    if dataset.count > 1:
        forms["interleave"] = "(?i)bsq|bil|bip"
    header.setdefault("header_offset", "0")
    for key, form in forms.items():
        if not re.fullmatch(form, header.get(key, "").strip()):
            raise raster_error(
                source, f"has no usable `{key.replace('_', ' ')}` in its header. State it there."
            )
    for key in ("file_compression", "major_frame_offsets", "minor_frame_offsets"):
        if re.search("[1-9]", header.get(key, "")):
            raise raster_error(
                source,
                f"has `{key.replace('_', ' ')}` in its header, which cannot be read. Save it "
                "uncompressed and without gaps between its pixels, or as a GeoTIFF.",
            )
    needed = int(header["header_offset"]) + dataset.count * dataset.height * dataset.width * size
    if image.data.stat().st_size < needed:
        raise truncation_error(source, image.data, needed)


def _select_band(source: RasterSource, raster: Any, by_name: bool) -> int:
    """Return the number, from 1, of the band that the config chooses or of the only data band.

    ``by_name`` is false if ``variable`` names an array of the file and not a band.
    """
    names = dict(zip(raster.indexes, raster.descriptions, strict=True))
    listed = ", ".join(f"{n} ({name!r:.40})" if name else str(n) for n, name in names.items())
    bands = [n for n in names if raster.colorinterp[n - 1].name != "alpha"]
    if source.band is not None:
        bands = [n for n in names if n == source.band]
    if by_name and source.variable is not None:
        bands = [n for n in bands if names[n] == source.variable]
    if len(bands) != 1:
        key = "band" if source.variable is None else "variable"
        raise raster_error(source, f"has the bands {listed}. Choose one with `band`.", key)
    if "complex" in raster.dtypes[bands[0] - 1]:
        raise raster_error(source, "holds complex numbers. Save the part that you need.")
    return int(bands[0])
