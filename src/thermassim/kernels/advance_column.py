"""Time steps of ground whose properties vary with depth or temperature.

    ρ c(T) ∂T/∂t = ∂/∂z (k(T) ∂T/∂z),      −k ∂T/∂z = absorbed − emission T⁴  at z = 0,

with a given heat flow into the lowest node. The scheme is the two-stage diagonally implicit
Runge-Kutta method of order two. It is L-stable, so thin layers do not ring, and both stages
share one factorisation.
"""

import math

from thermassim.arrays import Array
from thermassim.kernels.arguments import Batch, Cells, Radiation, Steps
from thermassim.kernels.lanes import load, splat, store
from thermassim.kernels.storage import LANES
from thermassim.kernels.surface import balance, extrapolate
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


def advance_column(cells: Cells, light: Radiation, batch: Batch, time: Steps, work: Array) -> None:
    absorbed, emission = light
    profile, nodes, members, stride = batch
    steps, seconds, surface = time
    rate = 1.0 / (_STAGE * seconds)
    for member in range(0, members, LANES):
        inflow = load(cells.traits, HEAT_FLOW * stride + member)
        resistance = splat(0.0)
        for node in range(nodes):
            start = load(profile, node * stride + member)
            store(work, node * NODE + VALUE, start)
            store(work, node * NODE + EARLIER, start)
        for step in range(steps):
            if cells.temperature_dependent or step == 0:
                for at in range(0, nodes * NODE, NODE):
                    now = load(work, at + VALUE)
                    midway = 0.5 * (now + extrapolate(load(work, at + EARLIER), now))
                    store(work, at + SPARE, midway)
                    store(work, at + EARLIER, now)
                resistance = 1.0 / factorise(work, cells, rate, batch, member)
            loss = load(emission, member) * resistance
            flux_before = load(absorbed, step * stride + member)
            flux_after = load(absorbed, (step + 1) * stride + member)

            before = load(work, VALUE)
            heat = sweep_up(work, VALUE, inflow, nodes)
            flux = flux_before + _STAGE * (flux_after - flux_before)
            value = top = balance((heat + flux) * resistance, loss, before)
            store(work, SPARE, before + _REACH * (top - before))
            for node in range(1, nodes):
                value = next_below(work, node, value)
                old = load(work, node * NODE + VALUE)
                store(work, node * NODE + SPARE, _REACH * value + (1 - _REACH) * old)

            heat = sweep_up(work, SPARE, inflow, nodes)
            value = balance((heat + flux_after) * resistance, loss, top)
            store(work, VALUE, value)
            store(surface, (step + 1) * stride + member, value)
            for node in range(1, nodes):
                value = next_below(work, node, value)
                store(work, node * NODE + VALUE, value)
        for node in range(nodes):
            store(profile, node * stride + member, load(work, node * NODE + VALUE))
