"""Time steps of homogeneous ground in the modes of its conduction operator."""

from thermassim.physics._arrays import LANES
from thermassim.physics._kernels.lanes import Pointer, at_least, entry, load, splat, store
from thermassim.physics._kernels.surface import balance, extrapolate

_TILE = 8 * LANES  # members whose modes fit the first-level cache together


@entry(arrays=7, integers=4)
def advance_modes(
    decay: Pointer,
    weight: Pointer,
    sky: Pointer,
    facet: Pointer,
    modes: Pointer,
    carry: Pointer,
    surface: Pointer,
    mode_count: int,
    steps: int,
    members: int,
    stride: int,
) -> None:
    """Advance ``modes`` and fill rows 1..steps of ``surface``.

    Fluxes are scaled to the kelvin that they add to the surface within one step. ``sky`` is
    ``Sky.fluxes``; ``facet`` has the five rows that multiply its columns, then the emission
    factor. ``carry`` holds the net flux, the surface one step earlier, and scratch.
    """
    for tile in range(0, members, _TILE):
        end = min(tile + _TILE, members)
        for step in range(1, steps + 1):
            # Two passes, so that the long Newton chains of neighbouring members overlap.
            for member in range(tile, end, LANES):
                flux = load(carry, member)
                memory = splat(0.0)
                for mode in range(mode_count):
                    at = mode * stride + member
                    amplitude = decay[mode] * load(modes, at) + flux
                    store(modes, at, amplitude)
                    memory = memory + weight[mode] * amplitude
                store(carry, 2 * stride + member, memory)
            east, north, up = sky[5 * step], sky[5 * step + 1], sky[5 * step + 2]
            surroundings, background = sky[5 * step + 3], sky[5 * step + 4]
            for member in range(tile, end, LANES):
                sunlight = (
                    east * load(facet, member)
                    + north * load(facet, stride + member)
                    + up * load(facet, 2 * stride + member)
                )
                absorbed = (
                    at_least(sunlight, 0.0)
                    + surroundings * load(facet, 3 * stride + member)
                    + background * load(facet, 4 * stride + member)
                )
                memory = load(carry, 2 * stride + member)
                before = load(surface, (step - 1) * stride + member)
                guess = extrapolate(load(carry, stride + member), before)
                after = balance(memory + absorbed, load(facet, 5 * stride + member), guess)
                store(surface, step * stride + member, after)
                store(carry, member, after - memory)
                store(carry, stride + member, before)
