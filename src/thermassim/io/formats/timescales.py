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
SCALES = {name: name.lower() for name in ("UTC", "TAI", "TT", "TDB", "TCG", "TCB", "GPS")}
SCALES |= {"GMT": "utc", "IAT": "tai", "TDT": "tt", "ET": "tt"}
_TAI_AHEAD_OF_GPS = np.timedelta64(19, "s")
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
    if scale == "gps":
        return in_utc(instants + _TAI_AHEAD_OF_GPS, "tai")
    with LIBRARY_LOCK:
        from astropy.time import Time

        converted = instants.copy()
        converted[known] = utc_of(Time(instants[known], scale=scale))
    return converted


def elapsed(start: np.datetime64, seconds: Array, scale: str, leap_seconds: bool) -> Instants:
    """In UTC, ``seconds`` after ``start`` on ``scale``. They may include UTC's ``leap_seconds``."""
    if scale == "utc" and leap_seconds and start > np.datetime64("1960"):
        for_tai = np.array([start], "M8[us]")
        guess: Any = for_tai + (for_tai - in_utc(for_tai, "tai"))
        start = (guess + (for_tai - in_utc(guess, "tai")))[0]  # again, as a leap may lie between
        scale = "tai"
    microseconds = np.round(np.nan_to_num(seconds).clip(-1e12, 1e12) * 1e6)
    instants = start + microseconds.astype(np.int64).astype("m8[us]")
    instants[np.isnan(seconds)] = np.datetime64("NaT")
    return in_utc(instants, scale)


def utc_of(time: Any) -> Instants:
    """Of an astropy time, from the leap seconds that are installed: nothing is downloaded."""
    from astropy.utils import iers

    with warnings.catch_warnings(), iers.conf.set_temp("auto_download", False):
        warnings.simplefilter("ignore")  # about years for which no leap second is announced yet
        seconds = np.ma.filled(np.ma.array(time.utc.unmasked.unix, mask=time.mask), np.nan)
    return counted_instants(seconds, "unix")
