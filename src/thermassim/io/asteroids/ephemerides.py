"""Where the sun and the observer stand from an asteroid, by the config's ephemeris."""

from pathlib import Path

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import JD_OF_1970
from thermassim.io.asteroids.horizons_track import LIGHT_SECONDS_AN_AU, read_track
from thermassim.io.asteroids.spice_vectors import spice_vectors
from thermassim.io.asteroids.track_interpolation import vectors_at
from thermassim.io.ephemeris.meta_kernels import kernel_files
from thermassim.io.sources import AsteroidSource


def geometry_at(
    asteroid: AsteroidSource, seconds: Array, corrected: bool
) -> tuple[Array, Array, Array, list[str]]:
    """The UTC Julian dates at the asteroid, its vectors to the sun and the observer, and notes.

    ``seconds`` (n,) are UTC since 1970: the observer's, or the asteroid's if ``corrected``.
    The vectors (n, 3) are ecliptic J2000, in au, from where the asteroid was when the light left.
    """
    times, index = np.unique(np.asarray(seconds, float), return_inverse=True)
    if not times.size:
        return times, np.empty((0, 3)), np.empty((0, 3)), []
    if not np.isfinite(times).all():
        raise asteroid.fault("ephemeris", "an observation has no time. Give it one, or remove it.")
    if asteroid.spice:
        to_sun, to_observer, note = spice_vectors(asteroid.spice, times, corrected)
    else:
        assert asteroid.horizons
        track = read_track(asteroid.path(asteroid.horizons))
        to_sun, to_observer, note = vectors_at(track, times, corrected)
    if not corrected:
        times = times - np.linalg.norm(to_observer, axis=1) * LIGHT_SECONDS_AN_AU
    days = JD_OF_1970 + times / 86_400
    return days[index], to_sun[index], to_observer[index], [note]


def ephemeris_files(asteroid: AsteroidSource) -> list[Path]:
    """The kernels, with those behind meta-kernels. A Horizons table is among ``asteroid.files``."""
    return kernel_files(asteroid.spice) if asteroid.spice else []
