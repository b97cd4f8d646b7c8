"""Whether an analysis can mean anything, judged before the first job."""

import math

import numpy as np

from thermassim._config.schema import MODEL_ERROR, Config
from thermassim._errors import ThermassimError
from thermassim._model import Sensor
from thermassim._stages.observations import prepare_observations
from thermassim._stages.setup import sensors_of, sky_of
from thermassim.io._result import Result
from thermassim.physics._arrays import Array
from thermassim.physics._constants import STEFAN_BOLTZMANN
from thermassim.physics._surface import Sky

_MOST_STORED_VALUES = 2e8  # 1.6 GB
_LONGEST_SURROUNDINGS_GAP = 3.0
_HOTTEST_OVER_SUBSOLAR = 1.3  # room for low emissivity, roughness and warm surroundings
_LOWEST_INERTIA = 2.0  # below that of any known surface
_HIGH_SUN = 0.35  # sine of its elevation


def checked_observations(config: Config) -> Result:
    """The prepared observations of an analysis that is complete and physically possible."""
    source = config._require_observations()
    config._require_parameters({})
    if not config._estimated.keys() - {MODEL_ERROR}:
        raise config._fault("parameters", "nothing is estimated. Give one {bounds: [low, high]}.")
    observations = prepare_observations(config)
    sky = sky_of(config, observations)
    require_a_heat_source(config, sky)
    require_surroundings(config, observations)
    if not source.synthetic:
        for index, sensor in enumerate(sensors_of(observations)):
            own = observations["row_channel_index"] == index
            hours, values = observations["row_local_time"][own], observations["row_observed"][own]
            _require_plausible(config, sky, sensor, hours, values)
    _require_bounded_size(config, observations["observed"].size)
    return observations


def _is_always(config: Config, name: str, value: float) -> bool:
    return name not in config._resolved or config._fixed.get(name) == value


def require_a_heat_source(config: Config, sky: Sky) -> None:
    warmed = sky.surroundings is not None and not _is_always(config, "view_factor", 0)
    if not (sky.solar_flux.any() or warmed or not _is_always(config, "heat_flow", 0)):
        raise config._fault(
            "site",
            "the sun never rises here (polar night, or shade all day) and nothing else heats the "
            "ground. It is then cooling over a season, which a daily model cannot describe. Check "
            "`latitude`, `subsolar_latitude` and the shade, or use `surroundings: observed`.",
        )


def require_surroundings(config: Config, observations: Result) -> None:
    around = observations.variables.get("surroundings_temperature")
    if around is None or _is_always(config, "view_factor", 0):
        return
    if around.attrs["widest_gap_hours"] > _LONGEST_SURROUNDINGS_GAP:
        raise config._fault(
            "site.surroundings",
            f"`observed` needs the whole day, but no valid row lies {around.attrs['widest_gap']}. "
            "Select the night with `window` in place of `between`, or use `surface`.",
        )


def _require_plausible(
    config: Config, sky: Sky, sensor: Sensor, hours: Array, values: Array
) -> None:
    """Against limits so wide that only a wrong unit or distance should break them."""
    kelvin = sensor.kelvin(values)
    subsolar = (config.body.flux / STEFAN_BOLTZMANN) ** 0.25
    sunlight = sky.solar_flux * sky.sun[:, 2].clip(0)
    mean = (
        (sunlight.mean() / STEFAN_BOLTZMANN) ** 0.25 if _is_always(config, "elevation", 90) else 0
    )
    night = (_LOWEST_INERTIA * mean / STEFAN_BOLTZMANN / math.sqrt(sky.day_seconds)) ** 0.25
    step = np.rint((hours - 12) % 24 / 24 * sky.steps).astype(int)
    sunlit = kelvin[sunlight[step] > _HIGH_SUN * config.body.flux]
    could_be_celsius = kelvin.max() + 273.15 < _HOTTEST_OVER_SUBSOLAR * subsolar

    if kelvin.max() > _HOTTEST_OVER_SUBSOLAR * subsolar + 30:
        fault = f"{kelvin.max():.4g} K, but sunlight gives about {subsolar:.0f} K at most"
        cause = "Kelvin declared as Celsius, or a fill value that `fill_values` should list?"
    elif np.median(kelvin) < max(min(night, 0.45 * mean), 3):
        fault = f"{np.median(kelvin):.4g} K, colder than this site can get"
        cause = "Celsius declared as kelvin, or a radiance?"
    elif sunlit.size and could_be_celsius and np.median(sunlit) < 0.5 * mean:
        fault = f"{np.median(sunlit):.4g} K under a high sun, colder than this site can be"
        cause = "Celsius declared as kelvin, or shade that `site` does not describe?"
    else:
        return
    if sensor.quantity == "radiance":
        cause = "Per nm or cm² declared as per µm or m², or per µm as band-integrated?"
    raise ThermassimError(
        f"{config._path(config._require_observations())}: the values of {sensor.name} mean "
        f"{fault}. {cause} Check `unit`, `quantity` and the distance in {config._source}."
    )


def _require_bounded_size(config: Config, observations: int) -> None:
    size, free = config.filter, len(config._estimated)
    nodes = config.numerics.nodes * (1 + len(config.ground.layers))
    per_member = free * (size.rotations + 2) + nodes + 2 * observations
    stored = {
        "filter": size.simulations * size.members * per_member,
        "smc": config.smc.enabled * config.smc.runs * config.smc.particles * (free + observations),
    }
    for section, values in stored.items():
        if values > _MOST_STORED_VALUES:
            raise config._fault(
                section,
                f"its result would hold {values:.2g} numbers; the limit is "
                f"{_MOST_STORED_VALUES:.0g}. Lower these settings, or thin the data.",
            )
