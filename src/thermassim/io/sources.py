"""What the readers are told: where a table is, how it was saved and what its columns mean.

A field means what the config key of its name does. ``place`` names the section in messages.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import folded
from thermassim.errors import ThermassimError

Uncertainty = float | Sequence[str]


@dataclass(frozen=True, kw_only=True)
class Source:
    place: str = "config"

    def fault(self, key: str, message: str) -> ThermassimError:
        return ThermassimError(f"{self.place}.{key}: {message}")


@dataclass(frozen=True, kw_only=True)
class TableSource(Source):
    file: str = ""
    folder: Path = Path()
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    date_order: str | None = None
    fill_values: Sequence[float] = ()

    @property
    def path(self) -> Path:
        return self.folder / Path(self.file).expanduser()


@dataclass(frozen=True, kw_only=True)
class TimedSource(TableSource):
    day_seconds: float
    local_time: str | None = None
    hours_past_noon: str | None = None
    utc: str | Sequence[str] | None = None
    noon_utc: str | None = None
    time_format: str | None = None

    @property
    def gives_local_time(self) -> bool:
        """Otherwise it gives dates alone, from which the sky works it out."""
        return bool(self.local_time or self.hours_past_noon or self.noon_utc)


@dataclass(frozen=True, kw_only=True)
class ThroughputSource(TableSource):
    wavelength: str
    column: str
    wavelength_unit: str | None = None
    per_photon: bool | None = None
    reference_um: float | None = None
    spectral_index: float | None = None


@dataclass(frozen=True, kw_only=True)
class ChannelSource(Source):
    quantity: str
    sigma: Uncertainty
    shared_sigma: Uncertainty | None = None
    column: str | None = None
    unit: str | None = None
    scale: float = 1.0
    band_um: Sequence[float] | None = None
    band_cm1: Sequence[float] | None = None
    throughput: ThroughputSource | None = None
    wavelength: float | str | None = None
    zero_point_jy: float | None = None
    gain_sigma: float | Mapping[str, float] | None = None
    where: Mapping[str, Sequence[str]] | None = None


@dataclass(frozen=True)
class Synthetic:
    truth: Mapping[str, float]
    noise: bool
    views: Sequence[Sequence[float]] = ()


@dataclass(frozen=True)
class Updates:
    count: int
    start: float = 0.0
    step_hours: float | None = None

    @property
    def hours(self) -> Array:
        """As ascending local times of one day."""
        steps = (self.step_hours or 0.0) * np.arange(self.count, dtype=float)
        return np.sort(folded(self.start + steps))


@dataclass(frozen=True)
class ObserverColumns:
    azimuth: str | None = None
    azimuth_from: str | None = None
    elevation: str | None = None
    emission_angle: str | None = None
    phase_angle: str | None = None
    angle_unit: str | None = None

    @property
    def follows_the_sun(self) -> bool:
        return bool(self.phase_angle) or self.azimuth_from == "sun"


@dataclass(frozen=True, kw_only=True)
class ObservationSource(TimedSource):
    channels: Mapping[str, ChannelSource]
    """In order of their names."""
    max_gap_hours: float
    synthetic: Synthetic | None = None
    where: Mapping[str, Sequence[str]] | None = None
    valid: str | None = None
    valid_when: float | None = None
    exclude_lines: Sequence[int] = ()
    between: Sequence[str] | None = None
    window: Sequence[float] | None = None
    updates: Updates | None = None
    observer: ObserverColumns | None = None
    site: str | None = None
    only_site: str | None = None
    to_sun: Sequence[str] | None = None
    to_observer: Sequence[str] | None = None
    vectors_reversed: bool | None = None
    light_time_corrected: bool | None = None
    has_sites: bool = False
    positions: "SitesSource | None" = None
    """If the rows' own positions say which site they belong to."""


@dataclass(frozen=True, kw_only=True)
class SunSource(TimedSource):
    azimuth: str | None = None
    elevation: str | None = None
    azimuth_from: str | None = None
    east_north_up: Sequence[str] | None = None
    distance_au: str | None = None
    share: str | None = None


@dataclass(frozen=True, kw_only=True)
class HorizonSource(TableSource):
    azimuth: str
    elevation: str
    azimuth_from: str
    points: Sequence[Sequence[float]] | None = None


@dataclass(frozen=True, kw_only=True)
class Figure:
    """How positions are counted on a body, and what is level there."""

    longitude_positive: str | None = None
    latitudes: str | None = None
    level: str | None = None
    radii_km: Sequence[float] | None = None


@dataclass(frozen=True, kw_only=True)
class SiteSource(Source, Figure):
    """All that decides the sunlight of a repeating day. A timeline uses part of it."""

    day_seconds: float
    flux: float
    steps_per_rotation: int
    point_sun: bool = False
    subsolar_latitude: float = 0.0
    longitude: float = 0.0
    latitude: float
    hour_angle_offset: float
    sunrise: float
    sunset: float
    surroundings: str
    sun: SunSource | None = None
    horizon: HorizonSource | None = None


@dataclass(frozen=True, kw_only=True)
class KernelSource(Source):
    folder: Path
    kernels: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class SpiceSource(KernelSource):
    body: str
    frame: str
    eclipsed_by: Sequence[str]


@dataclass(frozen=True, kw_only=True)
class TimelineSource(Source):
    sun: SunSource | None = None
    orbit: Mapping[str, Any] | None = None
    spice: SpiceSource | None = None
    between: Sequence[str] | None = None
    spin_up: str = "orbit"


@dataclass(frozen=True, kw_only=True)
class RasterSource(Source):
    file: str
    folder: Path = Path()
    variable: str | None = None
    band: int | None = None

    @property
    def path(self) -> Path:
        return self.folder / Path(self.file).expanduser()


@dataclass(frozen=True, kw_only=True)
class SitesSource(TableSource, Figure):
    """Without a ``file``, its columns are the observations'."""

    name: str
    latitude: str
    longitude: str
    parameters: Mapping[str, str | RasterSource]
    azimuth_from: str
    cell_degrees: float | None = None
    jobs: int | None = None
    spice: SpiceSource | None = None
    """Whose kernels may hold the radii."""

    @property
    def columns(self) -> dict[str, str]:
        return {name: own for name, own in self.parameters.items() if isinstance(own, str)}

    @property
    def rasters(self) -> dict[str, RasterSource]:
        return {name: own for name, own in self.parameters.items() if not isinstance(own, str)}

    @property
    def fixes(self) -> list[str]:
        """The model's parameters."""
        return ["elevation" if name == "slope" else name for name in self.parameters]


@dataclass(frozen=True, kw_only=True)
class TargetSource(KernelSource):
    body: str
    observer: str


@dataclass(frozen=True, kw_only=True)
class AsteroidSource(Source):
    folder: Path
    shape: str | Mapping[str, Sequence[float]]
    spin: str | Mapping[str, float]
    shadows: bool
    absolute_magnitude: float | None = None
    slope_parameter: float = 0.15
    horizons: str | None = None
    spice: TargetSource | None = None

    @property
    def shape_file(self) -> str | None:
        return self.shape if isinstance(self.shape, str) and self.shape != "sphere" else None

    @property
    def files(self) -> list[str]:
        """As the config names them, without the kernels."""
        spin = self.spin if isinstance(self.spin, str) else None
        return [name for name in (self.shape_file, spin, self.horizons) if name]

    def path(self, name: str) -> Path:
        return self.folder / Path(name).expanduser()
