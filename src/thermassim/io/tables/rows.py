"""This module turns a table of observations into the valid measurements of each channel.

It converts values and errors to standard units, attaches times and viewing angles, and leaves the
choice of rows to `where.RowFilter`. `read_rows` serves a single site, and `ObservationReader` goes
through a map's table block by block. Images arrive as tables of pixels from `images.ImageStack`.
Asteroid fluxes are read in `io.asteroids`.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.data.observations import Measurements
from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Table
from thermassim.io.formats.text_rows import are_numbered
from thermassim.io.sources import ChannelSource, ObservationSource, ObserverColumns, Uncertainty
from thermassim.io.tables.angles import ViewingAngles
from thermassim.io.tables.columns import (
    is_mean_solar_time,
    local_hours,
    open_blocks,
    open_table,
    time_columns,
    utc_seconds,
)
from thermassim.io.tables.images import ImageStack
from thermassim.io.tables.row_sites import RowSites, sites_of_rows
from thermassim.io.tables.where import WITHOUT_A_TIME, RowFilter, filter_columns
from thermassim.io.units import EXAMPLES, KELVIN, Unit, parse_unit

_MAX_DAYS = 20_000
_DAYS_TO_FOLD = 3
_LIKE_A_UNIT = re.compile(r"%|°|(?i:cent|rel|frac|deg|kelvin|watt|erg|jy)|\b[a-zµμM]?[KWF]\b")


class ValidRows(NamedTuple):
    """This holds one channel's valid measurements from one block of the table."""

    series: Measurements
    """The measurements are in the table's order, and are not yet folded onto one day."""
    kept: Mask
    """This marks the rows of the block that are in ``series``."""
    unit: str
    """The values were converted to this standard unit."""


def declared_unit(channel: ChannelSource, stated: str | None = None) -> Unit:
    """Return a channel's unit from the config, or else the one that the file has ``stated``.

    The two must not conflict. Temperatures default to kelvin, while a radiance needs a unit.
    """
    radiance = channel.quantity == "radiance"
    in_file = parse_unit(stated) if stated else None
    text = channel.unit or stated or ("" if radiance else KELVIN)
    unit = parse_unit(text)
    if unit is None or (unit.standard != KELVIN) != radiance:
        found = f"{text!r} is not a unit of {channel.quantity}" if text else "a radiance needs one"
        origin = " (as the file states it)" if text and not channel.unit else ""
        raise channel.fault(
            "unit", f"{found}{origin}. Set `unit`, for example {EXAMPLES[radiance]}."
        )
    if in_file and in_file != unit:
        raise channel.fault(
            "unit", f"{text!r}, but the file states {stated!r}. Correct one of them."
        )
    return unit


def _advice_to_drop_zero_kelvin(column: str, unit: Unit) -> str:
    """Advise how to drop the rows at or below 0 K, with a limit in the column's own ``unit``."""
    one_kelvin = (1 - unit.offset) / unit.scale
    return (
        f"Drop such rows with `where: {{{column!r}: {{min: {one_kelvin:g}}}}}`, or list fill "
        "values in `fill_values`."
    )


class _BlockReader:
    """This class reads a block's times, flags and viewing angles, and each channel's values."""

    def __init__(
        self, source: ObservationSource, table: Table, rows: RowFilter, unusable: dict[str, Mask]
    ) -> None:
        """Read what the channels share. ``unusable`` gives further reasons for dropping rows."""
        self._table = table
        self._filter = rows
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._lines = np.array(table.row_numbers, float)
        self._seconds = utc_seconds(source, table)
        self._hours = local_hours(source, table) if source.gives_local_time else 0 * self._seconds
        self._unusable = rows.exclusions(table, self._seconds, ~np.isnan(self._hours)) | unusable
        self._untimed = self._unusable.pop(WITHOUT_A_TIME)
        self._has_fixed_times = any(c.at_local_time is not None for c in source.channels.values())
        self._is_map = source.has_sites and not source.only_site
        self._view_fields = self._read_view(source.observer) if source.observer else {}
        self._check_time_span(source, self._hours[self._usable() & ~np.isnan(self._hours)])
        if source.local_time and is_mean_solar_time(table, source.local_time):
            self.warnings.append(
                f"{source.local_time!r} holds mean solar time, but the model's noon is the true "
                "one: on Mars they differ by up to 50 minutes. Prefer a column of true solar time."
            )

    def _usable(self) -> Mask:
        """Return the mask of rows that have not been dropped so far from all channels."""
        dropped = np.any(list(self._unusable.values()), axis=0)
        return np.asarray(~dropped if self._has_fixed_times else ~(dropped | self._untimed))

    def _read_view(self, columns: ObserverColumns) -> dict[str, Array]:
        """Return the viewing angles, and drop rows where they are missing.

        An impossible direction drops its row in a map, and is refused for a single site.
        """
        view = ViewingAngles(self._table, columns)
        self._unusable["without a direction"] = view.missing
        impossible = self._usable() & view.impossible
        if not self._is_map:
            self._table.refuse_rows(
                impossible,
                "not a direction. Elevations run from -90 to 90 degrees, emission and phase angles "
                "from 0 to 180, and azimuths over two turns at most.",
            )
        self._unusable["with an impossible direction"] = impossible
        self.warnings += view.unit_warnings(self._usable())
        return view.fields

    def _check_time_span(self, source: ObservationSource, hours: Array) -> None:
        """Refuse an implausible span of local time, and report if several days are folded."""
        days = np.ptp(hours) / 24 if hours.size else 0
        if days > _MAX_DAYS:
            raise ThermassimError(
                f"{self._table.path}: the times span {days:,.0f} local days. Are they seconds? "
                "Give local hours, or `utc` with `noon_utc`."
            )
        folding = f"span {days:.3g} local days, folded onto one"
        if days > _DAYS_TO_FOLD and source.noon_utc:
            self.warnings.append(
                f"the times {folding} of constant length. On a real orbit local time and sunlight "
                "drift. Keep a few days with `between`, or use a `timeline`."
            )
        elif days > 1:
            self.notes.append(f"The times {folding}.")

    def channel(self, name: str, channel: ChannelSource) -> ValidRows:
        """Return a channel's valid measurements, with values and errors in its standard unit."""
        column = channel.column or name
        if are_numbered([column]) and channel.sigma in range(2, 100):
            self.warnings.append(
                f"`sigma` of {name} is taken as an error of {channel.sigma:g}. If you meant that "
                f"column, write col{channel.sigma:g}."
            )
        unit = declared_unit(channel, self._table.unit(column))
        table, chosen = self._filter.rows_of(name, self._table)
        value, sigma, shared = np.full((3, self._table.rows), np.nan)
        value[chosen] = (table.numbers(column) * unit.scale + unit.offset) * channel.scale
        sigma[chosen] = self._error(table, channel.sigma, unit) * channel.scale
        shared[chosen] = self._error(table, channel.shared_sigma, unit) * channel.scale
        hours = self._hours
        if channel.at_local_time is not None:
            hours = np.full(self._table.rows, channel.at_local_time)
        unusable = {WITHOUT_A_TIME: np.isnan(hours)} | self._unusable
        reasons = {reason: applies[chosen] for reason, applies in unusable.items()}
        has_error = (sigma > 0) & (shared >= 0)
        keep = chosen.copy()
        keep[chosen] = self._filter.keep(name, reasons, ~np.isnan(value[chosen]), has_error[chosen])
        if unit.standard == KELVIN and not self._is_map:  # a map fails only that site
            self._require_above_zero(column, unit, value, keep)
        every = Measurements.of(
            hours, value, sigma, shared, utc=self._seconds, line=self._lines, **self._view_fields
        )
        return ValidRows(every[keep], keep, unit.standard)

    def _error(self, table: Table, given: Uncertainty | None, unit: Unit) -> Array:
        """Return each row's error in the standard unit, from a constant or from columns.

        Two columns are one-sided errors, and the mean of their magnitudes is taken.
        """
        if given is None or isinstance(given, float):
            return np.full(table.rows, (given or 0.0) * unit.scale)
        parts = []
        for column in given:
            stated = table.unit(column)
            own = parse_unit(stated) if stated else unit
            if own is None and stated and not _LIKE_A_UNIT.search(stated):
                own = unit  # the brackets hold a remark, such as (1σ) or (stat)
            if own is None or own.standard != unit.standard:
                raise ThermassimError(
                    f"{table.path}: column {column!r} is in {stated!r}, but it is the error "
                    f"of values in {unit.standard}. Convert it."
                )
            parts.append(table.numbers(column) * own.scale)
        # The lower of two one-sided errors is often stored with its sign.
        return parts[0] if len(parts) == 1 else np.abs(parts).mean(axis=0)

    def _require_above_zero(self, column: str, unit: Unit, kelvin: Array, keep: Mask) -> None:
        wrong = np.flatnonzero(keep & (kelvin <= 0))
        if wrong.size:
            celsius = np.unique(kelvin[wrong]).size > 1 and kelvin[wrong].min() > -273.15
            cures = [
                "If these are Celsius, set `unit: degC`.",
                _advice_to_drop_zero_kelvin(column, unit),
            ]
            if not celsius:
                cures.reverse()
            found = f"{kelvin[wrong[0]]:g} K in column {column!r} is impossible."
            raise self._table.fault(wrong[0], " ".join([found, *cures]))


@dataclass(frozen=True)
class ChannelRows:
    """This holds one channel's valid measurements at one site, folded onto one day."""

    series: Measurements
    unit: str
    """The values were converted to this standard unit."""
    account: str
    """This tells the user how many rows were dropped, and why."""


class Rows(NamedTuple):
    """This holds one site's measurements by channel, with notes and warnings for the user."""

    channels: dict[str, ChannelRows]
    """Each channel is keyed by its name in the config."""
    notes: list[str]
    warnings: list[str]


class ObservationBlock(NamedTuple):
    """This is a block of the table, with its rows' sites and each channel's valid measurements."""

    table: Table
    sites: RowSites
    channels: dict[str, ValidRows]


def read_rows(source: ObservationSource) -> Rows:
    """Read the observations of one site, fold them onto one day, and drop exact duplicates."""
    reader = ObservationReader(source)
    parts: dict[str, list[Measurements]] = {name: [] for name in source.channels}
    origins: dict[str, list[np.ndarray]] = {name: [] for name in source.channels}
    for block in reader.blocks():
        for name, valid in block.channels.items():
            parts[name].append(valid.series)
            origins[name].append(block.sites.origin[valid.kept])
    channels = {}
    for name, unit in reader.units.items():
        series = Measurements.joined(parts[name]).folded_onto_one_day(np.concatenate(origins[name]))
        channels[name] = ChannelRows(
            series, unit, reader.account(name, reader.valid[name] - len(series))
        )
    return Rows(channels, reader.notes, reader.warnings)


class ObservationReader:
    """This class reads a table of observations and counts the rows that it keeps and drops.

    A table of many sites is read in blocks. The attributes ``units``, ``valid`` (the number of
    valid rows by channel), ``notes`` and ``warnings`` are complete once `blocks` is exhausted.
    """

    def __init__(self, source: ObservationSource) -> None:
        self._source = source
        self.units: dict[str, str] = {}
        self.valid: Counter[str] = Counter()
        self.notes: list[str] = []
        self._columns = _needed_columns(source)
        self.images = ImageStack(source) if source.images else None
        self._whole = [] if source.has_sites else [open_table(source, self._columns)]
        self._filter = RowFilter(source, self._tables)
        self.warnings = list(self._filter.warnings)

    def blocks(self) -> Iterator[ObservationBlock]:
        """Yield each block after the `where` filter, and refuse a table without usable rows."""
        filled: Counter[str] = Counter()
        for table in map(self._filter.select, self._tables()):
            if table.rows or self.images or not self._source.where:
                yield self._block(table)
                filled.update(table.filled)
        self._filter.require_selection()
        self._require_rows()
        self.units = dict(sorted(self.units.items()))
        self.notes = self._filter.notes(self.notes, filled)
        if self.images:
            self.notes += self.images.notes
            self.warnings += self.images.warnings

    def account(self, channel: str, repeated: int = 0) -> str:
        """Say how many of a channel's rows were dropped and why, with ``repeated`` duplicates."""
        return self._filter.account(channel, repeated)

    def _tables(self) -> Iterable[Table]:
        """Start a pass through the table, which is held in memory only for a single site."""
        if self.images:
            return self.images.tables()
        return self._whole or open_blocks(self._source, self._columns)

    def _block(self, table: Table) -> ObservationBlock:
        source = self._source
        sites = sites_of_rows(source, table)
        reader = _BlockReader(source, table, self._filter, sites.unusable)
        channels = {
            name: reader.channel(name, own)
            for name, own in source.channels.items()
            if not self.images or name in table.columns  # An image holds only one channel.
        }
        for name, valid in channels.items():
            if self.units.setdefault(name, valid.unit) != valid.unit:
                raise ThermassimError(
                    f"{table.path}: is in {valid.unit}, but an earlier image of channel {name} is "
                    f"in {self.units[name]}. Convert one, or give each unit its own channel."
                )
            self.valid[name] += len(valid.series)
        self.notes = _append_new_messages(self.notes, [*table.notes, *sites.notes, *reader.notes])
        self.warnings = _append_new_messages(self.warnings, [*sites.warnings, *reader.warnings])
        return ObservationBlock(table, sites, channels)

    def _require_rows(self) -> None:
        source = self._source
        empty = [name for name in source.channels if not self.valid[name]]
        if empty and not source.has_sites:  # a site need not have every channel
            raise self._filter.no_usable_row(empty[0])
        if len(empty) == len(source.channels):
            said = "; ".join(
                f"{name}: {self._filter.reasons(name) or 'the table is empty'}" for name in empty
            )
            keys = "`site` and `valid`" if source.site else "`sites` and `valid`"
            if self.images:
                raise source.fault(
                    "images", f"no usable pixel ({said}). Check their times and `sites`."
                )
            raise ThermassimError(f"{source.path}: no usable row ({said}). Check {keys}.")


def _needed_columns(source: ObservationSource) -> list[str | None]:
    """Return every column that the config names, with None for settings that are not used."""
    columns = [*time_columns(source), *filter_columns(source), source.site]
    if observer := source.observer:
        columns += [
            observer.azimuth,
            observer.phase_angle,
            observer.elevation,
            observer.emission_angle,
        ]
    for name, channel in source.channels.items():
        columns.append(channel.column or name)
        for error in (channel.sigma, channel.shared_sigma):
            if isinstance(error, list):
                columns += error
    if sites := source.positions:
        columns += [sites.latitude, sites.longitude, *sites.columns.values()]
    return columns


def _append_new_messages(earlier: list[str], lines: Iterable[str]) -> list[str]:
    """Append the messages that differ from the earlier blocks' by more than their numbers."""

    def gist(line: str) -> str:
        return re.sub(r"-?\d[\d,.]*", "", line)

    said = set(map(gist, earlier))
    return earlier + [line for line in lines if gist(line) not in said]
