"""The 1D heat conduction solver for ground whose properties vary with depth or temperature.

    ρ c(T) ∂T/∂t = ∂/∂z (k(T) ∂T/∂z),      −k ∂T/∂z = absorbed − emission T⁴  at z = 0,

where the coefficient "emission" is ε σ, and a given heat flow enters the lowest node. Depth is
divided into finite volumes. Time advances by the two-stage singly diagonally implicit Runge-Kutta
(SDIRK) method of order two. It is L-stable, so thin layers do not oscillate, and both stages share
one factorisation.

Each stage's tridiagonal system is solved by the Thomas algorithm, which here eliminates from the
bottom up. That order leaves one scalar equation for the radiating surface, and its sums have no
negative terms, so micrometre layers lose no digits.
"""

import math

from thermassim.arrays import Array
from thermassim.kernels.arguments import LANES, Batch, Cells, ColumnForcing, Steps
from thermassim.kernels.balance import extrapolate, solve_energy_balance
from thermassim.kernels.lanes import Lanes, Pointer, at_least, inline, load, splat, store

# These are the offsets of a node's seven vectors in ``work``. STORAGE is its heat capacity over the
# stage's length. SHARE, INVERSE and HEAT are the Thomas algorithm's multiplier, inverse pivot and
# right-hand side. VALUE is the temperature, EARLIER is that of one step before, and SPARE is
# scratch.
_STORAGE, _SHARE, _INVERSE, _HEAT, VALUE, SPARE, _EARLIER = range(0, 7 * LANES, LANES)
NODE = 7 * LANES
# These are rows of ``Cells.traits``.
HEAT_FLOW, _RADIATIVE, _SPECIFIC_HEAT = range(3)
# Properties are evaluated at no less than this, in K, because fitted heat capacities turn negative
# near absolute zero.
_COLDEST = 10.0

# The first stage covers this share of a step, and the second extrapolates its change by this
# factor.
_STAGE = 1 - math.sqrt(0.5)
_EXTRAPOLATION = (1 - _STAGE) / _STAGE


@inline
def factorise(work: Pointer, cells: Cells, rate: float, batch: Batch, member: int) -> Lanes:
    """Factorise the tridiagonal matrix, for the temperatures that ``work`` holds at ``SPARE``.

    ``rate`` is the inverse of the implicit step's length, in s-1. Return the column's admittance in
    W m-2 K-1: the flux into the ground that raises the surface by one kelvin.
    """
    capacity, conductance, traits, _ = cells
    nodes, stride = batch.nodes, batch.stride
    radiative = 0.25 * load(traits, _RADIATIVE * stride + member)
    admittance = splat(0.0)
    below = splat(0.0)
    for node in range(nodes - 1, -1, -1):
        here = at_least(load(work, node * NODE + SPARE), _COLDEST)
        specific_heat = load(traits, (_SPECIFIC_HEAT + 4) * stride + member)
        for power in range(3, -1, -1):
            term = load(traits, (_SPECIFIC_HEAT + power) * stride + member)
            specific_heat = specific_heat * here + term
        storage = rate * load(capacity, node * stride + member) * specific_heat
        store(work, node * NODE + _STORAGE, storage)
        if node < nodes - 1:
            # This is 4 × the mean of T³ over the cell, which is exact in a steady state.
            cubes = (here + below) * (here * here + below * below)
            link = load(conductance, node * stride + member) * (1.0 + radiative * cubes)
            inverse = 1.0 / (link + admittance)
            store(work, (node + 1) * NODE + _INVERSE, inverse)
            store(work, (node + 1) * NODE + _SHARE, link * inverse)
            admittance = link * admittance * inverse
        admittance = admittance + storage
        below = here
    return admittance


@inline
def eliminate_upwards(work: Pointer, source: int, inflow: Lanes, nodes: int) -> Lanes:
    """Eliminate the right-hand side from the bottom up, and return it at the surface in W m-2.

    The right-hand side is STORAGE times the temperatures at the offset ``source``, plus the heat
    flow ``inflow`` at the lowest node.
    """
    heat, share = inflow, splat(1.0)
    for node in range(nodes - 1, -1, -1):
        at = node * NODE
        heat = share * heat + load(work, at + _STORAGE) * load(work, at + source)
        store(work, at + _HEAT, heat)
        share = load(work, at + _SHARE)
    return heat


@inline
def back_substitute(work: Pointer, node: int, above: Lanes) -> Lanes:
    """Return the solution at ``node`` from that at the node above, by back substitution."""
    at = node * NODE
    return load(work, at + _SHARE) * above + load(work, at + _HEAT) * load(work, at + _INVERSE)


@inline
def load_profile(batch: Batch, column: int, work: Pointer) -> None:
    """Copy the temperatures of one vector of columns from the batch into ``work``."""
    for node in range(batch.nodes):
        start = load(batch.profile, node * batch.stride + column)
        store(work, node * NODE + VALUE, start)
        store(work, node * NODE + _EARLIER, start)


@inline
def store_profile(batch: Batch, column: int, work: Pointer) -> None:
    """Copy the temperatures of one vector of columns from ``work`` back into the batch."""
    for node in range(batch.nodes):
        store(batch.profile, node * batch.stride + column, load(work, node * NODE + VALUE))


@inline
def factorise_for_step(
    cells: Cells, batch: Batch, column: int, seconds: float, work: Pointer
) -> Lanes:
    """Factorise at the temperatures expected for the middle of the next step.

    Return the inverse of the column's admittance, in K m2 W-1.
    """
    for at in range(0, batch.nodes * NODE, NODE):
        now = load(work, at + VALUE)
        store(work, at + SPARE, 0.5 * (now + extrapolate(load(work, at + _EARLIER), now)))
        store(work, at + _EARLIER, now)
    return 1.0 / factorise(work, cells, 1.0 / (_STAGE * seconds), batch, column)


@inline
def step_column(
    absorbed: tuple[Lanes, Lanes],
    emission: Lanes,
    resistance: Lanes,
    inflow: Lanes,
    nodes: int,
    work: Pointer,
) -> Lanes:
    """Advance the temperatures in ``work`` by one step, and return the surface's, in K.

    ``absorbed`` holds the flux at the start and at the end of the step, in W m-2.
    """
    loss, before = emission * resistance, load(work, VALUE)
    heat = eliminate_upwards(work, VALUE, inflow, nodes)
    flux = absorbed[0] + _STAGE * (absorbed[1] - absorbed[0])
    value = top = solve_energy_balance((heat + flux) * resistance, loss, before)
    store(work, SPARE, before + _EXTRAPOLATION * (top - before))
    for node in range(1, nodes):
        value = back_substitute(work, node, value)
        old = load(work, node * NODE + VALUE)
        store(work, node * NODE + SPARE, _EXTRAPOLATION * value + (1 - _EXTRAPOLATION) * old)

    heat = eliminate_upwards(work, SPARE, inflow, nodes)
    value = top = solve_energy_balance((heat + absorbed[1]) * resistance, loss, top)
    store(work, VALUE, value)
    for node in range(1, nodes):
        value = back_substitute(work, node, value)
        store(work, node * NODE + VALUE, value)
    return top


def advance_column(
    cells: Cells, light: ColumnForcing, batch: Batch, time: Steps, work: Array
) -> None:
    """Advance the batch's profiles by ``time.size`` steps, and record the surface temperatures."""
    stride = batch.stride
    for member in range(0, batch.members, LANES):
        inflow, emission = (
            load(cells.traits, HEAT_FLOW * stride + member),
            load(light.emission, member),
        )
        resistance = splat(0.0)
        load_profile(batch, member, work)
        for step in range(time.size):
            if cells.temperature_dependent or step == 0:
                resistance = factorise_for_step(cells, batch, member, time.seconds, work)
            at = step * stride + member
            absorbed = load(light.absorbed, at), load(light.absorbed, at + stride)
            top = step_column(absorbed, emission, resistance, inflow, batch.nodes, work)
            store(time.surface, at + stride, top)
        store_profile(batch, member, work)
