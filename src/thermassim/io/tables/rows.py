"""From the table of observations to clean series, with an account of every row left out."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.clock import seconds_of
from thermassim.data.measurements import Measurements
from thermassim.errors import ThermassimError
from thermassim.io.formats.cell_grid import are_numbered
from thermassim.io.formats.table import Table, site_name
from thermassim.io.sources import ChannelSource, ObservationSource, ObserverColumns, Uncertainty
from thermassim.io.tables.columns import (
    is_mean_solar_time,
    local_hours,
    open_table,
    time_columns,
    utc_seconds,
)
from thermassim.io.tables.units import EXAMPLES, KELVIN, Unit, parse_unit
from thermassim.io.tables.view_columns import ViewColumns
from thermassim.io.tables.where import rows_where

_MOST_DAYS = 20_000
_DAYS_TO_FOLD = 3
_LIKE_A_UNIT = re.compile(r"%|°|(?i:cent|rel|frac|deg|kelvin|watt|erg|jy)|\b[a-zµμM]?[KWF]\b")


@dataclass(frozen=True)
class ChannelRows:
    series: Measurements
    unit: str
    """The standard unit to which the values were converted."""
    account: str


class Rows(NamedTuple):
    channels: dict[str, ChannelRows]
    """The valid rows."""
    notes: list[str]
    warnings: list[str]
    sites: list[str]


def read_rows(source: ObservationSource) -> Rows:
    columns = [*time_columns(source), source.valid, source.site, *(source.where or ())]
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
    table = open_table(source, columns)
    _require_excluded_lines(source, table)
    total = table.rows
    warnings: list[str] = []
    if source.where:
        keep, warnings = rows_where(source, table)
        table = table.only(keep)
    reader = _Reader(source, table, total - table.rows)
    rows = {name: reader.channel(name, source.channels[name]) for name in source.channels}
    if not any(len(each.series) for each in rows.values()):
        said = "; ".join(f"{name}: {each.account}" for name, each in rows.items())
        raise ThermassimError(f"{table.path}: no usable row ({said}). Check `site` and `valid`.")
    notes = [f"{source.file}: {total:,} rows.", *table.notes, *reader.notes]
    return Rows(rows, notes, warnings + reader.warnings, reader.sites)


def _require_excluded_lines(source: ObservationSource, table: Table) -> None:
    if not source.exclude_lines:
        return
    absent = np.setdiff1d(source.exclude_lines, table.row_numbers)
    if absent.size:
        raise source.fault(
            "exclude_lines", f"{source.file} has no {table.row_word} {absent[0]:.0f} of data."
        )


def declared_unit(channel: ChannelSource, stated: str | None = None) -> Unit:
    """The config's unit, or else the one that the file states. The two must not conflict."""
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


class _Reader:
    def __init__(self, source: ObservationSource, table: Table, left_out: int) -> None:
        self._table = table
        self._left_out = left_out
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._lines = np.array(table.row_numbers, float)
        self._seconds = utc_seconds(source, table)
        self._hours = local_hours(source, table) if source.gives_local_time else 0 * self._seconds
        self._unusable = {"without a time": np.isnan(self._hours)}
        if source.between:
            first, last = seconds_of(source.between)
            inside = (first <= self._seconds) & (self._seconds <= last)
            self._unusable["outside `between`"] = ~inside
        if source.valid:
            self._unusable["flagged invalid"] = ~table.flags(source.valid, source.valid_when)
        self._unusable["in `exclude_lines`"] = np.isin(self._lines, source.exclude_lines)
        self.sites: list[str] = []
        self._is_map = bool(source.site and not source.only_site)
        self._may_be_empty = bool(source.site)
        self._more: dict[str, Array] = {}
        if source.site:
            self._more |= self._read_sites(source.site, source.only_site)
        if source.observer:
            self._more |= self._read_view(source.observer)
        self._judge_span(source, self._hours[self._usable()])
        if source.local_time and is_mean_solar_time(table, source.local_time):
            self.warnings.append(
                f"{source.local_time!r} holds mean solar time, but the model's noon is the true "
                "one: on Mars they differ by up to 50 minutes. Prefer a column of true solar time."
            )

    def _usable(self) -> Mask:
        """The rows against which no reason has been found so far."""
        return ~np.any(list(self._unusable.values()), axis=0)

    def _read_sites(self, column: str, only: str | None) -> dict[str, Array]:
        self.sites, site = self._table.distinct(column)
        numbers = {name: number for number, name in enumerate(self.sites)}
        self._unusable["without a site"] = site == numbers.get("", -1)
        if only:
            self._unusable["of other sites"] = site != numbers.get(site_name(only), -1)
        return {"site": site.astype(float)}

    def _read_view(self, columns: ObserverColumns) -> dict[str, Array]:
        view = ViewColumns(self._table, columns)
        self._unusable["without a direction"] = view.missing
        impossible = self._usable() & view.impossible
        if impossible.any() and not self._is_map:
            raise ThermassimError(
                f"{self._table.path}, {self._table.place(impossible.argmax())}: not a direction. "
                "Elevations run from -90 to 90 degrees, emission and phase angles from 0 to 180, "
                "and azimuths over two turns at most."
            )
        self._unusable["with an impossible direction"] = impossible
        self.warnings += view.doubts_on_unit(self._usable())
        return view.fields

    def _judge_span(self, source: ObservationSource, hours: Array) -> None:
        days = np.ptp(hours) / 24 if hours.size else 0
        if days > _MOST_DAYS:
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

    def channel(self, name: str, channel: ChannelSource) -> ChannelRows:
        column = channel.column or name
        if are_numbered([column]) and channel.sigma in range(2, 100):
            self.warnings.append(
                f"`sigma` of {name} is taken as an error of {channel.sigma:g}. If you meant that "
                f"column, write col{channel.sigma:g}."
            )
        unit = declared_unit(channel, self._table.unit(column))
        value = self._table.numbers(column) * unit.scale + unit.offset
        sigma = self._error(channel.sigma, unit)
        shared = self._error(channel.shared_sigma, unit)
        reasons = self._unusable | {
            "without a value": np.isnan(value),
            "without a positive error": ~((sigma > 0) & (shared >= 0)),
        }
        value = value * channel.scale
        sigma = sigma * channel.scale
        shared = shared * channel.scale
        keep = np.ones(self._table.rows, bool)
        dropped = {"not chosen by `where`": self._left_out}
        for reason, applies in reasons.items():
            dropped[reason] = int((keep & applies).sum())
            keep &= ~applies
        if unit.standard == KELVIN and not self._is_map:  # in which that fails one site only
            self._require_above_zero(column, value, keep)
        every = Measurements.of(
            self._hours, value, sigma, shared, utc=self._seconds, line=self._lines, **self._more
        )
        series = every[keep].on_one_day()
        dropped["repeated exactly"] = int(keep.sum()) - len(series)
        account = ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)
        if not len(series) and not self._may_be_empty:
            raise ThermassimError(
                f"{self._table.path}: no usable row for channel {name} "
                f"({account or 'the table is empty'}). Check `between`, `valid` and the columns."
            )
        return ChannelRows(series, unit.standard, f"dropped {account or 'none'}")

    def _error(self, given: Uncertainty | None, unit: Unit) -> Array:
        if given is None or isinstance(given, float):
            return np.full(self._table.rows, (given or 0.0) * unit.scale)
        parts = []
        for column in given:
            stated = self._table.unit(column)
            own = parse_unit(stated) if stated else unit
            if own is None and stated and not _LIKE_A_UNIT.search(stated):
                own = unit  # a remark in brackets, such as (1σ) or (stat)
            if own is None or own.standard != unit.standard:
                raise ThermassimError(
                    f"{self._table.path}: column {column!r} is in {stated!r}, but it is the error "
                    f"of values in {unit.standard}. Convert it."
                )
            parts.append(self._table.numbers(column) * own.scale)
        # The lower of two one-sided errors is often stored with its sign.
        return parts[0] if len(parts) == 1 else np.abs(parts).mean(axis=0)

    def _require_above_zero(self, column: str, kelvin: Array, keep: Mask) -> None:
        wrong = np.flatnonzero(keep & (kelvin <= 0))
        if wrong.size:
            celsius = np.unique(kelvin[wrong]).size > 1 and kelvin[wrong].min() > -273.15
            cures = [
                "If these are Celsius, set `unit: degC`.",
                "List fill values in `fill_values`.",
            ]
            if not celsius:
                cures.reverse()
            raise ThermassimError(
                f"{self._table.path}, {self._table.place(wrong[0])}: {kelvin[wrong[0]]:g} K in "
                f"column {column!r} is impossible. " + " ".join(cures)
            )
