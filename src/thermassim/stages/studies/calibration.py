"""The calibration's parts as one result, its table of coverage and its rank histograms."""

from collections.abc import Sequence

import numpy as np

from thermassim.io.files import csv_text
from thermassim.io.results.result import Result, Variable
from thermassim.reporting.figures.study_figures import rank_histograms
from thermassim.reporting.figures.style import rendered

HEADER = ("method", "parameter", "truths", "within_95", "within_two_sigma", "standard_error")


def merge_calibration(parts: Sequence[Result]) -> Result:
    order = np.argsort(np.concatenate([part["truth"] for part in parts]))
    merged = Result(dict(parts[0].variables), {"title": parts[0].attrs["title"]})
    for name, (dims, _, attrs) in parts[0].variables.items():
        if "truth" in dims:
            values = np.concatenate([part[name] for part in parts])[order]
            merged.variables[name] = Variable(dims, values, attrs)
    return merged


def coverage_rows(calibration: Result) -> list[list[str | float]]:
    count = calibration["truth"].size
    central, symmetric = (calibration[k].mean(axis=0) for k in ("within_95", "within_two_sigma"))
    error = np.sqrt(central * (1 - central) / count)
    return [
        [method, parameter, count, central[m, p], symmetric[m, p], error[m, p]]
        for m, method in enumerate(calibration["method"])
        for p, parameter in enumerate(calibration["parameter"])
    ]


def calibration_files(calibration_parts: Sequence[Result]) -> tuple[Result, str, bytes]:
    merged = merge_calibration(calibration_parts)
    return merged, csv_text(HEADER, coverage_rows(merged)), rendered(rank_histograms(merged))


JOB = calibration_files
