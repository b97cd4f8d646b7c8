"""Where a map's sites fall in a figure: as dots, or in a picture of a bounded number of pixels."""

import math
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.data.site_grid import Grid, find_grid, has_position, in_one_piece

_MOST_DOTS = 3000
_MOST_ROWS, _MOST_COLUMNS = 180, 360
_POLAR_PIXELS = 240
_SITES_PER_PIXEL = 5  # of scattered sites, so that chance leaves few holes

Extent = tuple[float, float, float, float]
"""Left, right, bottom, top."""


@dataclass(frozen=True)
class Picture:
    """``sites`` and ``pixels`` are pairs: a pixel may show many sites, and a site many pixels."""

    shape: tuple[int, int]
    extent: Extent
    sites: Indices
    pixels: Indices
    merges: bool


@dataclass(frozen=True)
class Canvas:
    x: Array
    y: Array
    """Of each site; NaN without a position."""
    picture: Picture | None
    pole: int = 0
    """1 or -1 for a view from above the north or the south pole."""
    reach: float = 0.0
    """Degrees from that pole to the rim."""


def from_pole(pole: int, distance: Array | float, longitude: Array | float) -> tuple[Array, Array]:
    """Azimuthal equidistant, seen from outside: 0°E is down in the north, and up in the south."""
    angle = np.radians(longitude)
    return distance * np.sin(angle), -pole * distance * np.cos(angle)


def canvas_for(latitude: Array, longitude: Array, cell_degrees: float | None) -> Canvas:
    placed = has_position(latitude, longitude)
    sites = np.flatnonzero(placed)
    x = np.full(latitude.size, np.nan)
    y = np.where(placed, latitude, np.nan)
    if not sites.size:
        return Canvas(x, y, None)
    grid = find_grid(latitude, longitude, cell_degrees)
    x[sites] = in_one_piece(longitude[sites])
    span = np.ptp(x[sites])
    if span >= 90 and (y[sites].min() >= 45 or y[sites].max() <= -45):
        return _polar_canvas(y, x, sites, grid)
    if grid:
        west = grid.longitude.edges[0]
        x = (x - west) % 360 + west
        return Canvas(x, y, _merged_cells(grid, sites))
    if span > 270:
        x = (x + 180) % 360 - 180
    if sites.size <= _MOST_DOTS:
        return Canvas(x, y, None)
    rows = min(round(math.sqrt(sites.size / _SITES_PER_PIXEL / 2)), _MOST_ROWS)
    extent = (*_range_of(x[sites]), *_range_of(y[sites]))
    return Canvas(x, y, _binned(x, y, sites, (rows, 2 * rows), extent))


def _range_of(values: Array) -> tuple[float, float]:
    margin = 0 if np.ptp(values) else 0.5
    return values.min() - margin, values.max() + margin


def _merged_cells(grid: Grid, sites: Indices) -> Picture:
    rows, columns = np.divmod(grid.cells[sites], grid.longitude.size)
    # One spare row, for a globe with nodes on both poles.
    height = min(grid.latitude.size, _MOST_ROWS + 1)
    width = min(grid.longitude.size, _MOST_COLUMNS)
    rows = (2 * rows + 1) * height // (2 * grid.latitude.size)
    columns = (2 * columns + 1) * width // (2 * grid.longitude.size)
    extent = (*grid.longitude.edges, *grid.latitude.edges)
    shape = height, width
    return Picture(shape, extent, sites, rows * width + columns, merges=shape != grid.shape)


def _binned(x: Array, y: Array, sites: Indices, shape: tuple[int, int], extent: Extent) -> Picture:
    left, right, bottom, top = extent
    height, width = shape
    rows = np.clip((y[sites] - bottom) / (top - bottom) * height, 0, height - 1)
    columns = np.clip((x[sites] - left) / (right - left) * width, 0, width - 1)
    pixels = rows.astype(np.intp) * width + columns.astype(np.intp)
    return Picture(shape, extent, sites, pixels, merges=True)


def _polar_canvas(latitude: Array, longitude: Array, sites: Indices, grid: Grid | None) -> Canvas:
    pole = 1 if latitude[sites[0]] > 0 else -1
    distance = 90 - pole * latitude
    x, y = from_pole(pole, distance, longitude)
    farthest = float(distance[sites].max())
    reach = farthest + grid.latitude.step / 2 if grid else 1.03 * farthest or 1.0
    extent = (-reach, reach, -reach, reach)
    picture = None
    if grid:
        binned = _binned(x, y, sites, (_POLAR_PIXELS, _POLAR_PIXELS), extent)
        picture = _with_cells_filled(binned, grid, pole)
    elif sites.size > _MOST_DOTS:
        side = min(round(math.sqrt(sites.size / _SITES_PER_PIXEL)), _POLAR_PIXELS)
        picture = _binned(x, y, sites, (side, side), extent)
    return Canvas(x, y, picture, pole, reach)


def _with_cells_filled(binned: Picture, grid: Grid, pole: int) -> Picture:
    """Each pixel also shows the cell under its centre, as cells can be larger than pixels."""
    side = binned.shape[0]
    centres = binned.extent[1] * ((2 * np.arange(side) + 1) / side - 1)
    x, y = (each.ravel() for each in np.meshgrid(centres, centres))
    latitude = pole * (90 - np.hypot(x, y))
    longitude = np.degrees(np.arctan2(x, -pole * y))
    rows = (latitude - grid.latitude.edges[0]) // grid.latitude.step
    columns = (longitude - grid.longitude.edges[0]) % 360 // grid.longitude.step
    height, width = grid.shape
    pixels = np.flatnonzero((rows >= 0) & (rows < height) & (columns < width))
    site_in_cell = np.full(height * width, -1, np.int32)
    site_in_cell[grid.cells[binned.sites]] = binned.sites
    sites = site_in_cell[(rows * width + columns)[pixels].astype(np.intp)]
    return Picture(
        binned.shape,
        binned.extent,
        np.append(binned.sites, sites[sites >= 0]),
        np.append(binned.pixels, pixels[sites >= 0]),
        merges=bool(np.bincount(binned.pixels).max() > 1),
    )
