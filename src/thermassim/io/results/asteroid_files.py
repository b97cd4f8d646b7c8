"""The layouts of the files that the analysis of a whole asteroid writes.

They hold its shape, spin and fluxes, its shadows, its lookup table of model fluxes and the parts of
that table, its posterior, and the output of the forward model. Most variables are declared in
``data/fluxes.py`` and ``data/asteroid_results.py``, and the functions here handle the rest.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from thermassim.data.asteroid_results import AsteroidPosterior, SimulatedAsteroid
from thermassim.data.fluxes import (
    FACETS,
    JANSKY,
    JD_TEXT,
    VERTICES,
    Asteroid,
    Exposures,
    Fluxes,
    FluxPart,
    Shadows,
    TabulatedAsteroid,
)
from thermassim.data.observations import Channel
from thermassim.data.posterior import Estimates, Posterior
from thermassim.data.storage import Stored
from thermassim.io.results.codec import (
    Fields,
    Layout,
    Scope,
    declare,
    encode,
    layout_of,
    read,
    reads,
    write,
    writes,
)
from thermassim.io.results.posterior_files import encode_posterior
from thermassim.io.results.result import Result
from thermassim.io.results.spot_files import add_channels
from thermassim.physics.body.mesh import Mesh
from thermassim.physics.body.spectra import Passband
from thermassim.physics.body.spin import Spin


def _spin_variable(name: str, text: str, unit: str) -> Stored:
    return Stored(name, "", text, unit, float, gaps=True)


declare(Mesh, vertices=VERTICES, facets=FACETS)
declare(
    Spin,
    longitude=_spin_variable("spin_longitude", "ecliptic longitude of the pole", "degree"),
    latitude=_spin_variable("spin_latitude", "ecliptic latitude of the pole", "degree"),
    period_hours=_spin_variable("spin_period_hours", "sidereal period", "h"),
    epoch_jd=_spin_variable("spin_epoch_jd", "Julian date of `spin_phase`", "1"),
    phase=_spin_variable("spin_phase", "rotation angle at `spin_epoch_jd`", "degree"),
    yorp=_spin_variable("spin_yorp", "change of the spin rate", "rad d-2"),
)


@writes(Fluxes)
def _write_channels(result: Result, fluxes: Fluxes, scope: Scope) -> None:
    """Describe the channels in the same variables as a spot's file does."""
    add_channels(result, [Channel(name, "flux_density", JANSKY) for name in fluxes.channels])


@writes(Exposures)
def _write_passbands(result: Result, exposures: Exposures, scope: Scope) -> None:
    """Store the quadrature nodes of all passbands end to end, with the count of each."""
    bands = exposures.passbands
    result.add_index("epoch", len(exposures.epochs))
    result.add_index("passband", len(bands))
    references = np.array([band.reference for band in bands], float)
    result.add("band_reference", "passband", references, "wavelength of the quoted flux", "um")
    sizes = np.array([band.weights.size for band in bands], np.int32)
    result.add("band_nodes", "passband", sizes, "its share of `band_node`, in turn", "1")
    wavelengths = np.concatenate([band.wavelengths for band in bands])
    weights = np.concatenate([band.weights for band in bands])
    result.add("band_node_um", "band_node", wavelengths, "quadrature node", "um")
    result.add("band_weight", "band_node", weights, "quadrature weight", "1")


@reads(Exposures)
def _read_passbands(result: Result, scope: Scope) -> Fields:
    cuts = np.cumsum(result["band_nodes"])[:-1]
    bands = zip(
        np.split(result["band_node_um"], cuts),
        np.split(result["band_weight"], cuts),
        result["band_reference"].tolist(),
        strict=True,
    )
    return {"passbands": [Passband(*parts) for parts in bands]}


def _add_remarks(result: Result, fluxes: Fluxes) -> None:
    """Copy the fluxes' notes and warnings into the file's attributes, which a job prints."""
    result.attrs |= {"notes": "\n".join(fluxes.notes), "warnings": "\n".join(fluxes.warnings)}


def _encode_asteroid(asteroid: Asteroid) -> Result:
    # A subclass's table of fluxes does not belong in this file.
    plain = Asteroid(asteroid.mesh, asteroid.spin, asteroid.fluxes)
    result = encode(plain, "An asteroid's shape, spin and fluxes")
    _add_remarks(result, asteroid.fluxes)
    return result


def _encode_shadows(traced: tuple[Asteroid, Shadows]) -> Result:
    asteroid, shadows = traced
    result = encode(asteroid, "An asteroid's geometry, and what it hides from itself")
    if shadows.first.size:
        write(result, shadows)
    return result


def _decode_shadows(result: Result) -> tuple[Asteroid, Shadows]:
    is_concave = "view_factor" in result.variables
    return read(Asteroid, result), read(Shadows, result) if is_concave else Shadows.none()


def _encode_simulated(simulated: SimulatedAsteroid) -> Result:
    result = encode(simulated, "Fluxes and temperatures of the forward model")
    # The name `line` goes to the table of rows, so the observations' lines take another.
    result.variables["observation_line"] = result.variables.pop("line")
    _add_rows(result, simulated)
    _add_remarks(result, simulated.fluxes)
    return result


def _decode_simulated(result: Result) -> SimulatedAsteroid:
    variables = result.variables | {"line": result.variables["observation_line"]}
    return read(SimulatedAsteroid, Result(variables, result.attrs))


def _add_rows(result: Result, simulated: SimulatedAsteroid) -> None:
    """Store the predictions as a table with a row for each line of the user's file of fluxes."""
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
    """Return the predicted fluxes as a table's columns, with the channels side by side."""
    result = Result()
    _add_rows(result, simulated)
    return {name: result[name] for name in result.variables}


def _decode_posterior(result: Result) -> Estimates:
    kind = AsteroidPosterior if "epoch_to_observer" in result.variables else Posterior
    return read(kind, result)


ASTEROID: Layout[Asteroid] = Layout(_encode_asteroid, lambda result: read(Asteroid, result))
SHADOWS = Layout(_encode_shadows, _decode_shadows)
FLUX_PART = layout_of(FluxPart, "A part of an asteroid's table of fluxes")
FLUX_TABLE = layout_of(TabulatedAsteroid, "An asteroid's fluxes over the parameters of its ground")
SIMULATED_ASTEROID = Layout(_encode_simulated, _decode_simulated)
ANY_POSTERIOR = Layout(encode_posterior, _decode_posterior)
"""The layout of a posterior that may be a spot's or an asteroid's."""
