"""Tables as netCDF variables along one dimension."""

import pickle
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.arrays import Array
from thermassim.errors import ThermassimError
from thermassim.io.formats import netcdf_child
from thermassim.io.formats.cf_time import cf_instants
from thermassim.io.formats.table import Column, Table
from thermassim.io.formats.timescales import SCALES
from thermassim.io.formats.vectors import choose, one_element

Variable = dict[str, Any]
"""As `netcdf_child` sends it."""


def read_netcdf(path: Path, content: bytes, wanted: Sequence[str]) -> Table:
    command = [sys.executable, "-P", netcdf_child.__file__]
    pipe = subprocess.PIPE
    child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    try:
        names = _ask(child, content)
        choices = choose(path, names, wanted)
        variables = _ask(child, [names[choice.position] for choice in choices.values()])
    finally:
        child.kill()
        with suppress(OSError, ValueError):
            child.communicate()
    arrays = {own: _values(path, own, variable) for own, variable in variables.items()}
    axes = {own: variables[own]["dimensions"][: array.ndim] for own, array in arrays.items()}
    shared = [axis for axis in min(axes.values(), key=len) if all(axis in a for a in axes.values())]
    if not shared:
        raise ThermassimError(f"{path}: {', '.join(wanted)} must all lie along one dimension.")
    columns: dict[str, Column] = {}
    units = {}
    for name, (position, element) in choices.items():
        own = names[position]
        by_row = np.moveaxis(arrays[own], axes[own].index(shared[0]), 0)
        values = one_element(path, own, by_row, element)
        attributes = variables[own]["attributes"]
        units[name] = _unit(path, own, attributes)
        if values.dtype.kind == "U":
            columns[name] = [cell.strip() for cell in values.tolist()]
        elif " since " in (units[name] or "").lower():
            # xarray stores a missing time as the smallest integer, without declaring it.
            counts = np.where(np.abs(values) < 9e18, values, np.nan)
            columns[name] = cf_instants(f"{path}: {own!r}", counts, attributes)
        else:
            columns[name] = values
    return Table(path, columns, units, "record", range(1, len(columns[wanted[0]]) + 1))


def _unit(path: Path, name: str, attributes: dict[str, Any]) -> str | None:
    """With the scale of a time that has no origin, as a text table's header would give it."""
    unit = str(attributes.get("units", "")).strip()
    if "time_scale" not in attributes or " since " in unit.lower():
        return unit or None
    stated = str(attributes["time_scale"]).strip()
    if stated.upper() not in SCALES:
        raise ThermassimError(f"{path}: {name!r} is in the time scale {stated!r}. Save it in UTC.")
    return f"{unit} {SCALES[stated.upper()].upper()}".strip()


def _ask(child: subprocess.Popen[bytes], message: Any) -> Any:
    assert child.stdin
    assert child.stdout
    try:
        pickle.dump(message, child.stdin)
        child.stdin.flush()
        answer = pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        answer = "the netCDF library crashed or hung on it"
    if isinstance(answer, str):
        raise OSError(answer)
    return answer


def _values(path: Path, name: str, variable: Variable) -> Any:
    stored = variable["stored"]
    attributes = variable["attributes"]
    if stored.dtype == "S1" and stored.ndim > 1:
        stored = np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
    if stored.dtype.kind == "S":
        stored = np.char.decode(stored, "utf-8")
    if stored.dtype.kind in "OU":
        texts = stored.astype(str)
        blanks = [attributes.get(key) for key in ("_FillValue", "missing_value")]
        return np.where(np.isin(texts, [b for b in blanks if isinstance(b, str)]), "", texts)
    signed = {"true": "u", "false": "i"}.get(str(attributes.get("_Unsigned")).lower())
    if signed and stored.dtype.kind in "iu":
        stored = stored.astype(f"{signed}{stored.itemsize}")
    # In floating point: netCDF4 would wrap around with packing that is given in integers.
    values = stored.astype(float) * float(attributes.get("scale_factor", 1))
    values += float(attributes.get("add_offset", 0))
    missing = variable["missing"]
    for key in variable["unused"]:
        missing = missing | _marked(path, name, key, attributes, stored)
    return np.where(missing, np.nan, values)


def _marked(path: Path, name: str, key: str, attributes: dict[str, Any], stored: Array) -> Any:
    """By an attribute that netCDF4 passed over, as its type is not the variable's."""
    stated = np.atleast_1d(attributes[key]).astype(float)
    packed = "scale_factor" in attributes or "add_offset" in attributes
    if packed and np.asarray(attributes[key]).dtype.kind not in "iu":
        raise ThermassimError(
            f"{path}: the {key} of {name!r} is not of its packed type, so it may mean packed or "
            "unpacked values. Save it with the variable's type."
        )
    if stored.dtype.kind == "f":
        stated = stated.astype(stored.dtype)
    if not key.startswith("valid"):
        return np.isin(stored, stated)
    lowest = -np.inf if key == "valid_max" else stated[0]
    highest = np.inf if key == "valid_min" else stated[-1]
    return (stored < lowest) | (stored > highest)
