"""The fast 1D heat conduction solver for homogeneous ground, which works in eigenmodes.

With the depth x in skin depths, the thermal inertia Γ and a solar day of length P, it solves

    ∂T/∂t = (π/P) ∂²T/∂x²,      −Γ √(π/P) ∂T/∂x = absorbed − emission T⁴  at x = 0.

Each eigenmode of the conduction operator decays by a fixed factor in a step, and is driven by the
net flux at the surface (see ``Modes``). That leaves one equation for the surface in each step,

    T = memory + absorbed − emission T⁴,

where "memory" is the contribution of all earlier fluxes, and the fluxes are scaled to kelvin. The
coefficient "emission" is ε σ. Members are taken in groups of ``TILE``, and each part of a step is
done for a whole group before the next, so that the processor can overlap their arithmetic. The
modes move two steps at a time, which halves their loads and stores.
"""

from thermassim.arrays import Array
from thermassim.kernels.arguments import DISC_EDGE, LANES, TILE, Batch, ModalForcing, Modes, Steps
from thermassim.kernels.balance import extrapolate, solve_energy_balance
from thermassim.kernels.lanes import (
    Lanes,
    Pointer,
    any_beyond,
    at_least,
    inline,
    load,
    splat,
    store,
)

# These are the offsets of the rows of ``work``, each TILE wide. The rows hold ``light.response``,
# the net fluxes of recent steps, the memory terms of the next two steps, the surface equation's
# constant term and first guess, and lastly the amplitude of each mode.
_UPTAKE, EMISSION = 0, 6 * TILE
_OLDEST_FLUX, _OLDER_FLUX, _FLUX, _MEMORY, _LATER_MEMORY = range(7 * TILE, 12 * TILE, TILE)
_BASE, _GUESS, MODES = range(12 * TILE, 15 * TILE, TILE)


@inline
def _sky_at(light: ModalForcing, member: int, step: int) -> tuple[float, ...]:
    """Return the six ``Forcing.fluxes`` of one step, for one SIMD vector of members."""
    sky = light.sky
    at = (member >> 3) * light.sky_stride + 6 * step  # A vector has 2³ lanes.
    return sky[at], sky[at + 1], sky[at + 2], sky[at + 3], sky[at + 4], sky[at + 5]


@inline
def _absorbed(fluxes: tuple[float, ...], work: Pointer, lane: int) -> Lanes:
    """Return the absorbed sunlight and thermal radiation, allowing for a partly set solar disc."""
    at = _UPTAKE + lane
    beam = fluxes[0] * load(work, at) + fluxes[1] * load(work, at + TILE)
    beam = beam + fluxes[2] * load(work, at + 2 * TILE)
    sunlight = at_least(beam, 0.0)
    if fluxes[5] > 0:
        radius = fluxes[5] * load(work, at + 5 * TILE)
        overlap = at_least(radius + beam - 2.0 * sunlight, 0.0)
        if any_beyond(overlap, 0.0):
            t = overlap / at_least(radius, 1e-300)
            terms = DISC_EDGE[0] + t * (DISC_EDGE[1] + t * (DISC_EDGE[2] + t * DISC_EDGE[3]))
            sunlight = sunlight + overlap * t * terms
    return sunlight + fluxes[3] * load(work, at + 3 * TILE) + fluxes[4] * load(work, at + 4 * TILE)


@inline
def propagate_modes(
    decay: Pointer, weight: Pointer, work: Pointer, lane: int, modes: int, advance: bool
) -> None:
    """Sum what the modes add to the surface temperature in each of the next two steps.

    If ``advance`` is set, the modes first move through the last two steps.
    """
    oldest, older = load(work, _OLDEST_FLUX + lane), load(work, _OLDER_FLUX + lane)
    memory = later = splat(0.0)
    for mode in range(modes):
        at = MODES + mode * TILE + lane
        amplitude = load(work, at)
        if advance:
            amplitude = decay[mode] * (decay[mode] * amplitude + oldest) + older
            store(work, at, amplitude)
        memory = memory + weight[modes + mode] * amplitude
        later = later + weight[2 * modes + mode] * amplitude
    store(work, _MEMORY + lane, memory)
    store(work, _LATER_MEMORY + lane, later)


@inline
def impulse_response(ground: Modes) -> tuple[float, float]:
    """Return what a unit of net flux adds to the surface temperature one and two steps later."""
    first = second = 0.0
    for mode in range(ground.size):
        first += ground.weight[mode]
        second += ground.weight[ground.size + mode]
    return first, second


@inline
def project_onto_modes(
    ground: Modes, batch: Batch, column: int, absorbed: Lanes, work: Pointer, lane: int
) -> None:
    """Convert a vector of temperature profiles to amplitudes of the modes in ``work``.

    ``work`` must already hold the row EMISSION.
    """
    modes, decay, weight, _gain, to_modes, _to_nodes, prompt = ground
    profile, nodes, _members, stride = batch
    top = load(profile, column)
    store(work, _GUESS + lane, top)
    flux = absorbed - load(work, EMISSION + lane) * (top * top) * (top * top)
    store(work, _FLUX + lane, flux)
    for mode in range(modes):
        store(work, MODES + mode * TILE + lane, splat(0.0))
    for node in range(nodes):
        stored = load(profile, node * stride + column) - prompt[node] * flux
        for mode in range(modes):
            at = MODES + mode * TILE + lane
            store(work, at, load(work, at) + to_modes[mode * nodes + node] * stored)
    propagate_modes(decay, weight, work, lane, modes, False)


@inline
def sum_heating(
    step: int, impulse: tuple[float, float], absorbed: Lanes, work: Pointer, lane: int
) -> None:
    """Make the first pass of a step, which adds the absorbed flux to the memory term."""
    flux = load(work, _FLUX + lane)
    if step % 2 == 1:
        store(work, _OLDEST_FLUX + lane, flux)
        memory = load(work, _MEMORY + lane) + impulse[0] * flux
    else:
        store(work, _OLDER_FLUX + lane, flux)
        older = impulse[1] * load(work, _OLDEST_FLUX + lane)
        memory = load(work, _LATER_MEMORY + lane) + older + impulse[0] * flux
    store(work, _MEMORY + lane, memory)
    store(work, _BASE + lane, memory + absorbed)


@inline
def solve_surface(surface: Pointer, at: int, stride: int, work: Pointer, lane: int) -> Lanes:
    """Make the second pass of a step, which solves for the surface temperature and records it."""
    after = solve_energy_balance(
        load(work, _BASE + lane), load(work, EMISSION + lane), load(work, _GUESS + lane)
    )
    store(surface, at, after)
    store(work, _GUESS + lane, extrapolate(load(surface, at - stride), after))
    store(work, _FLUX + lane, after - load(work, _MEMORY + lane))
    return after


@inline
def restore_profile(
    ground: Modes, batch: Batch, column: int, steps: int, work: Pointer, lane: int
) -> None:
    """Convert the amplitudes of the modes back to temperature profiles in the batch."""
    modes, decay, _weight, _gain, _to_modes, to_nodes, prompt = ground
    profile, nodes, _members, stride = batch
    for node in range(nodes):
        value = prompt[node] * load(work, _FLUX + lane)
        for mode in range(modes):
            amplitude = load(work, MODES + mode * TILE + lane)
            if steps % 2:  # After an odd number of steps, the modes are one step behind.
                amplitude = decay[mode] * amplitude + load(work, _OLDEST_FLUX + lane)
            value = value + to_nodes[node * modes + mode] * amplitude
        store(profile, node * stride + column, value)


def advance_modes(
    ground: Modes, light: ModalForcing, batch: Batch, time: Steps, work: Array
) -> None:
    """Advance the batch's profiles by ``time.size`` steps, and record the surface temperatures."""
    response = light.response
    members, stride, impulse = batch.members, batch.stride, impulse_response(ground)
    for tile in range(0, members, TILE):
        width = min(TILE, members - tile)
        for lane in range(0, width, LANES):
            for row in range(7):
                store(work, _UPTAKE + row * TILE + lane, load(response, row * stride + tile + lane))
            fluxes = _sky_at(light, tile + lane, 0)
            project_onto_modes(
                ground, batch, tile + lane, _absorbed(fluxes, work, lane), work, lane
            )
        for step in range(1, time.size + 1):
            for lane in range(0, width, LANES):
                fluxes = _sky_at(light, tile + lane, step)
                sum_heating(step, impulse, _absorbed(fluxes, work, lane), work, lane)
            for lane in range(0, width, LANES):
                solve_surface(time.surface, step * stride + tile + lane, stride, work, lane)
            if step % 2 == 0:
                for lane in range(0, width, LANES):
                    propagate_modes(ground.decay, ground.weight, work, lane, ground.size, True)
        for lane in range(0, width, LANES):
            restore_profile(ground, batch, tile + lane, time.size, work, lane)
