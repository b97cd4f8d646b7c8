"""The model's numerical error at the fitted times, beside the errors of the data."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.data.observations import Observations, Series
from thermassim.model.observed_spot import ObservedSpot
from thermassim.physics.sky.skies import Sky
from thermassim.stages.prepare.problems import model_of, problem_of

_MATTERS = 1.0  # standard deviations of a row


class _Refinement(NamedTuple):
    """A finer solution, which keeps a quarter of the error."""

    key: str
    order: int
    """The power of the setting by which the error falls. At a sunrise it is 1."""
    most: int
    model: ObservedSpot


def _refinements(model: ObservedSpot, fitted: Series, fine_sky: Sky) -> Iterator[_Refinement]:
    spot = model.spot
    shorter = replace(model, spot=replace(spot, sky=fine_sky), position=fitted.position(fine_sky))
    yield _Refinement("steps_per_rotation", 1, 100_000, shorter)
    ground = replace(spot.ground, nodes=2 * spot.ground.nodes - 1)
    yield _Refinement("nodes", 2, 401, replace(model, spot=replace(spot, ground=ground)))
    if spot.elements:
        more_elements = replace(spot, elements=4 * spot.elements)
        yield _Refinement("crater_elements", 1, 4096, replace(model, spot=more_elements))


def numerical_error(
    analysis: Analysis, observations: Observations, sample: Array | None = None
) -> Iterator[str]:
    """Warnings for one member, by default the centre of the priors, from finer solutions."""
    if observations.fine_sky is None:  # generated data share the model's error
        return
    if sample is None:
        sample = np.array([[prior.typical] for prior in analysis.parameters.priors])
    fitted = observations.measured.fitted
    model = model_of(analysis, observations)
    problem = problem_of(analysis, observations, model)
    variance = problem.likelihood.variance(problem.noise(sample))[:, 0]
    sigma = np.sqrt(variance * problem.likelihood.rows)
    coarse = model.predict(sample)[:, 0]
    for key, order, most, finer in _refinements(model, fitted, observations.fine_sky):
        error = np.nan_to_num(np.abs(finer.predict(sample)[:, 0] - coarse)) * 4 / 3
        worst = int(np.argmax(error / sigma))
        ratio = error[worst] / sigma[worst]
        if ratio > _MATTERS:
            factor = math.ceil((2 * ratio) ** (1 / order))
            cure = min(analysis.count(f"numerics.{key}") * factor, most)
            unit = observations.sensors[fitted.channel[worst]].unit
            yield (
                f"the numerical error is about {error[worst]:.2g} {unit} at {fitted.when(worst)}, "
                f"{ratio:.1f} times `sigma`. Set `numerics.{key}` to {cure}."
            )
