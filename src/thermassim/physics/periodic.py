"""The periodic state of a batch of members, found in a handful of rotations."""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array
from thermassim.physics.sky import Forcing
from thermassim.physics.surface import Surface

TOLERANCE = 0.015
"""Kelvin by which the last rotation's start may differ from the estimated periodic profile."""
_MOST_ROTATIONS = 100
_HOTTEST = 5000.0


class UnphysicalMemberError(ArithmeticError):
    """A member for which the model has no meaningful answer."""

    def __init__(self, member: int, cause: str) -> None:
        super().__init__(cause)
        self.member = member


def require_physical(temperatures: Array) -> None:
    """Raise for the first member with a temperature that is not finite, or not possible."""
    if temperatures.min() > 0 and temperatures.max() < _HOTTEST:
        return
    row, member = np.argwhere(~((temperatures > 0) & (temperatures < _HOTTEST)))[0]
    value = temperatures[row, member]
    cause = f"reached {value:.4g} K" if np.isfinite(value) else "became non-finite"
    raise UnphysicalMemberError(int(member), f"its temperature {cause}")


@dataclass(frozen=True)
class Periodic:
    noon: Array
    """Profiles, (nodes, members)."""
    surface: Array
    """From noon to noon, (steps + 1, members)."""
    rotations: int


def periodic_state(columns: Surface, day: Forcing, tolerance: float = TOLERANCE) -> Periodic:
    """Alternate one rotation with a jump over the transient until that moves no node."""
    rotate, start = columns.stepper(day), columns.first_guess(day)
    sparse = slice(1, None, max(1, day.steps // 24))
    for rotation in range(1, _MOST_ROTATIONS + 1):
        end, surface = rotate(start)
        require_physical(end)
        sampled = surface[sparse]
        mean_cube = (sampled * sampled * sampled).mean(axis=0)
        goal = columns.skip_transient(start, end, mean_cube, day.day_seconds)
        distance = np.abs(goal - start).max(axis=0)
        if distance.max() < tolerance:
            require_physical(surface)
            return Periodic(goal, surface, rotation)
        # Far from the solution the linearised jump can overshoot.
        start = np.clip(goal, 0.7 * end, 1.5 * end) if distance.max() > 0.2 * end.min() else goal
    raise UnphysicalMemberError(
        int(np.argmax(distance)), f"it found no periodic state in {_MOST_ROTATIONS} rotations"
    )
