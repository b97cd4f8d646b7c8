"""Everything that a fit takes from the user's files."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices, Stamps
from thermassim.clock import clock, instants_of
from thermassim.data.measurements import Measurements
from thermassim.data.sensors import Channel, Sensor
from thermassim.physics.sky.skies import Sky


@dataclass(frozen=True)
class Series:
    """Rows of all channels, in the order in which the model reaches them."""

    rows: Measurements
    """Once folded onto a repeating day, they have no dates."""
    channel: Indices

    @property
    def has_dates(self) -> bool:
        return not np.isnan(self.rows.utc).all()

    @property
    def stamps(self) -> Stamps:
        return instants_of(self.rows.utc) if self.has_dates else self.rows.hours

    @property
    def span(self) -> tuple[float, float]:
        """The first and last date, in seconds since 1970."""
        return self.rows.utc[0], self.rows.utc[-1]

    @property
    def views(self) -> Array | None:
        """Each row's azimuth and elevation of the observer, and any mirror azimuth below them."""
        rows = self.rows
        if not np.isfinite(rows.elevation).all():
            return None
        if np.isfinite(rows.mirror_azimuth).all():
            return np.array([rows.azimuth, rows.elevation, rows.mirror_azimuth])
        return np.array([rows.azimuth, rows.elevation])

    def position(self, sky: Sky) -> Array:
        return sky.position(self.rows.hours, self.rows.utc)

    def when(self, row: int) -> str:
        hour = clock(self.rows.hours[row])
        if not self.has_dates:
            return hour
        return f"{hour} local time on {self.stamps[row].astype('M8[D]')}"


@dataclass(frozen=True)
class Measured:
    """The part of the observations that a posterior keeps, to show its fit."""

    channels: Sequence[Channel]
    fitted: Series
    valid: Series
    """Every valid row, whether or not it is fitted."""
    per_kelvin: Array
    """Change of each fitted value per kelvin."""
    eclipses: Array
    """First and last moments of those that hold the most rows, (eclipses, 2)."""

    @property
    def unit(self) -> str | None:
        """Of the values, if all channels share it."""
        units = {channel.unit for channel in self.channels}
        return units.pop() if len(units) == 1 else None


@dataclass(frozen=True)
class Surroundings:
    """The terrain's temperature, as one channel measured it."""

    kelvin: Array
    """At the ends of the day's steps."""
    channel: str
    widest_gap_hours: float
    widest_gap: str


@dataclass(frozen=True)
class Observations:
    sensors: Sequence[Sensor]
    measured: Measured
    sky: Sky
    fine_sky: Sky | None
    """The same on shorter steps, which shows the numerical error."""
    surroundings: Surroundings | None
    notes: list[str]
    warnings: list[str]
