"""A parameter along an axis of a figure."""

import math
import textwrap

from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter

from thermassim.arrays import Array
from thermassim.data.labels import Label
from thermassim.data.posterior import Estimate
from thermassim.inference.statistics import circular_mean, nearest_turn
from thermassim.reporting.figures.style import axis_label


def around(estimate: Estimate, values: Array) -> Array:
    """Angles on the turn that holds the estimate's mean, so that no lobe is cut in two."""
    period = estimate.label.period
    if not period:
        return values
    return nearest_turn(values, circular_mean(estimate.values, period), period)


def label_angles(axis: Axis, label: Label) -> None:
    period = label.period
    if period:
        axis.set_major_formatter(FuncFormatter(lambda angle, _: f"{angle % period:g}"))


def narrow_label(label: Label) -> str:
    return axis_label(textwrap.fill(label.text, 18), label.unit, "\n")


def thinned(members: Array, most: int = 1000) -> Array:
    """Few enough, along the first axis, to be drawn as dots."""
    return members[:: math.ceil(len(members) / most)]
