"""What the fit of a whole asteroid starts from.

These are the disc-integrated fluxes with their observing geometry, the shape and spin, the
shadowing and self-heating of a concave shape, and the lookup table of model fluxes that the sampler
interpolates. ``io/asteroids`` reads the fluxes, and ``stages/asteroid`` computes the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from thermassim.arrays import Array, Indices, Mask
from thermassim.clock import JD_OF_J2000
from thermassim.data.storage import BY_HAND, Attribute, Stored
from thermassim.physics.body.mesh import Mesh
from thermassim.physics.body.spectra import Passband
from thermassim.physics.body.spin import Spin, angle_between

JANSKY = "Jy"
JD_TEXT = "Julian date at the asteroid"
UNDATED_JD = JD_OF_J2000
"""Rows that have no times and need none are all given this date."""
VERTICES = Stored("vertices", "vertex xyz", "in the body's frame", "km")
FACETS = Stored("facets", "facet corner", "positions in `vertex`", "1", np.int32)
_LOG_FLUX = Stored(
    "log_flux",
    "node surface exposure tilt turn",
    "natural log of the flux in Jy of a body of 1 km, smooth and wholly cratered",
    "1",
)
_FRAME = "from the asteroid, ecliptic J2000"


@dataclass(frozen=True)
class Epochs:
    """The distinct observing geometries of an asteroid, in order of time."""

    jd: Annotated[Array, Stored("epoch_jd", "epoch", JD_TEXT, "1")]
    to_sun: Annotated[Array, Stored("epoch_to_sun", "epoch xyz", f"the sun, {_FRAME}", "au")]
    to_observer: Annotated[
        Array, Stored("epoch_to_observer", "epoch xyz", f"the observer, {_FRAME}", "au")
    ]

    def __len__(self) -> int:
        return self.jd.size

    @property
    def sun_distance(self) -> Array:
        """The heliocentric distance of each epoch, in au."""
        return np.linalg.norm(self.to_sun, axis=1)

    @property
    def observer_distance(self) -> Array:
        """The distance from the observer at each epoch, in au."""
        return np.linalg.norm(self.to_observer, axis=1)

    @property
    def phase_angle(self) -> Array:
        """The angle between the sun and the observer at each epoch, in degrees."""
        return angle_between(self.to_sun, self.to_observer)


@dataclass(frozen=True)
class Exposures:
    """The epoch and passband of each row, which is all that the model needs to predict it."""

    epochs: Epochs
    passbands: Annotated[Sequence[Passband], BY_HAND]
    epoch: Annotated[
        Indices, Stored("epoch_index", "observation", "position in `epoch`", "1", np.int32)
    ]
    band: Annotated[
        Indices, Stored("passband_index", "observation", "position in `passband`", "1", np.int32)
    ]

    def __len__(self) -> int:
        return self.epoch.size

    @property
    def wavelength(self) -> Array:
        """The reference wavelength of each row's passband, in µm."""
        return np.array([passband.reference for passband in self.passbands])[self.band]


@dataclass(frozen=True)
class Gains:
    """Uncertain calibration factors near 1 that multiply the model. Several may apply to a row."""

    names: Annotated[Sequence[str], Stored("gain_name", "gain_name", "name of the gain", None, str)]
    """Names such as "ir, instrument AKARI", which contain text from the user's file."""
    sigma: Annotated[Array, Stored("gain_sigma", "gain_name", "its stated error, 1 sigma", "1")]
    applies: Annotated[
        Mask,
        Stored("gain_applies", "gain_name observation", "1 where the gain applies", "1", np.int8),
    ]


@dataclass(frozen=True)
class Fluxes:
    """The measured flux densities of an asteroid, channel by channel, each in the file's order."""

    exposures: Exposures
    channels: Annotated[Sequence[str], Stored("channel", "channel", "channel", None)]
    channel: Annotated[
        Indices, Stored("channel_index", "observation", "position in `channel`", "1", np.int32)
    ]
    line: Annotated[Indices, Stored("line", "observation", "its line in the file", "1", np.int32)]
    value: Annotated[Array, Stored("observed", "observation", "observed value", JANSKY, gaps=True)]
    """The values, like their errors, are NaN when only the geometry was read."""
    sigma: Annotated[
        Array, Stored("sigma", "observation", "independent error, 1 sigma", JANSKY, gaps=True)
    ]
    gains: Gains
    # These have stored names of their own, because a posterior's file also has its own remarks.
    notes: Annotated[list[str], Attribute("data_notes")] = field(default_factory=list)
    warnings: Annotated[list[str], Attribute("data_warnings")] = field(default_factory=list)


@dataclass(frozen=True)
class Asteroid:
    """The shape, spin and measured fluxes of an asteroid, as read from the user's files."""

    mesh: Mesh
    spin: Spin
    fluxes: Fluxes

    @property
    def notes(self) -> list[str]:
        return self.fluxes.notes

    @property
    def warnings(self) -> list[str]:
        return self.fluxes.warnings


@dataclass(frozen=True)
class Shadows:
    """The self-heating, shadowing and occultation among the facets of a concave body.

    They depend on the geometry alone, so they are traced once for all thermal parameters. All
    arrays are empty for a convex body.
    """

    first: Annotated[Indices, Stored("first", "pair", "a facet", "1", np.int32)]
    second: Annotated[Indices, Stored("second", "pair", "one that it sees", "1", np.int32)]
    view_factor: Annotated[Array, Stored("view_factor", "pair", "share of the first's sky", "1")]
    """The fraction of the first facet's sky that the second fills."""
    sunlit: Annotated[
        NDArray[np.uint8], Stored("sunlit", "sun step facet", "quarters that are not shaded", "1")
    ]
    """How many quarters of each facet are sunlit, for each sun and each step of a rotation."""
    visible: Annotated[
        NDArray[np.uint8], Stored("visible", "epoch turn facet", "quarters not hidden", "1")
    ]
    """How many quarters of each facet the observer sees, for each epoch and rotation phase."""

    @classmethod
    def none(cls) -> "Shadows":
        """Return the shadows of a convex body, which has none."""
        nothing = np.empty((0, 0, 0), np.uint8)
        return cls(np.empty(0, int), np.empty(0, int), np.empty(0), nothing, nothing)


@dataclass(frozen=True)
class FluxPart:
    """The model fluxes at some nodes of an asteroid's lookup table, as one job computes them."""

    nodes: Annotated[Indices, Stored("node", "node", "number of the node", "1", np.int32)]
    log_flux: Annotated[Array, _LOG_FLUX]


@dataclass(frozen=True)
class ShapeErrors:
    """The correlated errors of the model's log flux that an uncertain shape and spin cause."""

    log_offset: Annotated[
        Array, Stored("shape_offset", "observation", "mean error of the natural log of flux", "1")
    ]
    terms: Annotated[
        Array,
        Stored("shape_error", "shape_term observation", "independent errors of it, 1 sigma", "1"),
    ]


@dataclass(frozen=True)
class TabulatedAsteroid(Asteroid):
    """An asteroid with its whole lookup table of model fluxes, which the sampler interpolates."""

    log_flux: Annotated[Array, _LOG_FLUX]
    shape_errors: ShapeErrors | None = None
    """This is None if the shape and the spin are taken as exact."""
