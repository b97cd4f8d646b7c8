"""Draw maps of the fitted parameters and of the sites' quality flags.

``estimate_map`` and ``flag_map`` draw on a ``Canvas``, which says where each site lies in the
figure. All angles are in degrees.
"""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from thermassim.arrays import Array, Indices
from thermassim.data.labels import Label
from thermassim.data.site_grid import unwrapped_longitudes
from thermassim.data.site_map import FLAG_BITS, Bits
from thermassim.inference.statistics import spread_over_decades
from thermassim.reporting.figures.map_canvas import Canvas, Raster, polar_projection
from thermassim.reporting.figures.style import GREY, PAGE, axis_label, new_figure, styled
from thermassim.wording import FLAGS

# A map counts as low, tall or narrow beyond these ratios of its height to its width.
_LOW, _TALL, _NARROW = 0.3, 0.7, 2.2

# The colour scales have so few shades that even a noisy map compresses well.
_SHADES = 32
# A flag of up to this many sites is also marked with dots, where the raster's pixels are too small
# to see.
_RARE = 100
# Pixels count as too small to see in a raster that has more than this many.
_LARGE_CELLS = 10_000
_BACKING = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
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


def _draw_frame(axes: Axes, canvas: Canvas) -> None:
    """Give the axes their limits, proportions and labels, and draw a projection's graticule."""
    if canvas.pole:
        _polar_frame(axes, canvas.pole, canvas.radius)
        return
    if canvas.positions and canvas.raster:
        axes.set(xlabel="Column of the image", ylabel="Row of the image")
        _image_graticule(axes, canvas.raster, *canvas.positions)
    else:
        axes.set(xlabel="East longitude (degrees)", ylabel="Planetocentric latitude (degrees)")
    aspect = canvas.aspect * canvas.proportion / canvas.true_proportion
    axes.set(xlim=canvas.frame[:2], ylim=canvas.frame[2:], aspect=aspect)
    # The shorter side has room for fewer ticks, and the numbers along x need more room.
    across = min(max(round(5 / canvas.proportion), 1), 8)
    up = min(max(round(18 * canvas.proportion), 2), 8)
    for axis, count in ((axes.xaxis, across), (axes.yaxis, up)):
        whole_numbers = canvas.positions is not None
        fewest = 1 if whole_numbers else min(count, 2)
        axis.set_major_locator(
            MaxNLocator(count, steps=[1, 2, 3, 6, 10], integer=whole_numbers, min_n_ticks=fewest)
        )
    axes.ticklabel_format(useOffset=False)
    if canvas.proportion <= _LOW:
        axes.set_ylabel(textwrap.fill(axes.get_ylabel(), 14))


def _image_graticule(axes: Axes, raster: Raster, latitude: Array, longitude: Array) -> None:
    """Draw parallels and meridians over an image, as contours of its sites' own positions."""
    if min(raster.shape) < 2:
        return
    left, right, bottom, top = raster.extent
    x = np.linspace(left, right, 2 * raster.shape[1] + 1)[1::2]
    y = np.linspace(bottom, top, 2 * raster.shape[0] + 1)[1::2]
    north = _pixel_means(raster, latitude, None).reshape(raster.shape)
    east = _pixel_means(raster, longitude, 360).reshape(raster.shape)

    def draw(offsets: Array, text: str, along: float) -> None:
        """Draw the line on which ``offsets`` are zero, and label it this far ``along`` it."""
        if not (offsets < 0).any() or not (offsets > 0).any():
            return
        drawn = axes.contour(x, y, offsets, [0], colors=GREY, linewidths=0.3)
        line = max(drawn.allsegs[0], key=len, default=np.empty((0, 2)))
        if len(line):
            column, row = line[int(along * len(line))]
            axes.text(column, row, text, ha="center", va="center", size=6, bbox=_BACKING)

    ticks = MaxNLocator(4, steps=[1, 2, 3, 5, 10])
    for parallel in ticks.tick_values(np.nanmin(north), np.nanmax(north)):
        draw(north - parallel, f"{abs(parallel):g}°{'S' if parallel < 0 else 'N'}", 0.3)
    turned = unwrapped_longitudes(east[np.isfinite(east)])
    is_around_pole = np.ptp(turned) > 180
    meridians = ticks.tick_values(turned.min(), turned.max())
    for meridian in np.arange(0, 360, 45) if is_around_pole else meridians:
        apart = (east - meridian + 180) % 360 - 180
        draw(np.where(np.abs(apart) < 90, apart, np.nan), f"{meridian % 360:g}°E", 0.6)


def _polar_frame(axes: Axes, pole: int, radius: float) -> None:
    around = np.linspace(0, 360, 181)
    axes.plot(*polar_projection(pole, radius, around), color=GREY, linewidth=0.6)
    for longitude in range(0, 360, 45):
        ends = np.array([0, radius])
        axes.plot(*polar_projection(pole, ends, longitude), color=GREY, linewidth=0.3)
        x, y = polar_projection(pole, 1.15 * radius, longitude)
        axes.text(float(x), float(y), f"{longitude}°E", ha="center", va="center", size=7)
    for distance in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, radius):
        if 0 < distance < 0.95 * radius:
            axes.plot(*polar_projection(pole, distance, around), color=GREY, linewidth=0.3)
            x, y = polar_projection(pole, distance, 22.5)
            text = f"{90 - distance:g}°{'N' if pole > 0 else 'S'}"
            axes.text(float(x), float(y), text, ha="center", va="center", size=7, bbox=_BACKING)
    limits = (-1.28 * radius, 1.28 * radius)
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set_axis_off()


def _draw_raster(axes: Axes, raster: Raster, pixels: Array, **colours: Any) -> Any:
    return axes.imshow(
        pixels.reshape(raster.shape),
        extent=raster.extent,
        origin="lower",
        aspect="auto",
        interpolation="none",
        **colours,
    )


def _draw_dots(axes: Axes, canvas: Canvas, values: Array, order: Indices, **colours: Any) -> Any:
    size = np.clip(30_000 / max(values.size, 1), 1, 80)
    x, y = canvas.x[order], canvas.y[order]
    # Hard edges keep the number of colours, and so the file, small.
    return axes.scatter(
        x, y, size, values[order], linewidths=0, antialiased=False, clip_on=False, **colours
    )


def _pixel_means(raster: Raster, values: Array, period: float | None) -> Array:
    """Average the finite values of each pixel's sites, as angles if they have a ``period``."""
    shown = values[raster.sites]
    known = np.isfinite(shown)

    def total(weights: Array | None) -> Any:
        return np.bincount(raster.pixels[known], weights, raster.shape[0] * raster.shape[1])

    counts = total(None)
    if period:
        angles = 2 * np.pi / period * shown[known]
        means = np.arctan2(total(np.sin(angles)), total(np.cos(angles))) / (2 * np.pi) % 1 * period
    else:
        means = total(shown[known]) / np.maximum(counts, 1)
    return np.where(counts > 0, means, np.nan)


def _colour_scale(values: Array) -> Normalize:
    """Choose a colour scale over the central 99% of the values, so that outliers do not set it."""
    known = values[np.isfinite(values)]
    if not known.size:
        return Normalize(0, 1)
    low, high = np.quantile(known, [0.005, 0.995])
    return LogNorm(low, high) if spread_over_decades(known) else Normalize(low, high)


def _colour_bar_arrows(values: Array, drawn: Any) -> str:
    """Say which ends of a colour bar get an arrow, because some values lie beyond them."""
    if drawn.cmap.name.startswith("twilight"):  # Angles wrap around, and are never clipped.
        return "neither"
    below, above = (values < drawn.norm.vmin).any(), (values > drawn.norm.vmax).any()
    return [["neither", "max"], ["min", "both"]][int(below)][int(above)]


def _draw_values(
    axes: Axes, canvas: Canvas, values: Array, shades: str, period: float | None = None
) -> Any:
    norm = Normalize(0, period) if period else _colour_scale(values)
    # The values are clipped, or one outlier would colour the whole pixel that it shares.
    values = values % period if period else np.clip(values, norm.vmin, norm.vmax)
    colours = {"cmap": colormaps[shades].resampled(_SHADES), "norm": norm}
    if canvas.raster:
        means = _pixel_means(canvas.raster, values, period)
        drawn = _draw_raster(axes, canvas.raster, means, **colours)
    else:
        drawn = _draw_dots(axes, canvas, values, np.arange(values.size), **colours)
    _draw_frame(axes, canvas)
    return drawn


@styled
def estimate_map(canvas: Canvas, label: Label, median: Array, two_sigma: Array) -> Figure:
    """Draw two maps of one quantity: each site's posterior median, and its 2σ uncertainty."""
    is_side_by_side = canvas.proportion > _TALL
    if is_side_by_side:
        height = 4.3 if canvas.pole else min(1.5 + 0.42 * PAGE * canvas.proportion, 6.5)
        figure, [[first, second]] = new_figure(PAGE, height, 1, 2)
        bar: dict[str, Any] = {"location": "bottom", "shrink": 0.8, "pad": 0.01}
        if canvas.proportion > _NARROW:
            bar = {"shrink": 0.6, "aspect": 30}
    elif canvas.proportion > _LOW:
        height = 1 + 1.55 * PAGE * canvas.proportion
        figure, [[first], [second]] = new_figure(PAGE, height, 2, sharex=True)
        bar = {}
    else:  # Beside so low a map, a colour bar would be shorter than its label.
        figure, [[first], [second]] = new_figure(PAGE, 3 + 1.8 * PAGE * canvas.proportion, 2)
        bar = {"location": "bottom", "shrink": 0.6, "aspect": 30}
    if not canvas.pole and canvas.proportion <= _NARROW:
        # The usual layout lets labels collide around axes whose proportions are fixed.
        figure.set_layout_engine("compressed")
    _, text, unit, period = label
    drawn = _draw_values(first, canvas, median, "twilight" if period else "viridis", period)
    figure.colorbar(
        drawn, label=axis_label(text, unit), extend=_colour_bar_arrows(median, drawn), **bar
    )
    drawn = _draw_values(second, canvas, two_sigma, "magma_r")
    figure.colorbar(
        drawn, label=axis_label("2σ", unit), extend=_colour_bar_arrows(two_sigma, drawn), **bar
    )
    if is_side_by_side:
        second.set_ylabel("")
    elif not bar:
        first.set_xlabel("")
    remarks = ["mean of a pixel's sites"] if canvas.raster and canvas.raster.merges else []
    if canvas.proportion != canvas.true_proportion:
        remarks.append("not to scale")
    gap = "\n" if is_side_by_side else " "
    remark = "".join(f"{gap}({each})" for each in remarks)
    first.set_title(f"Median{remark}", loc="left")
    second.set_title(f"Uncertainty{remark}", loc="left")
    return figure


def _draw_flag_raster(
    axes: Axes, raster: Raster, worst: Indices, commonest_first: Indices, **colours: Any
) -> None:
    pixels = np.full(raster.shape[0] * raster.shape[1], np.nan)
    shown = worst[raster.sites]
    for kind in commonest_first:
        pixels[raster.pixels[shown == kind]] = kind
    _draw_raster(axes, raster, pixels, **colours)


@styled
def flag_map(canvas: Canvas, flags: Bits) -> Figure:
    """Draw a map of each site's most serious quality flag, with the counts in the legend."""
    figure, [[axes]] = new_figure(PAGE, min(1.3 + 0.9 * PAGE * canvas.proportion, 4.3))
    kinds = ["no flag", *FLAGS]
    worst = np.select([flags & FLAG_BITS[word] > 0 for word in FLAGS], range(1, len(kinds)))
    counts = np.bincount(worst, minlength=len(kinds))
    # Rarer flags are painted later, so that none is lost under a common one.
    commonest_first = np.append(0, 1 + np.argsort(-counts[1:], kind="stable"))
    colours: dict[str, Any] = {
        "cmap": ListedColormap(_FLAG_COLOURS),
        "norm": Normalize(-0.5, len(_FLAG_COLOURS) - 0.5),
    }
    title = "Each site's most serious flag"
    raster = canvas.raster
    if raster:
        _draw_flag_raster(axes, raster, worst, commonest_first, **colours)
        if raster.merges:
            title += "; a pixel shows the rarest among its sites"
        if raster.merges or raster.shape[0] * raster.shape[1] > _LARGE_CELLS:
            rare = (worst > 0) & (counts[worst] <= _RARE)
            x, y = canvas.x[rare], canvas.y[rare]
            axes.scatter(x, y, 14, worst[rare], edgecolors="black", linewidths=0.4, **colours)
    else:
        order = np.argsort(np.argsort(commonest_first)[worst], kind="stable")
        _draw_dots(axes, canvas, worst.astype(float), order, **colours)
    _draw_frame(axes, canvas)
    if canvas.proportion != canvas.true_proportion:
        title += " (not to scale)"
    keys = [
        Patch(color=_FLAG_COLOURS[n], label=f"{kinds[n]}: {counts[n]:,}")
        for n in np.flatnonzero(counts)
    ]
    figure.legend(handles=keys, loc="outside upper center", ncols=4, title=title)
    return figure
