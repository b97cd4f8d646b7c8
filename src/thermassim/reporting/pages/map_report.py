"""A map's report: one page that needs nothing else."""

import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from PIL import Image

from thermassim.analysis.resolved import Analysis
from thermassim.data.site_map import Map
from thermassim.reporting.pages.page import render_page

_SITES_LISTED = 50


def with_palette(path: Path) -> bytes:
    """A map has few colours, and as a palette they take a fraction of the room."""
    content = io.BytesIO()
    with Image.open(path) as image:
        image.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(content, "png")
    return content.getvalue()


def render_map_report(
    analysis: Analysis, whole: Map, figures: Path, checksums: Mapping[str, str]
) -> str:
    flagged = np.flatnonzero(whole.flags != "")
    return render_page(
        "map_report",
        analysis,
        figures,
        read_png=with_palette,
        map=whole,
        flagged=flagged.size,
        listed=flagged[:_SITES_LISTED].tolist(),
        has_samples=analysis.settings["sites"].get("members") != 0,
        data_notes=whole.notes,
        checksums=checksums,
    )
