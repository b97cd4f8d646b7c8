"""From the file of observations to clean series, with an account of every row left out."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thermassim.data.measurements import Measurements
from thermassim.errors import ThermassimError
from thermassim.io.formats.table import Table
from thermassim.io.sources import ObservationSource
from thermassim.io.tables.columns import open_blocks, open_table, time_columns
from thermassim.io.tables.row_sites import RowSites, sites_of_rows
from thermassim.io.tables.valid_rows import RowReader, ValidRows
from thermassim.io.tables.where import Where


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


class Block(NamedTuple):
    table: Table
    sites: RowSites
    channels: dict[str, ValidRows]


def read_rows(source: ObservationSource) -> Rows:
    """Of one site."""
    stream = RowStream(source)
    parts: dict[str, list[Measurements]] = {name: [] for name in source.channels}
    origins: dict[str, list[np.ndarray]] = {name: [] for name in source.channels}
    for block in stream.blocks():
        for name, valid in block.channels.items():
            parts[name].append(valid.series)
            origins[name].append(block.sites.origin[valid.kept])
    channels = {}
    for name, unit in stream.units.items():
        series = Measurements.joined(parts[name]).on_one_day(np.concatenate(origins[name]))
        channels[name] = ChannelRows(
            series, unit, stream.account(name, stream.valid[name] - len(series))
        )
    return Rows(channels, stream.notes, stream.warnings)


class RowStream:
    """The file, block by block if it holds many sites. Its account is whole after the last."""

    def __init__(self, source: ObservationSource) -> None:
        self._source = source
        self.units: dict[str, str] = {}
        self.valid: Counter[str] = Counter()
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._dropped = {name: Counter[str]() for name in source.channels}

    def blocks(self) -> Iterator[Block]:
        source = self._source
        total = chosen = 0
        filled: Counter[str] = Counter()
        unseen = np.array(source.exclude_lines, int)
        for table, where in self._tables():
            total += table.rows
            if unseen.size:
                unseen = np.setdiff1d(unseen, table.row_numbers)
            if where:
                left_out = table.rows
                table = table.only(where.keeps(table))
                for dropped in self._dropped.values():
                    dropped["not chosen by `where`"] += left_out - table.rows
            chosen += table.rows
            if table.rows or not where:
                yield self._block(table)
                filled.update(table.filled)
        if unseen.size:
            absent = f"{table.row_word} {unseen.min()}"
            raise source.fault("exclude_lines", f"{source.file} has no {absent} of data.")
        if total and not chosen:
            cure = "all of these values at once. Ask for less."
            raise source.fault("where", f"no row of {source.file} holds {cure}")
        self._require_rows()
        fills = [
            f"Column {name!r} holds {count:,} fill value(s)." for name, count in filled.items()
        ]
        self.notes = [f"{source.file}: {total:,} rows.", *self.notes, *fills]

    def account(self, channel: str, repeated: int = 0) -> str:
        return f"dropped {self._reasons(channel, repeated) or 'none'}"

    def _reasons(self, channel: str, repeated: int = 0) -> str:
        dropped = {**self._dropped[channel], "repeated exactly": repeated}
        return ", ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count)

    def _tables(self) -> Iterator[tuple[Table, Where | None]]:
        source = self._source
        columns = _columns(source)
        whole = [] if source.has_sites else [open_table(source, columns)]
        where = None
        if source.where:
            where = Where(source, whole or open_blocks(source, columns))
            self.warnings += where.warnings
        for table in whole or open_blocks(source, columns):
            yield table, where

    def _block(self, table: Table) -> Block:
        source = self._source
        sites = sites_of_rows(source, table)
        reader = RowReader(source, table, sites.unusable)
        channels = {name: reader.channel(name, own) for name, own in source.channels.items()}
        for name, valid in channels.items():
            self.units[name] = valid.unit
            self.valid[name] += len(valid.series)
            self._dropped[name].update(valid.dropped)
        self.notes = _with_news(self.notes, [*table.notes, *sites.notes, *reader.notes])
        self.warnings = _with_news(self.warnings, [*sites.warnings, *reader.warnings])
        return Block(table, sites, channels)

    def _require_rows(self) -> None:
        source = self._source
        empty = [name for name in source.channels if not self.valid[name]]
        if empty and not source.has_sites:  # a site need not have every channel
            raise ThermassimError(
                f"{source.path}: no usable row for channel {empty[0]} "
                f"({self._reasons(empty[0]) or 'the table is empty'}). "
                "Check `between`, `valid` and the columns."
            )
        if len(empty) == len(source.channels):
            said = "; ".join(
                f"{name}: {self._reasons(name) or 'the table is empty'}" for name in empty
            )
            keys = "`site`" if source.site else "`sites`"
            raise ThermassimError(
                f"{source.path}: no usable row ({said}). Check {keys} and `valid`."
            )


def _columns(source: ObservationSource) -> list[str | None]:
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
    if sites := source.positions:
        columns += [sites.latitude, sites.longitude, *sites.columns.values()]
    return columns


def _with_news(earlier: list[str], lines: Iterable[str]) -> list[str]:
    """A block's remark is not repeated for the next, even if its numbers differ."""

    def gist(line: str) -> str:
        return re.sub(r"-?\d[\d,.]*", "", line)

    said = set(map(gist, earlier))
    return earlier + [line for line in lines if gist(line) not in said]
