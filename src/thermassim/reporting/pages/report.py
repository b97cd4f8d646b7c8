"""The report: one page that needs nothing else."""

import itertools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.inference.diagnostics import HARDLY_NARROWER, narrowing
from thermassim.inference.statistics import STATISTICS, summarise, unwrapped
from thermassim.io.files import read_csv
from thermassim.io.results.result import Result
from thermassim.reporting.pages.page import render_page
from thermassim.reporting.summary import all_warnings
from thermassim.wording import METHODS, NOTE_MARK

# The posterior's spread over the prior's, below which each verdict holds.
_VERDICTS = ((0.5, "Constrained by the data"), (HARDLY_NARROWER, "Partly constrained"))
_NOTABLE_CORRELATION = 0.3


def render_report(
    analysis: Analysis, observations: Result, posteriors: Sequence[Result], folder: Path
) -> str:
    derived, leading = read_csv(folder / "derived.csv"), posteriors[-1]
    said = (folder / "derived.txt").read_text(encoding="utf-8").splitlines()
    return render_page(
        "report",
        analysis,
        folder,
        methods=METHODS,
        order=[posterior.attrs["method"] for posterior in reversed(posteriors)],
        leading=leading,
        fitted=round(leading["count"].sum())
        if "count" in leading.variables
        else leading["observed"].size,
        parameters=[_parameter(posteriors, name) for name in leading.attrs["parameters"].split()],
        correlations=_correlations(leading),
        warnings=all_warnings(observations, posteriors),
        derived=[row | {key: float(row[key]) for key in STATISTICS} for row in derived],
        derived_notes=[line.removeprefix(NOTE_MARK) for line in said if line.startswith(NOTE_MARK)],
        data_notes=observations.lines("notes"),
        checksums=json.loads(observations.attrs["input_checksums"]),
    )


def _parameter(posteriors: Sequence[Result], name: str) -> dict[str, Any]:
    attrs = posteriors[-1].variables[name].attrs
    numbers = {p.attrs["method"]: summarise(p[name], attrs.get("period")) for p in posteriors}
    numbers[posteriors[-1].attrs["method"]]["lobes"] = attrs.get("lobes", 1)
    ratio, moved = narrowing(
        posteriors[-1][name], posteriors[-1][f"{name}_prior"], attrs.get("period")
    )
    otherwise = "Shifted by the data, but no narrower" if moved else "Only echoes the prior"
    verdict = next((words for limit, words in _VERDICTS if ratio < limit), otherwise)
    return {"name": name, **attrs, "numbers": numbers, "narrowing": ratio, "verdict": verdict}


def _correlations(posterior: Result) -> list[tuple[str, str, float]]:
    variables = [posterior.variables[name] for name in posterior.attrs["parameters"].split()]
    samples = [
        (attrs["long_name"], unwrapped(values.ravel(), attrs.get("period")))
        for _, values, attrs in variables
        if np.ptp(values) > 0
    ]
    pairs = [
        (first, second, float(np.corrcoef(x, y)[0, 1]))
        for (first, x), (second, y) in itertools.combinations(samples, 2)
    ]
    notable = [pair for pair in pairs if abs(pair[2]) >= _NOTABLE_CORRELATION]
    return sorted(notable, key=lambda pair: -abs(pair[2]))


JOB = render_report
