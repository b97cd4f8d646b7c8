"""The config section ``observations``, which says where the measurements are and what they mean."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from thermassim.config.channel_keys import FLUXES, FOR_FLUXES_ONLY, ChannelKeys, GainSigma
from thermassim.config.raster_keys import ImageKeys
from thermassim.config.table_keys import TimedTableKeys
from thermassim.config.values import (
    TWO,
    Clock,
    Instant,
    Name,
    Number,
    Positive,
    Section,
    SettingError,
    Text,
    Whole,
    inside,
)
from thermassim.config.where_keys import WantedValues
from thermassim.io.sources import IMAGE_COLUMNS

Vector = Annotated[tuple[Text, ...], Field(min_length=3, max_length=3)]
AzimuthFrom = Literal["east", "north"]
Elevation = Annotated[Number, Field(gt=0, le=90)]

_SKY_KEYS = ("right_ascension", "declination", "observer_distance")
_PHASE_KEYS = ("sun_distance", "observer_distance", "phase_angle")


class UpdatesKeys(Section):
    """Evenly spaced times at which the observations are fitted or generated."""

    start: Clock | None = None
    """The local time of the first update, in hours or as HH:MM[:SS]. It is required on a repeating
    day, and refused on a timeline.
    """
    step_hours: Positive | None = None
    """The time between updates. It is required on a repeating day, where it is in local hours. On a
    timeline it is optional, and in elapsed hours.
    """
    count: Annotated[Whole, Field(ge=1, le=5000)]
    """The number of updates."""

    def require_one_day(self) -> None:
        """Require a start and a step, and that all updates fall within one day."""
        if self.start is None:
            raise SettingError("this key is required", "updates", "start")
        if self.step_hours is None:
            raise SettingError("this key is required", "updates", "step_hours")
        if (self.count - 1) * self.step_hours >= 24 - 1e-9:
            raise SettingError(
                "these updates span more than one day; use fewer", "updates", "count"
            )


class SyntheticKeys(Section):
    """How synthetic observations are generated from the model."""

    truth: dict[str, Number]
    """The values with which the data are generated, as `{parameter: value}`. Every estimated
    parameter needs one.
    """
    noise: bool = True
    """If true, random noise of the size of the channels' errors is added."""
    views: Annotated[tuple[tuple[Number, Elevation], ...], Field(max_length=100)] = ()
    """Each time is seen from each of these directions, as [[azimuth, elevation], ...] in degrees.
    Azimuths count from east towards north.
    """


class ObserverKeys(Section):
    """The columns that give each row's direction from the spot to the observer."""

    azimuth: Text | None = None
    """The column that holds the azimuth of the direction to the observer. Give this or
    `phase_angle`.
    """
    azimuth_from: Literal["east", "north", "sun"] | None = None
    """Azimuths count clockwise from `north` or from the `sun`, or from `east` towards north. This
    is required with `azimuth`.
    """
    phase_angle: Text | None = None
    """The column that holds the angle between the sun and the observer. It replaces `azimuth` and
    `azimuth_from`, but cannot serve a tilted rough facet.
    """
    elevation: Text | None = None
    """The column that holds the observer's elevation above level ground. Give this or
    `emission_angle`.
    """
    emission_angle: Text | None = None
    """The column that holds the observer's angle from the zenith of level ground."""
    angle_unit: Literal["deg", "rad"] | None = None
    """The unit of the observer's angles. The default is the file's unit, or else degrees."""

    @model_validator(mode="after")
    def _has_one_direction(self) -> Self:
        self.exactly_one("elevation", "emission_angle")
        self.exactly_one("azimuth", "phase_angle")
        if self.azimuth and not self.azimuth_from:
            raise SettingError("this key is required: north, east or sun", "azimuth_from")
        if self.phase_angle and self.azimuth_from:
            raise SettingError("has no effect beside `phase_angle`: remove it", "azimuth_from")
        return self


class ObservationsKeys(TimedTableKeys):
    """The ``observations`` section: the table, the rows to use, and the channels."""

    images: Annotated[tuple[ImageKeys, ...], Field(min_length=1, max_length=10_000)] | None = None
    """A list of rasters that hold the measurements, in place of `file`. They make a map. Each needs
    exactly one of `at_local_time`, `local_time` and `at_utc`.
    """
    synthetic: SyntheticKeys | None = None
    """The data are generated from the model at the `updates`, in place of `file`. For an asteroid
    they are generated at the rows of `file`.
    """
    where: dict[Text, WantedValues] | None = None
    """Only the rows that meet a condition in each of these columns are kept, as in `{detector: 3,
    quality: [0, 1]}`. A column may also take a pattern, `{matches: "??0?"}`, or a range, `{min: 20,
    max: 450}`. The other rows' cells are not read.
    """
    valid: Text | None = None
    """This column flags each row as valid or not, by 1/0 or true/false. A blank is not valid."""
    valid_when: Number | None = None
    """This number in the `valid` column marks a valid row."""
    exclude_lines: tuple[Whole, ...] = ()
    """These rows are left out. Give their lines in the file, or their records counted from 1."""
    between: Annotated[tuple[Instant, Instant], TWO] | None = None
    """Only the rows between these two UTC instants are used, including both ends. This needs the
    column `utc`, or images with `at_utc`.
    """
    window: Annotated[tuple[Clock, Clock], TWO] | None = None
    """Only the rows between these two local times are used, including both ends. The window may
    cross midnight.
    """
    channels: Annotated[dict[Name, ChannelKeys], Field(min_length=1, max_length=100)]
    """The measured channels, each under a name of your choice."""
    site: Text | None = None
    """The column that holds the name of each row's site. It is required with `sites.file`. The
    names 7.0 and 7 match, but 007 and 7 do not, and nor do 1.10 and 1.1.
    """
    observer: ObserverKeys | None = None
    """The columns that give each row's direction to the observer, which matters on rough ground. By
    default the parameters `observer_azimuth` and `observer_elevation` give it.
    """
    updates: UpdatesKeys | None = None
    """Only these times are fitted, with values and errors interpolated between rows. By default
    every row is fitted.
    """
    max_gap_hours: Positive = 1.5
    """An update is dropped, with a warning, if the rows on either side of it are more than this
    many local hours apart.
    """
    to_sun: Vector | None = None
    """The three columns that hold the vector from an asteroid to the sun, in ecliptic J2000
    coordinates and in au. Neither vector is needed with `asteroid.ephemeris` or a file in Delbo's
    layout.
    """
    to_observer: Vector | None = None
    """The three columns that hold the vector from an asteroid to the observer, in ecliptic J2000
    coordinates and in au.
    """
    right_ascension: Text | None = None
    """The column that holds an asteroid's astrometric right ascension (ICRS) from the Earth, in
    degrees, in a unit that the file states, or as HH:MM:SS. With `declination` and
    `observer_distance` it replaces the vectors.
    """
    declination: Text | None = None
    """The column that holds an asteroid's astrometric declination (ICRS), in degrees, in a unit
    that the file states, or as DD:MM:SS.
    """
    observer_distance: Text | None = None
    """The column that holds an asteroid's distance from the observer, in au or in a unit that the
    file states.
    """
    sun_distance: Text | None = None
    """The column that holds an asteroid's distance from the sun, in au. It goes with `phase_angle`.
    """
    phase_angle: Text | None = None
    """The column that holds an asteroid's phase angle, in degrees. With both distances it replaces
    the vectors, for one epoch of a sphere without a known pole. `utc` is then optional.
    """
    gain_sigma: GainSigma | None = None
    """A 1σ error of an asteroid's fluxes that all channels share, as a fraction up to 1. A number
    gives them one gain. `{mjd: 0.15}` gives one gain to each value in the column `mjd`.
    """
    vectors_reversed: bool | None = None
    """Set this to true if both vectors in a table's columns point towards the asteroid. A file in
    Delbo's layout is different. By default its vectors are read as pointing from the asteroid,
    unless the observer's position shows the opposite. There, true takes them as written, and false
    reverses them.
    """
    light_time_corrected: bool | None = None
    """If true, the times are those at which the light left the asteroid. By default they are the
    observer's, except in a file in Delbo's layout.
    """
    credit: Text | None = None
    """The report shows this text as the origin of the data."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.images:
            self._check_images(self.images)
        if self.holds_fluxes():
            self.require_file()  # Even synthetic fluxes take their geometry from a file.
            self._check_survey_geometry()
            needs_times = self.between if self.phase_angle else self.data or self.right_ascension
            if needs_times and not self.utc:
                raise SettingError("is required: name the column of times", "utc")
        else:
            self.refuse([*_SKY_KEYS, *_PHASE_KEYS, "gain_sigma"], FOR_FLUXES_ONLY)
            if not self.images:
                self.exactly_one(self.table_key(), "synthetic")
        if self.valid_when is not None and not self.valid:
            raise SettingError("needs `valid`, the name of the column of flags", "valid_when")
        if self.synthetic and not self.holds_fluxes():
            self._check_synthetic()
            return self
        if self.between and not (self.utc or self.images or self.holds_fluxes()):
            raise SettingError("needs `utc`, the name of the column of times", "between")
        if self.between and self.between[0] >= self.between[1]:
            raise SettingError("the earlier time must come first", "between")
        return self

    def holds_fluxes(self) -> bool:
        """Tell whether any channel measures the flux density or the magnitude of an asteroid."""
        return any(channel.quantity in FLUXES for channel in self.channels.values())

    def has_directions(self) -> bool:
        """Tell whether each row has its own direction to the observer."""
        if self.synthetic:
            return bool(self.synthetic.views)
        return self.observer is not None

    def require_a_repeating_day(self) -> None:
        """Check that the times can be placed on one repeating day."""
        if self.updates:
            self.updates.require_one_day()
        if self.images:
            self._require_images_at_local_times(self.images)
        elif all(channel.at_local_time is not None for channel in self.channels.values()):
            advice = "has no effect, as every channel has its `at_local_time`: remove it"
            self.refuse(["local_time", "hours_past_noon", "utc", "noon_utc", "time_format"], advice)
        elif not self.synthetic:
            self._require_a_time_for_each_channel()
            self.require_one_clock()

    def _require_images_at_local_times(self, images: tuple[ImageKeys, ...]) -> None:
        for index, image in enumerate(images):
            if image.at_utc:
                advice = "needs a `timeline`. On a repeating day, give `at_local_time`"
                raise SettingError(advice, "images", index, "at_utc")
        if self.between:
            raise SettingError("needs images with `at_utc`, on a `timeline`", "between")

    def _require_a_time_for_each_channel(self) -> None:
        """Name a channel that lacks the fixed local time which others have, if no column helps."""
        untimed = [name for name, own in self.channels.items() if own.at_local_time is None]
        has_column = self.local_time or self.hours_past_noon or self.utc
        if len(untimed) < len(self.channels) and not has_column:
            advice = "is required, as for the other channels, unless a column holds the times"
            raise SettingError(advice, "channels", untimed[0], "at_local_time")

    def _check_images(self, images: tuple[ImageKeys, ...]) -> None:
        """Refuse the keys that only a table has, and match the images with the channels."""
        if self.holds_fluxes():
            raise SettingError("cannot hold an asteroid's fluxes: give a table as `file`", "images")
        if self.has_table() or self.synthetic:
            self.exactly_one("images", "synthetic" if self.synthetic else self.table_key())
        of_a_table = [*TimedTableKeys.model_fields, "valid", "exclude_lines", "site", "observer"]
        of_a_table.remove("fill_values")
        self.refuse(of_a_table, "describes a table, and has no effect on `images`")
        names = list(self.channels)
        held = [image.channel or (names[0] if len(names) == 1 else None) for image in images]
        for index, name in enumerate(held):
            if name not in names:
                advice = f"must name one of the channels: {', '.join(names)}"
                raise SettingError(advice, "images", index, "channel")
        _require_ranges_of_images(self.where, names if len(names) == 1 else [])
        for name, channel in self.channels.items():
            with inside("channels", name):
                if name not in held:
                    raise SettingError(f"has no image: give one `channel: {name}`, or remove this")
                _check_channel_of_images(name, channel)

    def _check_survey_geometry(self) -> None:
        """Require one whole set of angles and distances, if any is given, and no other geometry."""
        given = [key for key in (*_SKY_KEYS, *_PHASE_KEYS) if getattr(self, key)]
        if not given:
            return
        wanted = _PHASE_KEYS
        if self.right_ascension or self.declination or not (self.phase_angle or self.sun_distance):
            wanted = _SKY_KEYS
        for key in wanted:
            if key not in given:
                raise SettingError(f"is required beside `{given[0]}`", key)
        for key in (*given, "to_sun", "to_observer", "vectors_reversed"):
            if key not in wanted and getattr(self, key):
                advice = "`{}`, `{}` and `{}` give the whole geometry: remove this".format(*wanted)
                raise SettingError(advice, key)
        if len({getattr(self, key) for key in wanted}) < len(wanted):
            raise SettingError("the geometry needs three different columns", "observer_distance")
        filters = [channel.filter or "" for channel in self.channels.values()]
        if self.right_ascension and any(name.startswith("spitzer") for name in filters):
            raise SettingError(
                "puts the observer at the Earth, and Spitzer was far from it. Give `sun_distance` "
                "and `phase_angle`, the vectors, or `asteroid.ephemeris`",
                "right_ascension",
            )

    def _check_synthetic(self) -> None:
        if not self.updates:
            raise SettingError("is required: it gives the times of synthetic data", "updates")
        about_rows = ["where", "valid", "exclude_lines", "site", "observer", "between", "window"]
        advice = "has no effect on synthetic data: remove it"
        self.refuse([*TimedTableKeys.model_fields, *about_rows], advice)
        for name, channel in self.channels.items():
            if channel.at_local_time is not None:
                advice = "has no effect on synthetic data, whose times are the `updates`"
                raise SettingError(advice, "channels", name, "at_local_time")
            if channel.scale != 1:
                raise SettingError("has no effect on synthetic data", "channels", name, "scale")
            for key in ("sigma", "shared_sigma"):
                if isinstance(getattr(channel, key), tuple):
                    raise SettingError("must be a number for synthetic data", "channels", name, key)


def _check_channel_of_images(name: str, channel: ChannelKeys) -> None:
    """Refuse the keys of a channel that name columns, or that give what each image gives."""
    if name in IMAGE_COLUMNS:
        raise SettingError("is the name of the pixels' position or time: choose another")
    if channel.column:
        raise SettingError("images have no columns: remove this", "column")
    if channel.at_local_time is not None:
        raise SettingError("each image has its own time: remove this", "at_local_time")
    for key in ("sigma", "shared_sigma"):
        if isinstance(getattr(channel, key), tuple):
            raise SettingError("must be a number, because images have no columns", key)
    _require_ranges_of_images(channel.where, [name])


def _require_ranges_of_images(where: Mapping[str, object] | None, channels: list[str]) -> None:
    """Allow only ranges of the pixels' positions, or of the values of these ``channels``."""
    known = ["latitude", "longitude", *channels]
    for column, wanted in (where or {}).items():
        if column not in known or isinstance(wanted, tuple) or getattr(wanted, "matches", None):
            raise SettingError(
                f"images take only a range, as {{min: 20}}, of {' or '.join(known)}. A range of "
                "one channel among several belongs under that channel",
                "where",
                column,
            )
        if column == "longitude" and None in (getattr(wanted, end) for end in ("min", "max")):
            advice = "wraps around, so give both `min` and `max`, as {min: -10, max: 40}"
            raise SettingError(advice, "where", column)
