"""Time along a figure: the local hours of one day, or dates."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import FuncFormatter, MaxNLocator

from thermassim.arrays import Array
from thermassim.clock import Gap, since
from thermassim.io.results.result import Result


def date_axis(axes: Axes, ticks: int = 9) -> None:
    locator = AutoDateLocator(minticks=min(3, ticks // 2), maxticks=ticks)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set_xlabel("UTC")


class TimeAxis:
    def __init__(self, result: Result, cut_in_gap: bool = True) -> None:
        self.dated = "time" in result.variables
        gap = Gap(result["local_time"])
        # The day is cut where the points stay together.
        self.start = float(np.floor(gap.middle)) if cut_in_gap and gap.width > 3 else 0.0

    def of(self, result: Result, hours: str = "local_time", dates: str = "time") -> Array:
        """The positions of whichever of the two variables this axis shows."""
        return (
            np.asarray(date2num(result[dates])) if self.dated else since(result[hours], self.start)
        )

    @property
    def limits(self) -> Any:
        return (None, None) if self.dated else (self.start, self.start + 24)

    def label(self, axes: Axes) -> None:
        if self.dated:
            return date_axis(axes)
        axes.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 3, 6, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda hour, _: f"{hour % 24:g}"))
        axes.set_xlabel("Local time (h)")
