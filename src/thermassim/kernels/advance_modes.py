"""Time steps of homogeneous ground in the modes of its conduction operator.

With depth x in skin depths and a solar day Ω, it solves

    ∂T/∂t = (π/Ω) ∂²T/∂x²,      −Γ √(π/Ω) ∂T/∂x = absorbed − emission T⁴  at x = 0.

``Modes`` turns that into a recursion, which leaves  T = memory + absorbed − emission T⁴  for the
surface in each step. Each pass covers a whole tile of members before the next begins, so that
their dependency chains overlap. The modes move two steps at a time, which halves their loads
and stores.
"""

from thermassim.arrays import Array
from thermassim.kernels.arguments import Batch, Modes, Steps, Sunlit
from thermassim.kernels.lanes import (
    Lanes,
    Pointer,
    at_least,
    inline,
    load,
    splat,
    store,
)
from thermassim.kernels.storage import LANES, TILE
from thermassim.kernels.surface import balance, extrapolate

# Rows of ``work``, each TILE wide; the modes follow them.
UPTAKE, EMISSION = 0, 5 * TILE
OLDEST_FLUX, OLDER_FLUX, FLUX, MEMORY, LATER_MEMORY = range(6 * TILE, 11 * TILE, TILE)
BASE, GUESS, MODES = range(11 * TILE, 14 * TILE, TILE)


@inline
def _sky_at(sky: Pointer, step: int) -> tuple[float, ...]:
    return sky[5 * step], sky[5 * step + 1], sky[5 * step + 2], sky[5 * step + 3], sky[5 * step + 4]


@inline
def _absorbed(shining: tuple[float, ...], work: Pointer, lane: int) -> Lanes:
    at = UPTAKE + lane
    sunlight = shining[0] * load(work, at) + shining[1] * load(work, at + TILE)
    sunlight = at_least(sunlight + shining[2] * load(work, at + 2 * TILE), 0.0)
    return (
        sunlight + shining[3] * load(work, at + 3 * TILE) + shining[4] * load(work, at + 4 * TILE)
    )


@inline
def _feed(
    decay: Pointer, weight: Pointer, work: Pointer, lane: int, modes: int, advance: bool
) -> None:
    """Take the modes through the last two steps, and sum what they add to the next two."""
    oldest, older = load(work, OLDEST_FLUX + lane), load(work, OLDER_FLUX + lane)
    memory = later = splat(0.0)
    for mode in range(modes):
        at = MODES + mode * TILE + lane
        amplitude = load(work, at)
        if advance:
            amplitude = decay[mode] * (decay[mode] * amplitude + oldest) + older
            store(work, at, amplitude)
        memory = memory + weight[modes + mode] * amplitude
        later = later + weight[2 * modes + mode] * amplitude
    store(work, MEMORY + lane, memory)
    store(work, LATER_MEMORY + lane, later)


def advance_modes(ground: Modes, light: Sunlit, batch: Batch, time: Steps, work: Array) -> None:
    modes, decay, weight, _gain, to_modes, to_nodes, prompt = ground
    sky, response = light
    profile, nodes, members, stride = batch
    steps, _seconds, surface = time
    first_echo = second_echo = 0.0  # of a flux, one and two steps later
    for mode in range(modes):
        first_echo += weight[mode]
        second_echo += weight[modes + mode]
    for tile in range(0, members, TILE):
        width = min(TILE, members - tile)
        for lane in range(0, width, LANES):
            member = tile + lane
            for row in range(6):
                store(work, UPTAKE + row * TILE + lane, load(response, row * stride + member))
            top = load(profile, member)
            store(work, GUESS + lane, top)
            emitted = load(work, EMISSION + lane) * (top * top) * (top * top)
            flux = _absorbed(_sky_at(sky, 0), work, lane) - emitted
            store(work, FLUX + lane, flux)
            for mode in range(modes):
                store(work, MODES + mode * TILE + lane, splat(0.0))
            for node in range(nodes):
                stored = load(profile, node * stride + member) - prompt[node] * flux
                for mode in range(modes):
                    at = MODES + mode * TILE + lane
                    store(work, at, load(work, at) + to_modes[mode * nodes + node] * stored)

            _feed(decay, weight, work, lane, modes, False)

        for step in range(1, steps + 1):
            first_of_pair = step % 2 == 1
            shining = _sky_at(sky, step)
            for lane in range(0, width, LANES):
                flux = load(work, FLUX + lane)
                if first_of_pair:
                    store(work, OLDEST_FLUX + lane, flux)
                    memory = load(work, MEMORY + lane) + first_echo * flux
                else:
                    store(work, OLDER_FLUX + lane, flux)
                    echo = second_echo * load(work, OLDEST_FLUX + lane)
                    memory = load(work, LATER_MEMORY + lane) + echo + first_echo * flux
                store(work, MEMORY + lane, memory)
                store(work, BASE + lane, memory + _absorbed(shining, work, lane))
            for lane in range(0, width, LANES):
                at = step * stride + tile + lane
                after = balance(
                    load(work, BASE + lane), load(work, EMISSION + lane), load(work, GUESS + lane)
                )
                store(surface, at, after)
                store(work, GUESS + lane, extrapolate(load(surface, at - stride), after))
                store(work, FLUX + lane, after - load(work, MEMORY + lane))
            if not first_of_pair:
                for lane in range(0, width, LANES):
                    _feed(decay, weight, work, lane, modes, True)

        for lane in range(0, width, LANES):
            for node in range(nodes):
                value = prompt[node] * load(work, FLUX + lane)
                for mode in range(modes):
                    amplitude = load(work, MODES + mode * TILE + lane)
                    if steps % 2:  # the last step has no partner, so no mode has had its flux
                        amplitude = decay[mode] * amplitude + load(work, OLDEST_FLUX + lane)
                    value = value + to_nodes[node * modes + mode] * amplitude
                store(profile, node * stride + tile + lane, value)
