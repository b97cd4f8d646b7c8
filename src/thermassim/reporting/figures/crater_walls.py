"""The temperatures inside a crater."""

import numpy as np
from matplotlib.collections import PatchCollection
from matplotlib.figure import FigureBase
from matplotlib.patches import Wedge

from thermassim.arrays import Array
from thermassim.clock import clock
from thermassim.data.simulated import CraterWalls

_HOURS = (8, 12, 16, 19, 0)


def draw_craters(figure: FigureBase, walls: CraterWalls, hours: Array) -> None:
    """At a few times of day, in a projection that keeps areas."""
    _, ring, sectors = np.unique(walls.tilt, return_inverse=True, return_counts=True)
    radius = np.sqrt(np.append(0, np.cumsum(sectors)) / walls.tilt.size)
    wedges = [  # an element lies opposite the way that it faces
        Wedge((0, 0), radius[n + 1], middle - half, middle + half, width=radius[n + 1] - radius[n])
        for n, middle, half in zip(ring, walls.azimuth + 180, 180 / sectors[ring], strict=True)
    ]
    rows = [np.argmin(np.abs((hours - hour + 12) % 24 - 12)) for hour in _HOURS]
    shown = walls.temperature[rows]
    panels = figure.subplots(1, len(rows))
    for axes, row, kelvin in zip(panels, rows, shown, strict=True):
        wall = PatchCollection(
            wedges, array=kelvin, cmap="inferno", edgecolor="face", linewidth=0.3
        )
        wall.set_clim(shown.min(), shown.max())
        axes.add_collection(wall)
        axes.set(xlim=(-1.02, 1.02), ylim=(-1.02, 1.02), aspect=1, title=clock(hours[row]))
        axes.set_axis_off()
    figure.colorbar(wall, ax=panels, label="Temperature (K)", shrink=0.8)
    figure.suptitle(
        "The crater's wall by local time; north is up, east is right", fontsize="medium"
    )
