"""Recognise what kind of result a Dataset or a file holds, and decode it to its typed value.

``thermassim.summary`` and ``thermassim.plot`` accept any result, which the user may have sliced or
reduced with xarray. A result that would be misread after such a change is refused.
"""

import os
from typing import Any, NamedTuple

import numpy as np
import xarray

from thermassim.data.asteroid_results import SimulatedAsteroid
from thermassim.data.posterior import Estimates
from thermassim.data.simulated import Simulated
from thermassim.data.site_map import Map
from thermassim.errors import ThermassimError
from thermassim.io.files import user_path
from thermassim.io.results.asteroid_files import ANY_POSTERIOR, SIMULATED_ASTEROID
from thermassim.io.results.codec import Layout
from thermassim.io.results.map_files import MAP_SUMMARIES
from thermassim.io.results.posterior_files import SIMULATED
from thermassim.io.results.result import Result

Source = xarray.Dataset | str | os.PathLike[str]

_LAYOUTS: dict[frozenset[str], Layout[Any]] = {
    frozenset({"failure", "statistic"}): MAP_SUMMARIES,
    frozenset({"predicted", "chi_square"}): ANY_POSTERIOR,
    frozenset({"facet_temperature"}): SIMULATED_ASTEROID,
    frozenset({"surface_temperature", "absorbed_flux"}): SIMULATED,
}
"""The layout of each kind of result, by the variables that identify it."""
# The order of these coordinates matters, because their entries are looked up by position.
_READ_BY_POSITION = ("statistic", "quantile", "epoch", "passband")
# Each of these variables holds indices into another.
_POINTERS = {"channel_index": "channel", "epoch_index": "epoch", "view_facets": "view_vertices"}
_KINDS = (
    "Give what simulate, assimilate, sample_posterior or map_sites returns, or its file: "
    "posterior.nc, smc.nc, map.nc, or the netCDF of `thermassim simulate`."
)


class Recognised(NamedTuple):
    """A decoded result, with the settings that made it if it records them."""

    value: Estimates | Map | Simulated | SimulatedAsteroid
    settings: dict[str, Any]


def recognise(source: Source) -> Recognised:
    """Decode a posterior, a map or a simulation, or say why the source is not a whole one."""
    if not isinstance(source, xarray.Dataset | str | os.PathLike):
        raise ThermassimError(f"A {type(source).__name__} is not a result. {_KINDS}")
    name = "This Dataset" if isinstance(source, xarray.Dataset) else os.fspath(source)
    result = _read(source, without="member")  # A map's samples can fill the memory.
    layouts = [layout for marks, layout in _LAYOUTS.items() if marks <= result.variables.keys()]
    if not layouts:
        raise ThermassimError(f"{name} is not a whole result of a kind that is shown. {_KINDS}")
    layout = layouts[0]
    if layout is ANY_POSTERIOR:
        result = _read(source)
    cure = "Give the whole result. To choose among a map's sites, use a list: `.isel(site=[0])`."
    try:
        value = layout.decode(result)
        changed = _first_altered(result, layout.encode(value))
    except (LookupError, ValueError, TypeError, StopIteration) as error:
        raise ThermassimError(
            f"{name} has lost a dimension, a variable or an attribute. {cure}"
        ) from error
    if changed:
        raise ThermassimError(f"{name}: `{changed}` has been cut, reduced or reordered. {cure}")
    return Recognised(value, result.settings if "settings" in result.attrs else {})


def _read(source: Source, without: str | None = None) -> Result:
    if isinstance(source, xarray.Dataset):
        return Result.from_xarray(source, without)
    path = user_path(source)
    try:
        return Result.read(path, without)
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise ThermassimError(f"{path}: cannot be read ({reason}). {_KINDS}") from None


def _first_altered(given: Result, rewritten: Result) -> str | None:
    """Return the name of the first variable that was cut, reduced or reordered, if any.

    ``rewritten`` is ``given`` decoded and encoded again, and so has the expected dimensions.
    """
    for name, ours in rewritten.variables.items():
        theirs = given.variables.get(name)
        if theirs is None:  # Older releases wrote fewer variables.
            continue
        if theirs.dims != ours.dims or theirs.values.ndim != len(ours.dims):
            return name
        if name in _READ_BY_POSITION and not np.array_equal(theirs.values, ours.values):
            return name
    for pointer, target in _POINTERS.items():
        if pointer in given.variables and given[pointer].max() >= len(given[target]):
            return target
    return None
