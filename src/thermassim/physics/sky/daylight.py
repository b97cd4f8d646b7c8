"""Sunlight at the ends of steps."""

from thermassim.physics.sky.skies import Forcing
from thermassim.physics.sky.sunlight import Shade, SunPath, beam


def day_of(path: SunPath, shade: Shade, seconds: float, steps: int, flux: float) -> Forcing:
    sun, lit = beam(path, shade, steps)
    return Forcing(seconds, steps, sun, lit * flux)
