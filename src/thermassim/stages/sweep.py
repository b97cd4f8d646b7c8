"""The χ² grid search: its parts, and their merge into marginals and the best fit."""

import math
from collections.abc import Sequence

import numpy as np

from thermassim.analysis.analysis import Analysis
from thermassim.inference.problem import Progress
from thermassim.inference.statistics import log_sum_exp
from thermassim.inference.sweep import SweepPart, search
from thermassim.io.result import Result
from thermassim.stages.setup import problem_of

HEADER = ("parameter", "unit", "best", "chi_square", "grid_values")

_UNVISITED = 1e300  # stands for infinity in a part's file


def run_sweep_part(
    analysis: Analysis, observations: Result, index: int, progress: Progress
) -> Result:
    problem = problem_of(analysis, observations)
    part = search(problem, analysis.sweep_axes, index, analysis.count("sweep.jobs"), progress)
    result = _described(analysis, part, "One part of the grid search")
    for name, log_mass in zip(analysis.parameters.free, part.log_mass, strict=True):
        result.add(f"{name}_log_mass", name, log_mass.clip(-_UNVISITED), "log probability", "1")
    return result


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
    merged = _described(analysis, whole, "Chi-square grid search")
    for name, log_mass in zip(names, whole.log_mass, strict=True):
        marginal = np.exp(log_mass - log_sum_exp(log_mass))
        merged.add(f"{name}_marginal", name, marginal, "posterior probability of the cell", "1")
    return merged


def _described(analysis: Analysis, part: SweepPart, title: str) -> Result:
    axes = analysis.sweep_axes
    points = math.prod(axis.size for axis in axes)
    result = Result(
        attrs={"title": title, "parameters": " ".join(analysis.parameters.free), "points": points}
    )
    for row, name in enumerate(analysis.parameters.free):
        label, unit = analysis.parameters.described(name)
        least = part.least_chi_square[row].clip(max=_UNVISITED)
        result.add(name, name, axes[row], label, unit)
        result.add(f"{name}_chi_square", name, least, "least over the other parameters", "1")
        result.add(f"{name}_best", "", part.best[row], f"{label} of the best fit", unit)
    best = max(part.best_log_likelihood, -_UNVISITED), min(part.best_chi_square, _UNVISITED)
    result.add("best_log_likelihood", "", best[0], "log likelihood of the best fit", "1")
    result.add("best_chi_square", "", best[1], "misfit of the best fit", "1")
    return result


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
