"""Time steps of homogeneous ground in the modes of its conduction operator.

Fluxes are scaled to the kelvin that they add to the surface within one step. Each pass covers a
whole tile of members before the next begins, so that their dependency chains overlap.
"""

from thermassim.physics._arrays import LANES, TILE
from thermassim.physics._kernels.lanes import (
    Lanes,
    Pointer,
    at_least,
    entry,
    inline,
    load,
    splat,
    store,
)
from thermassim.physics._kernels.surface import balance, extrapolate

# Rows of ``work``, each TILE wide; the modes follow them.
UPTAKE, EMISSION = 0, 5 * TILE
OLDER_FLUX, FLUX, MEMORY, LATER_MEMORY, EARLIER, NOW, MODES = range(6 * TILE, 13 * TILE, TILE)


@inline
def _absorbed(sky: Pointer, step: int, work: Pointer, lane: int) -> Lanes:
    row, at = 5 * step, UPTAKE + lane
    sunlight = sky[row] * load(work, at) + sky[row + 1] * load(work, at + TILE)
    sunlight = at_least(sunlight + sky[row + 2] * load(work, at + 2 * TILE), 0.0)
    warmth = sunlight + sky[row + 3] * load(work, at + 3 * TILE)
    return warmth + sky[row + 4] * load(work, at + 4 * TILE)


@inline
def _surface_step(sky: Pointer, step: int, work: Pointer, lane: int, memory: Lanes) -> Lanes:
    before = load(work, NOW + lane)
    guess = extrapolate(load(work, EARLIER + lane), before)
    base = memory + _absorbed(sky, step, work, lane)
    after = balance(base, load(work, EMISSION + lane), guess)
    store(work, EARLIER + lane, before)
    store(work, NOW + lane, after)
    return after


@entry(arrays=10, integers=5)
def advance_modes(
    decay: Pointer,
    weight: Pointer,
    to_modes: Pointer,
    to_nodes: Pointer,
    prompt: Pointer,
    sky: Pointer,
    response: Pointer,
    profile: Pointer,
    surface: Pointer,
    work: Pointer,
    modes: int,
    nodes: int,
    steps: int,
    members: int,
    stride: int,
) -> None:
    """Advance ``profile`` and fill rows 1..steps of ``surface``.

    The first five arrays are those of ``Modes``. ``sky`` is ``Sky.fluxes``; ``response`` has the
    five rows that multiply its columns, then the emission factor.
    """
    for tile in range(0, members, TILE):
        width = min(TILE, members - tile)
        for lane in range(0, width, LANES):
            member = tile + lane
            for row in range(6):
                store(work, UPTAKE + row * TILE + lane, load(response, row * stride + member))
            top = load(profile, member)
            store(work, EARLIER + lane, top)
            store(work, NOW + lane, top)
            emitted = load(work, EMISSION + lane) * (top * top) * (top * top)
            flux = _absorbed(sky, 0, work, lane) - emitted
            store(work, FLUX + lane, flux)
            for mode in range(modes):
                store(work, MODES + mode * TILE + lane, splat(0.0))
            for node in range(nodes):
                stored = load(profile, node * stride + member) - prompt[node] * flux
                for mode in range(modes):
                    at = MODES + mode * TILE + lane
                    store(work, at, load(work, at) + to_modes[mode * nodes + node] * stored)

        for step in range(1, steps + 1):
            for lane in range(0, width, LANES):
                flux, memory = load(work, FLUX + lane), splat(0.0)
                for mode in range(modes):
                    at = MODES + mode * TILE + lane
                    amplitude = decay[mode] * load(work, at) + flux
                    store(work, at, amplitude)
                    memory = memory + weight[mode] * amplitude
                store(work, MEMORY + lane, memory)
            for lane in range(0, width, LANES):
                memory = load(work, MEMORY + lane)
                after = _surface_step(sky, step, work, lane, memory)
                store(surface, step * stride + tile + lane, after)
                store(work, FLUX + lane, after - memory)

        for lane in range(0, width, LANES):
            for node in range(nodes):
                value = prompt[node] * load(work, FLUX + lane)
                for mode in range(modes):
                    amplitude = load(work, MODES + mode * TILE + lane)
                    value = value + to_nodes[node * modes + mode] * amplitude
                store(profile, node * stride + tile + lane, value)
