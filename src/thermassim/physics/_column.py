"""A column of finite volumes for each member, and its general time stepper."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from thermassim.physics._arrays import LANES, Array, empty_rows, padded_rows
from thermassim.physics._native import Kernel
from thermassim.physics._surface import Facet, Sky

Stepper = Callable[[Array], tuple[Array, Array]]
"""Profiles (nodes, members) to those some steps later and the surface (steps + 1, members).

The next call overwrites that surface.
"""

_advance_column = Kernel("advance_column")
_skip_transient = Kernel("skip_transient")

# Spacing grows in proportion to depth plus this many skin depths: by 11% a cell for 41 nodes
# over 8 skin depths. More nodes refine the same mapping, so the error falls at second order.
_GRID_SCALE = 0.125


def graded_depths(top: Array | float, bottom: Array | float, cells: int) -> Array:
    """Node depths in skin depths, (cells + 1, members), spaced in a geometric series."""
    fraction = np.linspace(0, 1, cells + 1)[:, None]
    growth = np.log1p((np.asarray(bottom) - top) / (top + _GRID_SCALE))
    return top + (top + _GRID_SCALE) * np.expm1(fraction * growth)


def share_to_nodes(cells: Array) -> Array:
    """Give each node half of what the cells beside it hold."""
    nodes = np.zeros((len(cells) + 1, *cells.shape[1:]))
    nodes[:-1] = cells / 2
    nodes[1:] += cells / 2
    return nodes


@dataclass(frozen=True)
class Column:
    """Nodes from the surface down. The last axis of every array is the member."""

    capacity: Array
    """Per node, J m-2 K-1; or kg m-2 when ``specific_heat`` is given."""
    conductance: Array
    """Per cell between two nodes, W m-2 K-1, before the radiative term."""
    heat_flow: Array | float = 0.0
    """Into the lowest node, W m-2."""
    radiative: Array | float = 0.0
    """Conductance is multiplied by 1 + radiative T³."""
    specific_heat: Array | None = None
    """Coefficients of T⁰ to T⁴, J kg-1 K-1, shape (5, members)."""

    @functools.cached_property
    def _packed(self) -> tuple[Array, Array, Array]:
        traits = np.zeros((7, self.capacity.shape[1]))
        traits[0], traits[1], traits[2] = self.heat_flow, self.radiative, 1
        if self.specific_heat is not None:
            traits[2:] = self.specific_heat
        return padded_rows(self.capacity), padded_rows(self.conductance), padded_rows(traits)

    def _work(self) -> Array:
        work = empty_rows(len(self.capacity), 7 * LANES)
        work[:] = 0
        return work

    def stepper(self, facet: Facet, sky: Sky, first: int, count: int) -> Stepper:
        nodes, members = self.capacity.shape
        step_seconds = np.array([sky.day_seconds / sky.steps])
        forcing = padded_rows(facet.absorbed(first, count)), padded_rows(facet.emission[None])
        varies = self.specific_heat is not None
        surface = empty_rows(count + 1, members)

        def advance(start: Array) -> tuple[Array, Array]:
            profile = padded_rows(start)
            surface[0] = profile[0]
            arrays = step_seconds, *self._packed, *forcing, profile, surface, self._work()
            _advance_column(*arrays, varies, nodes, count, members, profile.shape[1])
            return profile[:, :members], surface[:, :members]

        return advance

    def skip_transient(self, start: Array, end: Array, cooling: Array, day_seconds: float) -> Array:
        """Where profiles that went from ``start`` to ``end`` in one rotation are heading.

        ``cooling`` is the day's mean of d(emission)/dT at the surface, W m-2 K-1.
        """
        nodes, members = end.shape
        goal = padded_rows(end)
        state = padded_rows(cooling[None]), padded_rows(start), goal, self._work()
        _skip_transient(
            np.array([day_seconds], float), *self._packed, *state, nodes, members, goal.shape[1]
        )
        return goal[:, :members]
