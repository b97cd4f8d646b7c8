"""What shines on a site, on a grid of times."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.clock import step_position
from thermassim.physics.constants import SKY_TEMPERATURE, STEFAN_BOLTZMANN

BACKGROUND = STEFAN_BOLTZMANN * SKY_TEMPERATURE**4
_STEPS_TO_A_WAVE = 10


@dataclass(frozen=True)
class Forcing:
    """At the ends of equal steps. It is all that ground and surface know of time."""

    day_seconds: float
    steps_per_day: float
    sun: Array
    """Unit vectors towards the sun, (steps + 1, 3)."""
    solar_flux: Array
    """Flux across the beam after shade, W m-2, (steps + 1,)."""
    surroundings: Array | None = None
    """Their temperature in K, (steps + 1,). None: as warm as the modelled spot."""

    @property
    def steps(self) -> int:
        return len(self.sun) - 1

    @property
    def step_seconds(self) -> float:
        return self.day_seconds / self.steps_per_day

    @property
    def seconds(self) -> float:
        return self.steps * self.step_seconds

    def __getitem__(self, rows: Indices | slice) -> "Forcing":
        around = None if self.surroundings is None else self.surroundings[rows]
        return replace(
            self, sun=self.sun[rows], solar_flux=self.solar_flux[rows], surroundings=around
        )

    @functools.cached_property
    def fluxes(self) -> Array:
        """Rows of the beam's three components, the surroundings' σT⁴ and the cold sky's."""
        around = np.zeros(self.steps + 1) if self.surroundings is None else self.surroundings
        beam = self.sun * self.solar_flux[:, None]
        return np.column_stack([beam, STEFAN_BOLTZMANN * around**4, around * 0 + BACKGROUND])

    @functools.cached_property
    def coarse_fluxes(self) -> Array:
        """``fluxes`` averaged over at most 24 equal parts."""
        parts = np.array_split(self.fluxes[1:], min(24, self.steps))
        return np.array([part.mean(axis=0) for part in parts])


@dataclass(frozen=True)
class Day:
    """A sky that repeats. Its steps count from noon, and on into the days before and after."""

    forcing: Forcing
    _stretches: dict[tuple[int, int], Forcing] = field(default_factory=dict, init=False)

    @property
    def steps(self) -> int:
        return self.forcing.steps

    @property
    def cycle(self) -> Forcing:
        """The forcing under whose periodic state the ground starts."""
        return self.stretch(0, self.steps)

    def position(self, hours: Array, utc: Array) -> Array:
        """Of measurements, in steps since noon."""
        return step_position(hours, self.steps)

    def stretch(self, first: int, count: int) -> Forcing:
        if (first, count) not in self._stretches:
            rows = np.arange(first, first + count + 1) % self.steps
            self._stretches[first, count] = self.forcing[rows]
        return self._stretches[first, count]

    def stretches(self, first: int, count: int, longest: int) -> Iterator[Forcing]:
        yield self.stretch(first, count)


@dataclass(frozen=True)
class Timeline:
    """A sky with dates, in runs of equal steps."""

    cycle: Forcing
    """It ends where the timeline begins."""
    start: float
    """Seconds since 1970."""
    step_seconds: Array
    sun: Array
    solar_flux: Array

    @property
    def steps(self) -> int:
        return self.step_seconds.size

    @functools.cached_property
    def times(self) -> Array:
        return self.start + np.append(0, np.cumsum(self.step_seconds))

    @functools.cached_property
    def _changes(self) -> Indices:
        return np.append(np.flatnonzero(np.diff(self.step_seconds)) + 1, self.steps)

    @property
    def waves(self) -> tuple[float, float]:
        """The periods in days of the quickest and slowest changes that the ground must follow."""
        day, cycle = self.cycle.day_seconds, self.cycle.seconds
        longest = cycle if cycle > 1.5 * day else self.step_seconds.sum()  # no year is known
        quickest = _STEPS_TO_A_WAVE * self.step_seconds.min() if self._changes.size > 1 else day
        return float(quickest / day), float(longest / day)

    def position(self, hours: Array, utc: Array) -> Array:
        """Of measurements, in steps since the start."""
        return np.interp(utc, self.times, np.arange(self.steps + 1.0)).round(7).clip(1e-7)

    def stretches(self, first: int, count: int, longest: int) -> Iterator[Forcing]:
        day, last = self.cycle.day_seconds, first + count
        while first < last:
            change = self._changes[np.searchsorted(self._changes, first, "right")]
            end = int(min(last, first + longest, change))
            light = self.sun[first : end + 1], self.solar_flux[first : end + 1]
            yield Forcing(day, day / float(self.step_seconds[first]), *light)
            first = end


Sky = Day | Timeline
