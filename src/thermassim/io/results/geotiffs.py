"""Write one quantity of a gridded map as a GeoTIFF, through rasterio."""

import re
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from thermassim.data.labels import Label
from thermassim.data.site_grid import ImageGrid
from thermassim.data.site_map import FLAG_BITS, NO_SITE
from thermassim.errors import ThermassimError
from thermassim.inference.statistics import STATISTICS
from thermassim.io.files import write_atomically
from thermassim.io.results.gridded_maps import TILE_PIXELS, GriddedMap, GridLayer, Pixels
from thermassim.wording import FLAGS, NEEDS_RASTERIO

_BANDS = ("median", "q025", "q975")


def write_geotiff(path: Path, gridded: GriddedMap, name: str) -> None:
    """Write a quantity's GeoTIFF, and an ``.aux.xml`` file if its coordinate system needs one."""
    content = geotiff(gridded, name)
    write_atomically(path, content)
    sidecar = path.with_name(f"{path.name}.aux.xml")
    # GDAL prefers a sidecar to the file itself, so that of an earlier raster must not stay.
    sidecar.unlink(missing_ok=True)
    if isinstance(gridded.frame, Pixels) and (text := geotiff_sidecar(content, gridded.frame.grid)):
        write_atomically(sidecar, text)


def geotiff(gridded: GriddedMap, name: str) -> bytes:
    """Return a GeoTIFF of one quantity, with bands for its median, 95% interval and flags.

    If a derived quantity could be computed at no site, all bands but that of the flags are blank.
    """
    try:
        from rasterio.io import MemoryFile
        from rasterio.transform import Affine
    except ImportError:
        raise ThermassimError(NEEDS_RASTERIO) from None

    image = gridded.frame.image(gridded.radii_km)
    layer = gridded.layers.get(name) or _blank_layer(name, gridded.flags.shape)
    bands = {statistic: layer.statistics[statistic] for statistic in _BANDS}
    # The bands of a GeoTIFF share one type and one no-data value.
    bands["flags"] = gridded.flags.astype(np.float32)
    bands["flags"][gridded.flags == FLAG_BITS[NO_SITE]] = np.nan
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=image.rows,
            width=image.columns,
            count=len(bands),
            dtype="float32",
            nodata=np.nan,
            crs=image.wkt,
            transform=Affine.from_gdal(*image.transform),
            compress="deflate",
            predictor=3,
            interleave="band",
            tiled=True,
            blockxsize=TILE_PIXELS,
            blockysize=TILE_PIXELS,
        ) as raster:
            raster.descriptions = tuple(bands)
            raster.units = (*[layer.label.unit] * len(_BANDS), "")
            raster.update_tags(quantity=name, long_name=layer.label.text, assumes=gridded.assumes)
            raster.update_tags(len(bands), **_flag_tags())
            for number, values in enumerate(bands.values(), 1):
                for top, strip in gridded.frame.strips(values):
                    window = (top, top + len(strip)), (0, image.columns)
                    raster.write(strip, number, window=window)
        return bytes(memory.read())


def _blank_layer(name: str, shape: tuple[int, ...]) -> GridLayer:
    label = Label(name, f"{name}, which could be derived at no site", "")
    return GridLayer(label, dict.fromkeys(STATISTICS, np.full(shape, np.nan, np.float32)))


def geotiff_sidecar(content: bytes, image: ImageGrid) -> str | None:
    """Return the ``.aux.xml`` file that a GeoTIFF needs to have the image's system, or None.

    GeoTIFF's own keys cannot state every system, such as one that counts westward.
    """
    from rasterio.crs import CRS
    from rasterio.io import MemoryFile

    # WKT may repeat its system as a PROJ string, with which it would equal no other system.
    plain = image.wkt
    if "custom_proj4" not in plain:
        plain = re.sub(r',EXTENSION\["PROJ4","[^"]*"\]', "", plain)
    with MemoryFile(content) as memory, memory.open() as raster:
        if raster.crs == CRS.from_wkt(plain):
            return None
    return f"<PAMDataset><SRS>{escape(image.wkt)}</SRS></PAMDataset>\n"


def _flag_tags() -> dict[str, str]:
    """Return the metadata that explain the bits of a GeoTIFF's band of flags."""
    return {
        "flag_masks": " ".join(str(FLAG_BITS[word]) for word in FLAGS),
        "flag_meanings": " ".join(FLAGS),
        "comment": "The sum of a site's flags. A cell without a site has no data.",
        **{f"flag_{FLAG_BITS[word]}": f"{word}: {reason}" for word, reason in FLAGS.items()},
    }
