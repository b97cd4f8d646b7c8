"""The model's numerical error at the fitted times, beside the errors of the data."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.clock import clock
from thermassim.io.results.result import Result
from thermassim.io.results.sky_layout import FINE, sky_of
from thermassim.stages.prepare.problems import model_of, positions_of, problem_of

_MATTERS = 1.0  # standard deviations of a row


def _when(observations: Result, row: int) -> str:
    date = (
        f" on {observations['time'][row].astype('M8[D]')}"
        if "time" in observations.variables
        else ""
    )
    return clock(observations["local_time"][row]) + f" local time{date}" * bool(date)


def numerical_error(
    analysis: Analysis, observations: Result, sample: Array | None = None
) -> Iterator[str]:
    """Warnings for one member, by default the centre of the priors, from finer solutions."""
    if "fine_solar_flux" not in observations.variables:  # generated data share the model's error
        return
    if sample is None:
        sample = np.array([[prior.typical] for prior in analysis.parameters.priors])
    model = model_of(analysis, observations)
    problem, ground = problem_of(analysis, observations, model), model.spot.ground
    variance = problem.likelihood.variance(problem.noise(sample))[:, 0]
    sigma, coarse = np.sqrt(variance * problem.likelihood.rows), model.predict(sample)[:, 0]
    fine = sky_of(analysis, observations, FINE)
    shorter_steps = replace(
        model, spot=replace(model.spot, sky=fine), position=positions_of(observations, fine)
    )
    more_nodes = replace(model.spot, ground=replace(ground, nodes=2 * ground.nodes - 1))
    # Each finer solution keeps a quarter of the error. At a sunrise that falls only as the step.
    refinements = [
        ("steps_per_rotation", 1, 100_000, shorter_steps),
        ("nodes", 2, 401, replace(model, spot=more_nodes)),
    ]
    if elements := model.spot.elements:
        more_elements = replace(model.spot, elements=4 * elements)
        refinements.append(("crater_elements", 1, 4096, replace(model, spot=more_elements)))
    for key, order, most, finer in refinements:
        value = analysis.count(f"numerics.{key}")
        error = np.nan_to_num(np.abs(finer.predict(sample)[:, 0] - coarse)) * 4 / 3
        worst = np.argmax(error / sigma)
        if (ratio := error[worst] / sigma[worst]) > _MATTERS:
            cure = min(value * math.ceil((2 * ratio) ** (1 / order)), most)
            unit = observations["channel_unit"][observations["channel_index"][worst]]
            yield (
                f"the numerical error is about {error[worst]:.2g} {unit} at "
                f"{_when(observations, int(worst))}, {ratio:.1f} times `sigma`. "
                f"Set `numerics.{key}` to {cure}."
            )
