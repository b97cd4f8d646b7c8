"""The periodic state of a batch of members, found in a handful of rotations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.physics.ground.column import Stepper
from thermassim.physics.sky.skies import Forcing

TOLERANCE = 0.015
"""Kelvin by which the last rotation's start may differ from the estimated periodic profile."""
_MOST_ROTATIONS = 100
HOTTEST = 5000.0


def unphysical(temperatures: Array) -> Mask:
    """The members with a temperature that is not finite, or not possible."""
    return ~((temperatures.min(axis=0) > 0) & (temperatures.max(axis=0) < HOTTEST))


@dataclass(frozen=True)
class Periodic:
    """Members that have no physical periodic state are NaN."""

    noon: Array
    """Profiles, (nodes, members)."""
    surface: Array
    """From noon to noon, (steps + 1, members)."""
    rotations: int


class Columns(Protocol):
    """A ``Surface``, or its ``Craters``."""

    def stepper(self, forcing: Forcing) -> Stepper: ...

    def first_guess(self, forcing: Forcing) -> Array: ...

    def skip_transient(
        self, start: Array, end: Array, mean_cube: Array, seconds: float
    ) -> Array: ...


def _repeater(
    columns: Columns, cycle: Forcing, longest: int
) -> Callable[[Array], tuple[Array, Array, Array]]:
    """From profiles to those a cycle later, the surface in its last stretch, and the mean T³."""
    sparse = slice(1, None, max(1, int(cycle.steps_per_day) // 24))
    whole = columns.stepper(cycle) if cycle.steps <= longest else None

    def repeat(profiles: Array) -> tuple[Array, Array, Array]:
        total = np.zeros(profiles.shape[1])
        count = 0
        for first in range(0, cycle.steps, longest):
            stepper = whole or columns.stepper(cycle[first : first + longest + 1])
            profiles, surface = stepper(profiles)
            sampled = surface[sparse]
            total += (sampled * sampled * sampled).sum(axis=0)
            count += len(sampled)
        return profiles, surface, total / count

    return repeat


def periodic_state(
    columns: Columns, cycle: Forcing, tolerance: float = TOLERANCE, longest: int = 0
) -> Periodic:
    """Alternate one cycle with a jump over the transient until that moves no node.

    Over ``longest`` steps it goes in stretches, and only the last one's surface is kept.
    """
    repeat = _repeater(columns, cycle, longest or cycle.steps)
    start = columns.first_guess(cycle)
    failed = np.zeros(start.shape[1], bool)
    for rotation in range(1, _MOST_ROTATIONS + 1):  # noqa: B007
        end, surface, mean_cube = repeat(start)
        failed |= unphysical(end)
        end[:, failed] = np.nan  # on which the kernels waste no iterations
        goal = columns.skip_transient(start, end, mean_cube, cycle.seconds)
        distance = np.where(failed, 0, np.abs(goal - start).max(axis=0))
        if distance.max() < tolerance:
            break
        # Far from the solution the linearised jump can overshoot.
        far = distance.max() > 0.2 * np.nanmin(end)
        start = np.clip(goal, 0.7 * end, 1.5 * end) if far else goal
    failed |= ~(distance < tolerance) | unphysical(surface)
    goal[:, failed] = surface[:, failed] = np.nan
    return Periodic(goal, surface, rotation)


def periodic_readings(
    columns: Columns, cycle: Forcing, tolerance: float, read: Callable[[Array], Array]
) -> Array:
    """What ``read`` takes from the periodic surface, (values, members); NaN without one.

    Each member counts as settled by its own measure, so that none depends on the others.
    """
    repeat = _repeater(columns, cycle, cycle.steps)
    start = columns.first_guess(cycle)
    done = np.zeros(start.shape[1], bool)
    found = np.array(np.nan)
    for _ in range(_MOST_ROTATIONS):
        end, surface, mean_cube = repeat(start)
        done |= unphysical(end)
        goal = columns.skip_transient(start, end, mean_cube, cycle.seconds)
        distance = np.abs(goal - start).max(axis=0)
        settled = ~done & (distance < tolerance)
        done |= settled
        if settled.any() or done.all():
            found = np.where(settled, read(surface), found)
        if done.all():
            return found
        far = distance > 0.2 * end.min(axis=0)
        start = np.where(far, np.clip(goal, 0.7 * end, 1.5 * end), goal) if far.any() else goal
    return np.broadcast_to(found, read(surface).shape)
