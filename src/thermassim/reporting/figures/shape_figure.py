"""An asteroid's shape, coloured by temperature, as the observer saw it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from thermassim.arrays import Array
from thermassim.data.asteroid_results import View
from thermassim.data.fluxes import Epochs
from thermassim.reporting.figures.style import PAGE, new_figure, styled

_ARROWS = {"Sun": "#E69F00", "Pole": "#0072B2"}


@styled
def shape(view: View, epochs: Epochs) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 4.0)
    draw_view(axes, view, epochs)
    return figure


def draw_view(axes: Axes, view: View, epochs: Epochs) -> None:
    corners = view.vertices[view.facets]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.flatnonzero(normals[:, 2] > 0)
    furthest_first = facing[np.argsort(corners[facing, :, 2].mean(axis=1))]
    ground = PolyCollection(
        corners[furthest_first, :, :2],  # type: ignore[arg-type]  # a list is slower
        array=view.temperature[furthest_first],
        cmap="inferno",
        linewidths=0,
        antialiased=False,  # or the background would show between the facets
        rasterized=True,
    )
    axes.add_collection(ground, autolim=False)
    axes.figure.colorbar(ground, ax=axes, label="Smooth ground's temperature (K)", shrink=0.8)
    reach = float(np.abs(view.vertices[:, :2]).max())
    _draw_directions(axes, view, np.array([-1.75, 0.5]) * reach, 0.45 * reach)
    _draw_scale(axes, reach)
    axes.set(xlim=(-2.4 * reach, 1.05 * reach), ylim=(-1.15 * reach, 1.1 * reach), aspect=1)
    axes.set_axis_off()
    axes.set_title(f"As the observer saw it at JD {epochs.jd[view.epoch]:.4f}", loc="left")


def _draw_directions(axes: Axes, view: View, origin: Array, length: float) -> None:
    """Arrows as they project on the sky, so that one along the line of sight shrinks to a dot."""
    keys = []
    for (name, colour), direction in zip(_ARROWS.items(), (view.sun, view.pole), strict=True):
        if not np.isfinite(direction).all():
            continue
        x, y = origin + length * direction[:2]
        look = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1.5}
        axes.annotate("", (x, y), tuple(origin), arrowprops=look)
        angle = np.degrees(np.arccos(np.clip(direction[2], -1, 1)))
        keys.append(Line2D([], [], color=colour, label=f"{name}, {angle:.0f}° from the observer"))
    axes.plot(*origin, "k.")
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, 0.45), handlelength=1)


def _draw_scale(axes: Axes, reach: float) -> None:
    ticks = MaxNLocator(2, steps=[1, 2, 5, 10]).tick_values(0, 0.8 * reach)
    kilometres = ticks[1] - ticks[0]
    middle, height = -1.75 * reach, -reach
    ends = [middle - kilometres / 2, middle + kilometres / 2]
    axes.plot(ends, [height, height], "k", linewidth=2, solid_capstyle="butt")
    axes.text(middle, height + 0.04 * reach, f"{kilometres:g} km", ha="center", va="bottom")
