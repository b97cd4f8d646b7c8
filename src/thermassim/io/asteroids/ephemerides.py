"""This module finds the vectors from an asteroid to the sun and the observer in an ephemeris.

The ephemeris is a set of SPICE kernels, which are queried here, or a saved table of JPL Horizons,
which ``horizons_ephemeris`` reads, or ``survey_geometry`` if astroquery saved it. ``flux_geometry``
calls ``geometry_at`` for a table of fluxes that has no geometry of its own.
"""

from pathlib import Path

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import JD_OF_1970, date_text
from thermassim.io.asteroids.horizons_ephemeris import read_horizons_ephemeris
from thermassim.io.asteroids.horizons_interpolation import horizons_vectors
from thermassim.io.asteroids.solar_system import LIGHT_SECONDS_PER_AU, observer_is_at_sun
from thermassim.io.asteroids.survey_geometry import read_astroquery_ephemeris
from thermassim.io.ephemeris.kernel_files import kernel_files
from thermassim.io.ephemeris.kernel_pool import (
    SUN_CODE,
    ephemeris_code,
    ephemeris_times,
    loaded_kernels,
    naif_codes,
    require_plausible_positions,
)
from thermassim.io.ephemeris.spice_process import NotFoundError, SpiceError, spice
from thermassim.io.sources import AsteroidSource, TableSource, TargetSource
from thermassim.physics.constants import AU_KM

_FRAME = "ECLIPJ2000"
_NUMBERING = "In SPICE, asteroid 433 is 2000433."


def _spice_vectors(source: TargetSource, times: Array, corrected: bool) -> tuple[Array, Array, str]:
    """Return SPICE's vectors to the sun and to the observer, and a note that names the bodies.

    ``times`` are ascending UTC seconds since 1970. The vectors and ``corrected`` are as in
    ``geometry_at``. Light time is solved to convergence, and stellar aberration is not applied.
    """
    with loaded_kernels(source):
        _require_distinct_bodies(source)
        ets = np.array(ephemeris_times(times))
        body = ephemeris_code(source.body, ets[0])
        observer = ephemeris_code(source.observer, ets[0])
        try:
            if corrected:
                to_observer, _ = _positions(observer, ets, "XCN", body)
            else:
                to_body, light_time = _positions(body, ets, "CN", observer)
                to_observer = -to_body
                ets = ets - light_time
            to_sun, _ = _positions(SUN_CODE, ets, "NONE", body)
        except SpiceError as error:
            advice = (
                f"Add kernels that hold {source.body}, {source.observer} and the sun from "
                f"{date_text(times[0])} to {date_text(times[-1])}, with a margin for light time."
            )
            if source.body.isdigit() and body < 1_000_000:
                advice += f" {_NUMBERING}"
            raise source.fault("kernels", f"{error} {advice}") from None
        # The note names the bodies, because a small asteroid number is SPICE's code of a planet or
        # a moon, and the user should see that mistake.
        note = f"The geometry is SPICE's, of {_name(body)} seen from {_name(observer)}."
    require_plausible_positions(source, np.vstack([to_sun, to_observer]))
    if observer_is_at_sun(to_sun / AU_KM, to_observer / AU_KM).any():
        raise source.fault(
            "observer", f"{source.observer!r} lies at the sun. Name the telescope, or EARTH."
        )
    return to_sun / AU_KM, to_observer / AU_KM, note


def _positions(target: int, ets: Array, correction: str, origin: int) -> tuple[Array, Array]:
    """Return the target's positions from ``origin`` in km, shape (n, 3), and light times in s."""
    calls = [(target, et, _FRAME, correction, origin) for et in ets.tolist()]
    positions, light_times = zip(*spice.each("spkezp", calls), strict=True)
    return np.array(positions), np.array(light_times)


def _require_distinct_bodies(source: TargetSource) -> None:
    """Check that SPICE knows the asteroid and the observer, and that they and the sun differ."""
    named = {SUN_CODE}
    for key, name in (("body", source.body), ("observer", source.observer)):
        try:
            codes = naif_codes(name)
        except NotFoundError:
            advice = f"Give its NAIF name or number. {_NUMBERING}"
            raise source.fault(key, f"SPICE knows no {name!r}. {advice}") from None
        if named.intersection(codes):
            advice = "Name an asteroid and its observer, neither of them the sun."
            raise source.fault(key, f"cannot be {name!r}. {advice}")
        named.update(codes)


def _name(code: int) -> str:
    try:
        return f"{spice.bodc2n(code)} ({code})"
    except NotFoundError:
        return f"body {code}"


def geometry_at(
    asteroid: AsteroidSource, seconds: Array, corrected: bool
) -> tuple[Array, Array, Array, list[str]]:
    """Return the Julian dates at the asteroid, its vectors to the sun and the observer, and notes.

    ``seconds``, shape (n,), are UTC since 1970. They are the times at which the observer received
    the light or, if ``corrected`` for light time, those at which it left the asteroid. The Julian
    dates are UTC too. The vectors, shape (n, 3), are in au in the ecliptic frame of J2000, and
    start where the asteroid was when the light left it.
    """
    times, index = np.unique(np.asarray(seconds, float), return_inverse=True)
    if not times.size:
        return times, np.empty((0, 3)), np.empty((0, 3)), []
    if not np.isfinite(times).all():
        raise asteroid.fault("ephemeris", "an observation has no time. Give it one, or remove it.")
    if asteroid.spice:
        to_sun, to_observer, note = _spice_vectors(asteroid.spice, times, corrected)
    else:
        assert asteroid.horizons
        saved = TableSource(settings={}, file=asteroid.horizons, folder=asteroid.folder)
        ephemeris = read_astroquery_ephemeris(saved) or read_horizons_ephemeris(saved.path)
        to_sun, to_observer, note = horizons_vectors(ephemeris, times, corrected)
    if not corrected:
        times = times - np.linalg.norm(to_observer, axis=1) * LIGHT_SECONDS_PER_AU
    days = JD_OF_1970 + times / 86_400
    return days[index], to_sun[index], to_observer[index], [note]


def ephemeris_files(asteroid: AsteroidSource) -> list[Path]:
    """List the SPICE kernels of the ephemeris, including those named by meta-kernels.

    A Horizons table is not listed, because it is among ``asteroid.files``.
    """
    return kernel_files(asteroid.spice) if asteroid.spice else []
