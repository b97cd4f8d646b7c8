"""Time steps of ground whose properties vary with depth or temperature.

    ρ c(T) ∂T/∂t = ∂/∂z (k(T) ∂T/∂z),      −k ∂T/∂z = absorbed − emission T⁴  at z = 0,

with a given heat flow into the lowest node. The scheme is the two-stage diagonally implicit
Runge-Kutta method of order two. It is L-stable, so thin layers do not ring, and both stages
share one factorisation.
"""

import math

from thermassim.arrays import Array
from thermassim.kernels.arguments import Batch, Cells, Radiation, Steps
from thermassim.kernels.balance import balance, extrapolate
from thermassim.kernels.lanes import Lanes, Pointer, inline, load, splat, store
from thermassim.kernels.storage import LANES
from thermassim.kernels.tridiagonal import (
    EARLIER,
    HEAT_FLOW,
    NODE,
    SPARE,
    VALUE,
    factorise,
    next_below,
    sweep_up,
)

_STAGE = 1 - math.sqrt(0.5)
_REACH = (1 - _STAGE) / _STAGE


@inline
def take_profile(batch: Batch, column: int, work: Pointer) -> None:
    for node in range(batch.nodes):
        start = load(batch.profile, node * batch.stride + column)
        store(work, node * NODE + VALUE, start)
        store(work, node * NODE + EARLIER, start)


@inline
def give_profile(batch: Batch, column: int, work: Pointer) -> None:
    for node in range(batch.nodes):
        store(batch.profile, node * batch.stride + column, load(work, node * NODE + VALUE))


@inline
def resistance_of(cells: Cells, batch: Batch, column: int, seconds: float, work: Pointer) -> Lanes:
    """Factorise at the temperatures expected for the middle of the next step."""
    for at in range(0, batch.nodes * NODE, NODE):
        now = load(work, at + VALUE)
        store(work, at + SPARE, 0.5 * (now + extrapolate(load(work, at + EARLIER), now)))
        store(work, at + EARLIER, now)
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
    """One step, from the flux before and after it to the surface's temperature."""
    loss, before = emission * resistance, load(work, VALUE)
    heat = sweep_up(work, VALUE, inflow, nodes)
    flux = absorbed[0] + _STAGE * (absorbed[1] - absorbed[0])
    value = top = balance((heat + flux) * resistance, loss, before)
    store(work, SPARE, before + _REACH * (top - before))
    for node in range(1, nodes):
        value = next_below(work, node, value)
        old = load(work, node * NODE + VALUE)
        store(work, node * NODE + SPARE, _REACH * value + (1 - _REACH) * old)

    heat = sweep_up(work, SPARE, inflow, nodes)
    value = top = balance((heat + absorbed[1]) * resistance, loss, top)
    store(work, VALUE, value)
    for node in range(1, nodes):
        value = next_below(work, node, value)
        store(work, node * NODE + VALUE, value)
    return top


def advance_column(cells: Cells, light: Radiation, batch: Batch, time: Steps, work: Array) -> None:
    stride = batch.stride
    for member in range(0, batch.members, LANES):
        inflow, emission = (
            load(cells.traits, HEAT_FLOW * stride + member),
            load(light.emission, member),
        )
        resistance = splat(0.0)
        take_profile(batch, member, work)
        for step in range(time.size):
            if cells.temperature_dependent or step == 0:
                resistance = resistance_of(cells, batch, member, time.seconds, work)
            at = step * stride + member
            absorbed = load(light.absorbed, at), load(light.absorbed, at + stride)
            top = step_column(absorbed, emission, resistance, inflow, batch.nodes, work)
            store(time.surface, at + stride, top)
        give_profile(batch, member, work)
