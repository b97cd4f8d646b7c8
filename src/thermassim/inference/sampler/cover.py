"""Adaptive cells that cover all the mass of small posteriors, for many sites at once.

A lobe can be far narrower than a cell, but predictions change smoothly. How far they move across
a cell bounds the likelihood within it, so a cell is given up only when it can hold no lobe.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices, Mask

_FIRST_CELLS = {1: 27, 2: 9, 3: 7}  # along each axis, by the number of axes
_FINE = {1: 0.2, 2: 0.6, 3: 0.9}  # a cell's half-width at the end, in standard deviations
_SAFETY = 1.4  # on how far predictions move
_NEGLIGIBLE, _MINOR = 9.0, 2.5  # ln of the mass that is sure, over the most that a cell can hold
_MOST_ROUNDS = 60


class Heights(NamedTuple):
    """At points of the unit cube. Where the model has no answer they are -inf, inf and NaN."""

    log_density: Array
    chi_square: Array
    residuals: Array
    """(points, rows), in standard deviations."""


Landscape = Callable[[Indices, Array], Heights]
"""For each point's site, (points,), and its place in the unit cube, (axes, points)."""


class Cover(NamedTuple):
    """The cells that are left. Arrays by axis are (axes, cells)."""

    site: Indices
    centre: Array
    width: Array
    log_density: Array
    """At the centre."""
    evaluations: Indices
    """By site, as are the next two."""
    unphysical: Array
    """The share of the cube in cells without an answer at their centre. They are dropped."""
    given_up: Mask


@dataclass
class _Cells:
    site: Indices
    centre: Array
    width: Array
    reach: Array
    """By axis: how far the residuals move between the centre and a face."""
    slack: Array
    """The same for the rest of the log density: the prior, and the likelihood's scale."""
    heights: Heights

    def take(self, chosen: Indices) -> "_Cells":
        by_axis = (self.centre, self.width, self.reach, self.slack)
        centre, width, reach, slack = (values.take(chosen, axis=1) for values in by_axis)
        heights = Heights(*(values.take(chosen, axis=0) for values in self.heights))
        return _Cells(self.site[chosen], centre, width, reach, slack, heights)


@np.errstate(invalid="ignore")
def cover(landscape: Landscape, sites: int, axes: int, most_evaluations: int) -> Cover:
    """No site's cells depend on another's."""
    cells = _first_cells(landscape, sites, axes)
    evaluations = np.bincount(cells.site, minlength=sites)
    unphysical = np.zeros(sites)
    sure = np.full(sites, -np.inf)
    given_up = np.zeros(sites, bool)
    finished = []
    for _ in range(_MOST_ROUNDS):
        volume = cells.width.prod(axis=0)
        lost = np.isinf(cells.heights.chi_square)
        np.add.at(unphysical, cells.site[lost], volume[lost])
        log_mass = cells.heights.log_density + np.log(volume)
        within_one_sigma = log_mass - np.log((2 * cells.reach).clip(1).prod(axis=0))
        np.maximum.at(sure, cells.site, within_one_sigma)
        shortfall = sure[cells.site] - (log_mass + _most_gain(cells))
        coarseness = (cells.reach + cells.slack).max(axis=0) / _FINE[axes]
        matters = (shortfall < _NEGLIGIBLE) & ~given_up[cells.site]
        done = (coarseness <= 1) | ((coarseness <= 3) & (shortfall > _MINOR))
        kept = np.flatnonzero(matters & done)
        density = cells.heights.log_density[kept]
        finished.append((cells.site[kept], cells.centre[:, kept], cells.width[:, kept], density))
        cells = cells.take(np.flatnonzero(matters & ~done))
        if not cells.site.size:
            break
        evaluations += 2 * np.bincount(cells.site, minlength=sites)
        given_up |= evaluations > most_evaluations
        cells = _trisected(landscape, cells)
    given_up[cells.site] = True
    site, centre, width, density = (np.concatenate(x, axis=-1) for x in zip(*finished, strict=True))
    return Cover(site, centre, width, density, evaluations, unphysical, given_up)


def _most_gain(cells: _Cells) -> Array:
    """Of the log density anywhere in a cell, over that at its centre."""
    chi_square = cells.heights.chi_square
    nearest = (np.sqrt(chi_square) - _SAFETY * cells.reach.sum(axis=0)).clip(0)
    return (chi_square - nearest**2) / 2 + cells.slack.sum(axis=0)


def _rest(heights: Heights) -> Array:
    return heights.log_density + heights.chi_square / 2


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...r,...r->...", vectors, vectors))


def _first_cells(landscape: Landscape, sites: int, axes: int) -> _Cells:
    count = _FIRST_CELLS[axes]
    shape = (sites, *[count] * axes)
    site, *indices = np.indices(shape).reshape(axes + 1, -1)
    centre = (np.array(indices) + 0.5) / count
    heights = landscape(site, centre)
    residuals = heights.residuals.reshape(*shape, -1)
    rest = _rest(heights).reshape(shape)
    reach, slack = np.empty((2, axes, site.size))
    for axis in range(axes):
        reach[axis] = _to_faces(_length(np.diff(residuals, axis=axis + 1)), axis + 1)
        slack[axis] = _to_faces(np.abs(np.diff(rest, axis=axis + 1)), axis + 1)
    return _Cells(site, centre, np.full(centre.shape, 1 / count), reach, slack, heights)


def _to_faces(steps: Array, axis: int) -> Array:
    """From the steps between neighbours. Beyond the last, a step may be twice as large."""
    steps = np.moveaxis(np.nan_to_num(steps, posinf=0), axis, 0)
    padded = np.concatenate([2 * steps[:1], steps, 2 * steps[-1:]])
    return np.moveaxis(np.maximum(padded[1:], padded[:-1]), 0, axis).ravel() / 2


def _trisected(landscape: Landscape, cells: _Cells) -> _Cells:
    """Along each cell's coarsest axis. The middle third keeps its centre."""
    count = cells.site.size
    along = (cells.reach + cells.slack).argmax(axis=0), np.arange(count)
    cells.width[along] /= 3
    step = np.zeros_like(cells.centre)
    step[along] = cells.width[along]
    outer = np.hstack([cells.centre - step, cells.centre + step])
    heights = landscape(np.tile(cells.site, 2), outer)

    below, above = heights.residuals.reshape(2, count, -1) - cells.heights.residuals
    cells.reach[along] = _to_face(_length(below), _length(above), _length(below + above))
    below, above = _rest(heights).reshape(2, count) - _rest(cells.heights)
    cells.slack[along] = _to_face(np.abs(below), np.abs(above), np.abs(below + above))
    return _Cells(
        site=np.tile(cells.site, 3),
        centre=np.hstack([cells.centre, outer]),
        width=np.tile(cells.width, 3),
        reach=np.tile(cells.reach, 3),
        slack=np.tile(cells.slack, 3),
        heights=Heights(*map(np.concatenate, zip(cells.heights, heights, strict=True))),
    )


def _to_face(below: Array, above: Array, bend: Array) -> Array:
    """Half the larger step, and what a parabola adds to it in the outer thirds."""
    return np.fmax(np.fmax(below, above), 0) / 2 + 0.375 * np.fmax(bend, 0)
