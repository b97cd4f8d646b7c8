"""One part of the χ² grid search."""

import math

from thermassim.analysis.resolved import Analysis
from thermassim.inference.grid_search import SweepPart, search
from thermassim.inference.problem import Progress
from thermassim.io.results.result import Result
from thermassim.stages.prepare.problems import problem_of

UNVISITED = 1e300  # stands for infinity in a part's file


def run_sweep_part(
    analysis: Analysis, observations: Result, index: int, progress: Progress
) -> Result:
    problem = problem_of(analysis, observations)
    part = search(problem, analysis.sweep_axes, index, analysis.count("sweep.jobs"), progress)
    result = described_sweep(analysis, part, "One part of the grid search")
    for name, log_mass in zip(analysis.parameters.free, part.log_mass, strict=True):
        result.add(f"{name}_log_mass", name, log_mass.clip(-UNVISITED), "log probability", "1")
    return result


def described_sweep(analysis: Analysis, part: SweepPart, title: str) -> Result:
    axes = analysis.sweep_axes
    points = math.prod(axis.size for axis in axes)
    result = Result(
        attrs={"title": title, "parameters": " ".join(analysis.parameters.free), "points": points}
    )
    for row, name in enumerate(analysis.parameters.free):
        label, unit = analysis.parameters.described(name)
        least = part.least_chi_square[row].clip(max=UNVISITED)
        result.add(name, name, axes[row], label, unit)
        result.add(f"{name}_chi_square", name, least, "least over the other parameters", "1")
        result.add(f"{name}_best", "", part.best[row], f"{label} of the best fit", unit)
    best = max(part.best_log_likelihood, -UNVISITED), min(part.best_chi_square, UNVISITED)
    result.add("best_log_likelihood", "", best[0], "log likelihood of the best fit", "1")
    result.add("best_chi_square", "", best[1], "misfit of the best fit", "1")
    return result


JOB = run_sweep_part
