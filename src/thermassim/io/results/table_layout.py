"""An asteroid's ``shadows.nc``, and its table of fluxes with its parts."""

import numpy as np

from thermassim.arrays import Array
from thermassim.data.fluxes import Asteroid
from thermassim.data.shadows import Shadows
from thermassim.data.tabulated import FluxPart, TabulatedAsteroid
from thermassim.io.results.asteroid_layout import add_asteroid, asteroid_of
from thermassim.io.results.layout import Layout
from thermassim.io.results.result import Result


def _encode_shadows(traced: tuple[Asteroid, Shadows]) -> Result:
    asteroid, shadows = traced
    result = Result()
    add_asteroid(result, asteroid)
    result.attrs["title"] = "An asteroid's geometry, and what it hides from itself"
    if shadows.first.size:
        result.add("first", "pair", shadows.first.astype(np.int32), "a facet", "1")
        result.add("second", "pair", shadows.second.astype(np.int32), "one that it sees", "1")
        result.add("view_factor", "pair", shadows.view_factor, "share of the first's sky", "1")
        result.add("sunlit", "sun step facet", shadows.sunlit, "quarters that are not shaded", "1")
        result.add("visible", "epoch turn facet", shadows.visible, "quarters not hidden", "1")
    return result


def _decode_shadows(result: Result) -> tuple[Asteroid, Shadows]:
    if "view_factor" not in result.variables:
        return asteroid_of(result), Shadows.none()
    names = "first", "second", "view_factor", "sunlit", "visible"
    return asteroid_of(result), Shadows(*(result[name] for name in names))


def _add_log_flux(result: Result, log_flux: Array) -> None:
    text = "natural log of the flux in Jy of a body of 1 km, smooth and wholly cratered"
    result.add("log_flux", "node surface exposure tilt turn", log_flux, text, "1")


def _encode_part(part: FluxPart) -> Result:
    result = Result(attrs={"title": "A part of an asteroid's table of fluxes"})
    result.add("node", "node", part.nodes.astype(np.int32), "number of the node", "1")
    _add_log_flux(result, part.log_flux)
    return result


def _encode_table(table: TabulatedAsteroid) -> Result:
    result = Result()
    add_asteroid(result, table)
    result.attrs["title"] = "An asteroid's fluxes over the parameters of its ground"
    _add_log_flux(result, table.log_flux)
    return result


def _decode_table(result: Result) -> TabulatedAsteroid:
    asteroid = asteroid_of(result)
    return TabulatedAsteroid(asteroid.mesh, asteroid.spin, asteroid.fluxes, result["log_flux"])


SHADOWS = Layout(_encode_shadows, _decode_shadows)
FLUX_PART = Layout(_encode_part, lambda result: FluxPart(result["node"], result["log_flux"]))
FLUX_TABLE = Layout(_encode_table, _decode_table)
