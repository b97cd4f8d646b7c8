"""What the kernels are given, in named groups. Inside a kernel each array is a raw pointer.

Arrays with a member axis are ``storage.padded_rows``: row r of member m is at r × stride + m.
"""

from typing import NamedTuple

from thermassim.arrays import Array


class Batch(NamedTuple):
    """Ground columns side by side."""

    profile: Array
    """Temperatures, (nodes, members). The kernel overwrites them with its result."""
    nodes: int
    members: int
    stride: int


class Steps(NamedTuple):
    size: int
    seconds: float
    surface: Array
    """(size + 1, members). The kernel fills all rows but the first."""


class Modes(NamedTuple):
    """The recursion  w ← decay w + q,  T_surface = weight · w + q_next.

    q is the net flux, scaled to the kelvin that it adds to the surface within its own step.
    """

    size: int
    decay: Array
    weight: Array
    """And, in two more rows, times the decay and its square."""
    gain: float
    """q per unit of flux / (Γ √(π/Ω))."""
    to_modes: Array
    to_nodes: Array
    prompt: Array
    """The part of the profile that the current q makes, per unit q."""


class Sunlit(NamedTuple):
    """Absorbed flux as max(beam · uptake, 0) + thermal · uptake, in the unit of q."""

    sky: Array
    """``Forcing.fluxes``, (steps + 1, 5)."""
    response: Array
    """The five rows that multiply its columns, then the emission per T⁴."""


class Radiation(NamedTuple):
    absorbed: Array
    """W m-2, (steps + 1, members)."""
    emission: Array
    """Per T⁴, (1, members)."""


class Cells(NamedTuple):
    """The finite volumes of ``physics.column.Column``."""

    capacity: Array
    conductance: Array
    traits: Array
    """Rows for the heat flow, the radiative term and the five specific-heat terms."""
    temperature_dependent: int


class Drift(NamedTuple):
    """One cycle of the forcing, which took the profiles from ``start`` to the batch's."""

    start: Array
    seconds: float
    cooling: Array
    """The cycle's mean of d(emission)/dT at the surface, W m-2 K-1, (1, members)."""


class Series(NamedTuple):
    """Rows in order of time, each seeing a smooth process through noise of its own."""

    rows: int
    members: int
    stride: int
    exposure: Array
    """How much of the process each row sees, (rows,)."""
    lag: Array
    """√3 Δ/ℓ since the row before, (rows, members)."""
    fading: Array
    """exp(−lag)."""
    power: Array
    """The process's variance a², (1, members)."""


class Whitening(NamedTuple):
    """The kernel overwrites or fills all of these."""

    variance: Array
    """Of each row's own noise, and then of its innovation, (rows, members)."""
    gain: Array
    """The two Kalman gains, (2 rows, members)."""
    columns: int
    values: Array
    """Vectors, and then their innovations, (columns × rows, members)."""
