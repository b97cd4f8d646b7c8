"""One quantity of a gridded map as a GeoTIFF."""

from collections.abc import Sequence

import numpy as np

from thermassim.data.body_sphere import sphere_wkt
from thermassim.data.flag_bits import FLAG_BITS, NO_SITE
from thermassim.errors import ThermassimError
from thermassim.io.results.grid_layout import GriddedMap
from thermassim.wording import FLAGS, NEEDS_RASTERIO

_STATISTICS = ("median", "q025", "q975")


def geotiff(gridded: GriddedMap, name: str, radii_km: Sequence[float] | None) -> bytes:
    try:
        from rasterio.io import MemoryFile
        from rasterio.transform import Affine
    except ImportError:
        raise ThermassimError(NEEDS_RASTERIO) from None

    layer = gridded.layers[name]
    bands = {statistic: layer.statistics[statistic] for statistic in _STATISTICS}
    # The bands of a GeoTIFF share one type and one no-data value.
    bands["flags"] = gridded.flags.astype(np.float32)
    bands["flags"][gridded.flags == FLAG_BITS[NO_SITE]] = np.nan
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=gridded.latitude.size,
            width=gridded.longitude.size,
            count=len(bands),
            dtype="float32",
            nodata=np.nan,
            crs=sphere_wkt(radii_km),
            transform=Affine.from_gdal(*gridded.geotransform),
            compress="deflate",
            predictor=3,
            interleave="band",
            tiled=True,
        ) as raster:
            raster.descriptions = tuple(bands)
            raster.units = (*[layer.label.unit] * len(_STATISTICS), "")
            raster.update_tags(quantity=name, long_name=layer.label.text, assumes=gridded.assumes)
            raster.update_tags(len(bands), **_flag_tags())
            for number, values in enumerate(bands.values(), 1):
                raster.write(values[::-1], number)
        return bytes(memory.read())


def _flag_tags() -> dict[str, str]:
    return {
        "flag_masks": " ".join(str(FLAG_BITS[word]) for word in FLAGS),
        "flag_meanings": " ".join(FLAGS),
        "comment": "The sum of a site's flags. A cell without a site has no data.",
        **{f"flag_{FLAG_BITS[word]}": f"{word}: {reason}" for word, reason in FLAGS.items()},
    }
