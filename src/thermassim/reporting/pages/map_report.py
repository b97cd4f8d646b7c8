"""A map's report: one page that needs nothing else."""

import json
from pathlib import Path

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.io.results.result import Result
from thermassim.reporting.pages.page import render_page

_SITES_LISTED = 50


def render_map_report(analysis: Analysis, map_merge: Result, folder: Path) -> str:
    result, fitted = map_merge, map_merge["rows"] > 0
    names = result.attrs["parameters"].split() + result.attrs["implied"].split()
    flagged, columns = (
        np.flatnonzero(result["flags"] != ""),
        ("site", "latitude", "longitude", "flags", "failure"),
    )
    checksums = json.loads(result.attrs["input_checksums"])
    return render_page(
        "map_report",
        analysis,
        folder,
        result=result,
        fitted=int(fitted.sum()),
        quantities={name: result.variables[name].attrs["long_name"] for name in names},
        flagged=flagged.size,
        listed=[[result[key][row] for key in columns] for row in flagged[:_SITES_LISTED]],
        data_notes=result.lines("notes"),
        checksums={name: value for name, value in checksums.items() if "map_parts/" not in name},
    )


JOB = render_map_report
