"""Read a map's observations, and divide its sites and their rows into chunks, one for each job.

The data may be larger than the memory. They are therefore read in blocks and kept in a temporary
file, from which the rows of one chunk at a time are collected.
"""

import math
import tempfile
import zlib
from collections import Counter
from types import TracebackType
from typing import Any, NamedTuple, Self

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.analysis.single_site import read_sites, sites_from_keys
from thermassim.arrays import Array, Indices
from thermassim.data.observations import Measurements
from thermassim.data.site_grid import find_grid
from thermassim.data.sites import ROW_FIELDS, Chunk, Outline, Sites
from thermassim.errors import ThermassimError
from thermassim.io.ephemeris.coordinates import known_radii, level_warnings
from thermassim.io.tables.row_sites import is_a_site
from thermassim.io.tables.rows import ObservationBlock, ObservationReader
from thermassim.io.tables.site_parameters import (
    parameters_from_columns,
    parameters_from_rasters,
    site_means,
)
from thermassim.physics.sky.ellipsoid import tilt_at
from thermassim.stages.maps.site_batches import why_one_by_one
from thermassim.stages.prepare.checks import require_estimates
from thermassim.stages.prepare.sun_frame import MIRROR_WARNING

MAX_SITES = 1_500_000
_MAX_STORED_BYTES = 20e9
_SITES_PER_JOB, _BATCHED_SITES_PER_JOB, _ROWS_PER_JOB = 400, 8200, 500_000
_MAX_JOBS = 1024
_NAMES_SHOWN = 8
_STEEP = 30  # A facet is steep if its normal is less than this many degrees above the horizon.


class _StoredBlock(NamedTuple):
    """The position and the length of a block of rows in the temporary file."""

    start: int
    """The offset of the block in bytes."""
    rows: int


class _ChunkCounts(NamedTuple):
    """What one chunk adds to the notes and warnings on the whole map."""

    repeated_rows: Counter[str]
    """The number of rows that were dropped as duplicates, by channel."""
    steep_sites: int


class _TemporaryRowStorage:
    """A temporary file of rows of float64 numbers, whose first column is the site's number."""

    def __init__(self, columns: int) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - ``close`` closes it.
        self._columns = columns
        self._blocks: list[_StoredBlock] = []
        self._edges: list[Indices] = []
        self.rows = 0

    def close(self) -> None:
        self._file.close()

    def add(self, rows: Array) -> None:
        """Append a block of rows, (rows, columns)."""
        self._blocks.append(_StoredBlock(8 * self._columns * self.rows, len(rows)))
        self._write(self._blocks[-1].start, rows)
        self.rows += len(rows)

    def sort_by_chunk(self, chunk_of_site: Indices, chunks: int) -> None:
        """Sort each block by chunk in place, and note where each chunk begins in it."""
        for block in self._blocks:
            rows = self._read(block.start, block.rows)
            chunk = chunk_of_site[rows[:, 0].astype(int)].astype(np.int32)
            self._write(block.start, rows.take(np.argsort(chunk), axis=0))
            self._edges.append(np.append(0, np.bincount(chunk, minlength=chunks).cumsum()))

    def chunk(self, index: int) -> Array:
        """Collect one chunk's rows from all sorted blocks, (rows, columns)."""
        parts = [np.empty((0, self._columns))]
        for block, edges in zip(self._blocks, self._edges, strict=True):
            first, end = edges[index : index + 2].tolist()
            parts.append(self._read(block.start + 8 * self._columns * first, end - first))
        return np.concatenate(parts)

    def _write(self, start: int, rows: Array) -> None:
        try:
            self._file.seek(start)
            self._file.write(rows.tobytes())
            self._file.flush()
        except OSError as error:
            raise ThermassimError(
                f"{tempfile.gettempdir()}: cannot hold the map's rows: {error.strerror}. Free some "
                "space there, or set TMPDIR to a larger folder."
            ) from None

    def _read(self, start: int, rows: int) -> Array:
        self._file.seek(start)
        return np.frombuffer(self._file.read(8 * self._columns * rows)).reshape(-1, self._columns)


class MapPlan:
    """The sites of a map, and their division into chunks.

    Use it in a ``with`` statement: entering reads the data into a temporary file, and leaving
    deletes that. A site's chunk follows from a hash of its name, so a new site moves no other site
    unless the number of chunks changes.
    """

    def __init__(self, analysis: Analysis) -> None:
        require_estimates(analysis)
        self._analysis = analysis
        self._stream = ObservationReader(analysis.observations)
        self._image_grid = self._stream.images.grid if self._stream.images else None
        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._numbers: dict[Any, int] = {}
        self._unknown_names: set[str] = set()
        self._signed_longitudes = False
        self._counts: dict[int, _ChunkCounts] = {}
        self._latest: tuple[int, Chunk] | None = None
        source, observations = analysis.sites, analysis.observations
        self._fields = list(ROW_FIELDS[:4])
        if observations.utc:
            self._fields.append("utc")
        if observations.observer:
            self._fields += ROW_FIELDS[5:]
        parameter_of = dict(zip(source.parameters, source.parameters_by_site, strict=True))
        self._by_row = [] if source.file else [parameter_of[name] for name in source.columns]
        self._storage = _TemporaryRowStorage(3 + len(self._fields) + len(self._by_row))

    def __enter__(self) -> Self:
        try:
            self._read()
        except BaseException:
            self._storage.close()
            raise
        return self

    def __exit__(self, kind: object, error: object, trace: TracebackType | None) -> None:
        self._storage.close()

    def _read(self) -> None:
        """Read the sites, their rows and their parameters from rasters, and assign the chunks."""
        source = self._analysis.sites
        if source.file:
            sites, self._notes, self._warnings = read_sites(self._analysis)
            self._numbers = {name: number for number, name in enumerate(sites.names.tolist())}
            self._require_a_bounded_size()
        self._observed = np.zeros(len(self._numbers), bool)
        for block in self._stream.blocks():
            self._store(block)
        self._rank = np.arange(len(self._numbers))
        if not source.file:
            keys = np.array(list(self._numbers))
            images = self._stream.images
            sites = images.pixel_sites(keys) if images and images.grid else sites_from_keys(keys)
            self._rank = np.argsort(np.argsort(keys))
        self._numbers = {}
        sampled, notes, warnings = parameters_from_rasters(
            source,
            sites.latitude,
            sites.longitude,
            image_grid=self._image_grid,
            quantities=self._analysis.model_quantities,
        )
        self._notes += notes
        self._warnings += warnings
        self.sites: Sites = sites.with_parameters(sampled)
        self._assign_chunks()

    def _store(self, block: ObservationBlock) -> None:
        """Write the valid rows of a block that belong to a known site to the temporary file."""
        site = self._site_numbers(block.sites.keys)[block.sites.index]
        self._signed_longitudes |= block.sites.signed_longitudes
        own = parameters_from_columns(self._analysis.sites, block.table) if self._by_row else {}
        for name, (series, kept, _) in block.channels.items():
            channel = list(self._analysis.observations.channels).index(name)
            columns = [site[kept], np.full(len(series), channel), block.sites.origin[kept]]
            columns += [getattr(series, field) for field in self._fields]
            columns += [own[parameter][kept] for parameter in self._by_row]
            self._storage.add(np.column_stack(columns)[site[kept] >= 0])

    def _site_numbers(self, keys: list[Any]) -> Indices:
        """Return the number of the site that each key names, or −1 if it names none.

        Without a table of sites, each new key becomes a new site.
        """
        numbers = self._numbers
        new = [key for key in keys if key not in numbers and is_a_site(key)]
        if self._analysis.sites.file:
            self._unknown_names.update(new)
        else:
            numbers.update(zip(new, range(len(numbers), len(numbers) + len(new)), strict=True))
            self._require_a_bounded_size()
        found = np.array([numbers.get(key, -1) for key in keys], int)
        if self._observed.size:
            self._observed[found[found >= 0]] = True
        return found

    def _require_a_bounded_size(self) -> None:
        analysis, sites = self._analysis, len(self._numbers)
        if sites > MAX_SITES:
            raise analysis.fault(
                "sites",
                f"a map holds at most {MAX_SITES:,} sites, and this one has more. Gather the rows "
                "or pixels into larger cells with `cell_degrees`, or map one region at a time.",
            )
        layers = len(analysis.parameters.free) + len(analysis.implied)
        if 4 * sites * layers * analysis.kept_members > _MAX_STORED_BYTES:
            raise analysis.fault(
                "sites.members",
                f"the samples would take over {_MAX_STORED_BYTES / 1e9:g} GB. Keep fewer, or 0.",
            )

    def _assign_chunks(self) -> None:
        """Choose the number of chunks, and assign each site to one by the CRC-32 of its name."""
        analysis, sites = self._analysis, self.sites
        in_batches = not why_one_by_one(analysis, analysis.sites.parameters_by_site)
        share = len(sites) / (_BATCHED_SITES_PER_JOB if in_batches else _SITES_PER_JOB)
        # The count is a power of two, so that it seldom changes as the table grows.
        enough = 2 ** math.ceil(math.log2(max(share, self._storage.rows / _ROWS_PER_JOB, 2)))
        jobs = analysis.sites.jobs or min(enough, _MAX_JOBS)
        chunk = np.array([zlib.crc32(name.encode()) for name in sites.names.tolist()]) % jobs
        self._storage.sort_by_chunk(chunk, jobs)
        order = np.argsort(chunk, kind="stable")
        by_chunk = np.split(order, np.searchsorted(chunk[order], np.arange(1, jobs)))
        self._sites_of_chunk = {
            index: own[np.argsort(sites.names[own])]
            for index, own in enumerate(by_chunk)
            if own.size
        }
        self._index_in_chunk = np.empty(len(sites), int)
        for own in self._sites_of_chunk.values():
            self._index_in_chunk[own] = np.arange(own.size)

    @property
    def chunks(self) -> list[int]:
        """The indices of the chunks that hold at least one site."""
        return list(self._sites_of_chunk)

    @property
    def is_on_a_grid(self) -> bool:
        """Whether the sites are pixels, or lie on a regular grid of latitude and longitude."""
        if self._image_grid:
            return True
        sites, cell_degrees = self.sites, self._analysis.sites.cell_degrees
        return find_grid(sites.latitude, sites.longitude, cell_degrees) is not None

    @property
    def order(self) -> Indices:
        """The position in the finished map of each site, taking the chunks one after another."""
        return self._rank[np.concatenate(list(self._sites_of_chunk.values()))]

    def chunk(self, index: int) -> Chunk:
        """Return the sites and rows of one chunk. The latest chunk is cached."""
        if self._latest is None or self._latest[0] != index:
            self._latest = None  # This frees the previous chunk before the next one is built.
            self._latest = index, self._build_chunk(index)
        return self._latest[1]

    def _build_chunk(self, index: int) -> Chunk:
        """Collect a chunk from the temporary file, and count its dropped rows and steep sites."""
        sites = self.sites[self._sites_of_chunk[index]]
        number, channel, origin, *columns = self._storage.chunk(index).T
        site = self._index_in_chunk[number.astype(int)]
        fields, parameters = columns[: len(self._fields)], columns[len(self._fields) :]
        by_row = dict(zip(self._by_row, parameters, strict=True))
        means = site_means(by_row, site, len(sites), self._analysis.model_quantities)
        sites = sites.with_parameters(means)
        rows, repeated = {}, Counter[str]()
        for code, name in enumerate(self._analysis.observations.channels):
            own = channel == code
            series = self._series([values[own] for values in fields], site[own])
            rows[name] = series.folded_onto_one_day(origin[own])
            repeated[name] = len(series) - len(rows[name])
        steep = int(np.sum(sites.parameters.get("elevation", np.inf) < _STEEP))
        self._counts[index] = _ChunkCounts(repeated, steep)
        return Chunk(sites, self._stream.units, rows)

    def _series(self, columns: list[Array], site: Indices) -> Measurements:
        """Build rows from the stored columns of ``_fields``, whose first four are always there."""
        optional = dict(zip(self._fields[4:], columns[4:], strict=True))
        return Measurements.of(*columns[:4], site=site.astype(float), **optional)

    def outline(self) -> Outline:
        """Return the order of the sites and the notes and warnings on the data, for the merge.

        The notes need counts from every chunk, so this builds each chunk that has not been built
        yet. Call it after the loop over the chunks, if there is one.
        """
        for index in set(self.chunks) - set(self._counts):
            self.chunk(index)
        repeated = sum((each.repeated_rows for each in self._counts.values()), Counter[str]())
        stream = self._stream
        notes = stream.notes + self._notes
        for name in stream.units:
            valid = stream.valid[name] - repeated[name]
            notes.append(f"{name}: {valid:,} valid rows; {stream.account(name, repeated[name])}.")
        warnings = [
            *stream.warnings,
            *self._warnings,
            *self.unmatched(),
            *self._geometry_warnings(),
        ]
        if sum(each.steep_sites for each in self._counts.values()) > len(self.sites) / 2:
            warnings.append(
                f"most sites are steeper than {90 - _STEEP}°. `elevation` is 90 minus the slope."
            )
        notes += _cell_size_note(self._analysis)
        return Outline(self.order, self._signed_longitudes, notes, warnings, self._image_grid)

    def unmatched(self) -> list[str]:
        """Return warnings on names that occur only in the observations or only among the sites."""
        unobserved = set(self.sites.names[~self._observed]) if self._observed.size else set()
        unknown = _name_list_warning(
            self._unknown_names, "in the observations are not among the sites"
        )
        return unknown + _name_list_warning(unobserved, "of sites are not in the observations")

    def _geometry_warnings(self) -> list[str]:
        analysis, source, sites = self._analysis, self._analysis.sites, self.sites
        warnings = []
        if radii := known_radii(source.radii_km, source.spice):
            warnings += level_warnings(
                source.level, tilt_at(sites.latitude, sites.longitude, radii)
            )
        observer = analysis.observations.observer
        if observer and observer.phase_angle and analysis.is_rough:
            warnings.append(MIRROR_WARNING)
        return warnings


def _name_list_warning(names: set[str], words: str) -> list[str]:
    """Return a warning that counts the names and shows the first few, or none without names."""
    if not names:
        return []
    shown = ", ".join(f"{name!r:.60}" for name in sorted(names)[:_NAMES_SHOWN])
    more = " and more" if len(names) > _NAMES_SHOWN else ""
    return [f"{len(names):,} name(s) {words}: {shown}{more}."]


def _cell_size_note(analysis: Analysis) -> list[str]:
    """Return a note on the error of modelling all rows of a grid cell at its centre."""
    size = analysis.sites.cell_degrees
    if not size:
        return []
    note = f"Each cell is modelled at its centre, up to {size / 2:g}° of latitude from a row"
    if analysis.sky.needs_dates:
        note += f" and, on a timeline, {2 * size:g} minutes of local time"
    return [f"{note}."]
