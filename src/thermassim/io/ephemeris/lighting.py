"""These protocols are the interface through which the stages obtain the sunlight at a site.

A ``SkySource`` holds the settings, and gives a ``Lighting`` once the dates are known. The
``Lighting`` then builds the solar forcing of the thermal model. ``repeating_day`` and
``timeline_sky`` each implement both, so that no stage needs to know which kind it has. Dates are
UTC seconds since 1970.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from thermassim.arrays import Array, Stamps
from thermassim.data.observations import Measurements
from thermassim.data.simulated import SunTrack
from thermassim.errors import ThermassimError
from thermassim.io.sources import TableSource, Updates
from thermassim.physics.sky.forcing import Sky, Span


class Lighting(Protocol):
    """A ``Lighting`` describes the sun over one site during the requested dates."""

    @property
    def span(self) -> Span:
        """The span holds the first and last date, which are NaN for a repeating day."""

    @property
    def notes(self) -> list[str]:
        """The notes tell the user how the position and the dates were understood."""

    @property
    def warnings(self) -> list[str]:
        """The warnings name settings that are probably mistaken."""

    def sky(self, refinement: int = 1) -> Sky:
        """Build the solar forcing, with time steps ``refinement`` times shorter than usual."""

    def with_model_times(self, rows: Measurements) -> Measurements:
        """Return the measurements with the times that this kind of sky uses.

        A timeline computes their local times and sorts them by date. A repeating day keeps their
        local times and sets their dates to NaN.
        """

    def eclipses(self) -> Array:
        """Return the start and end of each eclipse visible from the site, shape (eclipses, 2)."""

    def sun_track(self, stamps: Stamps) -> SunTrack | None:
        """Return the sun's position at these dates, or None for a repeating day."""


class SkySource(Protocol):
    """A ``SkySource`` holds the settings of a config that determine the sunlight at a site."""

    @property
    def needs_dates(self) -> bool:
        """This is true if the sunlight depends on the dates that are passed to ``over``."""

    @property
    def foldable(self) -> bool:
        """This is true if every day is alike, so that data can be binned by local time."""

    @property
    def has_lookup(self) -> bool:
        """This is true if the ensemble filter takes its initial temperatures from a lookup table.

        Otherwise each member of the ensemble is spun up by itself.
        """

    @property
    def tables(self) -> Sequence[TableSource | None]:
        """These are the input tables of the sun and the horizon, with None for an absent one."""

    @property
    def notes_on_rows(self) -> list[str]:
        """These notes name settings that a user might wrongly expect to select measured rows."""

    def kernel_files(self) -> list[Path]:
        """List the SPICE kernels that are needed, including those named by meta-kernels."""

    def synthetic_rows(self, updates: Updates) -> Measurements:
        """Return placeholder measurements at the times for which synthetic data are generated."""

    def over(self, utc: Array) -> Lighting:
        """Return the lighting that covers observations at the dates ``utc``."""

    def lighting_to_simulate(self, utc: Array) -> Lighting:
        """Return the lighting for a forward simulation.

        It covers the dates in the config if there are any, and otherwise ``utc``, which may be
        empty.
        """

    def no_sunlight_error(self) -> ThermassimError:
        """Return the error to raise if the sun never shines and nothing else heats the ground."""

    def describe(self, ground: str) -> str:
        """Extend ``ground``, a description of the site, to a line for ``thermassim check``."""
