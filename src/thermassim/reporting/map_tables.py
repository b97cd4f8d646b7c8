"""A map's tables, and its text for a terminal."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Texts
from thermassim.data.site_map import Map
from thermassim.inference.statistics import STATISTICS
from thermassim.io.files import csv_text
from thermassim.wording import wrapped


class _Quantity(NamedTuple):
    words: Sequence[str]
    """The cells that name it, and its unit."""
    summary: Array
    flags: Texts


def estimate_table(whole: Map) -> str:
    quantities = [
        _Quantity([name, layer.label.unit], layer.summary, whole.parameter_flags[name])
        for name, layer in whole.parameters.items()
    ]
    return _table(whole, ["parameter"], quantities)


def property_table(analysis: Analysis, whole: Map) -> str:
    quantities = [
        _Quantity([analysis.law_of(name), name, layer.label.unit], layer.summary, whole.flags)
        for name, layer in whole.implied.items()
    ]
    quantities += [
        _Quantity([layer.law, layer.quantity, layer.unit], layer.summary, whole.flags)
        for layer in whole.laws
    ]
    return _table(whole, ["law", "quantity"], quantities)


def _table(whole: Map, columns: Sequence[str], quantities: Sequence[_Quantity]) -> str:
    """A row for each site and quantity."""
    places = zip(whole.names, whole.latitude, whole.longitude, strict=True)
    rows = (
        [*place, *words, *summary[row], flags[row]]
        for row, place in enumerate(places)
        for words, summary, flags in quantities
    )
    return csv_text(["site", "latitude", "longitude", *columns, "unit", *STATISTICS, "flags"], rows)


def map_text(whole: Map) -> str:
    fitted = whole.fitted
    count = f"{fitted.sum():,} of {fitted.size:,}"
    lines = [f"{count} sites are fitted. Their medians, and the typical 2σ:"]
    if fitted.any():
        for name, layer in whole.parameters.items():
            median = layer.statistic("median")[fitted]
            spread = np.median(layer.statistic("two_sigma")[fitted])
            span = f"{median.min():.4g} to {median.max():.4g}"
            unit = "" if layer.label.unit == "1" else layer.label.unit
            lines.append(f"  {name:<24} {span:<22} ± {spread:<10.2g} {unit}")
    lines.append(wrapped(whole.assumes))
    lines += [wrapped(f"WARNING {line}") for line in whole.warnings]
    return "".join(f"{line.rstrip()}\n" for line in lines)
