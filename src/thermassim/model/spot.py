"""One place on a body: its ground, its sky and its parameters."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices, Parameters
from thermassim.errors import ThermassimError
from thermassim.physics.ground import Ground
from thermassim.physics.periodic import (
    Periodic,
    UnphysicalMemberError,
    periodic_state,
    require_physical,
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

    @contextmanager
    def naming_the_member(self, samples: Array) -> Iterator[None]:
        """Turn a member's failure into an error that says which member, and why."""
        try:
            with np.errstate(all="ignore"):  # what goes non-finite is caught and named below
                yield
        except UnphysicalMemberError as error:
            own = self.parameters(samples)
            values = ", ".join(f"{n} {own[n][error.member]:.4g}" for n in self.free or self.fixed)
            raise ThermassimError(
                f"A member became unphysical: {error}, with {values}. Narrow the bounds, shorten "
                "the random walk, check `sigma`, or raise `numerics.steps_per_rotation`."
            ) from None

    def periodic(self, samples: Array) -> Periodic:
        with self.naming_the_member(samples):
            return periodic_state(
                self.surface(self.parameters(samples)), self.sky.stretch(0, self.sky.steps)
            )

    def advance(
        self, profiles: Array, parameters: Parameters, first: int, count: int
    ) -> tuple[Array, Array]:
        require_physical(profiles)
        profiles, surface = self.surface(parameters).stepper(self.sky.stretch(first, count))(
            profiles
        )
        require_physical(profiles)
        return profiles, surface

    def through_the_day(self, sample: Array, steps: Indices) -> Array:
        """One member's periodic profiles at ascending steps since noon, (steps, nodes)."""
        profile, parameters = self.periodic(sample).noon, self.parameters(sample)
        profiles = []
        with self.naming_the_member(sample):
            for first, last in zip([0, *steps[:-1]], steps, strict=True):
                profile, _ = self.advance(profile, parameters, first, last - first)
                profiles.append(profile[:, 0])
        return np.array(profiles)


def between_steps(surface: Array, position: Array) -> Array:
    """Surface temperatures (steps + 1, members), interpolated to fractional rows."""
    after = np.ceil(position).astype(int)
    later = surface[after]
    return later + (after - position)[:, None] * (surface[after - 1] - later)
