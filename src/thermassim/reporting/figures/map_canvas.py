"""Choose the projection of a map figure, and the place at which each site is drawn in it.

``canvas_for`` chooses between latitude over longitude and a view of a pole. It also chooses whether
the sites are drawn as dots or as a raster with a bounded number of pixels. ``image_canvas`` keeps
the projection of an image whose pixels are the sites. All angles are in degrees.
"""

import math
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices, Texts
from thermassim.data.site_grid import (
    Grid,
    ImageGrid,
    find_grid,
    has_position,
    pixels_of_names,
    unwrapped_longitudes,
)

# More scattered sites than this are binned into a raster.
_MOST_DOTS = 3000
_MOST_ROWS, _MOST_COLUMNS = 180, 360
_POLAR_PIXELS = 240
# Scattered sites are binned at this many to a pixel, so that chance leaves few holes.
_SITES_PER_PIXEL = 5
# A raster whose sides differ by more than this factor is stretched, or it would be a mere line.
_MOST_ELONGATED = 20
# The frame around dots is widened until its sides differ by no more than this factor.
_MOST_ELONGATED_FRAME = 3

_Extent = tuple[float, float, float, float]
"""The left, right, bottom and top edges of a raster, in the axes' coordinates."""


@dataclass(frozen=True)
class Raster:
    """The assignment of sites to the pixels of a raster of ``shape`` (rows, columns).

    ``sites`` and ``pixels`` list pairs of a site and a flat pixel index, because a pixel may show
    many sites, and a site may cover many pixels.
    """

    shape: tuple[int, int]
    extent: _Extent
    sites: Indices
    pixels: Indices
    merges: bool
    """Whether the raster is so coarse that sites may share a pixel."""


@dataclass(frozen=True)
class Canvas:
    """The layout of a map figure: its projection, and where each site is drawn."""

    x: Array
    y: Array
    """``x`` and ``y`` are each site's projected coordinates, or NaN if it has no position."""
    raster: Raster | None
    """The raster, or None if the sites are drawn as dots."""
    pole: int = 0
    """This is 1 for a view of the north pole, −1 for the south pole, and otherwise 0."""
    radius: float = 0.0
    """The angle from that pole to the rim of the map."""
    frame: _Extent = (-180, 180, -90, 90)
    """The limits of the axes, unless the view is of a pole."""
    aspect: float = 1.0
    """The length on the ground of a unit of y, divided by that of a unit of x."""
    positions: tuple[Array, Array] | None = None
    """If x and y are an image's columns and rows, these are the sites' latitudes and longitudes."""

    @property
    def true_proportion(self) -> float:
        """The height of the mapped ground, divided by its width."""
        left, right, bottom, top = self.frame
        return 1.0 if self.pole else self.aspect * abs((top - bottom) / (right - left))

    @property
    def proportion(self) -> float:
        """The height of the drawn map, divided by its width."""
        return min(max(self.true_proportion, 1 / _MOST_ELONGATED), _MOST_ELONGATED)


def polar_projection(
    pole: int, distance: Array | float, longitude: Array | float
) -> tuple[Array, Array]:
    """Project an angular distance from a pole and a longitude to azimuthal equidistant x and y.

    The body is seen from outside, with 0°E pointing down in the north and up in the south.
    """
    angle = np.radians(longitude)
    return distance * np.sin(angle), -pole * distance * np.cos(angle)


def canvas_for(latitude: Array, longitude: Array, cell_degrees: float | None) -> Canvas:
    """Lay out a map of the sites, given their latitudes and east longitudes, (sites,).

    Sites that all lie poleward of 45°, over at least 90° of longitude, get a polar view. Sites on a
    regular grid, or very many scattered ones, become a raster, and any others are dots.
    """
    placed = has_position(latitude, longitude)
    sites = np.flatnonzero(placed)
    x = np.full(latitude.size, np.nan)
    y = np.where(placed, latitude, np.nan)
    if not sites.size:
        return Canvas(x, y, None)
    grid = find_grid(latitude, longitude, cell_degrees)
    x[sites] = unwrapped_longitudes(longitude[sites])
    span = np.ptp(x[sites])
    if span >= 90 and (y[sites].min() >= 45 or y[sites].max() <= -45):
        return _polar_canvas(y, x, sites, grid)
    if grid:
        west = grid.longitude.edges[0]
        x = (x - west) % 360 + west
        rows, columns = np.divmod(grid.cells[sites], grid.longitude.size)
        extent = (*grid.longitude.edges, *grid.latitude.edges)
        # One spare row, for a globe with nodes on both poles.
        most = _MOST_ROWS + 1, _MOST_COLUMNS
        raster = _merged_cells(sites, rows, columns, grid.shape, most, extent)
        return _cylindrical_canvas(x, y, raster, extent)
    if span > 270:
        x = (x + 180) % 360 - 180
    extent = (*_range_of(x[sites]), *_range_of(y[sites]))
    if sites.size <= _MOST_DOTS:
        return _cylindrical_canvas(x, y, None, _frame_around(x[sites], y[sites]))
    proportion = _cylindrical_canvas(x, y, None, extent).proportion
    pixels = sites.size / _SITES_PER_PIXEL
    height = min(round(math.sqrt(pixels * proportion)), _MOST_ROWS)
    width = min(round(math.sqrt(pixels / proportion)), _MOST_COLUMNS)
    return _cylindrical_canvas(x, y, _binned(x, y, sites, (height, width), extent), extent)


def image_canvas(image: ImageGrid, names: Texts, latitude: Array, longitude: Array) -> Canvas:
    """Lay out a map of sites that are pixels, over the columns and rows of their image.

    Only the part of the image that holds sites is shown. Pixels that form a regular grid of
    latitude and longitude are drawn as any such grid is.
    """
    if find_grid(latitude, longitude, None):
        return canvas_for(latitude, longitude, None)
    rows, columns = pixels_of_names(names)
    top, left = int(rows.min()), int(columns.min())
    shape = int(rows.max()) - top + 1, int(columns.max()) - left + 1
    extent = left - 0.5, left + shape[1] - 0.5, top - 0.5, top + shape[0] - 0.5
    most = _MOST_COLUMNS, _MOST_COLUMNS
    raster = _merged_cells(np.arange(rows.size), rows - top, columns - left, shape, most, extent)
    _, x_by_column, x_by_row, _, y_by_column, y_by_row = image.transform
    aspect = math.hypot(x_by_row, y_by_row) / math.hypot(x_by_column, y_by_column)
    if image.is_in_degrees:
        aspect *= _stretch_at(np.nanmin(latitude), np.nanmax(latitude))
    # Rows count downward, unless the image is stored as its own mirror image.
    is_mirrored = x_by_column * y_by_row > x_by_row * y_by_column
    frame = extent if is_mirrored else (extent[0], extent[1], extent[3], extent[2])
    x, y = columns.astype(float), rows.astype(float)
    return Canvas(x, y, raster, frame=frame, aspect=aspect, positions=(latitude, longitude))


def _stretch_at(south: float, north: float) -> float:
    """Return the length of a degree of latitude over one of longitude, midway between two."""
    return 1 / math.cos(math.radians((south + north) / 2))


def _cylindrical_canvas(x: Array, y: Array, raster: Raster | None, extent: _Extent) -> Canvas:
    """Lay out latitude over longitude, with true proportions at the middle latitude."""
    west, east, south, north = extent
    south, north = max(south, -90), min(north, 90)
    return Canvas(x, y, raster, frame=(west, east, south, north), aspect=_stretch_at(south, north))


def _frame_around(longitude: Array, latitude: Array) -> _Extent:
    """Return a frame with a margin around dots, which is not too narrow to be read."""
    west, east, south, north = longitude.min(), longitude.max(), latitude.min(), latitude.max()
    stretch = _stretch_at(max(south, -89), min(north, 89))
    width, height = (east - west) / stretch, north - south
    least = max(width, height) / _MOST_ELONGATED_FRAME or 1.0
    across, up = 0.55 * min(max(width, least) * stretch, 360), 0.55 * max(height, least)
    x, y = (west + east) / 2, (south + north) / 2
    return x - across, x + across, y - up, y + up


def _range_of(values: Array) -> tuple[float, float]:
    margin = 0 if np.ptp(values) else 0.5
    return values.min() - margin, values.max() + margin


def _merged_cells(
    sites: Indices,
    rows: Indices,
    columns: Indices,
    shape: tuple[int, int],
    most: tuple[int, int],
    extent: _Extent,
) -> Raster:
    """Rasterise the sites of a grid of ``shape``, and merge its cells beyond the shape ``most``."""
    height, width = map(min, shape, most)
    rows = (2 * rows + 1) * height // (2 * shape[0])
    columns = (2 * columns + 1) * width // (2 * shape[1])
    merges = (height, width) != shape
    return Raster((height, width), extent, sites, rows * width + columns, merges)


def _binned(x: Array, y: Array, sites: Indices, shape: tuple[int, int], extent: _Extent) -> Raster:
    """Assign each site to the pixel that contains its projected position."""
    left, right, bottom, top = extent
    height, width = shape
    rows = np.clip((y[sites] - bottom) / (top - bottom) * height, 0, height - 1)
    columns = np.clip((x[sites] - left) / (right - left) * width, 0, width - 1)
    pixels = rows.astype(np.intp) * width + columns.astype(np.intp)
    return Raster(shape, extent, sites, pixels, merges=True)


def _polar_canvas(latitude: Array, longitude: Array, sites: Indices, grid: Grid | None) -> Canvas:
    pole = 1 if latitude[sites[0]] > 0 else -1
    distance = 90 - pole * latitude
    x, y = polar_projection(pole, distance, longitude)
    farthest = float(distance[sites].max())
    radius = farthest + grid.latitude.step / 2 if grid else 1.03 * farthest or 1.0
    extent = (-radius, radius, -radius, radius)
    raster = None
    if grid:
        binned = _binned(x, y, sites, (_POLAR_PIXELS, _POLAR_PIXELS), extent)
        raster = _with_cells_filled(binned, grid, pole)
    elif sites.size > _MOST_DOTS:
        side = min(round(math.sqrt(sites.size / _SITES_PER_PIXEL)), _POLAR_PIXELS)
        raster = _binned(x, y, sites, (side, side), extent)
    return Canvas(x, y, raster, pole, radius)


def _with_cells_filled(binned: Raster, grid: Grid, pole: int) -> Raster:
    """Let each pixel of a polar raster also show the grid cell under its centre.

    Cells that are larger than pixels would otherwise leave gaps.
    """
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
    return Raster(
        binned.shape,
        binned.extent,
        np.append(binned.sites, sites[sites >= 0]),
        np.append(binned.pixels, pixels[sites >= 0]),
        merges=bool(np.bincount(binned.pixels).max() > 1),
    )
