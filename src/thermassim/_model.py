"""The physics that a config describes, as the forward model that inference sees."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermassim._config.schema import Config
from thermassim._errors import ThermassimError
from thermassim.physics._arrays import Array, Parameters
from thermassim.physics._ground import Ground, Homogeneous, Layered, Regolith
from thermassim.physics._periodic import (
    Periodic,
    UnphysicalMemberError,
    periodic_state,
    require_physical,
)
from thermassim.physics._radiometry import Band
from thermassim.physics._surface import Facet, Sky

_VALUES_PER_BATCH = 2**18
_MOST_UPDATES = 48  # per rotation; observations closer than this share an update


def ground_of(config: Config) -> Ground:
    grid = config.numerics.nodes, config.numerics.skin_depths, config.body.day_seconds
    if config.ground.model == "layered":
        layers = tuple(
            (layer.name, layer.volumetric_heat_capacity) for layer in config.ground.layers
        )
        return Layered(*grid, layers)
    return Regolith(*grid) if config.ground.model == "regolith" else Homogeneous(*grid)


def step_position(local_time: Array, steps: int) -> Array:
    """Steps since noon, in (0, steps]: noon itself ends the rotation."""
    position = np.round((local_time - 12) % 24 / 24 * steps, 7)
    return np.where(position == 0, steps, position)


@dataclass(frozen=True)
class Sensor:
    """What one channel reports for a surface temperature."""

    name: str
    quantity: str
    unit: str
    band: Band | None

    def reading(self, temperature: Array, parameters: Parameters) -> Array:
        if self.band is None:
            return temperature
        emissivity = parameters.get(f"{self.name}_emissivity", parameters["emissivity"])
        if self.quantity == "radiance":
            return self.band.radiance(temperature, emissivity)
        return self.band.brightness_temperature(temperature, emissivity)

    def kelvin(self, values: Array) -> Array:
        radiance = self.band if self.quantity == "radiance" else None
        return radiance.temperature_of(values) if radiance else values

    def per_kelvin(self, values: Array) -> Array:
        radiance = self.band if self.quantity == "radiance" else None
        return (
            radiance.radiance_per_kelvin(self.kelvin(values)) if radiance else np.ones_like(values)
        )


@dataclass(frozen=True)
class Spot:
    """Ground under a sky, with some parameters fixed and the others given by samples."""

    ground: Ground
    sky: Sky
    fixed: Mapping[str, float]
    free: Sequence[str] = ()

    def parameters(self, samples: Array) -> Parameters:
        fixed = np.repeat(np.array([*self.fixed.values()], float)[:, None], samples.shape[1], 1)
        return dict(zip([*self.fixed, *self.free], [*fixed, *samples], strict=True))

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
            return periodic_state(self.ground, self.parameters(samples), self.sky)

    def advance(
        self, profiles: Array, parameters: Parameters, first: int, count: int
    ) -> tuple[Array, Array]:
        require_physical(profiles)
        stepper = self.ground.stepper(
            parameters, Facet(parameters, self.sky), self.sky, first, count
        )
        profiles, surface = stepper(profiles)
        require_physical(profiles)
        return profiles, surface

    def through_the_day(self, sample: Array, steps: NDArray[np.intp]) -> Array:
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


@dataclass(frozen=True)
class ObservedSpot:
    """The ``ForwardModel``: a spot, seen by sensors at given times in order from noon."""

    spot: Spot
    sensors: Sequence[Sensor]
    position: Array
    channel: NDArray[np.intp]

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

    def _read(self, temperature: Array, rows: slice, parameters: Parameters) -> Array:
        if len(self.sensors) == 1:
            return self.sensors[0].reading(temperature, parameters)
        for index, sensor in enumerate(self.sensors):
            own = self.channel[rows] == index
            temperature[own] = sensor.reading(temperature[own], parameters)
        return temperature

    def predict(self, samples: Array) -> Array:
        temperature = between_steps(self.spot.periodic(samples).surface, self.position)
        return self._read(temperature, slice(None), self.spot.parameters(samples))

    def forecast(
        self, profiles: Array, samples: Array, update: int, from_noon: bool
    ) -> tuple[Array, Array]:
        first = 0 if from_noon else self._update_steps[update - 1]
        if update == 0 and not from_noon:
            first -= self.spot.sky.steps
        rows, parameters = self.updates[update], self.spot.parameters(samples)
        with self.spot.naming_the_member(samples):
            count = self._update_steps[update] - first
            profiles, surface = self.spot.advance(profiles, parameters, first, count)
            temperature = between_steps(surface, self.position[rows] - first)
            require_physical(temperature)
            return profiles, self._read(temperature, rows, parameters)

    def require_physical(self, profiles: Array, samples: Array) -> None:
        with self.spot.naming_the_member(samples):
            require_physical(profiles)
