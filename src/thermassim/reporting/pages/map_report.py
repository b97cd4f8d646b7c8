"""A map's report: one page that needs nothing else."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.site_map import Map
from thermassim.reporting.pages.page import render_page

_SITES_LISTED = 50


def render_map_report(
    analysis: Analysis, whole: Map, figures: Path, checksums: Mapping[str, str]
) -> str:
    flagged = np.flatnonzero(whole.flags != "")
    return render_page(
        "map_report",
        analysis,
        figures,
        map=whole,
        flagged=flagged.size,
        listed=flagged[:_SITES_LISTED].tolist(),
        data_notes=whole.notes,
        checksums=checksums,
    )
