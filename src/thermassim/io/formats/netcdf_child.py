"""A script that reads netCDF variables in a process of its own, which damaged files can crash.

It imports nothing of ours, so as to start quickly. It is sent the file, answers with the names of
the variables, is sent those that are wanted, and answers with them. A text is a failure.
"""

import faulthandler
import pickle
import sys
import warnings
from typing import Any

_MOST_SECONDS = 120  # HDF5 can also loop for ever
_MOST_VALUES = 50_000_000


def _variables(group: Any, prefix: str = "") -> dict[str, Any]:
    found = {prefix + name: variable for name, variable in group.variables.items()}
    for name, inner in group.groups.items():
        found |= _variables(inner, f"{prefix}{name}/")
    return found


def _contents(variable: Any) -> dict[str, Any]:
    import numpy as np

    if variable.size > _MOST_VALUES:
        raise ValueError(f"more than {_MOST_VALUES:,} rows or values; keep only those you need")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        missing = np.ma.getmaskarray(variable[...])
    variable.set_auto_maskandscale(False)
    attributes = {key: variable.getncattr(key) for key in variable.ncattrs()}
    return {
        "stored": np.asarray(variable[...]),
        "missing": missing,
        "dimensions": variable.dimensions,
        "attributes": attributes,
        "unused": [key for key in attributes if any(f"{key} not" in str(w.message) for w in said)],
    }


def _answer(message: Any) -> None:
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _serve() -> None:
    import netCDF4

    content = pickle.load(sys.stdin.buffer)
    faulthandler.dump_traceback_later(_MOST_SECONDS, exit=True)
    try:
        # From memory: no file locks, and a classic file that is cut short fails, not reads as 0.
        variables = _variables(netCDF4.Dataset("memory.nc", memory=content))
        _answer(list(variables))
        _answer({name: _contents(variables[name]) for name in pickle.load(sys.stdin.buffer)})
    except Exception as error:
        _answer(str(error))


if __name__ == "__main__":
    _serve()
