"""Select the rows of each channel that are fitted, and report what became of the others.

Rows outside the local-time `window` are left out. The rest are fitted as they are, binned in local
time if they are very many, or interpolated to the times that `updates` lists.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.clock import WidestGap, clock_text, within_hours
from thermassim.data.observations import Measurements, Sensor
from thermassim.errors import ThermassimError
from thermassim.io.ephemeris.lighting import Lighting
from thermassim.io.sources import ObservationSource
from thermassim.io.tables.bands import band_warnings, read_band, throughput_warnings
from thermassim.io.tables.rows import ChannelRows
from thermassim.stages.prepare.sun_frame import SunFrame

_MAX_ROWS = 5000  # A channel with more rows is binned, where that is possible.
_MAX_BINS = 2880


class NoRowsError(ThermassimError):
    """A site has no rows to fit. A map flags such a site and carries on."""


@dataclass(frozen=True)
class SelectedChannel:
    """The sensor of one channel, its valid rows and the rows that are fitted."""

    sensor: Sensor
    valid: Measurements
    """The valid rows, whether fitted or not. Very many are averaged or thinned."""
    fitted: Measurements


@dataclass
class Messages:
    """The notes and warnings for the user that are collected during one step of an analysis."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rows_with_bad_angles: int = 0
    """The number of rows left out because their viewing angles contradict the sun's position."""


def sensor_of(source: ObservationSource, name: str, unit: str) -> Sensor:
    """Return the sensor of the channel ``name``, whose values have the standard ``unit``."""
    channel = source.channels[name]
    return Sensor(name, channel.quantity, unit, read_band(channel, unit))


def select_channels(
    analysis: Analysis, table: Mapping[str, ChannelRows], lighting: Lighting, messages: Messages
) -> list[SelectedChannel]:
    """Select the rows to fit in each channel, and add a description of them to ``messages``.

    Viewing directions that the table gives relative to the sun are converted to the site's frame.
    """
    source = analysis.observations
    sun = None
    if source.observer and source.observer.follows_the_sun:
        sun = SunFrame(analysis, np.concatenate([read.series.utc for read in table.values()]))
    channels = []
    for name, read in table.items():
        channel = source.channels[name]
        rows = lighting.with_model_times(read.series)
        dropped = read.account
        if sun:
            placed = len(rows)
            rows = sun.in_site_frame(rows)
            messages.warnings += sun.azimuth_warnings(name, read.series)
            messages.rows_with_bad_angles += placed - len(rows)
            if len(rows) < placed:
                dropped += f", and {placed - len(rows):,} whose angles do not fit the sun"
        used = rows[within_hours(rows.hours, *(source.window or (0, 24)))]
        if not len(used) and source.has_sites:  # A map's site need not have every channel.
            continue
        if not len(used):
            raise analysis.fault("observations.window", f"holds no valid row of {name}. Widen it.")
        outside = f", and {len(rows) - len(used):,} outside `window`" if source.window else ""
        gap = WidestGap(used.hours)
        messages.notes.append(
            f"{name}: {len(used):,} rows used; {dropped}{outside}. "
            f"{channel.quantity.replace('_', ' ').capitalize()} from {used.value.min():.5g} to "
            f"{used.value.max():.5g} {read.unit}. Local-time coverage is {24 - gap.width:.1f} h; "
            f"the widest gap is {gap}."
        )
        has_column_of_times = not source.images and channel.at_local_time is None
        if gap.width > 23 and len(used) > 2 and source.gives_local_time and has_column_of_times:
            messages.warnings.append(
                f"all times of {name} lie within one local hour. Are they fractions of a day?"
            )
        sensor = sensor_of(source, name, read.unit)
        messages.warnings += band_warnings(name, sensor.band)
        messages.warnings += throughput_warnings(name, channel.throughput)
        fitted = _rows_to_fit(analysis, name, used, messages)
        channels.append(SelectedChannel(sensor, _rows_to_plot(analysis, rows), fitted))
    if not channels and messages.rows_with_bad_angles:
        raise analysis.fault("observations.observer", "no row's angles fit the sun at this site.")
    if not channels:
        raise NoRowsError(f"{analysis.source}: observations.window: holds no row of this site.")
    if not any(len(channel.fitted) for channel in channels):
        cure = "Move them onto the data, or remove `updates` to use every row."
        raise analysis.fault("observations.updates", f"all fall in gaps of the data. {cure}")
    return channels


def _can_be_binned(analysis: Analysis, rows: Measurements) -> bool:
    """Return whether all days are alike and all rows are seen from the same direction."""
    return analysis.sky.foldable and rows.has_one_view


def _rows_to_plot(analysis: Analysis, rows: Measurements) -> Measurements:
    """Reduce very many rows to a number that can be stored and plotted."""
    if len(rows) <= _MAX_ROWS:
        return rows
    if _can_be_binned(analysis, rows):
        return rows.averaged(np.floor(rows.hours * _MAX_BINS / 24))
    return rows[:: math.ceil(len(rows) / (4 * _MAX_ROWS))]


def _rows_to_fit(
    analysis: Analysis, name: str, rows: Measurements, messages: Messages
) -> Measurements:
    """Return the rows themselves, their bins, or their values interpolated to `updates`."""
    source = analysis.observations
    if source.updates is None:
        if len(rows) <= _MAX_ROWS or not _can_be_binned(analysis, rows):
            return rows
        points = rows.binned(min(analysis.site.steps_per_rotation, _MAX_BINS))
        messages.notes.append(f"{name}: binned into {len(points):,} values of the same weight.")
        return points
    if not rows.has_one_view:
        cure = "Remove `updates` to fit every row."
        raise analysis.fault(
            "observations.updates",
            f"cannot interpolate rows of {name} that are seen from different directions. {cure}",
        )
    wanted = source.updates.hours
    points = rows.interpolated(wanted, source.max_gap_hours)
    messages.notes.append(f"{name}: {len(points)} updates, interpolated between rows.")
    missed = np.setdiff1d(wanted, points.hours)
    if missed.size:
        times = ", ".join(map(clock_text, missed[:6])) + (" and more" if missed.size > 6 else "")
        messages.warnings.append(
            f"{name} has no update at {times}: the rows on either side are more than "
            f"`max_gap_hours` ({source.max_gap_hours:g}) apart."
        )
    if np.unique(np.searchsorted(rows.hours, points.hours - 1e-3)).size < len(points):
        messages.warnings.append(
            f"`updates` are closer than the rows of {name}, so data count more than once and the "
            "intervals are too narrow. Use fewer updates, or remove `updates`."
        )
    return points
