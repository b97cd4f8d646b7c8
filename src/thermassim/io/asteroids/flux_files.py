"""This module reads an asteroid's table of measured fluxes into a ``Fluxes`` object.

``read_fluxes`` takes the rows that ``tables.where.RowFilter`` selects for each channel, and groups
those that share a calibration error, or gain. It leaves the values and their units to
``flux_values``, the viewing geometry to ``flux_geometry``, and the filters to ``passbands``.
"""

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.data.fluxes import Exposures, Fluxes, Gains
from thermassim.errors import ThermassimError
from thermassim.io.asteroids import flux_geometry
from thermassim.io.asteroids.flux_geometry import observer_position_warnings, vector_columns
from thermassim.io.asteroids.flux_values import FluxColumns, error_columns
from thermassim.io.asteroids.passbands import read_passband
from thermassim.io.asteroids.survey_geometry import survey_columns
from thermassim.io.formats.cells import is_blank
from thermassim.io.formats.delbo import TO_OBSERVER, TO_SUN, DelboTable, is_delbo
from thermassim.io.formats.read import first_lines
from thermassim.io.formats.table import Table
from thermassim.io.formats.timescales import utc_columns
from thermassim.io.sources import AsteroidSource, ChannelSource, ObservationSource
from thermassim.io.tables.columns import open_table
from thermassim.io.tables.where import RowFilter, filter_columns
from thermassim.physics.body.spectra import Passband

Needs = Literal["geometry", "errors", "values"]

_MAX_GAINS = 300
_ALL_CHANNELS = "all channels"


def _with_delbo_defaults(source: ObservationSource, asteroid: AsteroidSource) -> ObservationSource:
    """Fill in the settings for times, vectors and fluxes that a file in Delbo's layout implies.

    That is the input format of Delbo's thermophysical program. The settings of any other table are
    returned unchanged.
    """
    if not is_delbo(first_lines(source)):
        if not (source.utc or source.data or source.path.is_file()):
            raise source.fault("file", f"there is no file {source.path}. Correct the path.")
        return source
    for key in ("utc", "time_format", "to_sun", "to_observer", "observer_distance"):
        if getattr(source, key) not in (None, "jd"):
            advice = "is in Delbo's layout, which brings its times and vectors: remove this key."
            raise source.fault(key, f"{source.file} {advice}")
    if not (asteroid.horizons or asteroid.spice):
        source = replace(source, to_sun=TO_SUN, to_observer=TO_OBSERVER)
    channels = {
        name: replace(channel, column=channel.column or "flux")
        for name, channel in source.channels.items()
    }
    corrected = source.light_time_corrected is not False
    return replace(
        source, utc="jd", time_format="jd", light_time_corrected=corrected, channels=channels
    )


def _open_flux_table(source: ObservationSource, needs: Needs) -> Table:
    """Open the table with only the columns that ``needs`` calls for."""
    columns = [*utc_columns(source), *vector_columns(source), *filter_columns(source)]
    columns += survey_columns(source)
    for name, channel in source.channels.items():
        if isinstance(channel.wavelength, str):
            columns.append(channel.wavelength)
        if needs != "geometry":
            columns += error_columns(channel) + _gain_columns(channel) + _gain_columns(source)
        if needs == "values":
            columns.append(channel.column or name)
    if is_delbo(first_lines(source)):
        columns.append("filter")
    table = open_table(source, columns)
    if isinstance(table, DelboTable) and source.light_time_corrected is None:
        # The layout was not recognised before the file was unpacked, so its times would be
        # corrected for light time twice.
        raise ThermassimError(f"{table.path}: this holds Delbo's layout. Unpack it first.")
    return table


class _GainGrouping(NamedTuple):
    """This class divides one channel's rows into groups that each have a calibration gain."""

    names: list[str]
    sigma: float
    """This is the relative 1σ uncertainty of each gain."""
    group: Indices
    """Each row has the index of its group in ``names``."""


def _gain_columns(section: ChannelSource | ObservationSource) -> list[str]:
    return list(section.gain_sigma) if isinstance(section.gain_sigma, Mapping) else []


def _read_gain_groupings(
    name: str, section: ChannelSource | ObservationSource, table: Table
) -> list[_GainGrouping]:
    """Group a channel's rows by each column in ``gain_sigma``, or all as one if it is a number."""
    if section.gain_sigma is None:
        return []
    if not isinstance(section.gain_sigma, Mapping):
        return [_GainGrouping([name], section.gain_sigma, np.zeros(table.rows, np.intp))]
    groupings = []
    for column, sigma in section.gain_sigma.items():
        values, group = table.distinct(column)
        blank = np.array([is_blank(value) for value in values], bool)[group]
        table.refuse_rows(
            blank,
            f"column {column!r} is blank, but `gain_sigma` of {name} needs it. Fill it in, or list "
            "the row in `exclude_lines`.",
        )
        names = [f"{name}, {column} {value}" for value in values]
        groupings.append(_GainGrouping(names, sigma, group))
    return groupings


def _combine_gains(
    source: ObservationSource, groupings: Sequence[Sequence[_GainGrouping]], channel: Indices
) -> Gains:
    """Gather the gains of all channels, with a mask of the rows to which each applies.

    ``groupings`` holds a list for each channel, and ``channel`` holds each row's channel index.
    Gains of the same name are one gain, which the channels share.
    """
    sigma = {name: each.sigma for own in groupings for each in own for name in each.names}
    count = len(sigma)
    if count > _MAX_GAINS:
        raise source.fault(
            "channels",
            f"`gain_sigma` asks for {count:,} gains, and the limit is {_MAX_GAINS}. Name columns "
            "with fewer values. An error of each single row belongs in `sigma`.",
        )
    place = {name: index for index, name in enumerate(sigma)}
    applies = np.zeros((count, channel.size), bool)
    for index, own in enumerate(groupings):
        for grouping in own:
            gain = np.array([place[name] for name in grouping.names])[grouping.group]
            applies[gain, np.flatnonzero(channel == index)] = True
    return Gains(list(sigma), np.array(list(sigma.values()), float), applies)


@dataclass(frozen=True)
class _ChannelRows:
    """This class holds the rows that are kept for one channel.

    ``line`` is each row's place in the file, and ``seconds`` its UTC since 1970. ``vectors`` point
    from the asteroid, shape (rows, 6) or (rows, 0). Wavelengths are in µm, and fluxes in Jy.
    """

    line: Indices
    seconds: Array
    vectors: Array
    wavelength: Array
    passband: Passband | None
    value: Array
    sigma: Array
    groupings: list[_GainGrouping]


def read_fluxes(source: ObservationSource, asteroid: AsteroidSource, needs: Needs) -> Fluxes:
    """Read the fluxes of all channels, with their epochs, passbands and calibration gains.

    ``needs`` says how much to read: only the times, vectors and wavelengths ("geometry"), the
    errors too ("errors"), or everything ("values"). What is not read is NaN. A row is dropped for
    its value or its error only if that is read, and as a duplicate only if the values are.
    """
    source = _with_delbo_defaults(source, asteroid)
    flux_geometry.require_geometry(source, asteroid)
    magnitudes = [each for each in source.channels.values() if each.quantity == "magnitude"]
    if magnitudes and needs == "errors":
        advice = "a magnitude's error cannot be converted without its value. For synthetic data, "
        raise magnitudes[0].fault("quantity", advice + "give a `flux_density` and its `sigma`.")
    reader = _ChannelReader(source, needs)
    parts = {name: reader.channel(name, channel) for name, channel in source.channels.items()}
    rows = list(parts.values())
    seconds = np.concatenate([own.seconds for own in rows])
    vectors = np.concatenate([own.vectors for own in rows])
    epochs, epoch, geometry_notes = flux_geometry.distinct_epochs(
        source, asteroid, seconds, vectors
    )
    passbands, band = _distinct_passbands(rows)
    channel = np.repeat(np.arange(len(rows)), [own.line.size for own in rows])
    warnings = list(reader.warnings)
    if not survey_columns(source):
        warnings += observer_position_warnings(epochs, reader.sense.cure)
    if needs == "values":
        warnings += _shared_row_warnings(source, parts)
    return Fluxes(
        exposures=Exposures(epochs, passbands, epoch, band),
        channels=list(parts),
        channel=channel,
        line=np.concatenate([own.line for own in rows]),
        value=np.concatenate([own.value for own in rows]),
        sigma=np.concatenate([own.sigma for own in rows]),
        gains=_combine_gains(source, [own.groupings for own in rows], channel),
        notes=reader.notes + geometry_notes,
        warnings=list(dict.fromkeys(warnings)),
    )


class _ChannelReader:
    """This class opens the table once, reads channels from it, and collects notes and warnings."""

    def __init__(self, source: ObservationSource, needs: Needs) -> None:
        self._source = source
        self._needs = needs
        self._channel_notes: list[str] = []
        self._fill_counts: Counter[str] = Counter()
        table = _open_flux_table(source, needs)
        self._filter = RowFilter(source, lambda: [table])
        self._table = self._filter.select(table)
        self._filter.require_selection()
        self.sense = flux_geometry.vector_sense(source, table)
        self.warnings = self._filter.warnings + self.sense.warnings

    @property
    def notes(self) -> list[str]:
        of_table = [*self._table.notes, *self.sense.notes]
        return self._filter.notes(of_table, self._fill_counts) + self._channel_notes

    def channel(self, name: str, channel: ChannelSource) -> _ChannelRows:
        """Select, convert and check one channel's rows, and note how many were dropped and why."""
        source = self._source
        table, _ = self._filter.rows_of(name, self._table)
        if not table.rows:
            raise self._filter.no_usable_row(name)
        columns = FluxColumns(name, channel, table)
        passband = read_passband(channel)
        wavelength = np.full(table.rows, passband.reference) if passband else columns.wavelengths()
        seconds = flux_geometry.read_times(source, table)
        vectors = self.sense.sign * flux_geometry.read_vectors(source, table, seconds)
        reasons = self._filter.exclusions(table, seconds, ~np.isnan(seconds))
        reasons["without a position"] = np.isnan(vectors.sum(axis=1))
        reasons["without a wavelength"] = np.isnan(wavelength)
        value = sigma = np.full(table.rows, np.nan)
        if self._needs != "geometry":
            value, sigma = columns.read(wavelength, self._needs == "values")
        has_value = ~np.isnan(value) | (self._needs != "values")
        has_error = (sigma > 0) | (self._needs == "geometry")
        keep = self._filter.keep(name, reasons, has_value, has_error)
        if not keep.any():
            raise self._filter.no_usable_row(name)
        repeated = np.zeros(table.rows, bool)
        if self._needs == "values":
            cells = np.column_stack([seconds, vectors, wavelength, value, sigma])
            repeated = _duplicate_rows(cells, keep)
            keep &= ~repeated
            columns.check_values(value, sigma, keep)
            excluded = np.any(list(reasons.values()), axis=0)
            columns.check_upper_limits(value, sigma, keep, has_value & ~has_error & ~excluded)
        columns.check_wavelengths(wavelength, keep)
        kept = table.only(keep)
        flux_geometry.require_plausible_lengths(kept, vectors[keep])
        self._fill_counts |= Counter(table.filled)
        account = f"{name}: {kept.rows:,} rows; {self._filter.account(name, int(repeated.sum()))}."
        self._channel_notes += [*columns.notes, account]
        self.warnings += columns.warnings
        if not passband:
            self.warnings += _filter_warnings(name, kept)
        groupings = []
        if self._needs != "geometry":
            groupings += _read_gain_groupings(name, channel, kept)
            groupings += _read_gain_groupings(_ALL_CHANNELS, source, kept)
        return _ChannelRows(
            line=np.asarray(kept.row_numbers, np.intp),
            seconds=seconds[keep],
            vectors=vectors[keep],
            wavelength=wavelength[keep],
            passband=passband,
            value=value[keep],
            sigma=sigma[keep],
            groupings=groupings,
        )


def _duplicate_rows(rows: Array, keep: Mask) -> Mask:
    """Mark each kept row that exactly repeats an earlier kept row."""
    _, first = np.unique(rows[keep], axis=0, return_index=True)
    repeated = keep.copy()
    repeated[np.flatnonzero(keep)[first]] = False
    return repeated


def _distinct_passbands(rows: list[_ChannelRows]) -> tuple[list[Passband], Indices]:
    """Return the distinct passbands of all channels, and each row's index among them."""
    passbands: list[Passband] = []
    places: dict[tuple[bytes, bytes, float], int] = {}
    bands = []
    for own in rows:
        wavelengths, index = np.unique(own.wavelength, return_inverse=True)
        numbers = []
        for wavelength in wavelengths:
            passband = own.passband or Passband.at(float(wavelength))
            key = (passband.wavelengths.tobytes(), passband.weights.tobytes(), passband.reference)
            if key not in places:
                places[key] = len(passbands)
                passbands.append(passband)
            numbers.append(places[key])
        bands.append(np.array(numbers, np.intp)[index])
    return passbands, np.concatenate(bands)


def _filter_warnings(name: str, table: Table) -> list[str]:
    """Warn if rows in Delbo's layout name a filter, although their channel has no passband."""
    if not isinstance(table, DelboTable) or "filter" not in table.columns:
        return []
    marked = np.array([cell not in ("", "0") for cell in table.columns["filter"]])
    if not marked.any():
        return []
    return [
        f"{marked.sum():,} row(s) of {name} have a filter's number, first in "
        f"{table.place(marked.argmax())}, but are taken at one wavelength. Unless their colour is "
        "corrected, give each filter a channel with `where: {filter: ...}` and `throughput`."
    ]


def _shared_row_warnings(source: ObservationSource, parts: dict[str, _ChannelRows]) -> list[str]:
    """Warn if two channels read the same cells, which the likelihood would then count twice."""
    warnings = []
    for one, other in itertools.combinations(parts, 2):
        if (source.channels[one].column or one) != (source.channels[other].column or other):
            continue
        shared = np.intersect1d(parts[one].line, parts[other].line).size
        if shared:
            warnings.append(
                f"{one} and {other} read the same {shared:,} value(s), which then count twice. "
                "Give each channel its own rows with `where`."
            )
    return warnings
