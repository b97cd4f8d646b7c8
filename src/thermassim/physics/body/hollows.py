"""The smooth facets of a concave body, which shade and warm each other."""

from typing import Any

import numpy as np

from thermassim.arrays import Array
from thermassim.kernels.arguments import Walls
from thermassim.kernels.storage import LANES
from thermassim.physics.constants import STEFAN_BOLTZMANN
from thermassim.physics.ground.column import Stepper
from thermassim.physics.sky.skies import BACKGROUND, Forcing
from thermassim.physics.surface.smooth import Surface

EXCHANGES = 120
"""Times of a rotation at which shadows are traced and facets exchange light."""
_BOUNCES = 6
_SKIN = 1 / 8  # roughly the share of a column's resistance that the daily wave reaches
_NEWTON_STEPS = 30


class Hollows:
    """Works as a ``Surface`` whose columns are the facets, padded to whole vectors.

    In each rotation the facets receive what their neighbours emitted in the one before.
    """

    def __init__(
        self, one: Surface, forcing: Forcing, normals: Array, sunlit: Array, views: Any
    ) -> None:
        """``one`` has a single member, and the forcing's sun is in the body's frame.

        ``sunlit`` is each facet's share at the ``EXCHANGES``; ``views`` is a sparse matrix.
        """
        self._one = one
        self._views = views
        self._facets = len(normals)
        self._emissivity = float(one.parameters["emissivity"][0])
        self._columns = -(-self._facets // LANES) * LANES
        self._column = one.column.repeated(self._columns)
        self._steps = forcing.steps

        cosine = (forcing.sun @ normals.T).clip(0, 1)
        arriving = forcing.solar_flux[:, None] * cosine * self._at_steps(sunlit)
        scattered = arriving * one.facet.albedo(cosine)
        albedo = float(one.parameters["albedo"][0])
        bounce = self._received(self._at_exchanges(scattered))
        indirect = np.zeros_like(bounce)
        for _ in range(_BOUNCES):
            indirect += bounce
            bounce = albedo * self._received(bounce)
        self._sunlight = arriving - scattered + (1 - albedo) * self._at_steps(indirect)
        self._sunlight += self._emissivity * BACKGROUND
        self._infrared = np.zeros_like(indirect)
        self._absorbed = np.empty((forcing.steps + 1, self._columns))
        self._absorb()

    def _received(self, leaving: Array) -> Array:
        return np.asarray(self._views @ leaving.T).T

    def _at_steps(self, values: Array) -> Array:
        return _resampled(np.vstack([values, values[:1]]), self._steps)

    def _at_exchanges(self, values: Array) -> Array:
        return _resampled(values, EXCHANGES)[:-1]

    def _absorb(self) -> None:
        own = self._absorbed[:, : self._facets]
        np.add(self._sunlight, self._at_steps(self._emissivity * self._infrared), out=own)
        self._absorbed[:, self._facets :] = own[:, -1:]

    def stepper(self, forcing: Forcing) -> Stepper:
        # To the kernels the facets are the wall of one crater, whose light is given in full.
        ones = np.ones((1, forcing.steps + 1))
        emission = self._one.facet.emission
        walls = Walls(self._columns, 1, self._absorbed, 0, ones, 0 * ones, np.zeros(1), emission)
        advance = self._one.ground.crater_stepper(
            self._one.parameters, self._column, walls, forcing
        )

        def rotate(start: Array) -> tuple[Array, Array]:
            end, surface = advance(start)
            square = self._at_exchanges(surface[:, : self._facets]) ** 2
            emitted = self._emissivity * STEFAN_BOLTZMANN * square * square
            self._infrared = self._received(emitted + (1 - self._emissivity) * self._infrared)
            # The next rotation starts under the light that this one's profiles ended in.
            last = self._absorbed[-1].copy()
            self._absorb()
            self._absorbed[0] = last
            return end, surface

        return rotate

    def first_guess(self, forcing: Forcing) -> Array:
        """The mean's equilibrium at depth, under a surface in balance with its first light.

        Half of the facets start at night, where a warm surface of low inertia would overshoot.
        """
        mean = self._absorbed.mean(axis=0)
        mean[: self._facets] += self._received(mean[None, : self._facets])[0]
        heating = mean + self._one.column.heat_flow
        emission = self._one.facet.emission
        deep = (heating / emission) ** 0.25
        resistance = np.append(0, np.cumsum(1 / self._one.column.conductance))
        skin = _SKIN * resistance[-1]
        top = np.maximum(deep, (self._absorbed[0] / emission) ** 0.25)
        for _ in range(_NEWTON_STEPS):
            surplus = self._absorbed[0] - emission * top**4 - (top - deep) / skin
            top += surplus / (4 * emission * top**3 + 1 / skin)
        return np.asarray(top + (deep - top) * (resistance[:, None] / skin).clip(max=1))

    def skip_transient(self, start: Array, end: Array, mean_cube: Array, seconds: float) -> Array:
        cooling = 4 * self._one.facet.emission * mean_cube
        return self._column.skip_transient(start, end, cooling, seconds)


def _resampled(values: Array, intervals: int) -> Array:
    """From the ends of some equal intervals, along the first axis, to those of others."""
    place = np.linspace(0, len(values) - 1, intervals + 1)
    before = np.floor(place).astype(int).clip(max=len(values) - 2)
    result = values[before + 1] - values[before]
    result *= (place - before)[:, None]
    result += values[before]
    return result
