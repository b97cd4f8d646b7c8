"""Read-only views of the config's sections, which tell the file readers what to read.

Each setting is defined once, with its type, default and meaning, by a key class in
``thermassim.config``. Those classes need pydantic, which is too slow to import in every job, so a
job is given its settings as plain JSON. ``Analysis`` wraps a section of that JSON in one of the
classes here, and every key of the section is then an attribute.

A source inherits from its key class for the type checker only, so a new key reaches the readers,
typed, with no change here. The methods of a key class do not exist on a source. A source declares
a key again only where the readers see it differently: an instant is ISO text, an inner section is
another source or a mapping, and a few keys have a fallback other than None. What a key class
declares as a tuple arrives as a list.
"""

# A key that is declared again has the type of its JSON form, and not that of the key class.
# mypy: disable-error-code="assignment"

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from thermassim.arrays import Array
from thermassim.clock import wrapped_hours
from thermassim.errors import ThermassimError
from thermassim.io.files import user_path

if TYPE_CHECKING:
    from thermassim.config import (
        asteroid_keys,
        channel_keys,
        map_keys,
        observation_keys,
        raster_keys,
        site_keys,
        table_keys,
        timeline_keys,
    )
    from thermassim.io.formats.python_tables import TableData
else:

    class _OmittedBases:
        """A stand-in for a module, whose classes are dropped from any list of base classes."""

        def __getattr__(self, name: str) -> Self:
            return self

        def __mro_entries__(self, bases: tuple[object, ...]) -> tuple[()]:
            return ()

    asteroid_keys = channel_keys = map_keys = observation_keys = _OmittedBases()
    raster_keys = site_keys = table_keys = timeline_keys = _OmittedBases()

Uncertainty = float | Sequence[str]
"""A 1σ error is one number, or the names of one or two columns that are averaged."""
Conditions = Mapping[str, Sequence[str] | Mapping[str, Any]]
"""In ``where``, each column has a list of values, or a mapping with a pattern or a range."""
IMAGE_COLUMNS = ("latitude", "longitude", "local_time", "utc", "pixel_key")
"""The pixels of an image are read as a table with these columns, and one named for its channel."""


def parameters_fixed_by(keys: Iterable[str]) -> list[str]:
    """Return the model parameter that each key of ``sites.parameters`` fixes.

    The names are the same, except that a ``slope`` fixes the ``elevation`` of the facet's normal.
    """
    return ["elevation" if key == "slope" else key for key in keys]


@dataclass(init=False, kw_only=True)
class Source:
    """One section of the validated settings, with its keys as read-only attributes.

    A key that the user left unset is None. ``dataclasses.replace`` makes a changed copy, and mypy
    checks its keywords because each subclass is marked as a dataclass.
    """

    settings: Mapping[str, Any]
    """These are all the values that the source was made from, by attribute name."""
    place: str = "config"
    """Messages name the section by this, as in "config.yaml: site.horizon"."""
    folder: Path = Path()
    """Relative paths start from this folder."""

    _never_unset: ClassVar[Sequence[str]] = ()
    """Validation always fills these keys, so one that is absent was withheld from the job."""

    def __init__(self, *, settings: Mapping[str, Any] | None = None, **more: Any) -> None:
        values = {**(settings or {}), **more}
        vars(self).update(values, settings=values)

    if not TYPE_CHECKING:  # mypy would otherwise accept any attribute, however it is spelt

        def __getattr__(self, name: str) -> None:
            if name.startswith("_") or hasattr(type(self), name):
                raise AttributeError(name)
            if name in self._never_unset:
                raise KeyError(f"{self.place}.{name} is not among this job's settings")

        def __setattr__(self, name: str, value: object) -> None:
            raise AttributeError(f"{name} is read-only: use dataclasses.replace")

    def fault(self, key: str, message: str) -> ThermassimError:
        """Return an error for the user that points at one key of this section."""
        return ThermassimError(f"{self.place}.{key}: {message}")


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class TableSource(Source, table_keys.TableFileKeys):
    """Where a table is, and how it was saved. Its ``file`` is empty if the section names none.

    If the table was given from Python, ``file`` and ``path`` only name it in messages, as in
    "observations.data".
    """

    file: str = ""
    data: "TableData | None" = None
    fill_values: Sequence[float] = ()

    @property
    def path(self) -> Path:
        """The path of the table, with the config's folder and any ``~`` filled in."""
        return Path(self.file) if self.data else self.folder / user_path(self.file)


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class TimedSource(TableSource, table_keys.TimedTableKeys):
    """A table whose rows each have a local time or a date."""

    noon_utc: str | None = None
    day_seconds: float
    """The solar day lasts this many seconds. It is NaN if an orbit or SPICE decides it."""

    @property
    def gives_local_time(self) -> bool:
        """Whether local times follow from the table alone, without the sun's ephemeris."""
        return bool(self.local_time or self.hours_past_noon or self.noon_utc)


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class ThroughputSource(TableSource, channel_keys.ThroughputKeys):
    """The table of a channel's spectral response."""

    wavelength_unit: str | None = None

    _never_unset = ("wavelength", "column")


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class ChannelSource(Source, channel_keys.ChannelKeys):
    """One channel of the observations: its columns, unit, errors and spectral band."""

    scale: float = 1.0
    throughput: ThroughputSource | None = None
    emissivity: float | Mapping[str, Any] | None = None
    where: Conditions | None = None


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class Synthetic(Source, observation_keys.SyntheticKeys):
    """The true parameters and the options with which synthetic observations are generated."""

    _never_unset = ("noise", "views")


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class Updates(Source, observation_keys.UpdatesKeys):
    """Evenly spaced times at which the observations are fitted or generated."""

    start: float = 0.0

    @property
    def hours(self) -> Array:
        """The times as local hours of one day, in ascending order, of shape (count,)."""
        steps = (self.step_hours or 0.0) * np.arange(self.count, dtype=float)
        return np.sort(wrapped_hours(self.start + steps))


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class ObserverColumns(Source, observation_keys.ObserverKeys):
    """The columns that give each row's direction to the observer."""

    @property
    def follows_the_sun(self) -> bool:
        """Whether the direction is relative to the sun's, which must then be known first."""
        return bool(self.phase_angle) or self.azimuth_from == "sun"


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class ObservationSource(TimedSource, observation_keys.ObservationsKeys):
    """The table of measurements, its channels, and which of its rows are used."""

    channels: Mapping[str, ChannelSource]
    """The channels are sorted by name."""
    images: "Sequence[ImageSource] | None" = None
    synthetic: Synthetic | None = None
    where: Conditions | None = None
    between: Sequence[str] | None = None
    updates: Updates | None = None
    observer: ObserverColumns | None = None
    only_site: str | None = None
    """If ``sites.only`` names a site, only the rows of that site are read."""
    has_sites: bool = False
    """This is true if the config has a ``sites`` section."""
    positions: "SitesSource | None" = None
    """This is the ``sites`` section, if each row's own position says which site it belongs to."""

    _never_unset = ("max_gap_hours", "exclude_lines")

    @property
    def title(self) -> str:
        """The name by which messages call the table, or the images that stand in its place."""
        return "observations.images" if self.images else self.file

    @property
    def has_pixels_as_sites(self) -> bool:
        """Whether each pixel of the images is a site, because no cells gather them."""
        return bool(self.images and self.positions and not self.positions.cell_degrees)


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class SunSource(TimedSource, timeline_keys.DatedSunKeys):
    """A table of the sun's directions over one day (``site.sun``) or by date (``timeline.sun``)."""

    utc: str | Sequence[str] | None = None


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class HorizonSource(TableSource, site_keys.HorizonKeys):
    """The skyline around a site, as a table or as a list of points."""

    _never_unset = ("azimuth", "elevation")


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class SiteSource(Source, site_keys.SiteKeys, site_keys.BodyKeys, site_keys.NumericsKeys):
    """The sections ``site``, ``body`` and ``numerics``, which together decide a site's sunlight.

    A timeline takes the sun's path from elsewhere, and may have no ``body``.
    """

    subsolar_latitude: float = 0.0
    sun: SunSource | None = None
    horizon: HorizonSource | None = None
    day_seconds: float
    """The solar day lasts this many seconds. It is NaN if an orbit or SPICE decides it."""
    flux: float
    """This is the solar flux at the body, in W/m². It is NaN if the timeline decides it."""

    _never_unset = (
        "latitude",
        "longitude",
        "hour_angle_offset",
        "sunrise",
        "sunset",
        "surroundings",
        "steps_per_rotation",
        "nodes",
        "skin_depths",
        "crater_elements",
        "interpolate",
        "point_sun",
    )


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class KernelSource(Source):
    """Any section that lists SPICE kernels."""

    kernels: tuple[str, ...]


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class SpiceSource(KernelSource, timeline_keys.SpiceKeys):
    """The SPICE kernels, body and body-fixed frame from which a timeline's sunlight follows."""

    _never_unset = ("eclipsed_by",)


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class TimelineSource(Source, timeline_keys.TimelineKeys):
    """Where the sun's path over real dates comes from: a table, a Kepler orbit or SPICE."""

    sun: SunSource | None = None
    orbit: Mapping[str, Any] | None = None
    spice: SpiceSource | None = None
    between: Sequence[str] | None = None
    spin_up: str = "orbit"


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class RasterSource(Source, raster_keys.RasterKeys):
    """One band of a raster, such as one that gives a parameter at each site of a map."""

    @property
    def path(self) -> Path:
        """The path of the raster, with the config's folder and any ``~`` filled in."""
        return self.folder / user_path(self.file)


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class ImageSource(RasterSource, raster_keys.ImageKeys):
    """An image of one channel's measurements, with its time."""

    local_time: RasterSource | None = None
    at_utc: str | None = None


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class SitesSource(TableSource, map_keys.SitesKeys):
    """The sites of a map. Without a ``file``, its columns are those of the observations' table."""

    parameters: Mapping[str, str | RasterSource]
    spice: SpiceSource | None = None
    """These are the timeline's kernels, which may hold the body's radii."""

    _never_unset = ("name", "latitude", "longitude", "parameters")

    @property
    def columns(self) -> dict[str, str]:
        """The column of each parameter that is read from a table."""
        return {name: own for name, own in self.parameters.items() if isinstance(own, str)}

    @property
    def rasters(self) -> dict[str, RasterSource]:
        """The raster of each parameter that is read from one."""
        return {name: own for name, own in self.parameters.items() if not isinstance(own, str)}

    @property
    def parameters_by_site(self) -> list[str]:
        """The model parameters that are fixed site by site, in the order of ``parameters``."""
        return parameters_fixed_by(self.parameters)


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class TargetSource(KernelSource, asteroid_keys.TargetKeys):
    """The SPICE kernels and names from which an asteroid's viewing geometry follows."""

    _never_unset = ("observer",)


@dataclass(init=False, eq=False, repr=False, kw_only=True)
class AsteroidSource(Source, asteroid_keys.AsteroidKeys, asteroid_keys.EphemerisKeys):
    """An asteroid's shape, spin and brightness, with the keys of its ``ephemeris`` beside them."""

    shape: str | Mapping[str, Sequence[float]]
    spin: str | Mapping[str, float]
    uncertainty: str | Mapping[str, float] | None = None
    absolute_magnitude: float | Mapping[str, Any] | None = None
    slope_parameter: float = 0.15
    ephemeris: Mapping[str, Any] | None = None
    spice: TargetSource | None = None

    _never_unset = ("shape", "spin", "shadows", "jobs")

    @property
    def shape_file(self) -> str | None:
        """The name of the mesh's file, or None for a sphere or an ellipsoid."""
        return self.shape if isinstance(self.shape, str) and self.shape != "sphere" else None

    @property
    def files(self) -> list[str]:
        """The shape, spin and Horizons files that the config names, as it spells them."""
        spin = self.spin if isinstance(self.spin, str) else None
        return [name for name in (self.shape_file, spin, self.horizons) if name]

    def path(self, name: str) -> Path:
        """Return the path of a file, with the config's folder and any ``~`` filled in."""
        return self.folder / user_path(name)
