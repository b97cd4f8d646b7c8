"""An asteroid's files: what a fit takes, its ``smc.nc``, and what ``simulate`` gives."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.data.asteroid_results import AsteroidPosterior, Portrait, SimulatedAsteroid
from thermassim.data.fluxes import Asteroid
from thermassim.data.posterior import Estimates, Posterior
from thermassim.io.results.flux_layout import (
    JANSKY,
    JD_TEXT,
    add_fluxes,
    add_mesh,
    add_view,
    fluxes_of,
    holds_fluxes,
    mesh_of,
    view_of,
)
from thermassim.io.results.layout import Layout, add_labelled, add_remarks, labels_over
from thermassim.io.results.posterior_layout import (
    ENSEMBLE,
    POSTERIOR,
    encode_estimates,
    estimates_of,
    for_arviz,
)
from thermassim.io.results.result import Result
from thermassim.physics.body.mesh import Mesh
from thermassim.physics.body.spin import Spin

_SPIN = {
    "longitude": ("ecliptic longitude of the pole", "degree"),
    "latitude": ("ecliptic latitude of the pole", "degree"),
    "period_hours": ("sidereal period", "h"),
    "epoch_jd": ("Julian date of `spin_phase`", "1"),
    "phase": ("rotation angle at `spin_epoch_jd`", "degree"),
    "yorp": ("change of the spin rate", "rad d-2"),
}


def add_asteroid(result: Result, asteroid: Asteroid) -> None:
    add_fluxes(result, asteroid.fluxes)
    add_mesh(result, asteroid.mesh.vertices, asteroid.mesh.facets)
    for field, (text, unit) in _SPIN.items():
        result.add(f"spin_{field}", "", float(getattr(asteroid.spin, field)), text, unit, gaps=True)


def asteroid_of(result: Result) -> Asteroid:
    spin = Spin(**{field: float(result[f"spin_{field}"]) for field in _SPIN})
    return Asteroid(Mesh(*mesh_of(result)), spin, fluxes_of(result))


def _encode_asteroid(asteroid: Asteroid) -> Result:
    result = Result(attrs={"title": "An asteroid's shape, spin and fluxes"})
    add_asteroid(result, asteroid)
    add_remarks(result, asteroid.notes, asteroid.warnings)
    return result


def _encode_posterior(posterior: AsteroidPosterior) -> Result:
    result = encode_estimates(posterior, JANSKY)
    add_fluxes(result, posterior.fluxes)
    text = "factor on the model, which `predicted` is without"
    result.add("gain", f"{ENSEMBLE} gain_name", posterior.gains, text, "1")
    _add_portrait(result, posterior.portrait)
    result.groups = for_arviz(result, list(posterior.estimates))
    return result


def _decode_posterior(result: Result) -> AsteroidPosterior:
    return AsteroidPosterior(
        **vars(estimates_of(result)),
        fluxes=fluxes_of(result),
        gains=result["gain"],
        portrait=_portrait_of(result),
    )


def _add_portrait(result: Result, portrait: Portrait) -> None:
    text = "the best member, solved directly, without gains"
    result.add("best_predicted", "observation", portrait.predicted, text, JANSKY)
    result.add("best_gain", "observation", portrait.gain, "product of its likeliest gains", "1")
    add_view(result, portrait.view)
    dim = "spectrum_wavelength"
    result.add(dim, dim, portrait.wavelengths, "wavelength", "um")
    result.add("spectrum", dim, portrait.spectrum, "best member at `view_epoch`", JANSKY)
    dim, below = "light_curve_longitude", "longitude below the observer"
    result.add(dim, dim, portrait.longitudes, below, "degree")
    text = "best member, with the sun and observer of `view_epoch`"
    result.add("light_curve", dim, portrait.light_curve, text, JANSKY)
    result.attrs["light_curve_passband"] = int(portrait.band)
    result.add("epoch_longitude", "epoch", portrait.epoch_longitude, below, "degree")


def _portrait_of(result: Result) -> Portrait:
    return Portrait(
        predicted=result["best_predicted"],
        gain=result["best_gain"],
        view=view_of(result),
        wavelengths=result["spectrum_wavelength"],
        spectrum=result["spectrum"],
        band=int(result.attrs["light_curve_passband"]),
        longitudes=result["light_curve_longitude"],
        light_curve=result["light_curve"],
        epoch_longitude=result["epoch_longitude"],
    )


def _encode_any(posterior: Estimates) -> Result:
    if isinstance(posterior, AsteroidPosterior):
        return _encode_posterior(posterior)
    assert isinstance(posterior, Posterior)
    return POSTERIOR.encode(posterior)


def _decode_any(result: Result) -> Estimates:
    return _decode_posterior(result) if holds_fluxes(result) else POSTERIOR.decode(result)


def encode_simulated_asteroid(simulated: SimulatedAsteroid) -> Result:
    result = Result(attrs={"title": "Fluxes and temperatures of the forward model"})
    fluxes = simulated.fluxes
    add_fluxes(result, fluxes)
    result.variables["observation_line"] = result.variables.pop("line")
    result.add("predicted", "observation", simulated.predicted, "modelled flux density", JANSKY)
    _add_rows(result, simulated)
    text = "smooth ground's temperature"
    result.add("facet_temperature", "epoch facet", simulated.temperature, text, "K")
    add_mesh(result, simulated.vertices, simulated.facets)
    add_view(result, simulated.view)
    for label, value in simulated.values.items():
        add_labelled(result, label, "", value)
    add_remarks(result, fluxes.notes, fluxes.warnings)
    return result


def decode_simulated_asteroid(result: Result) -> SimulatedAsteroid:
    """The file does not say which values were assumed."""
    by_observation = result.variables | {"line": result.variables["observation_line"]}
    vertices, facets = mesh_of(result)
    return SimulatedAsteroid(
        fluxes=fluxes_of(Result(by_observation, result.attrs)),
        predicted=result["predicted"],
        vertices=vertices,
        facets=facets,
        temperature=result["facet_temperature"],
        view=view_of(result),
        values={label: float(result[label.name]) for label in labels_over(result)},
        assumed={},
    )


def _add_rows(result: Result, simulated: SimulatedAsteroid) -> None:
    """The channels side by side, as in the user's file."""
    fluxes = simulated.fluxes
    exposures = fluxes.exposures
    lines, first, row = np.unique(fluxes.line, return_index=True, return_inverse=True)
    result.add("line", "row", lines.astype(np.int32), "its line in the file", "1")
    result.add("jd", "row", exposures.epochs.jd[exposures.epoch[first]], JD_TEXT, "1")
    for index, channel in enumerate(fluxes.channels):
        own = fluxes.channel == index
        for quantity, values, unit in (
            ("wavelength", exposures.wavelength, "um"),
            ("flux_density", simulated.predicted, JANSKY),
        ):
            column = np.full(lines.size, np.nan)
            column[row[own]] = values[own]
            name = f"{channel}_{quantity}"
            text = f"{channel} {quantity.replace('_', ' ')}"
            result.add(name, "row", column, text, unit, gaps=True)


def columns_over_rows(simulated: SimulatedAsteroid) -> dict[str, NDArray[Any]]:
    """The variables that fit into one table."""
    result = Result()
    _add_rows(result, simulated)
    return {name: result[name] for name in result.variables}


ASTEROID: Layout[Asteroid] = Layout(_encode_asteroid, asteroid_of)
ASTEROID_POSTERIOR: Layout[AsteroidPosterior] = Layout(_encode_posterior, _decode_posterior)
ANY_POSTERIOR: Layout[Estimates] = Layout(_encode_any, _decode_any)
"""A spot's or an asteroid's."""
