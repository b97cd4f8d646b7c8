"""A fast solver of the heat equation for homogeneous ground, by eigenmodes.

With depth x in diurnal skin depths and a solar day P, the equation is ∂T/∂t = (π/P) ∂²T/∂x². Its
operator is the same for every member, because the thermal inertia Γ only scales the surface flux.
It is therefore diagonalised once, and each eigenmode is advanced exactly under a flux that is
linear over the step (an exponential integrator). Balanced truncation then keeps only the
combinations of eigenmodes that matter to the surface temperature.
"""

import functools
import math

import numpy as np

from thermassim.arrays import Array
from thermassim.kernels.arguments import (
    LANES,
    TILE,
    CraterForcing,
    ModalForcing,
    Modes,
    empty_rows,
    padded_rows,
)
from thermassim.kernels.native import Kernel
from thermassim.physics.ground.column import (
    GRID_SCALE,
    Stepper,
    graded_depths,
    kernel_stepper,
    share_to_nodes,
)
from thermassim.physics.sky.forcing import Forcing
from thermassim.physics.surface.facet import Facet

_advance_modes = Kernel("advance_modes")
_advance_crater_modes = Kernel("advance_crater_modes")

# Combinations of modes that matter less than this to the surface, relative to the strongest,
# are left out (less in a deep grid, whose strongest is stronger).
# The surface then differs from the full grid's by under 0.1 mK.
_NEGLIGIBLE = 1e-7
# The kernels' scratch space has this many rows before those of the modes.
_WORK_ROWS = 14


@functools.lru_cache(maxsize=32)
def conduction_eigenmodes(
    nodes: int, skin_depths: float, steps_per_day: float, scale: float = GRID_SCALE
) -> Modes:
    """Diagonalise the conduction operator on a depth grid, and reduce it for a given time step.

    The grid reaches ``skin_depths`` deep, and ``scale`` sets its spacing (see ``graded_depths``).
    The result holds the coefficients of the recursion that the kernels run (see ``Modes``).
    """
    spacing = np.diff(graded_depths(0.0, skin_depths, nodes - 1, scale)[:, 0])
    root_volume = np.sqrt(share_to_nodes(spacing))
    gradient = np.diff(np.diag(1 / root_volume), axis=0) / np.sqrt(spacing)[:, None]
    eigenvalues, vectors = np.linalg.eigh(gradient.T @ gradient)
    # The first mode is the mean temperature, which conduction conserves exactly.
    eigenvalues[0] = 0
    shapes = vectors / root_volume[:, None]

    step = np.pi / steps_per_day
    decay = np.exp(-step * eigenvalues)
    whole, late = _step_integrals(step * eigenvalues)
    prompt = shapes @ (step * shapes[0] * late)
    gain = prompt[0]
    prompt = prompt / gain
    # The modes are scaled so that flux enters each with the factor by which it adds to the surface.
    root_impulse = np.sqrt(step * (decay * late + whole - late) / gain)
    coupling = shapes[0] * root_impulse

    decay, basis = _balanced_truncation(decay, coupling, _NEGLIGIBLE * min(1, 8 / skin_depths))
    coupling = basis.T @ coupling
    to_nodes = (shapes * root_impulse) @ basis * coupling
    to_modes = (basis / coupling).T @ (vectors.T * root_volume / root_impulse[:, None])
    weight = coupling**2 * decay ** np.arange(3)[:, None]
    return Modes(len(decay), decay, weight, gain, to_modes, to_nodes, prompt)


def _step_integrals(rate: Array) -> tuple[Array, Array]:
    """Return ∫ exp(−rate (1 − s)) ds and ∫ s exp(−rate (1 − s)) ds, for s from 0 to 1."""
    slow = rate < 1e-4
    safe = np.where(slow, 1.0, rate)
    whole = np.where(slow, 1 - rate / 2 + rate**2 / 6, -np.expm1(-safe) / safe)
    late = np.where(slow, 1 / 2 - rate / 6 + rate**2 / 24, (1 - whole) / safe)
    return whole, late


def _balanced_truncation(decay: Array, coupling: Array, negligible: float) -> tuple[Array, Array]:
    """Reduce the eigenmodes to the few combinations that the surface both excites and responds to.

    The result is their decay factors per step and their basis, (modes, kept). The mean temperature,
    mode 0, is kept apart so that no heat is lost.
    """
    rest = decay[1:]
    seen = coupling[1:]
    strength, combinations = np.linalg.eigh(np.outer(seen, seen) / (1 - np.outer(rest, rest)))
    kept = combinations[:, strength > negligible * strength[-1]]
    reduced, rotation = np.linalg.eigh(kept.T * rest @ kept)
    basis = np.zeros((len(decay), len(reduced) + 1))
    basis[0, 0] = 1
    basis[1:, 1:] = kept @ rotation
    return np.concatenate([[1.0], reduced]), basis


def _kelvin_per_flux(modes: Modes, thermal_inertia: Array, forcing: Forcing) -> Array:
    """Return the kelvin that a flux of 1 W m-2 at a step's end adds to each member's surface."""
    return modes.gain / (thermal_inertia * np.sqrt(np.pi / forcing.day_seconds))


def modal_stepper(modes: Modes, thermal_inertia: Array, facet: Facet, forcing: Forcing) -> Stepper:
    """Return a stepper for smooth homogeneous ground, with one thermal inertia per member."""
    scale = _kelvin_per_flux(modes, thermal_inertia, forcing)
    response = padded_rows(np.vstack([facet.uptake, facet.emission]) * scale)
    light = ModalForcing(forcing.fluxes, 0, response)
    if forcing.fluxes.ndim == 3:
        by_site = forcing.fluxes.swapaxes(0, 1)
        by_vector = by_site.repeat(scale.size // LANES // len(by_site), axis=0)
        light = ModalForcing(by_vector, by_vector[0].size, response)
    work = empty_rows(_WORK_ROWS + modes.size, TILE)
    return kernel_stepper(_advance_modes, (modes, light), forcing, len(thermal_inertia), work)


def modal_crater_stepper(
    modes: Modes, thermal_inertia: Array, walls: CraterForcing, forcing: Forcing
) -> Stepper:
    """Return a stepper for the wall elements of each member's crater in homogeneous ground."""
    scale = _kelvin_per_flux(modes, thermal_inertia, forcing)
    scaled = walls._replace(
        direct=walls.direct * scale[:, None],
        diffuse=walls.diffuse * scale[:, None],
        returned=walls.returned * scale,
        emission=walls.emission * scale,
    )
    tiles = math.ceil(walls.elements / TILE)
    work = empty_rows((_WORK_ROWS + modes.size) * tiles, TILE)
    return kernel_stepper(
        _advance_crater_modes, (modes, scaled), forcing, scale.size * walls.elements, work
    )
