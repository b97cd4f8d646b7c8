"""Instants given as numbers, or on another scale than UTC."""

import warnings
from typing import Any

import numpy as np

from thermassim.arrays import Array, Instants
from thermassim.clock import instants_of
from thermassim.io.locking import LIBRARY_LOCK

# The count at the start of 1970 on the format's own scale, and the seconds in its unit.
_FORMATS = {
    "jd": (2440587.5, 86400),
    "mjd": (40587.0, 86400),
    "unix": (0.0, 1),
    "et": (-946728000.0, 1),
}
EARLIEST, LATEST = np.datetime64("1800", "us"), np.datetime64("2300", "us")


def counted_instants(counts: Array, time_format: str) -> Instants:
    """NaT for NaN. Counts far outside ``EARLIEST`` to ``LATEST`` stay outside."""
    origin, unit = _FORMATS[time_format]
    seconds = ((counts - origin) * unit).clip(-1e11, 1e11)
    instants = instants_of(np.nan_to_num(seconds)).astype("M8[us]")
    instants[np.isnan(counts)] = np.datetime64("NaT")
    return in_utc(instants, "tdb") if time_format == "et" else instants


def in_utc(instants: Instants, scale: str) -> Instants:
    known = (instants > EARLIEST) & (instants < LATEST)
    if scale == "utc" or not known.any():
        return instants
    with LIBRARY_LOCK:
        from astropy.time import Time

        converted = instants.copy()
        converted[known] = utc_of(Time(instants[known], scale=scale))
    return converted


def utc_of(time: Any) -> Instants:
    """Of an astropy time, from the leap seconds that are installed: nothing is downloaded."""
    from astropy.utils import iers

    with warnings.catch_warnings(), iers.conf.set_temp("auto_download", False):
        warnings.simplefilter("ignore")  # about years for which no leap second is announced yet
        seconds = np.ma.filled(np.ma.array(time.utc.unmasked.unix, mask=time.mask), np.nan)
    return counted_instants(seconds, "unix")
