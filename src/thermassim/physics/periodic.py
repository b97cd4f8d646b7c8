"""The periodic state of a batch of members, found in a handful of rotations."""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.physics.sky import Forcing
from thermassim.physics.surface import Surface

TOLERANCE = 0.015
"""Kelvin by which the last rotation's start may differ from the estimated periodic profile."""
_MOST_ROTATIONS = 100
HOTTEST = 5000.0


def unphysical(temperatures: Array) -> Mask:
    """The members with a temperature that is not finite, or not possible."""
    return ~((temperatures.min(axis=0) > 0) & (temperatures.max(axis=0) < HOTTEST))


@dataclass(frozen=True)
class Periodic:
    noon: Array
    """Profiles, (nodes, members)."""
    surface: Array
    """From noon to noon, (steps + 1, members)."""
    failed: Mask
    """The members that have no physical periodic state. Their temperatures are NaN."""
    rotations: int


def periodic_state(columns: Surface, day: Forcing, tolerance: float = TOLERANCE) -> Periodic:
    """Alternate one rotation with a jump over the transient until that moves no node."""
    rotate, start = columns.stepper(day), columns.first_guess(day)
    sparse = slice(1, None, max(1, day.steps // 24))
    failed = np.zeros(start.shape[1], bool)
    for rotation in range(1, _MOST_ROTATIONS + 1):  # noqa: B007
        end, surface = rotate(start)
        failed |= unphysical(end)
        end[:, failed] = np.nan  # on which the kernels waste no iterations
        sampled = surface[sparse]
        mean_cube = (sampled * sampled * sampled).mean(axis=0)
        goal = columns.skip_transient(start, end, mean_cube, day.day_seconds)
        distance = np.where(failed, 0, np.abs(goal - start).max(axis=0))
        if distance.max() < tolerance:
            break
        # Far from the solution the linearised jump can overshoot.
        far = distance.max() > 0.2 * np.nanmin(end)
        start = np.clip(goal, 0.7 * end, 1.5 * end) if far else goal
    failed |= ~(distance < tolerance) | unphysical(surface)
    goal[:, failed] = surface[:, failed] = np.nan
    return Periodic(goal, surface, failed, rotation)
