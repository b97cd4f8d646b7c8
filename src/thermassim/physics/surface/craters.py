"""A batch of members' craters: a ground column under each element of the wall."""

import functools

import numpy as np

from thermassim.arrays import Array
from thermassim.kernels.arguments import Walls
from thermassim.physics.constants import STEFAN_BOLTZMANN
from thermassim.physics.ground.column import Column, Stepper
from thermassim.physics.sky.disc import centroid_height, mean_cosine
from thermassim.physics.sky.skies import Forcing
from thermassim.physics.surface.bowl import exposure, on_facet, wall_view
from thermassim.physics.surface.smooth import Surface


class Craters:
    """Works as a ``Surface`` whose columns are (members × elements)."""

    def __init__(self, smooth: Surface, elements: int) -> None:
        self._smooth = smooth
        self._elements = elements
        emissivity = smooth.parameters["emissivity"]
        self._angle = smooth.parameters["crater_angle"]
        self._view = view = wall_view(self._angle)
        self._emission = STEFAN_BOLTZMANN * emissivity
        # Of what the facet would absorb from outside, an element gets this share.
        self._open = (1 - view) / (1 - view * (1 - emissivity))
        # Surroundings "as warm as the spot" are as warm as the wall.
        self._escaping = self._open * smooth.facet.emission

    @functools.cached_property
    def _column(self) -> Column:
        return self._smooth.column.repeated(self._elements)

    def _exposure_to(self, forcing: Forcing) -> tuple[Array, Array]:
        """``bowl.exposure`` to the sun, and its mean cosine on the facet. Shadows are sharp.

        The members' axis has length 1 if they share their shape.
        """
        shape = np.vstack([self._smooth.facet.normal, self._angle])
        if (shape == shape[:, :1]).all():
            shape = shape[:, :1]
        towards = forcing.sun * (forcing.solar_flux > 0)[:, None]
        local = on_facet(towards.T[:, None], shape[:3, :, None])
        cosine = mean_cosine(local[2], forcing.radius)
        local[2] = centroid_height(local[2], forcing.radius)
        return exposure(local, shape[3], self._elements), cosine

    def _walls(self, forcing: Forcing) -> Walls:
        facet = self._smooth.facet
        view = self._view
        caught, cosine = self._exposure_to(forcing)
        albedo = facet.albedo(cosine.T.clip(max=1))
        direct = forcing.solar_flux[:, None] * cosine.T * (1 - view) * (1 - albedo)
        diffuse = direct * view * albedo / (1 - view * albedo) + self._open * facet.thermal(forcing)
        stride = caught[0].size if len(caught) > 1 else 0
        direct, diffuse = np.ascontiguousarray(direct.T), np.ascontiguousarray(diffuse.T)
        returned = self._emission - self._escaping
        return Walls(
            self._elements, view.size, caught, stride, direct, diffuse, returned, self._emission
        )

    def stepper(self, forcing: Forcing) -> Stepper:
        ground = self._smooth.ground
        parameters = self._smooth.parameters
        return ground.crater_stepper(parameters, self._column, self._walls(forcing), forcing)

    def first_guess(self, forcing: Forcing) -> Array:
        return self._smooth.first_guess(forcing).repeat(self._elements, axis=1)

    def _mean(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], -1, self._elements).mean(axis=-1)

    def skip_transient(self, start: Array, end: Array, mean_cube: Array, seconds: float) -> Array:
        """The elements' differences cool at their full emission, and their mean by what escapes."""
        cooling = 4 * self._emission.repeat(self._elements) * mean_cube
        apart = self._column.skip_transient(start, end, cooling, seconds)
        mean_start = self._mean(start)
        mean_end = self._mean(end)
        slope = 4 * self._mean(mean_cube)
        column = self._smooth.column
        slow = column.skip_transient(mean_start, mean_end, slope * self._escaping, seconds)
        quick = column.skip_transient(mean_start, mean_end, slope * self._emission, seconds)
        return apart + (slow - quick).repeat(self._elements, axis=1)
