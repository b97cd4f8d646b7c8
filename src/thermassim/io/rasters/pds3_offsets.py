"""This module decides what the projection offsets of a PDS3 label mean.

LINE_PROJECTION_OFFSET and SAMPLE_PROJECTION_OFFSET give the pixel at the projection's origin, but
archives differ in their sign and in where they start to count. The label's bounds of latitude and
longitude show which convention it follows.
"""

import numpy as np

from thermassim.arrays import Array, Mask
from thermassim.io.rasters.label_projections import LabelProjection
from thermassim.io.rasters.pixel_grid import Grid
from thermassim.io.rasters.pixels import RasterMessages, raster_error
from thermassim.io.rasters.projections import MapCoordinates

# Each pair is a sign and a shift that turn PDS3's offsets into the distance in pixels from the
# image's corner to the projection's origin. The first is the standard's, and the second MOLA's.
_OFFSET_CONVENTIONS = [(sign, shift) for sign in (1, -1) for shift in (0.5, -0.5, 0.0)]
_EXACT_PIXELS = 0.05
_CLOSE_PIXELS = 1.5
_BOUNDS_POINTS = 73  # The bounds are projected as a lattice with this many points a side.


def fit_to_bounds(label: LabelProjection, grid: Grid, messages: RasterMessages) -> Grid:
    """Choose the meaning of PDS3's offsets that centres the image within its label's bounds.

    The middle is compared, because bounds may be given for the edges or the centres of pixels.
    """
    from rasterio import Affine

    (width, height), (left, top) = label.pixel_metres, label.corner
    corners = [
        (sign * left - shift * width, sign * top + shift * height)
        for sign, shift in _OFFSET_CONVENTIONS
    ]
    grids = [grid._replace(transform=Affine(width, 0, x, 0, -height, y)) for x, y in corners]
    if label.bounds is None:
        messages.warn("has no bounds to confirm its projection offsets. Check a known feature.")
        return grids[0]
    middle = _middle_of_bounds(label, grid)
    misses = np.array([_pixels_from_centre(each, middle) for each in grids])
    is_inside = (misses <= np.array(grid.shape) / 2 + _CLOSE_PIXELS).all(axis=1)
    # Only the rows of a sinusoidal image are centred within its bounds.
    miss = misses[:, 0] if label.terms["proj"] == "sinu" else misses.max(axis=1)
    exact = np.flatnonzero(is_inside & (miss < _EXACT_PIXELS))
    if exact.size:
        if exact[0]:
            messages.note("has projection offsets unlike the standard's, as its bounds show.")
        return grids[exact[0]]
    within = np.array([_lies_within_bounds(label, each, middle) for each in grids])
    if within.any() and miss[within].min() > _CLOSE_PIXELS:
        return grids[_convention_of_a_crop(within, misses, messages)]
    if not is_inside.any():
        raise raster_error(
            messages.source,
            "has projection offsets that put it partly or wholly outside its own bounds of "
            "latitude and longitude. Correct the label, or import it with ISIS's pds2isis.",
        )
    # Negated offsets, such as Magellan's, follow no standard, so the nearest origin is taken.
    negated = [index for index, (sign, _) in enumerate(_OFFSET_CONVENTIONS) if sign < 0]
    opposite = min(negated, key=lambda index: miss[index])
    best = min((0, opposite), key=lambda index: misses[index].max())
    if best or miss[best] > _CLOSE_PIXELS:
        messages.warn(
            f"has its centre {miss[best]:.1f} pixels from the middle of its bounds, with its "
            f"projection offsets {'negated' if best else 'as stated'}. Check a known feature."
        )
    return grids[best]


def _convention_of_a_crop(within: Mask, misses: Array, messages: RasterMessages) -> int:
    """Choose the meaning of the offsets of an image that fills only a part of its bounds.

    It is the first that keeps the image ``within`` them, unless another with the same sign centres
    the rows or the columns, as it does if only the other axis was cropped.
    """
    signs = np.array([sign for sign, _ in _OFFSET_CONVENTIONS])
    possible = within & (signs == signs[within.argmax()])
    centred = possible & (misses.min(axis=1) < _EXACT_PIXELS)
    best = int((centred if centred.any() else possible).argmax())
    messages.warn(
        "fills only a part of its label's bounds, as if it was cropped. It is placed by its "
        f"projection offsets {'as stated' if signs[best] > 0 else 'negated'}, which is wrong if "
        "its top or left was cut off and they were not updated. Check a known feature."
    )
    return best


def _lies_within_bounds(label: LabelProjection, grid: Grid, middle: MapCoordinates) -> bool:
    """Tell whether an image lies within the rectangle around its label's projected bounds."""
    south, north, west, span = _eastward_bounds(label)
    latitude, longitude = np.meshgrid(
        np.linspace(south, north, _BOUNDS_POINTS), np.linspace(west, west + span, _BOUNDS_POINTS)
    )
    latitude = label.latitudes.to_planetocentric(latitude.ravel())
    x, y, period = grid.system.coordinates(latitude, longitude.ravel())
    rows, columns = grid.shape
    left, top = grid.point(_CLOSE_PIXELS, _CLOSE_PIXELS)
    right, bottom = grid.point(rows - _CLOSE_PIXELS, columns - _CLOSE_PIXELS)
    if period is None:
        fits_across = (x <= left).any() and (x >= right).any()
    else:
        room = (period * span / 360 - (right - left)) / 2
        fits_across = _pixels_from_centre(grid, middle)[1] * grid.transform.a <= room
    return bool(fits_across and (y <= bottom).any() and (y >= top).any())


def _eastward_bounds(label: LabelProjection) -> tuple[float, float, float, float]:
    """Return a label's southern, northern and western bounds, and their width, counted eastward."""
    assert label.bounds is not None
    south, north, west, east = label.bounds
    if label.is_west:
        west, east = -west, -east
    return south, north, west, (east - west) % 360 or 360


def _middle_of_bounds(label: LabelProjection, grid: Grid) -> MapCoordinates:
    """Project the middle of a label's bounds, which is the pole for a whole polar cap."""
    south, north, west, span = _eastward_bounds(label)
    latitude = np.array([(south + north) / 2])
    if label.terms["proj"] == "stere" and span > 359:
        latitude = np.copysign(90, latitude)
    latitude = label.latitudes.to_planetocentric(latitude)
    return grid.system.coordinates(latitude, np.array([west + span / 2]))


def _pixels_from_centre(grid: Grid, point: MapCoordinates) -> tuple[float, float]:
    """Return by how many rows and columns one point misses the centre of a grid."""
    x, y = grid.point(grid.shape[0] / 2, grid.shape[1] / 2)
    across = point.x[0] - x
    if point.period is not None:
        across = (across + point.period / 2) % point.period - point.period / 2
    return abs((point.y[0] - y) / grid.transform.e), abs(across / grid.transform.a)
