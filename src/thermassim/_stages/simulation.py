"""One simulation: a run of the filter from its own random start."""

from collections.abc import Iterable

from thermassim._config.parameters import Estimated
from thermassim._config.schema import Config
from thermassim._stages.lookup import starting_profiles
from thermassim._stages.setup import problem_of, random_stream
from thermassim.inference._filter import Esrf, FilterRun
from thermassim.inference._priors import Prior
from thermassim.inference._problem import Problem
from thermassim.inference._walk import Walk
from thermassim.io._result import Result


def _walk(prior: Prior, given: Estimated) -> Walk:
    start = given.start
    draw = (start.mean, start.between_simulations, start.within_simulation) if start else None
    return Walk(prior, str(given.boundary), bool(given.circular), draw, given.random_walk)


def filter_of(config: Config, problem: Problem, lookup: Result) -> Esrf:
    walks = [*map(_walk, problem.priors, config._estimated.values())]
    size = config.filter
    profiles = starting_profiles(config, lookup)
    return Esrf(problem, walks, profiles, size.members, size.rotations, size.profile_noise)


def run_simulations(
    config: Config, observations: Result, lookup: Result, indices: Iterable[int]
) -> list[Result]:
    esrf = filter_of(config, problem_of(config, observations), lookup)
    runs = esrf.run([random_stream(config, "filter", index) for index in indices])
    return [_described(config, observations, run) for run in runs]


def _described(config: Config, observations: Result, run: FilterRun) -> Result:
    result = Result(attrs={"title": "One run of the Ensemble Square Root Filter"})
    for row, name in enumerate(config._estimated):
        label, unit = config._quantities[name].label, config._quantities[name].unit
        result.add(name, "member", run.history[-1, row], label, unit)
        result.add(f"{name}_history", "member rotation", run.history[:, row].T, label, unit)
    result.add("temperature", "member node", run.profiles.T, "temperature at the last update", "K")
    result.add(
        "analysis", "member observation", run.analysis.T, "value after its last update",
        observations.variables["observed"].attrs.get("units"),
    )  # fmt: skip
    return result
