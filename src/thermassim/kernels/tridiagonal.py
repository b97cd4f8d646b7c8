"""Implicit conduction for LANES columns, eliminated from the bottom up.

That order leaves one scalar equation at the surface, and its sums have no negative terms, so
micrometre layers lose no digits. ``work`` has seven vectors per node.
"""

from thermassim.kernels.arguments import Batch, Cells
from thermassim.kernels.lanes import Lanes, Pointer, at_least, inline, load, splat, store
from thermassim.kernels.storage import LANES

STORAGE, SHARE, INVERSE, HEAT, VALUE, SPARE, EARLIER = range(0, 7 * LANES, LANES)
NODE = 7 * LANES
HEAT_FLOW, RADIATIVE, SPECIFIC_HEAT = range(3)
_COLDEST = 10.0  # K; fitted heat capacities turn negative near absolute zero


@inline
def factorise(work: Pointer, cells: Cells, rate: float, batch: Batch, member: int) -> Lanes:
    """Eliminate at the temperatures in SPARE; return the column's admittance, W m-2 K-1."""
    capacity, conductance, traits, _ = cells
    nodes, stride = batch.nodes, batch.stride
    radiative = 0.25 * load(traits, RADIATIVE * stride + member)
    admittance = splat(0.0)
    below = splat(0.0)
    for node in range(nodes - 1, -1, -1):
        here = at_least(load(work, node * NODE + SPARE), _COLDEST)
        specific_heat = load(traits, (SPECIFIC_HEAT + 4) * stride + member)
        for power in range(3, -1, -1):
            term = load(traits, (SPECIFIC_HEAT + power) * stride + member)
            specific_heat = specific_heat * here + term
        storage = rate * load(capacity, node * stride + member) * specific_heat
        store(work, node * NODE + STORAGE, storage)
        if node < nodes - 1:
            # The mean of T³ over the cell's temperature range: exact in a steady state.
            cubes = (here + below) * (here * here + below * below)
            link = load(conductance, node * stride + member) * (1.0 + radiative * cubes)
            inverse = 1.0 / (link + admittance)
            store(work, (node + 1) * NODE + INVERSE, inverse)
            store(work, (node + 1) * NODE + SHARE, link * inverse)
            admittance = link * admittance * inverse
        admittance = admittance + storage
        below = here
    return admittance


@inline
def sweep_up(work: Pointer, source: int, inflow: Lanes, nodes: int) -> Lanes:
    """Gather storage times the ``source`` row towards the surface; return what arrives."""
    heat, share = inflow, splat(1.0)
    for node in range(nodes - 1, -1, -1):
        at = node * NODE
        heat = share * heat + load(work, at + STORAGE) * load(work, at + source)
        store(work, at + HEAT, heat)
        share = load(work, at + SHARE)
    return heat


@inline
def next_below(work: Pointer, node: int, above: Lanes) -> Lanes:
    """Back substitution: the solution at ``node`` from the one above it."""
    at = node * NODE
    return load(work, at + SHARE) * above + load(work, at + HEAT) * load(work, at + INVERSE)
