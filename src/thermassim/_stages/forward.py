"""The forward model's day for one set of parameter values."""

from collections.abc import Mapping

import numpy as np

from thermassim._config.parameters import require_fixable
from thermassim._config.priors import priors_of
from thermassim._config.schema import Config
from thermassim._config.values import SettingError, number
from thermassim._errors import suggestion
from thermassim._model import Spot, ground_of
from thermassim._stages.checks import require_a_heat_source, require_surroundings
from thermassim._stages.observations import prepare_observations
from thermassim._stages.setup import sensors_of, sky_of
from thermassim.io._result import Result
from thermassim.io._sun import read_sky
from thermassim.physics._surface import Facet


def simulate_day(config: Config, given: Mapping[str, object]) -> tuple[Result, dict[str, float]]:
    """Also returns the values assumed for estimated parameters that were not given."""
    values = _checked(config, given)
    config._require_parameters(values)
    synthetic = config.observations and config.observations.synthetic
    typical = {prior.name: prior.typical for prior in priors_of(config)}
    typical |= synthetic.truth if synthetic else {}
    assumed = {name: value for name, value in typical.items() if name not in values}
    values = config._fixed | assumed | values
    pinned = config._with_fixed(values)

    if config.observations:
        observations = prepare_observations(pinned)
        require_surroundings(pinned, observations)
        sky, sensors = sky_of(config, observations), sensors_of(observations)
    else:
        sky, sensors = read_sky(config), []
    require_a_heat_source(pinned, sky)
    spot, alone = Spot(ground_of(config), sky, values), np.empty((0, 1))
    parameters, steps = spot.parameters(alone), np.arange(1, sky.steps + 1)
    hours = np.round(12 + 24 * steps / sky.steps, 9) % 24
    order = np.argsort(hours)
    surface = spot.periodic(alone).surface[1:][order]
    absorbed = Facet(parameters, sky).absorbed(1, sky.steps - 1)[order, 0]

    result = Result(attrs={"title": "Periodic temperatures of the forward model"})
    result.add("local_time", "local_time", hours[order], "local time, 24 hours a day", "h")
    result.add(
        "surface_temperature", "local_time", surface[:, 0], "surface temperature", "K",
        standard_name="surface_temperature",
    )  # fmt: skip
    result.add("absorbed_flux", "local_time", absorbed, "absorbed radiation", "W m-2")
    for sensor in sensors:
        if sensor.band:
            label = f"{sensor.name} {sensor.quantity.replace('_', ' ')}"
            reading = sensor.reading(surface, parameters)[:, 0]
            result.add(
                f"{sensor.name}_{sensor.quantity}", "local_time", reading, label, sensor.unit
            )
    profiles = spot.through_the_day(alone, steps)[order]
    result.add("temperature", "local_time depth", profiles, "ground temperature", "K")
    depths = spot.ground.depths(parameters)[:, 0]
    result.add("depth", "depth", depths, *spot.ground.depth_label, positive="down")
    for name, value in values.items():
        result.add(name, "", value, config._quantities[name].label, config._quantities[name].unit)
    for name, (quantity, implied) in spot.ground.implied(parameters).items():
        result.add(name, "", implied[0], quantity.label, quantity.unit)
    return result, assumed


def _checked(config: Config, given: Mapping[str, object]) -> dict[str, float]:
    values = {}
    for name, value in given.items():
        if name not in config._quantities:
            raise config._fault(
                name, f"not a parameter here. {suggestion(name, config._quantities)}"
            )
        try:
            values[name] = number(value)
            require_fixable(name, values[name], config._quantities[name])
        except SettingError as error:
            raise config._fault(name, str(error)) from None
    return values
