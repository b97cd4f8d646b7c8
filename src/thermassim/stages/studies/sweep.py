"""The grid search's parts as marginals and the best fit."""

from collections.abc import Sequence

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.inference.grid_search import SweepPart
from thermassim.inference.statistics import log_sum_exp
from thermassim.io.files import csv_text
from thermassim.io.results.result import Result
from thermassim.reporting.figures.study_figures import sweep_profiles
from thermassim.reporting.figures.style import rendered
from thermassim.stages.studies.sweep_part import UNVISITED, described_sweep

HEADER = ("parameter", "unit", "best", "chi_square", "grid_values")


def merge_sweep(analysis: Analysis, results: Sequence[Result]) -> Result:
    names = analysis.parameters.free
    whole, *others = (
        SweepPart(
            [result[f"{name}_chi_square"].copy() for name in names],
            [result[f"{name}_log_mass"].copy() for name in names],
            np.array([result[f"{name}_best"] for name in names]),
            float(result["best_log_likelihood"]),
            float(result["best_chi_square"]),
        )
        for result in results
    )
    for part in others:
        whole.absorb(part)
    if whole.best_log_likelihood <= -UNVISITED:
        raise analysis.fault("sweep", "every point of the grid is unphysical. Check the bounds.")
    merged = described_sweep(analysis, whole, "Chi-square grid search")
    for name, log_mass in zip(names, whole.log_mass, strict=True):
        marginal = np.exp(log_mass - log_sum_exp(log_mass))
        merged.add(f"{name}_marginal", name, marginal, "posterior probability of the cell", "1")
    return merged


def best_fit_rows(sweep: Result) -> list[list[str | float]]:
    chi_square = float(sweep["best_chi_square"])
    return [
        [
            name,
            sweep.variables[name].attrs["units"],
            float(sweep[f"{name}_best"]),
            chi_square,
            sweep[name].size,
        ]
        for name in sweep.attrs["parameters"].split()
    ]


def sweep_files(analysis: Analysis, sweep_parts: Sequence[Result]) -> tuple[Result, str, bytes]:
    merged = merge_sweep(analysis, sweep_parts)
    return merged, csv_text(HEADER, best_fit_rows(merged)), rendered(sweep_profiles(merged))


JOB = sweep_files
