"""This module finds the pixels of rasters that lie within each site of a map.

A site with a size is a cell of latitude and longitude, or the pixel of an image. A raster's pixel
belongs to the site that holds its centre. Rasters are read one tile at a time, and only near sites.
Distances are taken between unit vectors, which have no seam and no pole.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from thermassim.arrays import Array, Indices
from thermassim.data.site_grid import ImageGrid
from thermassim.io.rasters.pixel_grid import Grid
from thermassim.io.rasters.pixels import (
    OpenRaster,
    PixelRequest,
    RasterMessages,
    raster_error,
    read_by_windows,
)
from thermassim.io.rasters.projections import CoordinateSystem
from thermassim.physics.body.spin import unit_vectors
from thermassim.wording import NEEDS_RASTERIO

_TILE_PIXELS = 512
# A tile's extent is judged from a lattice with this many points a side, and widened by the margin.
_LATTICE, _MARGIN = 9, 1.25
# This many of an image's pixels are measured to find the largest.
_MEASURED_PIXELS = 1000
_OFF_CENTRE = 0.02  # A site may miss its pixel's centre by this share of the diagonal.
# This fraction of a cell puts a point on an edge in the cell that begins there, as for a row.
_ROUNDING = 1e-9


class Footprints(NamedTuple):
    """This class describes the areas on the body that sites cover."""

    number_at: Callable[[Array, Array], Indices]
    """This numbers the area that holds each latitude and longitude, or gives -1 if none does."""
    reach: float
    """No part of an area is further than this from its centre, on a sphere of radius 1."""


def cell_footprints(cell_degrees: float) -> Footprints:
    """Describe the cells of a grid of latitude and longitude."""
    cells = round(180 / cell_degrees)

    def number_at(latitude: Array, longitude: Array) -> Indices:
        row = np.floor((latitude + 90) * cells / 180 + _ROUNDING).clip(0, cells - 1)
        column = np.floor(longitude * cells / 180 + _ROUNDING) % (2 * cells)
        return (row * 2 * cells + column).astype(np.intp)

    return Footprints(number_at, np.radians(cell_degrees))


def image_footprints(image: ImageGrid, sites: PixelRequest) -> Footprints | None:
    """Describe the pixels of an image, whose centres are the positions in ``sites``.

    There is no description if the grid puts the centres elsewhere, as it does if its coordinate
    system has lost the image's kind of latitude.
    """
    try:
        from rasterio import Affine
        from rasterio.crs import CRS
    except ImportError:
        raise raster_error(
            sites.source, f"cannot be averaged over an image's pixels. {NEEDS_RASTERIO}"
        ) from None

    request = sites._replace(is_bearing=False)
    system = CoordinateSystem(CRS.from_wkt(image.wkt), request, RasterMessages(sites.source))
    grid = Grid(system, Affine.from_gdal(*image.transform), (image.rows, image.columns))

    def number_at(latitude: Array, longitude: Array) -> Indices:
        rows, columns = grid.locate(latitude, longitude)
        return np.where(rows < 0, -1, rows * image.columns + columns)

    some = slice(None, None, 1 + sites.latitude.size // _MEASURED_PIXELS)
    latitude, longitude = sites.latitude[some], sites.longitude[some]
    rows, columns = np.divmod(number_at(latitude, longitude), image.columns)
    upper_left, centres, lower_right = (
        unit_vectors(*grid.centres(rows + step, columns + step)) for step in (-0.5, 0, 0.5)
    )
    diagonals = np.linalg.norm(upper_left - lower_right, axis=-1)
    misses = np.linalg.norm(centres - unit_vectors(latitude, longitude), axis=-1)
    if (misses > _OFF_CENTRE * diagonals).any():
        return None
    # A pixel that reaches off the body has no known size, so then every tile counts as near.
    return Footprints(number_at, float(np.nan_to_num(diagonals, nan=2).max()))


def pixels_by_site(
    rasters: Sequence[OpenRaster], footprints: Footprints, latitude: Array, longitude: Array
) -> Iterator[tuple[Indices, list[Array]]]:
    """Yield for each tile the index of each pixel's site, or -1, and each raster's values there.

    The pixels are those of the finest raster. The tiles do not depend on the sites, so a site gets
    the same pixels in the same order whether it is alone or in a map.
    """
    finest = min(rasters, key=_pixel_area)
    numbers = footprints.number_at(latitude, longitude)
    order = np.argsort(numbers)
    ascending = numbers[order]
    sites = KDTree(unit_vectors(latitude, longitude))
    for tile in _tiles_near(finest, sites, footprints.reach):
        window = finest.read(*tile)
        # Level ground has no aspect, so a pixel that is blank in one of two rasters still counts.
        rows, columns = np.nonzero(~np.isnan(window) | (len(rasters) > 1))
        if not rows.size:
            continue
        north, east = finest.centres(rows + tile[0].start, columns + tile[1].start)
        placed = np.isfinite(north + east)
        north, east, own = north[placed], east[placed], window[rows, columns][placed]
        number = footprints.number_at(north, east)
        at = np.searchsorted(ascending, number).clip(max=order.size - 1)
        site = np.where((ascending[at] == number) & (number >= 0), order[at], -1)
        values = [
            own if raster is finest else read_by_windows(*raster.locate(north, east), raster.read)
            for raster in rasters
        ]
        yield site, values


def _pixel_area(raster: OpenRaster) -> float:
    """Return the solid angle of the pixel in a raster's middle, or infinity if it is unknown."""
    height, width = raster.shape
    rows = (height // 2 - np.array([0, 1, 0])).clip(min=0)
    columns = (width // 2 - np.array([0, 0, 1])).clip(min=0)
    middle, above, beside = unit_vectors(*raster.centres(rows, columns))
    area = float(np.linalg.norm(np.cross(above - middle, beside - middle)))
    return area if area > 0 else np.inf


def _tiles_near(raster: OpenRaster, sites: KDTree, reach: float) -> Iterator[tuple[slice, slice]]:
    """Yield the rows and columns of each tile that may come within ``reach`` of a site."""
    height, width = raster.shape
    lefts = np.arange(0, width, _TILE_PIXELS)
    rights = np.minimum(lefts + _TILE_PIXELS, width)
    across = np.linspace(lefts, rights - 1, _LATTICE, axis=1).astype(np.intp)
    for top in range(0, height, _TILE_PIXELS):
        bottom = min(top + _TILE_PIXELS, height)
        down = np.linspace(top, bottom - 1, _LATTICE).astype(np.intp)
        rows, columns = np.broadcast_arrays(down[:, None], across[:, None, :])
        positions = raster.centres(rows.ravel(), columns.ravel())
        points = unit_vectors(*positions).reshape(lefts.size, -1, 3)
        middles = points[:, _LATTICE**2 // 2]
        radii = np.linalg.norm(points - middles[:, None], axis=-1).max(axis=1)
        distances, _ = sites.query(np.nan_to_num(middles))
        # A tile that reaches off the body has a radius of NaN, and is kept.
        is_far = distances > _MARGIN * radii + reach
        for left, right in zip(lefts[~is_far].tolist(), rights[~is_far].tolist(), strict=True):
            yield slice(top, bottom), slice(left, right)
