"""Figures over longitude and latitude."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from thermassim.arrays import Array, Indices
from thermassim.data.flag_bits import FLAG_BITS, Bits
from thermassim.data.labels import Label
from thermassim.inference.statistics import spread_over_decades
from thermassim.reporting.figures.map_canvas import Canvas, Picture
from thermassim.reporting.figures.map_frames import frame
from thermassim.reporting.figures.style import PAGE, axis_label, new_figure, styled
from thermassim.wording import FLAGS

_SHADES = 32  # few enough that a noisy map compresses
_RARE = 100  # sites with one flag, up to which each gets a dot among small cells
_LARGE_CELLS = 10_000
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


def _draw_picture(axes: Axes, picture: Picture, pixels: Array, **colours: Any) -> Any:
    return axes.imshow(
        pixels.reshape(picture.shape),
        extent=picture.extent,
        origin="lower",
        aspect="auto",
        interpolation="none",
        **colours,
    )


def _draw_dots(axes: Axes, canvas: Canvas, values: Array, order: Indices, **colours: Any) -> Any:
    size = np.clip(30_000 / max(values.size, 1), 1, 80)
    x, y = canvas.x[order], canvas.y[order]
    # Hard edges keep the number of colours, and so the file, small.
    return axes.scatter(x, y, size, values[order], linewidths=0, antialiased=False, **colours)


def _pixel_means(picture: Picture, values: Array, period: float | None) -> Array:
    shown = values[picture.sites]
    known = np.isfinite(shown)

    def total(weights: Array | None) -> Any:
        return np.bincount(picture.pixels[known], weights, picture.shape[0] * picture.shape[1])

    counts = total(None)
    if period:
        angles = 2 * np.pi / period * shown[known]
        means = np.arctan2(total(np.sin(angles)), total(np.cos(angles))) / (2 * np.pi) % 1 * period
    else:
        means = total(shown[known]) / np.maximum(counts, 1)
    return np.where(counts > 0, means, np.nan)


def _scale(values: Array) -> Normalize:
    """A few wild sites do not set the colours."""
    known = values[np.isfinite(values)]
    if not known.size:
        return Normalize(0, 1)
    low, high = np.quantile(known, [0.005, 0.995])
    return LogNorm(low, high) if spread_over_decades(known) else Normalize(low, high)


def _draw_values(
    axes: Axes, canvas: Canvas, values: Array, shades: str, period: float | None = None
) -> Any:
    norm = Normalize(0, period) if period else _scale(values)
    # Clipped, or one wild site would colour all that it is merged with.
    values = values % period if period else np.clip(values, norm.vmin, norm.vmax)
    colours = {"cmap": colormaps[shades].resampled(_SHADES), "norm": norm}
    if canvas.picture:
        means = _pixel_means(canvas.picture, values, period)
        drawn = _draw_picture(axes, canvas.picture, means, **colours)
    else:
        drawn = _draw_dots(axes, canvas, values, np.arange(values.size), **colours)
    frame(axes, canvas)
    return drawn


@styled
def estimate_map(canvas: Canvas, label: Label, median: Array, two_sigma: Array) -> Figure:
    if canvas.pole:
        figure, [[first, second]] = new_figure(PAGE, 4.3, 1, 2)
        bar: dict[str, Any] = {"location": "bottom", "shrink": 0.8, "pad": 0.01}
    else:
        figure, [[first], [second]] = new_figure(PAGE, 5.6, 2, sharex=True)
        bar = {}
    _, text, unit, period = label
    drawn = _draw_values(first, canvas, median, "twilight" if period else "viridis", period)
    figure.colorbar(drawn, label=axis_label(text, unit), **bar)
    drawn = _draw_values(second, canvas, two_sigma, "magma_r")
    figure.colorbar(drawn, label=axis_label("2σ", unit), **bar)
    first.set_xlabel("")
    merged = " (mean of a pixel's sites)" if canvas.picture and canvas.picture.merges else ""
    first.set_title(f"Median{merged}", loc="left")
    second.set_title(f"Uncertainty{merged}", loc="left")
    return figure


def _draw_flag_picture(
    axes: Axes, picture: Picture, gravest: Indices, commonest_first: Indices, **colours: Any
) -> None:
    pixels = np.full(picture.shape[0] * picture.shape[1], np.nan)
    shown = gravest[picture.sites]
    for kind in commonest_first:
        pixels[picture.pixels[shown == kind]] = kind
    _draw_picture(axes, picture, pixels, **colours)


@styled
def flag_map(canvas: Canvas, flags: Bits) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 4.3 if canvas.pole else 3.3)
    kinds = ["no flag", *FLAGS]
    gravest = np.select([flags & FLAG_BITS[word] > 0 for word in FLAGS], range(1, len(kinds)))
    counts = np.bincount(gravest, minlength=len(kinds))
    # Rarer flags are painted later, so that none is lost under a common one.
    commonest_first = np.append(0, 1 + np.argsort(-counts[1:], kind="stable"))
    colours: dict[str, Any] = {
        "cmap": ListedColormap(_FLAG_COLOURS),
        "norm": Normalize(-0.5, len(_FLAG_COLOURS) - 0.5),
    }
    title = "Each site's gravest flag"
    picture = canvas.picture
    if picture:
        _draw_flag_picture(axes, picture, gravest, commonest_first, **colours)
        if picture.merges:
            title += "; a pixel shows the rarest among its sites"
        if picture.merges or picture.shape[0] * picture.shape[1] > _LARGE_CELLS:
            rare = (gravest > 0) & (counts[gravest] <= _RARE)
            x, y = canvas.x[rare], canvas.y[rare]
            axes.scatter(x, y, 14, gravest[rare], edgecolors="black", linewidths=0.4, **colours)
    else:
        order = np.argsort(np.argsort(commonest_first)[gravest], kind="stable")
        _draw_dots(axes, canvas, gravest.astype(float), order, **colours)
    frame(axes, canvas)
    keys = [
        Patch(color=_FLAG_COLOURS[n], label=f"{kinds[n]}: {counts[n]:,}")
        for n in np.flatnonzero(counts)
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=4, title=title)
    return figure
