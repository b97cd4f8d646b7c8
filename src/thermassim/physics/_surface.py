"""The surface's radiation budget: (1 - A) I + Q_th - ε σ T⁴."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermassim.physics._arrays import Array, Parameters
from thermassim.physics._constants import SKY_TEMPERATURE, STEFAN_BOLTZMANN
from thermassim.physics._sunlight import direction

BACKGROUND = STEFAN_BOLTZMANN * SKY_TEMPERATURE**4


@dataclass(frozen=True)
class Sky:
    """What shines on the site at each step of a day, from noon to noon."""

    day_seconds: float
    sun: Array
    """Unit vectors towards the sun, (steps + 1, 3)."""
    solar_flux: Array
    """Flux across the beam after shade, W m-2, (steps + 1,)."""
    surroundings: Array | None = None
    """Their temperature in K, (steps + 1,). None: as warm as the modelled spot."""

    @property
    def steps(self) -> int:
        return len(self.sun) - 1

    def span(self, first: int, count: int) -> NDArray[np.intp]:
        """The rows from ``first`` to ``count`` steps later, on into the next day if need be."""
        return np.arange(first, first + count + 1) % self.steps

    @functools.cached_property
    def fluxes(self) -> Array:
        """Rows of the beam's three components, the surroundings' σT⁴ and the cold sky's."""
        around = np.zeros(self.steps + 1) if self.surroundings is None else self.surroundings
        beam = self.sun * self.solar_flux[:, None]
        return np.column_stack([beam, STEFAN_BOLTZMANN * around**4, around * 0 + BACKGROUND])

    @functools.cached_property
    def rough_fluxes(self) -> Array:
        """``fluxes`` averaged over at most 24 equal parts of the day."""
        parts = np.array_split(self.fluxes[1:], min(24, self.steps))
        return np.array([part.mean(axis=0) for part in parts])


class Facet:
    """How each member takes up the columns of ``Sky.fluxes`` and how it radiates."""

    def __init__(self, parameters: Parameters, sky: Sky) -> None:
        self._parameters, self._sky = parameters, sky
        emissivity, view_factor = parameters["emissivity"], parameters["view_factor"]
        self._normal = direction(parameters["azimuth"], parameters["elevation"])
        escaping = emissivity * (1 - view_factor if sky.surroundings is None else 1)
        self.emission: Array = STEFAN_BOLTZMANN * escaping
        """Net emission per T⁴, (members,)."""
        self.uptake: Array = np.vstack(
            [(1 - parameters["albedo"]) * self._normal, emissivity * view_factor, escaping]
        )
        """Absorbed share of each column of ``Sky.fluxes``, (5, members)."""

    def absorbed(self, first: int, count: int) -> Array:
        """Absorbed flux in W m-2 at steps ``first`` to ``first + count``, (count + 1, members)."""
        span = self._sky.span(first, count)
        fluxes = self._sky.fluxes[span]
        if "albedo_cubic" not in self._parameters:
            return self._with_constant_albedo(fluxes)
        cosine = np.clip(_product(self._sky.sun[span], self._normal), 0, 1)
        incidence = np.arccos(cosine) * (2 / np.pi)  # in right angles
        square = incidence * incidence
        albedo = (
            self._parameters["albedo"]
            + 8 * self._parameters["albedo_cubic"] * square * incidence
            + self._parameters["albedo_octic"] * np.square(square * square)
        )
        sunlight = self._sky.solar_flux[span, None] * cosine * np.maximum(1 - albedo, 0)
        return sunlight + _product(fluxes[:, 3:], self.uptake[3:])

    def rough_mean_absorbed(self) -> Array:
        """About the day's mean of ``absorbed``: a starting guess."""
        return self._with_constant_albedo(self._sky.rough_fluxes).mean(axis=0)

    def _with_constant_albedo(self, fluxes: Array) -> Array:
        sunlight = np.maximum(_product(fluxes[:, :3], self.uptake[:3]), 0)
        return sunlight + _product(fluxes[:, 3:], self.uptake[3:])


def _product(rows: Array, columns: Array) -> Array:
    """A matrix product whose rounding, unlike BLAS's, does not depend on a member's position."""
    return np.einsum("sk,km->sm", rows, columns)
