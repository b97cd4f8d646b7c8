"""The priors that a config states, and the grids that follow from them by default."""

import math
from typing import NamedTuple

import numpy as np

from thermassim._config.schema import MODEL_ERROR, Config
from thermassim.inference._priors import Prior
from thermassim.physics._arrays import Array
from thermassim.physics._parameters import SURFACE

_LOOKUP_POINTS = 25
_SWEEP_POINTS, _MOST_PER_AXIS, _MOST_SWEEP_POINTS = 250_000, 401, 1e10


def priors_of(config: Config) -> list[Prior]:
    return [
        Prior(name, *p.bounds, p.normal, p.log_uniform, config._quantities[name].period)
        for name, p in config._estimated.items()
        if p.bounds
    ]


def _axis(prior: Prior, count: int) -> Array:
    lower, upper = prior.plausible
    if prior.closes_circle and upper - lower >= prior.upper - prior.lower:
        return np.linspace(lower, upper, count, endpoint=False)
    return (np.geomspace if prior.spans_decades else np.linspace)(lower, upper, count)


class LookupPlan(NamedTuple):
    parameter: str
    points: list[float]
    at: dict[str, float]
    """The values of all other parameters that shape a profile."""


def lookup_plan(config: Config) -> LookupPlan:
    """By default it spans the first estimated parameter of the ground, in the ground's order."""
    priors = {prior.name: prior for prior in priors_of(config)}
    values = config._fixed | {name: p.typical for name, p in priors.items()} | config.lookup.at
    shaping = [name for name in config._model_quantities if name != MODEL_ERROR]
    free = [name for name in shaping if name in priors and name not in SURFACE]
    parameter = [*config.lookup.grids, *free, shaping[0]][0]
    if parameter in config.lookup.grids:
        points = config.lookup.grids[parameter].points().tolist()
    elif parameter in priors:
        points = _axis(priors[parameter], _LOOKUP_POINTS).tolist()
    else:
        points = [values[parameter]]
    return LookupPlan(parameter, points, {n: values[n] for n in shaping if n != parameter})


def sweep_axes(config: Config) -> list[Array]:
    priors, grids = priors_of(config), config.sweep.grid
    count = config.sweep.points or min(_MOST_PER_AXIS, int(_SWEEP_POINTS ** (1 / len(priors))))
    axes = [grids[p.name].points() if p.name in grids else _axis(p, max(count, 2)) for p in priors]
    for prior, axis in zip(priors, axes, strict=True):
        if axis[0] < prior.lower or axis[-1] > prior.upper:
            bounds = f"{prior.lower:g} to {prior.upper:g}"
            raise config._fault(
                f"sweep.grid.{prior.name}", f"must lie within the bounds, {bounds}."
            )
    if (total := math.prod(axis.size for axis in axes)) > _MOST_SWEEP_POINTS:
        limit = f"the limit is {_MOST_SWEEP_POINTS:.0g}"
        raise config._fault("sweep", f"the grid has {total:.2g} points; {limit}. Make it coarser.")
    return axes
