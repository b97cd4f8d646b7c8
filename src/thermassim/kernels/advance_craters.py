"""Time steps of craters: ground columns that heat each other through one mean, ⟨T⁴⟩.

The columns obey the equations of ``advance_modes`` or ``advance_column``, under the flux of
``Walls``. The mean at a step's end is extrapolated from the last two. That is of second order,
conserves energy over a cycle, and is stable because a wall returns less than it emits.
"""

from thermassim.arrays import Array
from thermassim.kernels.advance_column import give_profile, resistance_of, step_column, take_profile
from thermassim.kernels.advance_modes import (
    EMISSION,
    MODES,
    echoes,
    enter,
    feed,
    leave,
    recall,
    settle,
)
from thermassim.kernels.arguments import Batch, Cells, Modes, Steps, Walls
from thermassim.kernels.lanes import Lanes, Pointer, inline, lane_sum, load, shifted, splat, store
from thermassim.kernels.storage import LANES, TILE
from thermassim.kernels.tridiagonal import HEAT_FLOW, NODE


@inline
def _mean_power(surface: Pointer, first: int, elements: int) -> float:
    total = splat(0.0)
    for element in range(first, first + elements, LANES):
        square = load(surface, element) * load(surface, element)
        total = total + square * square
    return lane_sum(total) / elements


@inline
def _light(
    walls: Walls, member: int, step: int, steps: int, power: float
) -> tuple[Pointer, float, float]:
    """The elements' exposure, the beam that it multiplies, and what all absorb alike."""
    at = member * (steps + 1) + step
    exposure = shifted(walls.exposure, member * walls.exposure_stride + step * walls.elements)
    return exposure, walls.direct[at], walls.diffuse[at] + walls.returned[member] * power


@inline
def _absorbed(light: tuple[Pointer, float, float], element: int) -> Lanes:
    return light[1] * load(light[0], element) + light[2]


@inline
def _place(work: Pointer, ground: Modes, element: int) -> tuple[Pointer, int]:
    """Each tile of elements has a copy of the smooth kernel's work space."""
    return shifted(work, element // TILE * (MODES + ground.size * TILE)), element % TILE


def advance_crater_modes(
    ground: Modes, walls: Walls, batch: Batch, time: Steps, work: Array
) -> None:
    elements, stride, echo = walls.elements, batch.stride, echoes(ground)
    for member in range(walls.members):
        first = member * elements
        earlier = power = _mean_power(time.surface, first, elements)
        light = _light(walls, member, 0, time.size, power)
        for element in range(0, elements, LANES):
            tile, lane = _place(work, ground, element)
            store(tile, EMISSION + lane, splat(walls.emission[member]))
            enter(ground, batch, first + element, _absorbed(light, element), tile, lane)
        for step in range(1, time.size + 1):
            light = _light(walls, member, step, time.size, max(2 * power - earlier, 0.5 * power))
            for element in range(0, elements, LANES):
                tile, lane = _place(work, ground, element)
                recall(step, echo, _absorbed(light, element), tile, lane)
            for element in range(0, elements, LANES):
                tile, lane = _place(work, ground, element)
                settle(time.surface, step * stride + first + element, stride, tile, lane)
            earlier, power = power, _mean_power(time.surface, step * stride + first, elements)
            if step % 2 == 0:
                for element in range(0, elements, LANES):
                    tile, lane = _place(work, ground, element)
                    feed(ground.decay, ground.weight, tile, lane, ground.size, True)
        for element in range(0, elements, LANES):
            tile, lane = _place(work, ground, element)
            leave(ground, batch, first + element, time.size, tile, lane)


def advance_crater_columns(
    cells: Cells, walls: Walls, batch: Batch, time: Steps, work: Array
) -> None:
    """``work`` holds the resistances, and then the nodes of each vector of elements."""
    elements, nodes, stride = walls.elements, batch.nodes, batch.stride
    columns, size = shifted(work, elements), nodes * NODE // LANES
    for member in range(walls.members):
        first, emission = member * elements, splat(walls.emission[member])
        inflow = load(cells.traits, HEAT_FLOW * stride + first)
        earlier = power = _mean_power(time.surface, first, elements)
        after = _light(walls, member, 0, time.size, power)
        for element in range(0, elements, LANES):
            take_profile(batch, first + element, shifted(columns, element * size))
        for step in range(1, time.size + 1):
            before = after
            after = _light(walls, member, step, time.size, max(2 * power - earlier, 0.5 * power))
            for element in range(0, elements, LANES):
                own, column = shifted(columns, element * size), first + element
                if cells.temperature_dependent or step == 1:
                    store(work, element, resistance_of(cells, batch, column, time.seconds, own))
                absorbed = _absorbed(before, element), _absorbed(after, element)
                top = step_column(absorbed, emission, load(work, element), inflow, nodes, own)
                store(time.surface, step * stride + column, top)
            earlier, power = power, _mean_power(time.surface, step * stride + first, elements)
        for element in range(0, elements, LANES):
            give_profile(batch, first + element, shifted(columns, element * size))
