"""From one rotation's drift to the profile at which the drift would end."""

from thermassim.physics._arrays import LANES
from thermassim.physics._kernels.lanes import Pointer, entry, load, splat, store
from thermassim.physics._kernels.tridiagonal import (
    NODE,
    SPARE,
    VALUE,
    factorise,
    next_below,
    sweep_up,
)

_STEADY = 1e-14  # a storage term small enough to leave the steady-state operator


@entry(arrays=8, integers=3)
def skip_transient(
    day_seconds: Pointer,
    capacity: Pointer,
    conductance: Pointer,
    traits: Pointer,
    cooling: Pointer,
    start: Pointer,
    end: Pointer,
    work: Pointer,
    nodes: int,
    members: int,
    stride: int,
) -> None:
    """Add to ``end`` the drift that is still to come.

    A mode that decays by exp(-λ) per rotation has 1/(exp(λ) - 1) of its last drift left. That is
    close to 1/λ - 1/(λ + 2): two tridiagonal solves, with the surface linearised to ``cooling``.
    """
    for member in range(0, members, LANES):
        for node in range(nodes):
            last = load(end, node * stride + member)
            store(work, node * NODE + SPARE, last)
            store(work, node * NODE + VALUE, last - load(start, node * stride + member))
        for term in range(2):
            shift = 2.0 if term else _STEADY
            factor = (-1.0 if term else 1.0) / shift
            rate = shift / day_seconds[0]
            admittance = factorise(work, capacity, conductance, traits, rate, nodes, member, stride)
            value = sweep_up(work, VALUE, splat(0.0), nodes) / (admittance + load(cooling, member))
            for node in range(nodes):
                if node:
                    value = next_below(work, node, value)
                at = node * stride + member
                store(end, at, load(end, at) + factor * value)
