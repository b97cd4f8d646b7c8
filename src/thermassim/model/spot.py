"""The thermophysical model of one spot on a surface, from parameter values to temperatures.

``Spot`` joins a ground model, optional craters and the insolation of a site. It finds the periodic
state and steps it through time. ``observed_spot`` turns its temperatures into predicted
measurements.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices, Parameters
from thermassim.data.labels import Label
from thermassim.data.simulated import Profiles
from thermassim.errors import ThermassimError
from thermassim.physics.ground.models import Ground
from thermassim.physics.ground.periodic import (
    MAX_TEMPERATURE,
    TOLERANCE,
    Columns,
    PeriodicState,
    periodic_state,
    unphysical,
)
from thermassim.physics.quantities import RMS_SLOPE
from thermassim.physics.sky.forcing import Day, OutputTimes, Sky
from thermassim.physics.surface.craters import Craters, rms_slope
from thermassim.physics.surface.smooth import Surface

_VALUES_PER_BATCH, _ROUGH_VALUES_PER_BATCH = 2**18, 2**19
_MIN_SEGMENT_STEPS = 480


class Temperatures(NamedTuple):
    """Surface temperatures in kelvin at some times, or NaN without a physical solution."""

    smooth: Array
    """The temperatures of the smooth ground, (times, members)."""
    walls: Array | None = None
    """Those of the crater's wall elements, (times, members, elements), or None without craters."""

    def select(self, index: tuple[slice | Indices, ...]) -> "Temperatures":
        """Return the temperatures at an index of times, or of times and members."""
        return Temperatures(self.smooth[index], None if self.walls is None else self.walls[index])


@dataclass(frozen=True)
class Spot:
    """The thermophysical model of one site, solved for many sets of parameter values at once.

    Each such set is a member. ``fixed`` holds the values that all members share, and the arrays
    called ``samples`` hold those of the ``free`` parameters, (free, members). A ``position`` is a
    time, counted in steps since the sky's start, and may be fractional. Profiles are in kelvin,
    (nodes, members), with the nodes of the smooth column first and then those of the crater.
    """

    ground: Ground
    sky: Sky
    fixed: Mapping[str, float]
    free: Sequence[str] = ()
    elements: int = 0
    """The number of wall elements in a crater, or 0 for a smooth surface."""
    tolerance: float = TOLERANCE
    """The tolerance of the periodic state, in kelvin."""

    @classmethod
    def under(
        cls,
        sky: Sky,
        ground: Ground,
        fixed: Mapping[str, float],
        free: Sequence[str],
        elements: int,
    ) -> "Spot":
        """Build a spot whose depth grid suits the sky's time scales.

        It gets craters only if the crater fraction is free or above zero.
        """
        if not isinstance(sky, Day):
            ground = replace(ground, day_seconds=sky.cycle.day_seconds).widened(*sky.period_range)
        rough = "crater_fraction" in free or fixed.get("crater_fraction", 0) > 0
        return cls(ground, sky, fixed, free, elements if rough else 0)

    def parameters(self, samples: Array) -> Parameters:
        """Return every parameter by name, fixed or free, with one value per member."""
        fixed = np.repeat(np.array([*self.fixed.values()], float)[:, None], samples.shape[1], 1)
        return dict(zip([*self.fixed, *self.free], [*fixed, *samples], strict=True))

    def surface(self, parameters: Parameters) -> Surface:
        """Return the smooth surface and its ground for these parameter values."""
        return Surface(self.ground, parameters, self.sky.cycle.surroundings is not None)

    def implied(self, samples: Array) -> dict[Label, Array]:
        """Return the reported derived quantities, such as the RMS slope, for each member."""
        parameters = self.parameters(samples)
        implied = self.ground.implied(parameters)
        if self.elements:
            slope = rms_slope(parameters["crater_fraction"], parameters["crater_angle"])
            implied["rms_slope"] = RMS_SLOPE, slope
        return {Label.of(name, quantity): values for name, (quantity, values) in implied.items()}

    def batch(self, rows: int = 0) -> int:
        """Return how many members to solve at once, so that ``rows`` times fit a memory budget."""
        rows = max(rows, self.sky.steps if isinstance(self.sky, Day) else _MIN_SEGMENT_STEPS)
        if self.elements:
            return max(1, _ROUGH_VALUES_PER_BATCH // (rows * self.elements))
        return max(8 if isinstance(self.sky, Day) else 64, _VALUES_PER_BATCH // rows)

    def failure(self, sample: Array) -> ThermassimError:
        """Return the error to raise for one sample, (free,), that has no physical solution."""
        own = self.parameters(sample[:, None])
        values = ", ".join(f"{name} {own[name][0]:.4g}" for name in self.free or self.fixed)
        return ThermassimError(
            f"A member became unphysical: its temperatures do not settle between 0 and "
            f"{MAX_TEMPERATURE:g} K, with {values}. Narrow the bounds, shorten the random walk, "
            "check `sigma`, or raise `numerics.steps_per_rotation`."
        )

    def _column_sets(self, parameters: Parameters) -> list[Columns]:
        """Return the smooth surface, followed by its craters if the spot is rough."""
        smooth = self.surface(parameters)
        return [smooth, Craters(smooth, self.elements)] if self.elements else [smooth]

    def _max_segment_steps(self, members: int) -> int:
        """Return how many steps to take at a time on a timeline, or 0 for a repeating day."""
        if isinstance(self.sky, Day):
            return 0
        return max(_MIN_SEGMENT_STEPS, _VALUES_PER_BATCH // (members * max(1, self.elements)))

    def _stack_profiles(self, profiles: Sequence[Array]) -> Array:
        """Stack the profiles of the smooth ground and of the crater into one column per member."""
        if not self.elements:
            return profiles[0]
        smooth, walls = profiles
        nodes, members = smooth.shape
        by_element = walls.reshape(nodes, members, -1).swapaxes(1, 2)
        return np.vstack([smooth, by_element.reshape(-1, members)])

    def _split_profiles(self, profiles: Array) -> list[Array]:
        """Undo ``_stack_profiles``."""
        if not self.elements:
            return [profiles]
        nodes = len(profiles) // (1 + self.elements)
        walls = profiles[nodes:].reshape(nodes, self.elements, -1)
        return [profiles[:nodes], walls.swapaxes(1, 2).reshape(nodes, -1)]

    def _temperatures(self, smooth: Array, walls: Array | None = None) -> Temperatures:
        if walls is None:
            return Temperatures(smooth)
        return Temperatures(smooth, walls.reshape(*smooth.shape, self.elements))

    @np.errstate(all="ignore")
    def _periodic(self, samples: Array) -> list[PeriodicState]:
        """Solve the smooth ground, and the craters if there are any, for their periodic state."""
        spot, cycle = self, self.sky.cycle
        if (
            not isinstance(self.sky, Day)
            and self.sky.period_range[1] * cycle.day_seconds > 2 * cycle.seconds
        ):
            # The grid is far deeper than the cycle's wave reaches, so the jump over the transient
            # would magnify any truncation error in the deep nodes.
            spot = replace(self, ground=self.ground.without_truncation())
        parts, longest = (
            spot._column_sets(self.parameters(samples)),
            self._max_segment_steps(samples.shape[1]),
        )
        return [periodic_state(part, cycle, self.tolerance, longest) for part in parts]

    def start(self, samples: Array) -> Array:
        """Return the profiles at the sky's start: periodic at noon, or after the spin-up."""
        batches = np.array_split(samples, -(-samples.shape[1] // self.batch()), axis=1)
        return np.hstack(
            [
                self._stack_profiles([p.start_profiles for p in self._periodic(each)])
                for each in batches
            ]
        )

    def solve(self, samples: Array, position: Array) -> Temperatures:
        """Return the surface temperatures at some positions, for at most a ``batch`` of members.

        On a timeline the positions must ascend.
        """
        if isinstance(self.sky, Day):
            return self._temperatures(
                *(interpolate_steps(p.surface, position) for p in self._periodic(samples))
            )
        steps = int(np.ceil(position[-1]))
        return self.advance(self.start(samples), self.parameters(samples), 0, steps, position)[1]

    def solve_or_fail(self, samples: Array, position: Array) -> Temperatures:
        """Return what ``solve`` does, but raise an error if any member has no physical solution."""
        found = self.solve(samples, position)
        failed = np.isnan(found.smooth[-1])
        if found.walls is not None:
            failed |= np.isnan(found.walls[-1]).any(axis=1)
        if failed.any():
            raise self.failure(samples[:, failed.argmax()])
        return found

    @np.errstate(all="ignore")
    def advance(
        self, profiles: Array, parameters: Parameters, first: int, count: int, position: Array
    ) -> tuple[Array, Temperatures]:
        """Advance profiles by ``count`` steps from step ``first``.

        The result is the final profiles and the surface temperatures at the ascending positions on
        the way. Members that become unphysical get NaN in both.
        """
        ends, surfaces, longest = [], [], self._max_segment_steps(profiles.shape[1])
        for part, columns in zip(
            self._column_sets(parameters), self._split_profiles(profiles), strict=True
        ):
            failed, at, done = unphysical(columns), first, 0
            found = np.empty((position.size, columns.shape[1]))
            for forcing in self.sky.segments(first, count, longest):
                columns, surface = part.stepper(forcing)(columns)
                until = np.searchsorted(position, at + forcing.steps, "right")
                found[done:until] = interpolate_steps(surface, position[done:until] - at)
                at, done = at + forcing.steps, int(until)
            failed |= unphysical(columns)
            if position.size:
                failed |= unphysical(found)
            columns[:, failed] = found[:, failed] = np.nan
            ends.append(columns)
            surfaces.append(found)
        return self._stack_profiles(ends), self._temperatures(*surfaces)

    def profiles_at(self, sample: Array, times: OutputTimes) -> Profiles:
        """Return one member's temperature against depth under smooth ground, at whole steps."""
        parameters = self.parameters(sample)
        surface = self.surface(parameters)
        profile = replace(self, elements=0).start(sample)
        temperature = np.empty((times.position.size, len(profile)))
        reached = 0
        for row in np.argsort(times.position):
            step = int(times.position[row])
            for forcing in self.sky.segments(reached, step - reached, _VALUES_PER_BATCH):
                profile, _ = surface.stepper(forcing)(profile)
            temperature[row] = profile[:, 0]
            reached = step
        depth = self.ground.depths(parameters)[:, 0]
        return Profiles(times.stamps, temperature, depth, self.depth_label)

    @property
    def depth_label(self) -> Label:
        """The name and unit of the depth axis, which is in metres or in skin depths."""
        return Label("depth", *self.ground.depth_label)


def interpolate_steps(surface: Array, position: Array) -> Array:
    """Interpolate surface temperatures (steps + 1, members) linearly to fractional steps."""
    after = np.ceil(position).astype(int)
    later = surface[after]
    return later + (after - position)[:, None] * (surface[after - 1] - later)
