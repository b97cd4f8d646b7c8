"""The axes around a map: latitude over longitude, or a pole's parallels and meridians."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from thermassim.reporting.figures.map_canvas import Canvas, from_pole
from thermassim.reporting.figures.style import GREY


def frame(axes: Axes, canvas: Canvas) -> None:
    if canvas.pole:
        _polar_frame(axes, canvas.pole, canvas.reach)
        return
    axes.set(xlabel="East longitude (degrees)", ylabel="Planetocentric latitude (degrees)")
    if canvas.picture:
        left, right, bottom, top = canvas.picture.extent
        axes.set(xlim=(left, right), ylim=(max(bottom, -90), min(top, 90)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(8, steps=[1, 2, 3, 6, 10]))


def _polar_frame(axes: Axes, pole: int, reach: float) -> None:
    around = np.linspace(0, 360, 181)
    axes.plot(*from_pole(pole, reach, around), color=GREY, linewidth=0.6)
    for longitude in range(0, 360, 45):
        ends = np.array([0, reach])
        axes.plot(*from_pole(pole, ends, longitude), color=GREY, linewidth=0.3)
        x, y = from_pole(pole, 1.15 * reach, longitude)
        axes.text(float(x), float(y), f"{longitude}°E", ha="center", va="center", size=7)
    backing = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
    for distance in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, reach):
        if 0 < distance < 0.95 * reach:
            axes.plot(*from_pole(pole, distance, around), color=GREY, linewidth=0.3)
            x, y = from_pole(pole, distance, 22.5)
            text = f"{90 - distance:g}°{'N' if pole > 0 else 'S'}"
            axes.text(float(x), float(y), text, ha="center", va="center", size=7, bbox=backing)
    limits = (-1.28 * reach, 1.28 * reach)
    axes.set(xlim=limits, ylim=limits, aspect="equal")
    axes.set_axis_off()
