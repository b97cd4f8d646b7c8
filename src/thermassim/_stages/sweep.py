"""The χ² grid search: its parts, and their merge into marginals and the best fit."""

import math
from collections.abc import Sequence

import numpy as np

from thermassim._config.priors import sweep_axes
from thermassim._config.schema import Config
from thermassim._stages.setup import problem_of
from thermassim.inference._problem import Progress
from thermassim.inference._statistics import log_sum_exp
from thermassim.inference._sweep import SweepPart, search
from thermassim.io._result import Result

HEADER = ("parameter", "unit", "best", "chi_square", "grid_values")

_UNVISITED = 1e300  # stands for infinity in a part's file


def run_sweep_part(config: Config, observations: Result, index: int, progress: Progress) -> Result:
    problem = problem_of(config, observations)
    part = search(problem, sweep_axes(config), index, config.sweep.jobs, progress)
    result = _described(config, part, "One part of the grid search")
    for name, log_mass in zip(config._estimated, part.log_mass, strict=True):
        result.add(f"{name}_log_mass", name, log_mass.clip(-_UNVISITED), "log probability", "1")
    return result


def merge_sweep(config: Config, results: Sequence[Result]) -> Result:
    names = [*config._estimated]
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
    merged = _described(config, whole, "Chi-square grid search")
    for name, log_mass in zip(names, whole.log_mass, strict=True):
        marginal = np.exp(log_mass - log_sum_exp(log_mass))
        merged.add(f"{name}_marginal", name, marginal, "posterior probability of the cell", "1")
    return merged


def _described(config: Config, part: SweepPart, title: str) -> Result:
    axes = sweep_axes(config)
    points = math.prod(axis.size for axis in axes)
    result = Result(
        attrs={"title": title, "parameters": " ".join(config._estimated), "points": points}
    )
    for row, name in enumerate(config._estimated):
        label, unit = config._quantities[name].label, config._quantities[name].unit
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
