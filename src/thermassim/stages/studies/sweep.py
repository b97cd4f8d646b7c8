"""The χ² grid search, in parts and whole."""

import copy
from collections.abc import Sequence

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.observations import Observations
from thermassim.data.study_results import Sweep
from thermassim.inference.grid_search import search
from thermassim.inference.problem import Progress, silently
from thermassim.stages.prepare.problems import problem_of


def run_sweep_part(
    analysis: Analysis, observations: Observations, index: int, progress: Progress = silently
) -> Sweep:
    problem = problem_of(analysis, observations)
    axes = analysis.sweep_axes
    found = search(problem, axes, index, analysis.count("sweep.jobs"), progress)
    return Sweep(analysis.parameters.labels, axes, found)


def merge_sweep(analysis: Analysis, parts: Sequence[Sweep]) -> Sweep:
    whole = copy.deepcopy(parts[0])
    for part in parts[1:]:
        whole.found.absorb(part.found)
    if np.isinf(whole.found.best_log_likelihood):
        raise analysis.fault("sweep", "every point of the grid is unphysical. Check the bounds.")
    return whole
