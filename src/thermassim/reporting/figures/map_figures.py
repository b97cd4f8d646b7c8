"""Figures over longitude and latitude."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from thermassim.arrays import Array, Texts
from thermassim.data.site_map import Layer
from thermassim.inference.statistics import spread_over_decades
from thermassim.reporting.figures.style import PAGE, axis_label, new_figure, styled
from thermassim.wording import FLAGS

_FLAG_COLOURS = (
    "#DDDDDD",
    "#555555",
    "#000000",
    "#D55E00",
    "#7B3294",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
)


def _in_one_piece(longitude: Array) -> Array:
    """A region across the cut of one range of longitudes is shown in the other."""
    narrowest = min(longitude % 360, (longitude + 180) % 360 - 180, key=np.ptp)
    return narrowest if np.ptp(narrowest) < np.ptp(longitude) / 2 else longitude


def _draw(axes: Axes, latitude: Array, longitude: Array, values: Array, **colours: Any) -> Any:
    """As cells if the sites fill most of a grid, and as dots otherwise."""
    placed = (np.abs(latitude) <= 90) & np.isfinite(longitude)
    x, y, values = _in_one_piece(longitude[placed]), latitude[placed], values[placed]
    across, column = np.unique(x.round(9), return_inverse=True)
    up, row = np.unique(y.round(9), return_inverse=True)
    distinct = np.unique(row * across.size + column).size == x.size
    if distinct and min(across.size, up.size) > 2 and across.size * up.size < 2 * x.size:
        grid = np.full((up.size, across.size), np.nan)
        grid[row, column] = values
        drawn: Any = axes.pcolormesh(
            across, up, grid, shading="nearest", rasterized=True, **colours
        )
    else:
        size = np.clip(30_000 / x.size, 1, 80)
        drawn = axes.scatter(x, y, size, values, linewidths=0, rasterized=True, **colours)
    axes.set(xlabel="East longitude (degrees)", ylabel="Planetocentric latitude (degrees)")
    return drawn


def _scale(values: Array) -> Normalize:
    """A few wild sites do not set the colours."""
    known = values[np.isfinite(values)]
    if not known.size:
        return Normalize(0, 1)
    low, high = np.quantile(known, [0.005, 0.995])
    return LogNorm(low, high) if spread_over_decades(known) else Normalize(low, high)


@styled
def estimate_map(latitude: Array, longitude: Array, layer: Layer) -> Figure:
    figure, [[upper], [lower]] = new_figure(PAGE, 5.6, 2, sharex=True)
    _, text, unit, period = layer.label
    median = layer.statistic("median")
    if period:
        circle = Normalize(0, period)
        drawn = _draw(upper, latitude, longitude, median % period, cmap="twilight", norm=circle)
    else:
        drawn = _draw(upper, latitude, longitude, median, norm=_scale(median))
    figure.colorbar(drawn, label=axis_label(text, unit))
    spread = layer.statistic("two_sigma")
    drawn = _draw(lower, latitude, longitude, spread, cmap="magma_r", norm=_scale(spread))
    figure.colorbar(drawn, label=axis_label("2σ", unit))
    upper.set_xlabel("")
    upper.set_title("Median", loc="left")
    lower.set_title("Uncertainty", loc="left")
    return figure


@styled
def flag_map(latitude: Array, longitude: Array, flags: Texts) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 3.3)
    kinds = ["no flag", *FLAGS]
    gravest = np.array([min(map(kinds.index, words.split()), default=0) for words in flags])
    colours = {"cmap": ListedColormap(_FLAG_COLOURS), "vmin": -0.5, "vmax": len(kinds) - 0.5}
    _draw(axes, latitude, longitude, gravest.astype(float), **colours)
    counts = np.bincount(gravest)
    keys = [
        Patch(color=_FLAG_COLOURS[n], label=f"{kinds[n]}: {counts[n]:,}")
        for n in np.flatnonzero(counts)
    ]
    figure.legend(
        handles=keys, loc="outside upper center", ncols=4, title="Each site's gravest flag"
    )
    return figure
