"""One place on a body: its ground, its sky and its parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices, Parameters
from thermassim.errors import ThermassimError
from thermassim.physics.ground import Ground
from thermassim.physics.periodic import (
    HOTTEST,
    Periodic,
    periodic_state,
    unphysical,
)
from thermassim.physics.sky import Day
from thermassim.physics.surface import Surface

_VALUES_PER_BATCH = 2**18


@dataclass(frozen=True)
class Spot:
    """Ground under a sky, with some parameters fixed and the others given by samples."""

    ground: Ground
    sky: Day
    fixed: Mapping[str, float]
    free: Sequence[str] = ()

    def parameters(self, samples: Array) -> Parameters:
        fixed = np.repeat(np.array([*self.fixed.values()], float)[:, None], samples.shape[1], 1)
        return dict(zip([*self.fixed, *self.free], [*fixed, *samples], strict=True))

    def surface(self, parameters: Parameters) -> Surface:
        return Surface(self.ground, parameters, self.sky.forcing.surroundings is not None)

    def batch(self, rows: int = 0) -> int:
        return max(8, _VALUES_PER_BATCH // max(self.sky.steps, rows))

    def failure(self, sample: Array) -> ThermassimError:
        """The error for a member, (parameters,), for which the model has no answer."""
        own = self.parameters(sample[:, None])
        values = ", ".join(f"{name} {own[name][0]:.4g}" for name in self.free or self.fixed)
        return ThermassimError(
            f"A member became unphysical: its temperatures do not settle between 0 and {HOTTEST:g} "
            f"K, with {values}. Narrow the bounds, shorten the random walk, check `sigma`, or "
            "raise `numerics.steps_per_rotation`."
        )

    @np.errstate(all="ignore")
    def attempt(self, samples: Array) -> Periodic:
        """The periodic state of those members that have one."""
        day = self.sky.stretch(0, self.sky.steps)
        return periodic_state(self.surface(self.parameters(samples)), day)

    def periodic(self, samples: Array) -> Periodic:
        state = self.attempt(samples)
        if state.failed.any():
            raise self.failure(samples[:, state.failed.argmax()])
        return state

    @np.errstate(all="ignore")
    def advance(
        self, profiles: Array, parameters: Parameters, first: int, count: int
    ) -> tuple[Array, Array]:
        """Members that are or become unphysical come out as NaN."""
        end, surface = self.surface(parameters).stepper(self.sky.stretch(first, count))(profiles)
        failed = unphysical(profiles) | unphysical(end) | unphysical(surface)
        end[:, failed] = surface[:, failed] = np.nan
        return end, surface

    def through_the_day(self, sample: Array, steps: Indices) -> Array:
        """One member's periodic profiles at ascending steps since noon, (steps, nodes)."""
        profile, parameters = self.periodic(sample).noon, self.parameters(sample)
        profiles = []
        for first, last in zip([0, *steps[:-1]], steps, strict=True):
            profile, _ = self.advance(profile, parameters, first, last - first)
            profiles.append(profile[:, 0])
        return np.array(profiles)


def between_steps(surface: Array, position: Array) -> Array:
    """Surface temperatures (steps + 1, members), interpolated to fractional rows."""
    after = np.ceil(position).astype(int)
    later = surface[after]
    return later + (after - position)[:, None] * (surface[after - 1] - later)
