"""Figures over longitude and latitude."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from thermassim.arrays import Array
from thermassim.inference.statistics import spread_over_decades
from thermassim.io.results.result import Result
from thermassim.reporting.figures.style import PAGE, axis_label, label_of, new_figure, styled
from thermassim.wording import FLAGS

_FLAG_COLOURS = ("#DDDDDD", "#555555", "#000000", "#D55E00", "#E69F00", "#CC79A7", "#56B4E9")


def _draw(axes: Axes, result: Result, values: Array, **colours: Any) -> Any:
    """As cells if the sites fill most of a grid, and as dots otherwise."""
    placed = (np.abs(result["latitude"]) <= 90) & np.isfinite(result["longitude"])
    x, y, values = result["longitude"][placed], result["latitude"][placed], values[placed]
    turned = [x % 360, (x + 180) % 360 - 180]  # a region across the cut stays in one piece
    x = min([x, *(each for each in turned if np.ptp(each) < np.ptp(x) / 2)], key=np.ptp)
    (across, column), (up, row) = (np.unique(v.round(9), return_inverse=True) for v in (x, y))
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
    axes.set(xlabel="East longitude (degrees)", ylabel="Latitude (degrees)")
    return drawn


def _scale(values: Array) -> Normalize:
    """A few wild sites do not set the colours."""
    known = values[np.isfinite(values)]
    if not known.size:
        return Normalize(0, 1)
    low, high = np.quantile(known, [0.005, 0.995])
    return (LogNorm if spread_over_decades(known) else Normalize)(low, high)


@styled
def estimate_map(result: Result, name: str) -> Figure:
    figure, grid = new_figure(PAGE, 5.6, 2, sharex=True)
    attrs, (_, spread, _, median, _) = result.variables[name].attrs, result[f"{name}_summary"].T
    period = attrs.get("period")
    middle = (
        {"cmap": "twilight", "norm": Normalize(0, period)} if period else {"norm": _scale(median)}
    )
    for axes, values, colours, label in (
        (grid[0, 0], median % period if period else median, middle, label_of(attrs)),
        (
            grid[1, 0],
            spread,
            {"cmap": "magma_r", "norm": _scale(spread)},
            axis_label("2σ", attrs["units"]),
        ),
    ):
        figure.colorbar(_draw(axes, result, values, **colours), label=label)
    grid[0, 0].set_xlabel("")
    grid[0, 0].set_title("Median", loc="left")
    grid[1, 0].set_title("Uncertainty", loc="left")
    return figure


@styled
def flag_map(result: Result) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 3.3)
    kinds = ["no flag", *FLAGS]
    gravest = np.array(
        [min(map(kinds.index, flags.split()), default=0) for flags in result["flags"]]
    )
    _draw(
        axes,
        result,
        gravest * 1.0,
        cmap=ListedColormap(_FLAG_COLOURS),
        vmin=-0.5,
        vmax=len(kinds) - 0.5,
    )
    counts = np.bincount(gravest)
    keys = [
        Patch(color=_FLAG_COLOURS[n], label=f"{kinds[n]}: {counts[n]:,}")
        for n in np.flatnonzero(counts)
    ]
    figure.legend(
        handles=keys, loc="outside upper center", ncols=4, title="Each site's gravest flag"
    )
    return figure
