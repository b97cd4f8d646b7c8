"""A spot as its observers see it."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices, Parameters
from thermassim.errors import ThermassimError
from thermassim.model.observer import Sensor
from thermassim.model.spot import Spot, between_steps

_MOST_UPDATES = 48  # per rotation; observations closer than this share an update


@dataclass(frozen=True)
class ObservedSpot:
    """The ``ForwardModel``: a spot, seen by sensors at given times in order from noon."""

    spot: Spot
    sensors: Sequence[Sensor]
    position: Array
    channel: Indices

    @property
    def batch(self) -> int:
        return self.spot.batch(self.position.size)

    @functools.cached_property
    def updates(self) -> list[slice]:
        steps = np.ceil(self.position)
        if np.unique(steps).size > _MOST_UPDATES:
            steps = np.ceil(steps * _MOST_UPDATES / self.spot.sky.steps)
        starts = np.flatnonzero(np.diff(steps, prepend=-1)).tolist()
        return [slice(a, b) for a, b in zip(starts, [*starts[1:], steps.size], strict=True)]

    @functools.cached_property
    def _update_steps(self) -> list[int]:
        return [int(np.ceil(self.position[rows.stop - 1])) for rows in self.updates]

    @np.errstate(all="ignore")
    def _read(self, temperature: Array, rows: slice, parameters: Parameters) -> Array:
        if len(self.sensors) == 1:
            return self.sensors[0].reading(temperature, parameters)
        for index, sensor in enumerate(self.sensors):
            own = self.channel[rows] == index
            temperature[own] = sensor.reading(temperature[own], parameters)
        return temperature

    def predict(self, samples: Array) -> Array:
        temperature = between_steps(self.spot.attempt(samples).surface, self.position)
        return self._read(temperature, slice(None), self.spot.parameters(samples))

    def forecast(
        self, profiles: Array, samples: Array, update: int, from_noon: bool
    ) -> tuple[Array, Array]:
        first = 0 if from_noon else self._update_steps[update - 1]
        if update == 0 and not from_noon:
            first -= self.spot.sky.steps
        rows, parameters = self.updates[update], self.spot.parameters(samples)
        count = self._update_steps[update] - first
        profiles, surface = self.spot.advance(profiles, parameters, first, count)
        temperature = between_steps(surface, self.position[rows] - first)
        return profiles, self._read(temperature, rows, parameters)

    def failure(self, sample: Array) -> ThermassimError:
        return self.spot.failure(sample)
