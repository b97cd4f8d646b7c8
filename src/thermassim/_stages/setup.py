"""From a config and its prepared observations to the problem that the methods solve."""

import numpy as np

from thermassim._config.priors import priors_of
from thermassim._config.schema import MODEL_ERROR, Config
from thermassim._model import ObservedSpot, Sensor, Spot, ground_of, step_position
from thermassim.inference._likelihood import Likelihood
from thermassim.inference._problem import Problem
from thermassim.io._result import Result
from thermassim.physics._radiometry import Band
from thermassim.physics._surface import Sky

_STREAMS = ("synthetic", "filter", "smc", "derived", "calibration")


def random_stream(config: Config, purpose: str, *index: int) -> np.random.Generator:
    """Numbers that depend on the seed, the purpose and the index, and on nothing else."""
    key = (_STREAMS.index(purpose), *index)
    return np.random.default_rng(np.random.SeedSequence(config.seed, spawn_key=key))


def sky_of(config: Config, observations: Result) -> Sky:
    around = observations.variables.get("surroundings_temperature")
    sun = observations["sun_direction"], observations["solar_flux"]
    return Sky(config.body.day_seconds, *sun, around.values if around else None)


def sensors_of(observations: Result) -> list[Sensor]:
    names = ("channel", "channel_quantity", "channel_unit", "band_wavelength", "band_weight")
    return [
        Sensor(
            str(name),
            str(quantity),
            str(unit),
            Band(wavelengths[weights > 0], weights[weights > 0]) if weights.any() else None,
        )
        for name, quantity, unit, wavelengths, weights in zip(
            *(observations[key] for key in names), strict=True
        )
    ]


def model_of(config: Config, observations: Result) -> ObservedSpot:
    spot = Spot(
        ground_of(config), sky_of(config, observations), config._fixed, [*config._estimated]
    )
    position = step_position(observations["local_time"], spot.sky.steps)
    return ObservedSpot(spot, sensors_of(observations), position, observations["channel_index"])


def problem_of(config: Config, observations: Result, model: ObservedSpot | None = None) -> Problem:
    names = ("observed", "sigma", "shared_sigma", "channel_index", "per_kelvin")
    free = [*config._estimated]
    return Problem(
        priors_of(config),
        Likelihood(*(observations[name] for name in names)),
        model or model_of(config, observations),
        config._fixed.get(MODEL_ERROR, 0.0),
        free.index(MODEL_ERROR) if MODEL_ERROR in free else None,
    )
