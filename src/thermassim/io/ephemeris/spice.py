"""This module computes the sun's motion over a site, and its eclipses, from SPICE kernels.

It samples the apparent positions of the sun and of any eclipsing bodies, and fits cubic splines to
them. The splines stay valid after the kernels are unloaded, so the thermal model never calls SPICE.
``timeline_sky`` uses it. Dates are UTC seconds since 1970.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from scipy.interpolate import CubicSpline

from thermassim.arrays import Array
from thermassim.clock import date_text
from thermassim.io.ephemeris.coordinates import site_coordinates
from thermassim.io.ephemeris.kernel_pool import (
    SUN_CODE,
    ephemeris_code,
    ephemeris_times,
    loaded_kernels,
    loaded_radii,
    require_bodies,
    require_plausible_positions,
)
from thermassim.io.ephemeris.spice_process import SpiceError, spice
from thermassim.io.sources import SiteSource, SpiceSource
from thermassim.physics.constants import AU_KM
from thermassim.physics.sky.solar_disc import Occulter
from thermassim.physics.sky.sun_position import SunEphemeris, site_axes, solar_day
from thermassim.physics.sky.time_steps import choose_spin_up

_SUN_GM = 1.32712440041e11  # km³/s²
_SAMPLES_PER_DAY = 32
_SAMPLES_PER_YEAR = 400
_MAX_SAMPLES = 3_000_000
_BATCH_SIZE = 10_000
_SPIN_UP_ADVICE = " It is needed to spin the ground up; `timeline.spin_up: day` needs one day only."


def spice_ephemeris(
    source: SpiceSource, site: SiteSource, span: tuple[float, float], spin_up_over_orbit: bool
) -> SunEphemeris:
    """Return the sun's motion over a site during the dates in ``span`` and their spin-up.

    The spin-up covers whole orbits if ``spin_up_over_orbit`` is true and the year is not too long,
    and otherwise one day. Positions are sampled at least 32 times a solar day and 400 times a year,
    and are stored as east, north and up in au. The site lies on the body's ellipsoid if eclipses
    are asked for, because parallax matters to them, and otherwise 1 km from the body's centre.
    """
    with loaded_kernels(source):
        require_bodies(source)
        with _coverage_errors(source, span):
            _apparent_positions(source, "SUN", np.array(span))
            day, year = _day_and_year(source, span[0])
        spin_up_year = year if spin_up_over_orbit else None
        step = abs(day) / _SAMPLES_PER_DAY
        if source.eclipsed_by:
            step /= 3
        step = min(step, year / _SAMPLES_PER_YEAR)
        spin_up = choose_spin_up(abs(day), spin_up_year)
        first = span[0] - abs(day) * (spin_up.cycle_days + spin_up.lead_days)
        count = math.ceil((span[1] - first) / step) + 1
        if count > _MAX_SAMPLES:
            raise source.fault(
                "body",
                f"{(span[1] - first) / abs(day):,.0f} days are too many. Select fewer dates.",
            )
        times = np.linspace(first, span[1], count)
        coordinates = site_coordinates(site, site.radii_km or loaded_radii(source.body))
        axes = site_axes(coordinates.zenith_latitude, coordinates.zenith_longitude)
        radii = np.ones(3)
        if source.eclipsed_by:
            radii = np.array(site.radii_km or _required_radii(source, source.body))
        outward = site_axes(coordinates.latitude, coordinates.longitude)[:, 2]
        position = outward / np.linalg.norm(outward / radii)

        def interpolant(target: str) -> Callable[[Array], Array]:
            advice = _SPIN_UP_ADVICE if spin_up_year else ""
            with _coverage_errors(source, (first, span[1]), advice):
                from_site = (_apparent_positions(source, target, times) - position) @ axes
                return CubicSpline(times, from_site / AU_KM)

        sun = interpolant("SUN")
        occulters = [
            Occulter(sun, interpolant(name), np.cbrt(_required_radii(source, name).prod()))
            for name in source.eclipsed_by
        ]

    def share(when: Array) -> Array:
        """Return the fraction of the sun's disc that no body covers."""
        return math.prod((each.share(when) for each in occulters), start=np.ones_like(when))

    eclipses = np.vstack([np.empty((0, 2)), *(each.eclipses(times) for each in occulters)])
    return SunEphemeris(
        sun, coordinates.zenith_latitude, day, spin_up_year, share, eclipses, coordinates
    )


@contextmanager
def _coverage_errors(
    source: SpiceSource, span: tuple[float, float], more: str = ""
) -> Iterator[None]:
    """Report a failure of SPICE as kernels that do not cover the dates in ``span``."""
    try:
        yield
    except SpiceError as error:
        dates = " to ".join(map(date_text, span))
        raise source.fault("kernels", f"{error} Add kernels that cover {dates}.{more}") from None


def _apparent_positions(source: SpiceSource, target: str, times: Array) -> Array:
    """Return the target's apparent positions from the body's centre, shape (times, 3).

    They are in km in the body-fixed frame, corrected for light time and stellar aberration.
    """
    batches = np.array_split(times, math.ceil(times.size / _BATCH_SIZE))
    positions = np.vstack([_apparent_batch(source, target, ephemeris_times(b)) for b in batches])
    require_plausible_positions(source, positions)
    return positions


def _apparent_batch(source: SpiceSource, target: str, ets: list[float]) -> Array:
    """Ask SPICE for one batch of apparent positions, at the ephemeris times ``ets``."""
    body = ephemeris_code(source.body, ets[0])
    target_code = str(ephemeris_code(target, ets[0]))
    if spice.frinfo(spice.namfrm(source.frame))[0] == body:
        return np.array(spice.spkpos(target_code, ets, source.frame, "LT+S", str(body))[0])
    # The frame is centred on the asteroid's other code, for which SPICE has no ephemeris.
    inertial = spice.spkpos(target_code, ets, "J2000", "LT+S", str(body))[0]
    rotations = spice.each("pxform", [("J2000", source.frame, et) for et in ets])
    return np.array(np.einsum("nij,nj->ni", rotations, inertial))


def _day_and_year(source: SpiceSource, seconds: float) -> tuple[float, float]:
    """Return the body's mean solar day and its orbital period at a date, both in seconds.

    The semi-major axis follows from the vis-viva equation, 1/a = 2/r − v²/GM, and the period from
    Kepler's third law. The day is negative if the sun rises in the west.
    """
    (et,) = ephemeris_times(np.array([seconds]))
    code = ephemeris_code(source.body, et)
    # A planet or a moon takes the orbit of its system's barycentre.
    if 100 < code < 1000:
        code //= 100
    state, _ = spice.spkgeo(code, et, "J2000", SUN_CODE)
    require_plausible_positions(source, state)
    position, velocity = state[:3], state[3:]
    rotation, spin = spice.xf2rav(spice.sxform("J2000", source.frame, et))
    inverse_axis = 2 / np.linalg.norm(position) - velocity @ velocity / _SUN_GM
    year = 2 * np.pi * np.sqrt(max(inverse_axis, 1e-14) ** -3 / _SUN_GM)
    prograde = rotation[2] @ np.cross(position, velocity) >= 0
    return solar_day(rotation[2] @ spin / (2 * np.pi), year, prograde), float(year)


def _required_radii(source: SpiceSource, name: str) -> Array:
    """Return a body's three radii in km, or raise an error if no loaded kernel holds them."""
    radii = loaded_radii(name)
    if radii is None:
        raise source.fault(
            "kernels", f"none holds the radii of {name}. Add one such as pck00011.tpc."
        )
    return np.array(radii)
