"""Periodic profiles over one parameter, from which the filter's members start."""

from collections.abc import Callable

import numpy as np

from thermassim._config.schema import Config
from thermassim._model import Spot, ground_of
from thermassim.io._result import Result
from thermassim.physics._arrays import Array
from thermassim.physics._surface import Sky


def compute_lookup(
    config: Config, sky: Sky, parameter: str, points: list[float], at: dict[str, float]
) -> Result:
    spot, grid = Spot(ground_of(config), sky, at, [parameter]), np.array([points])
    batches = np.array_split(grid, -(-grid.size // spot.batch()), axis=1)
    profiles = np.hstack([spot.periodic(batch).noon for batch in batches])
    depths = np.broadcast_to(spot.ground.depths(spot.parameters(grid)), profiles.shape)
    quantity = config._quantities[parameter]
    result = Result(
        attrs={"title": "Periodic temperature profiles at noon", "parameter": parameter}
    )
    result.add(parameter, parameter, grid[0], quantity.label, quantity.unit)
    result.add("temperature", f"{parameter} node", profiles.T, "temperature at noon", "K")
    result.add("depth", f"{parameter} node", depths.T, *spot.ground.depth_label, positive="down")
    return result


def starting_profiles(config: Config, lookup: Result) -> Callable[[Array], Array]:
    """Samples to interpolated profiles; beyond the grid, the nearest one."""
    parameter = lookup.attrs["parameter"]

    def interpolate(samples: Array) -> Array:
        values = dict(zip(config._estimated, samples, strict=True)).get(parameter)
        if values is None:
            values = np.full(samples.shape[1], config._fixed[parameter])
        return np.array([np.interp(values, lookup[parameter], T) for T in lookup["temperature"].T])

    return interpolate
