"""The kind of a raster's file, and the files beside a GeoTIFF that place, scale or mask it."""

from pathlib import Path

from thermassim.io.rasters.pixels import refused
from thermassim.io.sources import RasterSource

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NETCDF = (b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")


def _signature(source: RasterSource, path: Path) -> bytes:
    if not path.is_file():
        raise source.fault("file", f"there is no file {path}. Give the path of a local file.")
    try:
        with path.open("rb") as file:
            return file.read(4)
    except OSError as error:
        raise source.fault("file", f"cannot read {path}: {error.strerror}.") from None


def is_netcdf(source: RasterSource) -> bool:
    """Otherwise it is a TIFF."""
    signature = _signature(source, source.path)
    if signature not in _TIFF + _NETCDF:
        raise refused(source, "is neither GeoTIFF nor netCDF. Convert it with gdal_translate.")
    return signature in _NETCDF


def require_tiff_mask(source: RasterSource, mask: Path) -> None:
    """GDAL would open it with any driver, and some of those follow links to elsewhere."""
    if _signature(source, mask) not in _TIFF:
        raise refused(source, f"has a mask, {mask.name}, that is no TIFF. Replace or remove it.")


def sidecars(path: Path) -> dict[str, Path]:
    """Those that exist, by the ending that each would have beside a file named ``.tif``."""
    ending = path.suffix[1:].lower()
    stems_and_endings = {
        ".tif.aux.xml": (path.name, ".aux.xml"),
        ".tif.msk": (path.name, ".msk"),
        ".tfw": (path.stem, f".{ending[:1]}{ending[-1:]}w"),
        ".tifw": (path.stem, f".{ending}w"),
        ".wld": (path.stem, ".wld"),
    }
    found: dict[str, Path] = {}
    for role, (stem, own) in stems_and_endings.items():
        for candidate in (path.with_name(stem + own), path.with_name(stem + own.upper())):
            if candidate.is_file():
                found.setdefault(role, candidate)
    return found
