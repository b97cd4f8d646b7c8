"""Reject an incomplete or physically impossible analysis of a spot before any fit starts.

Each ``require_`` function raises a ``ThermassimError`` that says what to change.
"""

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.observations import Observations, Series
from thermassim.model.observer import observer_direction
from thermassim.physics.quantities import OBSERVER
from thermassim.physics.sky.forcing import Sky
from thermassim.stages.prepare.assembly import prepare_observations
from thermassim.stages.prepare.numerics import numerical_error_warnings
from thermassim.stages.prepare.plausibility import require_plausible
from thermassim.wording import FILTER, SAMPLER

_MAX_STORED_VALUES = 2e8  # This many float64 values take 1.6 GB.
_LONGEST_SURROUNDINGS_GAP = 3.0  # This is in hours of local time.


def checked_observations(analysis: Analysis) -> Observations:
    """Prepare the observations of one site, and check that the analysis can be run on them."""
    analysis.require_one_site()
    require_estimates(analysis)
    observations = prepare_observations(analysis)
    require_possible(analysis, observations)
    _require_bounded_size(analysis, len(observations.measured.fitted.rows))
    return observations


def require_estimates(analysis: Analysis) -> None:
    """Require observations, a value or prior for every parameter, and something to estimate."""
    _ = analysis.observations  # Reading the section raises its errors.
    analysis.require_parameters(analysis.sites.parameters_by_site if analysis.is_map else [])
    if not analysis.parameters.physical:
        raise analysis.fault("parameters", "nothing is estimated. Give one {bounds: [low, high]}.")


def require_possible(analysis: Analysis, observations: Observations) -> None:
    """Require a heat source, known surroundings, plausible data and a visible surface."""
    require_a_heat_source(analysis, observations.sky)
    require_surroundings(analysis, observations)
    valid = observations.measured.valid
    if not analysis.observations.synthetic:
        for index, sensor in enumerate(observations.sensors):
            rows = valid.rows[valid.channel == index]
            require_plausible(analysis, observations.sky, sensor, rows)
    _require_a_view(analysis, observations.measured.fitted)


def check_whole_analysis(analysis: Analysis) -> list[str]:
    """Run every check that a rule of the workflow would, and return the numerical warnings."""
    observations = checked_observations(analysis)
    if analysis.settings["sweep"]["grid"] or "points" in analysis.settings["sweep"]:
        _ = analysis.sweep_axes
    return list(numerical_error_warnings(analysis, observations))


def require_a_heat_source(analysis: Analysis, sky: Sky) -> None:
    """Require that sunlight, warm surroundings or an internal heat flow reaches the ground."""
    parameters = analysis.parameters
    sunlit = sky.cycle.solar_flux.any()
    warmed = sky.cycle.surroundings is not None and not parameters.is_always("view_factor", 0)
    heated = not parameters.is_always("heat_flow", 0)
    if not (sunlit or warmed or heated):
        raise analysis.sky.no_sunlight_error()


def require_surroundings(analysis: Analysis, observations: Observations) -> None:
    """Require that the data cover the whole day, if they also give the terrain's temperature."""
    surroundings = observations.surroundings
    if surroundings is None or analysis.parameters.is_always("view_factor", 0):
        return
    if surroundings.widest_gap_hours > _LONGEST_SURROUNDINGS_GAP:
        raise analysis.fault(
            "site.surroundings",
            f"`observed` needs the whole day, but no valid row lies {surroundings.widest_gap}. "
            "Select the night with `window` in place of `between`, or use `surface`.",
        )


def _require_a_view(analysis: Analysis, fitted: Series) -> None:
    """Require that the observer is above the facet's horizon, if neither's direction is free.

    Rough ground also needs a radiometric quantity, because it has no single temperature.
    """
    for name, channel in analysis.observations.channels.items():
        if analysis.is_rough and channel.quantity == "surface_temperature":
            raise channel.fault(
                "quantity",
                f"rough ground has no single surface temperature. Give {name} as the "
                "`brightness_temperature` or `radiance` of a band.",
            )
    parameters = analysis.parameters
    views = fitted.views
    if {"azimuth", "elevation", *OBSERVER}.intersection(parameters.free):
        return
    if views is None and not analysis.is_rough:
        return
    fixed = {name: np.array([value]) for name, value in parameters.fixed.items()}
    heights = observer_direction(fixed, views)[2, 0]
    if heights.min() > 1e-9:
        return
    place, observer = "parameters", "the observer"
    if views is not None:
        place = "observations.observer"
        line = int(fitted.rows.line[heights.argmin()])
        observer += f" of line {line}" if line else ""
    raise analysis.fault(
        place,
        f"{observer} is below the facet's horizon, and cannot see it. Check the directions of "
        "both, and `azimuth_from`.",
    )


def _require_bounded_size(analysis: Analysis, observations: int) -> None:
    """Require that the stored result of each inference method fits into memory."""
    size = analysis.filter
    free = len(analysis.parameters.free)
    stored = {}
    if FILTER in analysis.methods:
        nodes = analysis.ground.nodes * (1 + len(analysis.settings["ground"]["layers"]))
        per_member = free * (size.rotations + 2) + nodes + 2 * observations
        stored["filter"] = analysis.count("filter.simulations") * size.members * per_member
    if SAMPLER in analysis.methods:
        members = analysis.count("smc.runs") * analysis.count("smc.particles")
        stored["smc"] = members * (free + observations)
    for section, values in stored.items():
        if values > _MAX_STORED_VALUES:
            raise analysis.fault(
                section,
                f"its result would hold {values:.2g} numbers; the limit is "
                f"{_MAX_STORED_VALUES:.0g}. Lower these settings, or thin the data.",
            )
