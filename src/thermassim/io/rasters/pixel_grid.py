"""This module converts between positions on a body and the pixels of a raster that GDAL reads."""

from typing import Any, NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.io.rasters.projections import CoordinateSystem

# This fraction of a pixel puts a site on a border to the same side in any projection.
_BORDER_OFFSET = 1e-7
# A site may lie this fraction of a pixel outside, because the edges of a global raster are often
# stored to few digits.
_EDGE_TOLERANCE = 1e-3


class Grid(NamedTuple):
    """This class places a raster's rows and columns on a body.

    Positions are planetocentric degrees north and east.
    """

    system: CoordinateSystem
    transform: Any
    """This affine transform takes a column and a row to the x and y of ``system``."""
    shape: tuple[int, int]

    def point(self, row: Any, column: Any) -> tuple[Any, Any]:
        """Return the x and y of a place that is counted in pixels from the upper left corner."""
        own = self.transform
        return own.a * column + own.b * row + own.c, own.d * column + own.e * row + own.f

    @property
    def extent(self) -> str:
        """This text describes the area that the raster covers, for an error message."""
        (left, top), (right, bottom) = self.point(0, 0), self.point(*self.shape)
        return f"x from {left:g} to {right:g} and y from {bottom:g} to {top:g}"

    def centres(self, rows: Array | Indices, columns: Array | Indices) -> tuple[Array, Array]:
        """Return the latitudes and longitudes of pixels' centres, or NaN off the body."""
        return self.system.positions(*self.point(rows + 0.5, columns + 0.5))

    def locate(self, latitude: Array, longitude: Array) -> tuple[Indices, Indices]:
        """Return the row and the column of each site's pixel, or -1 for a site outside the raster.

        Where x is periodic, up to two turns in each direction are tried. GDAL has already shifted a
        pixel-is-point grid by half a pixel.
        """
        sites = self.system.coordinates(latitude, longitude)
        inverse, (height, width) = ~self.transform, self.shape
        turns = [0.0] if sites.period is None else sites.period * np.array([0, 1, -1, 2, -2])
        rows = np.full(sites.x.shape, -1, np.intp)
        columns = rows.copy()
        # The tolerance is tried second, so that the seam of a global raster belongs to its first
        # column.
        for tolerance in (0.0, _EDGE_TOLERANCE):
            for turn in turns:
                x = sites.x + turn
                column = inverse.a * x + inverse.b * sites.y + inverse.c + _BORDER_OFFSET
                row = inverse.d * x + inverse.e * sites.y + inverse.f + _BORDER_OFFSET
                new = (rows < 0) & (column >= -tolerance) & (column < width + tolerance)
                new &= (row >= -_EDGE_TOLERANCE) & (row < height + _EDGE_TOLERANCE)
                rows[new] = np.clip(row[new], 0, height - 1)
                columns[new] = np.clip(column[new], 0, width - 1)
                if (rows >= 0).all():
                    return rows, columns
        return rows, columns
