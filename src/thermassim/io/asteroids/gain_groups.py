"""Which rows share a calibration error."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Indices
from thermassim.data.fluxes import Gains
from thermassim.errors import ThermassimError
from thermassim.io.formats.cells import is_blank
from thermassim.io.formats.table import Table
from thermassim.io.sources import ChannelSource, ObservationSource

MOST_GAINS = 300


class Grouping(NamedTuple):
    """One channel's rows, parted into groups that each have a gain."""

    names: list[str]
    sigma: float
    group: Indices


def gain_columns(channel: ChannelSource) -> list[str]:
    return list(channel.gain_sigma) if isinstance(channel.gain_sigma, Mapping) else []


def read_groupings(name: str, channel: ChannelSource, table: Table) -> list[Grouping]:
    if channel.gain_sigma is None:
        return []
    if not isinstance(channel.gain_sigma, Mapping):
        return [Grouping([name], channel.gain_sigma, np.zeros(table.rows, np.intp))]
    groupings = []
    for column, sigma in channel.gain_sigma.items():
        values, group = table.distinct(column)
        blank = np.array([is_blank(value) for value in values], bool)[group]
        if blank.any():
            raise ThermassimError(
                f"{table.path}, {table.place(blank.argmax())}: column {column!r} is blank, but "
                f"`gain_sigma` of {name} needs it. Fill it in, or list the row in `exclude_lines`."
            )
        groupings.append(Grouping([f"{name}, {column} {value}" for value in values], sigma, group))
    return groupings


def joined_gains(
    source: ObservationSource, groupings: Sequence[Sequence[Grouping]], channel: Indices
) -> Gains:
    """``groupings`` are those of each channel, and ``channel`` is that of each row."""
    count = sum(len(grouping.names) for own in groupings for grouping in own)
    if count > MOST_GAINS:
        raise source.fault(
            "channels",
            f"`gain_sigma` asks for {count:,} gains, and the limit is {MOST_GAINS}. Name columns "
            "with fewer values. An error of each single row belongs in `sigma`.",
        )
    names: list[str] = []
    sigma: list[float] = []
    applies = np.zeros((count, channel.size), bool)
    for index, own in enumerate(groupings):
        for grouping in own:
            applies[len(names) + grouping.group, np.flatnonzero(channel == index)] = True
            names += grouping.names
            sigma += [grouping.sigma] * len(grouping.names)
    return Gains(names, np.array(sigma, float), applies)
