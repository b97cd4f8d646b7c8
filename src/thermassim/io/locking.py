"""One lock for the libraries that are not safe in threads: netCDF, astropy, pdr and SPICE."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

LIBRARY_LOCK = threading.RLock()


@contextmanager
def netcdf_alone() -> Iterator[None]:
    """Also keeps clear of the caller's own reading through xarray."""
    theirs = getattr(sys.modules.get("xarray.backends.netCDF4_"), "NETCDF4_PYTHON_LOCK", None)
    with LIBRARY_LOCK, theirs or nullcontext():
        yield
