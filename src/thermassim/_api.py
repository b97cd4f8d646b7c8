"""The public functions: the workflow's stages, run one after another in this process."""

import warnings
from typing import TYPE_CHECKING

from thermassim._config.inputs import input_checksums
from thermassim._config.loading import ConfigSource, load_config
from thermassim._config.priors import lookup_plan
from thermassim._config.schema import Config
from thermassim._errors import ThermassimWarning
from thermassim._stages.checks import checked_observations
from thermassim._stages.forward import simulate_day
from thermassim._stages.lookup import compute_lookup
from thermassim._stages.merge import merge_simulations
from thermassim._stages.setup import sky_of
from thermassim._stages.simulation import run_simulations
from thermassim._stages.smc import merge_smc
from thermassim._stages.smc_run import run_smc
from thermassim.io._result import Result

if TYPE_CHECKING:
    from xarray import Dataset


def simulate(config: ConfigSource, /, **parameters: float) -> "Dataset":
    """The periodic day: ``surface_temperature`` (K) over ``local_time`` (hours), and more.

    Keywords replace the config's parameters. An estimated parameter that is not given takes
    its synthetic truth, or else the centre of its prior; the result holds every value used.
    """
    config = load_config(config)
    return _dataset(config, simulate_day(config, parameters)[0])


def assimilate(config: ConfigSource) -> "Dataset":
    """Run the Ensemble Square Root Filter. The result is that of ``posterior.nc``."""
    config = load_config(config)
    observations = checked_observations(config)
    lookup = compute_lookup(config, sky_of(config, observations), *lookup_plan(config))
    runs = run_simulations(config, observations, lookup, range(config.filter.simulations))
    return _dataset(config, merge_simulations(config, observations, runs), observations)


def sample_posterior(config: ConfigSource) -> "Dataset":
    """Sample the Bayesian posterior. The result is that of ``smc.nc``."""
    config = load_config(config)
    observations = checked_observations(config)
    runs = [run_smc(config, observations, n) for n in range(config.smc.runs)]
    return _dataset(config, merge_smc(config, observations, runs), observations)


def _dataset(config: Config, result: Result, *sources: Result) -> "Dataset":
    for source in (*sources, result):
        for line in source.lines("warnings"):
            warnings.warn(line, ThermassimWarning, stacklevel=3)
    result.record_origin(config._settings(), config.seed, input_checksums(config))
    return result.to_xarray()
