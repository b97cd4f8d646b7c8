"""Write a map's report, a self-contained HTML page with its figures and its flagged sites."""

import io
from collections.abc import Collection, Mapping
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image

from thermassim.analysis.resolved import Analysis
from thermassim.data.site_grid import find_grid
from thermassim.data.site_map import Map
from thermassim.reporting.pages.page import render_page
from thermassim.wording import NO_GEOTIFF

_SITES_LISTED = 50


def with_palette(path: Path) -> bytes:
    """Re-encode a PNG file with a palette, which makes a map's few colours much smaller."""
    content = io.BytesIO()
    with Image.open(path) as image:
        image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(content, "png")
    return content.getvalue()


def _why_no_raster(analysis: Analysis, whole: Map) -> str:
    """Say why the map gets no GeoTIFF, or return an empty string if it gets them."""
    positions = whole.latitude, whole.longitude
    if not whole.image_grid and find_grid(*positions, analysis.sites.cell_degrees) is None:
        # Importing this at the top would slow the report of every map that has a grid.
        from thermassim.stages.maps.map_rasters import no_raster_note

        return no_raster_note(analysis, *positions)
    return "" if find_spec("rasterio") else NO_GEOTIFF


def render_map_report(
    analysis: Analysis,
    whole: Map,
    figures: Path,
    checksums: Mapping[str, str],
    touched: Collection[str] = (),
) -> str:
    """Return a map's report as HTML. The last arguments are as for ``render_report``."""
    flagged = np.flatnonzero(whole.flags != "")
    return render_page(
        "map_report",
        analysis,
        figures,
        touched,
        read_png=with_palette,
        map=whole,
        flagged=flagged.size,
        listed=flagged[:_SITES_LISTED].tolist(),
        has_samples=analysis.settings["sites"].get("members") != 0,
        no_raster=_why_no_raster(analysis, whole),
        data_notes=whole.notes,
        checksums=checksums,
    )
