"""One simulation: a run of the filter from its own random start."""

from collections.abc import Callable, Iterable

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.inference.filter.esrf import Esrf, FilterRun
from thermassim.inference.problem import Problem
from thermassim.io.results.result import Result
from thermassim.model.observed_spot import ObservedSpot
from thermassim.stages.prepare.problems import problem_of


def starting_profiles(analysis: Analysis, lookup: Result) -> Callable[[Array], Array]:
    """Samples to interpolated profiles; beyond the grid, the nearest one."""
    parameter = lookup.attrs["parameter"]
    names = (name for name in ("temperature", "crater_temperature") if name in lookup.variables)
    table = np.hstack([lookup[name] for name in names])

    def interpolate(samples: Array) -> Array:
        values = dict(zip(analysis.parameters.free, samples, strict=True)).get(parameter)
        if values is None:
            values = np.full(samples.shape[1], analysis.parameters.fixed[parameter])
        return np.array([np.interp(values, lookup[parameter], T) for T in table.T])

    return interpolate


def filter_of(analysis: Analysis, problem: Problem, lookup: Result | None) -> Esrf:
    """A timeline needs no lookup: each member is spun up at its own parameters."""
    if lookup:
        return Esrf(problem, analysis.walks, starting_profiles(analysis, lookup), *analysis.filter)
    model = problem.model
    assert isinstance(model, ObservedSpot)
    hours = problem.likelihood.times[[0, *(rows.stop - 1 for rows in model.updates)]]
    days = 3600 * np.diff(hours) / model.spot.ground.day_seconds
    return Esrf(problem, analysis.walks, model.spot.start, *analysis.filter, days)


def run_simulations(
    analysis: Analysis, observations: Result, lookup: Result | None, indices: Iterable[int]
) -> list[Result]:
    esrf = filter_of(analysis, problem_of(analysis, observations), lookup)
    runs = esrf.run([analysis.random_stream("filter", index) for index in indices])
    return [_described(analysis, observations, run) for run in runs]


def _described(analysis: Analysis, observations: Result, run: FilterRun) -> Result:
    nodes = len(run.profiles) // (
        1 + analysis.is_rough * analysis.count("numerics.crater_elements")
    )
    result = Result(attrs={"title": "One run of the Ensemble Square Root Filter"})
    for row, name in enumerate(analysis.parameters.free):
        label, unit = analysis.parameters.described(name)
        result.add(name, "member", run.history[-1, row], label, unit)
        result.add(f"{name}_history", "member rotation", run.history[:, row].T, label, unit)
        if analysis.has_timeline:
            result.add(f"{name}_track", "member update", run.track[:, row].T, label, unit)
    result.add(
        "temperature", "member node", run.profiles[:nodes].T, "temperature at the last update", "K"
    )
    result.add(
        "analysis", "member observation", run.analysis.T, "value after its last update",
        observations.variables["observed"].attrs.get("units"),
    )  # fmt: skip
    result.add("unphysical", "", run.strays, "members that became unphysical", "1")
    return result


def run_simulation(
    analysis: Analysis, observations: Result, index: int, lookup: Result | None = None
) -> Result:
    return run_simulations(analysis, observations, lookup, [index])[0]


JOB = run_simulation
