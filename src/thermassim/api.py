"""The public Python functions, which run the workflow's stages one after another in this process.

Each takes a config and returns an xarray Dataset. None writes a file. In a dict, ``data`` may
replace any table's ``file`` with a DataFrame, an astropy Table, an xarray Dataset or a dict of
arrays.
"""

import warnings
from typing import TYPE_CHECKING

from thermassim.analysis.inputs import input_checksums
from thermassim.analysis.resolved import Analysis
from thermassim.config.loading import ConfigSource, checked_values, load_analysis
from thermassim.config.loading import load_config as load_config
from thermassim.errors import ThermassimWarning
from thermassim.io.results.asteroid_files import ANY_POSTERIOR
from thermassim.io.results.map_files import MAP
from thermassim.io.results.posterior_files import POSTERIOR
from thermassim.io.results.result import Result
from thermassim.reporting.summary import warnings_on
from thermassim.stages.fit.lookup import compute_lookup
from thermassim.stages.fit.pooling import merge_simulations
from thermassim.stages.fit.simulation import run_simulations
from thermassim.stages.fit.smc import merge_smc, run_smc
from thermassim.stages.maps.whole_map import fit_map
from thermassim.stages.targets import target_of

if TYPE_CHECKING:
    from xarray import Dataset


def simulate(config: ConfigSource, /, **parameters: float) -> "Dataset":
    """Run the thermophysical model once, for one value of each parameter.

    Parameters
    ----------
    config : path or dict
        The analysis, as a YAML file, as a dict of the same keys, or as ``load_config`` returns it.
    **parameters : float
        Values that replace the config's. An estimated parameter that is not given takes its
        synthetic truth, or else the centre of its prior.

    Returns
    -------
    xarray.Dataset
        For a spot, ``surface_temperature`` in K over ``local_time`` in hours, or over ``time`` on
        a timeline, with the temperatures below the surface and each channel's readings. For an
        asteroid, its fluxes in Jy over ``row``. It also holds every parameter value that was used.

    Raises
    ------
    ThermassimError
        If the config or one of its files cannot be used. The message names the place and the cure.

    Warns
    -----
    ThermassimWarning
        For each reason to look again before the result is quoted.

    Examples
    --------
    >>> import thermassim
    >>> config = {
    ...     "body": {"day_length_hours": 7.6, "distance_au": 1.2},
    ...     "site": {"latitude": 20},
    ...     "parameters": {"thermal_inertia": 300, "albedo": 0.02, "emissivity": 0.95},
    ... }
    >>> rock = thermassim.simulate(config)
    >>> dust = thermassim.simulate(config, thermal_inertia=50)
    >>> bool(dust.surface_temperature.min() < rock.surface_temperature.min())
    True
    """
    analysis = load_analysis(config)
    run = target_of(analysis).simulate(checked_values(analysis, parameters))
    return _dataset(analysis, run.result, run.warnings)


def assimilate(config: ConfigSource) -> "Dataset":
    """Estimate a spot's parameters with the Ensemble Square Root Filter of Hamm et al. (2020).

    The spread of the filter's ensemble is usually too narrow, so quote the intervals of
    ``sample_posterior``. The filter cannot fit an asteroid.

    Parameters
    ----------
    config : path or dict
        The analysis, as a YAML file, as a dict of the same keys, or as ``load_config`` returns it.

    Returns
    -------
    xarray.Dataset
        The content of ``posterior.nc``. Each estimated parameter lies over ``simulation`` and
        ``member``.

    Raises
    ------
    ThermassimError
        If the config or one of its files cannot be used. The message names the place and the cure.

    Warns
    -----
    ThermassimWarning
        For each reason to look again before the result is quoted.

    Examples
    --------
    >>> import thermassim
    >>> config = {
    ...     "body": {"day_length_hours": 7.6, "distance_au": 1.2},
    ...     "site": {"latitude": 20},
    ...     "observations": {
    ...         "synthetic": {"truth": {"thermal_inertia": 300}, "noise": False},
    ...         "updates": {"start": "19:00", "step_hours": 1, "count": 9},
    ...         "channels": {"T": {"quantity": "surface_temperature", "sigma": 1}},
    ...     },
    ...     "parameters": {
    ...         "thermal_inertia": {"bounds": [50, 1000]},
    ...         "albedo": 0.02,
    ...         "emissivity": 0.95,
    ...     },
    ... }
    >>> ensemble = thermassim.assimilate(config)
    >>> round(float(ensemble.thermal_inertia.mean()), -1)
    300.0
    """
    analysis = load_analysis(config)
    target = target_of(analysis)
    target.require_filter()
    observations = target.prepare()
    lookup = None
    if analysis.sky.has_lookup:
        lookup = compute_lookup(analysis, analysis.lookup, observations)
    indices = range(analysis.count("filter.simulations"))
    runs = run_simulations(analysis, observations, lookup, indices)
    posterior = merge_simulations(analysis, observations, [runs])
    cautions = warnings_on(posterior, observations.warnings)
    return _dataset(analysis, POSTERIOR.encode(posterior), cautions)


def sample_posterior(config: ConfigSource) -> "Dataset":
    """Sample the Bayesian posterior of the parameters of a spot or an asteroid.

    Parameters
    ----------
    config : path or dict
        The analysis, as a YAML file, as a dict of the same keys, or as ``load_config`` returns it.

    Returns
    -------
    xarray.Dataset
        The content of ``smc.nc``: equally weighted samples of each estimated parameter from
        several independent runs, their fit to the data, and the evidence.

    Raises
    ------
    ThermassimError
        If the config or one of its files cannot be used. The message names the place and the cure.

    Warns
    -----
    ThermassimWarning
        For each reason to look again before the result is quoted.

    Examples
    --------
    >>> import thermassim
    >>> config = {
    ...     "body": {"day_length_hours": 7.6, "distance_au": 1.2},
    ...     "site": {"latitude": 20},
    ...     "observations": {
    ...         "synthetic": {"truth": {"thermal_inertia": 300}, "noise": False},
    ...         "updates": {"start": "19:00", "step_hours": 1, "count": 9},
    ...         "channels": {"T": {"quantity": "surface_temperature", "sigma": 1}},
    ...     },
    ...     "parameters": {
    ...         "thermal_inertia": {"bounds": [50, 1000]},
    ...         "albedo": 0.02,
    ...         "emissivity": 0.95,
    ...     },
    ... }
    >>> posterior = thermassim.sample_posterior(config)
    >>> low, high = posterior.thermal_inertia.quantile([0.025, 0.975])
    >>> bool(low < 300 < high)
    True
    """
    analysis = load_analysis(config)
    observations = target_of(analysis).prepare()
    runs = [run_smc(analysis, observations, n) for n in range(analysis.count("smc.runs"))]
    posterior = merge_smc(analysis, observations, runs)
    cautions = warnings_on(posterior, observations.warnings)
    return _dataset(analysis, ANY_POSTERIOR.encode(posterior), cautions)


def map_sites(config: ConfigSource) -> "Dataset":
    """Sample the posterior at each site of a map.

    Parameters
    ----------
    config : path or dict
        The analysis, as a YAML file, as a dict of the same keys, or as ``load_config`` returns it.
        It must have a ``sites`` section.

    Returns
    -------
    xarray.Dataset
        The content of ``map.nc``: each parameter's statistics and samples over ``site``, with each
        site's position and flags.

    Raises
    ------
    ThermassimError
        If the config or one of its files cannot be used. The message names the place and the cure.

    Warns
    -----
    ThermassimWarning
        For each reason to look again before the result is quoted.

    Examples
    --------
    >>> import thermassim
    >>> table = {
    ...     "latitude": 0,
    ...     "longitude": [10, 10, 20, 20],
    ...     "t": [22, 4, 22, 4],
    ...     "T": [236, 213, 200, 179],
    ... }
    >>> config = {
    ...     "body": {"day_length_hours": 7.6, "distance_au": 1.2},
    ...     "sites": {},
    ...     "observations": {
    ...         "data": table,
    ...         "local_time": "t",
    ...         "channels": {"T": {"quantity": "surface_temperature", "sigma": 3}},
    ...     },
    ...     "parameters": {
    ...         "thermal_inertia": {"bounds": [20, 1000]},
    ...         "albedo": 0.02,
    ...         "emissivity": 0.95,
    ...     },
    ... }
    >>> thermassim.map_sites(config).sizes["site"]
    2
    """
    analysis = load_analysis(config)
    if not analysis.is_map:
        raise analysis.fault("sites", "a map needs this section, without `only`.")
    whole = fit_map(analysis)
    return _dataset(analysis, MAP.encode(whole), whole.warnings)


def _dataset(analysis: Analysis, result: Result, cautions: list[str]) -> "Dataset":
    """Issue the cautions as warnings, and return the result with its settings and checksums."""
    for line in cautions:
        warnings.warn(line, ThermassimWarning, stacklevel=3)
    result.record_origin(analysis.settings, analysis.settings["seed"], input_checksums(analysis))
    return result.to_xarray()
