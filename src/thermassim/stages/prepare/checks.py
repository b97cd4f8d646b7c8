"""Whether an analysis can mean anything, judged before the first job."""

import math

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array
from thermassim.errors import ThermassimError
from thermassim.io.results.result import Result
from thermassim.io.results.sky_layout import sky_of
from thermassim.model.observer import Sensor, view_of
from thermassim.physics.constants import STEFAN_BOLTZMANN
from thermassim.physics.quantities import OBSERVER
from thermassim.physics.sky.skies import Day, Sky
from thermassim.stages.prepare.assembly import prepare_observations
from thermassim.stages.prepare.numerics import numerical_error
from thermassim.stages.prepare.problems import positions_of, sensors_of, views_of

_MOST_STORED_VALUES = 2e8  # 1.6 GB
_LONGEST_SURROUNDINGS_GAP = 3.0
_HOTTEST_OVER_SUBSOLAR = 1.3  # room for low emissivity, roughness and warm surroundings
_LOWEST_INERTIA = 2.0  # below that of any known surface
_NOISE = 5.0  # standard deviations
_HIGH_SUN = 0.35  # sine of its elevation


def checked_observations(analysis: Analysis) -> Result:
    """The prepared observations of an analysis that is complete and physically possible."""
    analysis.require_one_site()
    require_estimates(analysis)
    observations = prepare_observations(analysis)
    require_possible(analysis, observations)
    _require_bounded_size(analysis, observations["observed"].size)
    return observations


def require_estimates(analysis: Analysis) -> None:
    _ = analysis.observations
    analysis.require_parameters(analysis.sites.parameters if analysis.is_map else {})
    if not analysis.parameters.physical:
        raise analysis.fault("parameters", "nothing is estimated. Give one {bounds: [low, high]}.")


def require_possible(analysis: Analysis, observations: Result) -> None:
    sky = sky_of(analysis, observations)
    require_a_heat_source(analysis, sky)
    require_surroundings(analysis, observations)
    if not analysis.observations.synthetic:
        for index, sensor in enumerate(sensors_of(observations)):
            own = observations["row_channel_index"] == index
            rows = (observations[f"row_{key}"][own] for key in ("observed", "sigma"))
            _require_plausible(
                analysis, sky, sensor, positions_of(observations, sky, "row_")[own], *rows
            )
    _require_a_view(analysis, observations)


def check_whole_analysis(analysis: Analysis) -> list[str]:
    """As far as any rule of the workflow will need it. Returns what to know before waiting."""
    observations = checked_observations(analysis)
    if analysis.settings["sweep"]["grid"] or "points" in analysis.settings["sweep"]:
        _ = analysis.sweep_axes
    return [*numerical_error(analysis, observations)]


def require_a_heat_source(analysis: Analysis, sky: Sky) -> None:
    parameters, cycle = analysis.parameters, sky.cycle
    warmed = cycle.surroundings is not None and not parameters.is_always("view_factor", 0)
    if not (cycle.solar_flux.any() or warmed or not parameters.is_always("heat_flow", 0)):
        if analysis.has_timeline:
            raise analysis.fault(
                "timeline",
                "the sun never shines while the ground is spun up, so its start is unknown. Begin "
                "a sun table before the polar night, spin up over the orbit, or check the shade.",
            )
        raise analysis.fault(
            "site",
            "the sun never rises here (polar night, or shade all day) and nothing else heats the "
            "ground. It is then cooling over a season, which a daily model cannot describe. Check "
            "`latitude`, `subsolar_latitude` and the shade, or use a `timeline`.",
        )


def require_surroundings(analysis: Analysis, observations: Result) -> None:
    around = observations.variables.get("surroundings_temperature")
    if around is None or analysis.parameters.is_always("view_factor", 0):
        return
    if around.attrs["widest_gap_hours"] > _LONGEST_SURROUNDINGS_GAP:
        raise analysis.fault(
            "site.surroundings",
            f"`observed` needs the whole day, but no valid row lies {around.attrs['widest_gap']}. "
            "Select the night with `window` in place of `between`, or use `surface`.",
        )


def _require_a_view(analysis: Analysis, observations: Result) -> None:
    for name, channel in analysis.observations.channels.items():
        if analysis.is_rough and channel.quantity == "surface_temperature":
            raise channel.fault(
                "quantity",
                f"rough ground has no single surface temperature. Give {name} as the "
                "`brightness_temperature` or `radiance` of a band.",
            )
    views, parameters = views_of(observations), analysis.parameters
    if {"azimuth", "elevation", *OBSERVER} & {*parameters.free}:
        return
    heights = view_of({n: np.array([x]) for n, x in parameters.fixed.items()}, views)[2, 0]
    if (views is not None or analysis.is_rough) and heights.min() <= 1e-9:
        line = observations["line"][heights.argmin()] if views is not None else 0
        raise analysis.fault(
            "parameters" if views is None else "observations.observer",
            f"the observer{f' of line {line}' if line else ''} is below the facet's horizon, and "
            "cannot see it. Check the directions of both, and `azimuth_from`.",
        )


def _require_plausible(
    analysis: Analysis, sky: Sky, sensor: Sensor, position: Array, values: Array, sigma: Array
) -> None:
    """Against limits so wide that only a wrong unit or distance should break them."""
    # A radiance that is only noise about zero stands for any temperature below some limit.
    noise = _NOISE * sigma * (sensor.quantity == "radiance")
    kelvin, hottest = sensor.kelvin(values + noise), sensor.kelvin(values - noise).max()
    albedo = max(
        [
            analysis.parameters.fixed.get("albedo", 0),
            *(p.plausible[1] for p in analysis.parameters.priors if p.name == "albedo"),
        ]
    )
    light = sky.forcing if isinstance(sky, Day) else sky
    flux = (
        analysis.site.flux
        if isinstance(sky, Day)
        else max(light.solar_flux.max(), sky.cycle.solar_flux.max())
    )
    subsolar = (flux / STEFAN_BOLTZMANN) ** 0.25 if flux else np.inf
    sunlight = light.solar_flux * light.sun[:, 2].clip(0)
    mean = (
        ((1 - albedo) * sunlight.mean() / STEFAN_BOLTZMANN) ** 0.25
        if analysis.parameters.is_always("elevation", 90)
        else 0
    )
    night = (_LOWEST_INERTIA * mean / STEFAN_BOLTZMANN / math.sqrt(sky.cycle.seconds)) ** 0.25
    step = np.rint(position).astype(int)
    sunlit = kelvin[sunlight[step] > _HIGH_SUN * flux]
    could_be_celsius = hottest + 273.15 < _HOTTEST_OVER_SUBSOLAR * subsolar

    if hottest > _HOTTEST_OVER_SUBSOLAR * subsolar + 30:
        fault = f"{hottest:.4g} K, but sunlight gives about {subsolar:.0f} K at most"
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
        f"{analysis.observations.path}: "
        * (not analysis.observations.site)
        + f"the values of {sensor.name} mean "
        f"{fault}. {cause} Check `unit`, `quantity` and the distance to the sun."
    )


def _require_bounded_size(analysis: Analysis, observations: int) -> None:
    size, free = analysis.filter, len(analysis.parameters.free)
    nodes = analysis.ground.nodes * (1 + len(analysis.settings["ground"]["layers"]))
    per_member = free * (size.rotations + 2) + nodes + 2 * observations
    stored = {
        "filter": analysis.count("filter.simulations") * size.members * per_member,
        "smc": analysis.count("smc.enabled")
        * analysis.count("smc.runs")
        * analysis.count("smc.particles")
        * (free + observations),
    }
    for section, values in stored.items():
        if values > _MOST_STORED_VALUES:
            raise analysis.fault(
                section,
                f"its result would hold {values:.2g} numbers; the limit is "
                f"{_MOST_STORED_VALUES:.0g}. Lower these settings, or thin the data.",
            )
