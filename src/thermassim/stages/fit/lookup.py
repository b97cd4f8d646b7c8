"""Periodic profiles over one parameter, from which the filter's members start."""

import numpy as np

from thermassim.analysis.grids import LookupPlan
from thermassim.analysis.resolved import Analysis
from thermassim.io.ephemeris.daily_sun import read_day
from thermassim.io.results.result import Result
from thermassim.io.results.sky_layout import sky_of
from thermassim.physics.sky.skies import Day, Sky
from thermassim.stages.prepare.problems import spot_of


def compute_lookup(analysis: Analysis, sky: Sky, plan: LookupPlan) -> Result:
    parameter, points, at = plan
    spot, grid = spot_of(analysis, sky, at, [parameter]), np.array([points])
    profiles = spot.start(grid)
    physical = np.isfinite(profiles).all(axis=0)
    if not physical.any():
        raise spot.failure(grid[:, 0])
    nodes = len(profiles) // (1 + spot.elements)
    grid, (profiles, walls) = grid[:, physical], np.split(profiles[:, physical], [nodes])
    depths = np.broadcast_to(spot.ground.depths(spot.parameters(grid)), profiles.shape)
    quantity = analysis.model_quantities[parameter]
    result = Result(
        attrs={
            "title": "Periodic temperature profiles at noon, or at the start of a timeline",
            "parameter": parameter,
        }
    )
    result.add(parameter, parameter, grid[0], quantity.label, quantity.unit)
    result.add("temperature", f"{parameter} node", profiles.T, "temperature at noon", "K")
    result.add("depth", f"{parameter} node", depths.T, *spot.ground.depth_label, positive="down")
    if spot.elements:
        dims, label = f"{parameter} crater_node", "the same in the crater, by node and then element"
        result.add("crater_temperature", dims, walls.T, label, "K")
    return result


def planned_lookup(analysis: Analysis, observations: Result | None = None) -> Result:
    """For a job, whose settings hold the plan. It has observations if surroundings shine on it."""
    sky = sky_of(analysis, observations) if observations else Day(read_day(analysis.site))
    return compute_lookup(analysis, sky, LookupPlan(**analysis.settings["lookup"]))


JOB = planned_lookup
