"""The sun's course from SPICE kernels. Only interpolants leave the lock, never SPICE's state."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import spiceypy as spice
from scipy.interpolate import CubicSpline
from spiceypy.utils.exceptions import SpiceyError

from thermassim.arrays import Array
from thermassim.clock import date_text
from thermassim.io.ephemeris.footings import footing_of
from thermassim.io.ephemeris.meta_kernels import kernel_files, listed_kernels
from thermassim.io.locking import LIBRARY_LOCK
from thermassim.io.sources import SiteSource, SpiceSource
from thermassim.physics.sky.course import Course, site_axes, solar_day
from thermassim.physics.sky.eclipse import AU_KM, Occulter
from thermassim.physics.sky.ellipsoid import Radii
from thermassim.physics.sky.schedule import spin_up_of

_J2000 = 946_728_000.0
_SUN_GM = 1.32712440041e11  # km³/s²
_SAMPLES_A_DAY = 32
_SAMPLES_A_YEAR = 400
_MOST_SAMPLES = 3_000_000


def spice_course(
    source: SpiceSource,
    site: SiteSource,
    span: tuple[float, float],
    over_an_orbit: bool,
) -> Course:
    with LIBRARY_LOCK, spice.KernelPool([]):  # which restores the caller's own kernels
        _load(source)
        with _explained(source, span):
            _positions(source, "SUN", np.array(span))
            day, year = _periods(source, span[0])
        known = year if over_an_orbit else None
        step = abs(day) / _SAMPLES_A_DAY
        if source.eclipsed_by:
            step /= 3
        step = min(step, year / _SAMPLES_A_YEAR)
        spin_up = spin_up_of(abs(day), known)
        first = span[0] - abs(day) * (spin_up.cycle_days + spin_up.lead_days)
        count = math.ceil((span[1] - first) / step) + 1
        if count > _MOST_SAMPLES:
            raise source.fault(
                "body",
                f"{(span[1] - first) / abs(day):,.0f} days are too many. Select fewer dates.",
            )
        times = np.linspace(first, span[1], count)
        footing = footing_of(site, site.radii_km or _radii_if_held(source.body))
        axes = site_axes(footing.zenith_latitude, footing.zenith_longitude)
        radii = np.ones(3)
        if source.eclipsed_by:
            radii = np.array(site.radii_km or _radii(source, source.body))
        outward = site_axes(footing.latitude, footing.longitude)[:, 2]
        position = outward / np.linalg.norm(outward / radii)

        def seen(target: str) -> Callable[[Array], Array]:
            cure = ""
            if known:
                cure = (
                    " It is needed to spin the ground up; "
                    "`timeline.spin_up: day` needs one day only."
                )
            with _explained(source, (first, span[1]), cure):
                from_site = (_positions(source, target, times) - position) @ axes
                return CubicSpline(times, from_site / AU_KM)

        sun = seen("SUN")
        others = [
            Occulter(sun, seen(name), np.cbrt(_radii(source, name).prod()))
            for name in source.eclipsed_by
        ]

    def share(when: Array) -> Array:
        uncovered = np.ones_like(when)
        for other in others:
            uncovered = uncovered * other.share(when)
        return uncovered

    eclipses = np.empty((0, 2))
    for other in others:
        eclipses = np.vstack([eclipses, other.eclipses(times)])
    return Course(sun, footing.zenith_latitude, day, known, share, eclipses, footing)


def _is_whole(path: Path) -> bool:
    architecture = spice.getfat(str(path))[0]
    if architecture != "DAF":
        return architecture != "?" or b"\\begindata" in path.read_bytes()
    handle = spice.dafopr(str(path))
    try:
        first_free_address = spice.dafrfr(handle)[-1]
        return bool(path.stat().st_size >= 8 * (first_free_address - 1))
    finally:
        spice.dafcls(handle)


def _load(source: SpiceSource) -> None:
    for path in kernel_files(source):
        try:
            if not _is_whole(path):
                raise source.fault(
                    "kernels", f"{path} is cut short, or is no kernel. Fetch it again."
                )
            if listed_kernels(path):
                spice.ldpool(str(path))
            else:
                spice.furnsh(str(path))
        except SpiceyError as error:
            raise source.fault(
                "kernels", f"{path} cannot be loaded: {error.long} Fetch it again."
            ) from None
    if not spice.expool("DELTET/DELTA_AT"):
        raise source.fault("kernels", "none holds the leap seconds. Add one such as naif0012.tls.")
    with spice.no_found_check():
        codes = []
        for index, name in enumerate((source.body, *source.eclipsed_by)):
            code, found = spice.bods2c(name)
            key = "body" if index == 0 else "eclipsed_by"
            if not found:
                raise source.fault(key, f"SPICE knows no {name!r}. Give its NAIF name or number.")
            if code == 10 or code in codes:
                raise source.fault(
                    key, f"cannot be {name!r}. Name each body once, and not the sun."
                )
            codes.append(code)
    frame = spice.namfrm(source.frame)
    if not frame:
        cure = "Give the body-fixed frame, such as IAU_MOON, or add the kernel that defines it."
        raise source.fault("frame", f"SPICE knows no {source.frame!r}. {cure}")
    if spice.frinfo(frame)[0] != codes[0]:
        raise source.fault(
            "frame", f"{source.frame} is not fixed to {source.body}. Name one that is."
        )


@contextmanager
def _explained(source: SpiceSource, span: tuple[float, float], more: str = "") -> Iterator[None]:
    try:
        yield
    except SpiceyError as error:
        dates = " to ".join(map(date_text, span))
        said = " ".join(error.long.split())
        raise source.fault("kernels", f"{said} Add kernels that cover {dates}.{more}") from None


def _ephemeris_time(seconds: float) -> float:
    return float(seconds - _J2000 + spice.deltet(seconds - _J2000, "UTC"))


def _positions(source: SpiceSource, target: str, times: Array) -> Array:
    """As it appears from the body's centre, in its frame and in km."""
    moments = [_ephemeris_time(seconds) for seconds in times]
    return np.array(spice.spkpos(target, moments, source.frame, "LT+S", source.body)[0])


def _periods(source: SpiceSource, seconds: float) -> tuple[float, float]:
    """The mean solar day and the year."""
    code = spice.bods2c(source.body)
    moment = _ephemeris_time(seconds)
    if 100 < code < 1000:  # a planet or its moon: take their barycentre's orbit
        code //= 100
    state, _ = spice.spkgeo(code, moment, "J2000", 10)
    position, velocity = state[:3], state[3:]
    rotation, spin = spice.xf2rav(spice.sxform("J2000", source.frame, moment))
    binding = 2 / np.linalg.norm(position) - velocity @ velocity / _SUN_GM
    year = 2 * np.pi * np.sqrt(max(binding, 1e-14) ** -3 / _SUN_GM)
    prograde = rotation[2] @ np.cross(position, velocity) >= 0
    return solar_day(rotation[2] @ spin / (2 * np.pi), year, prograde), float(year)


def kernel_radii(source: SpiceSource) -> Radii | None:
    """The body's, if a kernel holds them."""
    with LIBRARY_LOCK, spice.KernelPool([]):
        _load(source)
        return _radii_if_held(source.body)


def _radii_if_held(name: str) -> Radii | None:
    """Anything but three positive numbers counts as none."""
    if not spice.bodfnd(spice.bods2c(name), "RADII"):
        return None
    try:
        radii: list[float] = spice.bodvrd(name, "RADII", 3)[1].tolist()
    except SpiceyError:
        return None
    return radii if len(radii) == 3 and min(radii) > 0 else None


def _radii(source: SpiceSource, name: str) -> Array:
    radii = _radii_if_held(name)
    if radii is None:
        raise source.fault(
            "kernels", f"none holds the radii of {name}. Add one such as pck00011.tpc."
        )
    return np.array(radii)
