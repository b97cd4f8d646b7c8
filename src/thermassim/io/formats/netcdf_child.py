"""A script that reads netCDF variables in a process of its own, which damaged files can crash.

It imports nothing of ours, so as to start quickly. It is sent the file or its path, and answers
with the names of the variables. Then it answers each name with a description, and each name with
slices with those values. A text is a failure.
"""

import faulthandler
import mmap
import pickle
import sys
import warnings
from pathlib import Path
from typing import Any

_MOST_SECONDS = 120  # HDF5 can also loop for ever
_MOST_VALUES = 50_000_000
_CACHE_BYTES = 100_000_000  # so that a compressed globe is not unpacked again for each block


def _variables(group: Any, prefix: str = "") -> dict[str, Any]:
    found = {prefix + name: variable for name, variable in group.variables.items()}
    for name, inner in group.groups.items():
        found |= _variables(inner, f"{prefix}{name}/")
    return found


def _description(variable: Any) -> dict[str, Any]:
    attributes = {key: variable.getncattr(key) for key in variable.ncattrs()}
    if isinstance(variable.chunking(), list):
        variable.set_var_chunk_cache(size=_CACHE_BYTES)
    spelled = variable.dtype == "S1" and (variable.ndim > 1 or "_Encoding" in attributes)
    count = variable.ndim - 1 if spelled else variable.ndim
    return {
        "axes": variable.dimensions[:count],
        "shape": variable.shape[:count],
        "attributes": attributes,
    }


def _contents(variable: Any, slices: list[slice]) -> dict[str, Any]:
    import numpy as np

    index: Any = (*slices, ...)
    if np.broadcast_to(0, variable.shape)[index].size > _MOST_VALUES:
        raise ValueError(f"more than {_MOST_VALUES:,} rows or values; keep only those you need")
    variable.set_auto_chartostring(False)
    variable.set_auto_maskandscale(True)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        missing = np.ma.getmaskarray(variable[index])
    variable.set_auto_maskandscale(False)
    messages = " ".join(str(warning.message) for warning in said)
    return {
        "stored": np.asarray(variable[index]),
        "missing": missing,
        "unused": [key for key in variable.ncattrs() if f"{key} not" in messages],
    }


def _answer(message: Any) -> None:
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _serve() -> None:
    import netCDF4

    content = pickle.load(sys.stdin.buffer)
    faulthandler.dump_traceback_later(_MOST_SECONDS, exit=True)
    try:
        if isinstance(content, str):
            with Path(content).open("rb") as file:
                content = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        # From memory: no file locks, and a classic file that is cut short fails, not reads as 0.
        variables = _variables(netCDF4.Dataset("memory.nc", memory=content))
        _answer(list(variables))
        while True:
            faulthandler.cancel_dump_traceback_later()  # the reader may take its time
            name, slices = pickle.load(sys.stdin.buffer)
            faulthandler.dump_traceback_later(_MOST_SECONDS, exit=True)
            variable = variables[name]
            _answer(_description(variable) if slices is None else _contents(variable, slices))
            if isinstance(content, mmap.mmap):
                content.madvise(mmap.MADV_DONTNEED)  # or all that was read would stay resident
    except Exception as error:
        _answer(str(error))


if __name__ == "__main__":
    _serve()
