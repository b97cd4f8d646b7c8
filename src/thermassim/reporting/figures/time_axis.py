"""Time along a figure: the local hours of one day, or dates."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import FuncFormatter, MaxNLocator

from thermassim.arrays import Array, Stamps
from thermassim.clock import Gap, since


@dataclass(frozen=True)
class HourAxis:
    start: float

    line_width = None

    def of(self, stamps: Stamps) -> Array:
        return since(stamps.astype(float), self.start)

    def closed(self, x: Array, field: Array) -> tuple[Array, Array]:
        """A field (nodes, x), with its first column again a day later."""
        return np.append(x, x[0] + 24), np.column_stack([field, field[:, 0]])

    def span(self, axes: Axes) -> None:
        axes.set_xlim(self.start, self.start + 24)

    def label(self, axes: Axes) -> None:
        axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 3, 6, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: f"{hour % 24:g}"))
        axes.set_xlabel("Local time (h)")


class DateAxis:
    line_width = 0.6  # many days lie side by side

    def of(self, stamps: Stamps) -> Array:
        return np.asarray(date2num(stamps))

    def closed(self, x: Array, field: Array) -> tuple[Array, Array]:
        """Contours need two columns."""
        return HourAxis(0).closed(x, field) if x.size == 1 else (x, field)

    def span(self, axes: Axes) -> None:
        """The data set it."""

    def label(self, axes: Axes, ticks: int = 9) -> None:
        locator = AutoDateLocator(minticks=min(3, ticks // 2), maxticks=ticks)
        axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
        axes.set_xlabel("UTC")


TimeAxis = HourAxis | DateAxis


def axis_for(stamps: Stamps) -> TimeAxis:
    """A day is cut where the points stay together."""
    if stamps.dtype.kind == "M":
        return DateAxis()
    gap = Gap(stamps.astype(float))
    return HourAxis(float(np.floor(gap.middle)) if gap.width > 3 else 0.0)
