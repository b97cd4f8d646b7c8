"""A map's results as CSV tables, and as a short summary for the terminal.

The tables are yielded in pieces of text, so that a large map's table is never whole in memory.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Texts
from thermassim.data.site_map import Map
from thermassim.inference.statistics import STATISTICS
from thermassim.io.files import csv_cell, csv_text
from thermassim.wording import wrapped

ESTIMATE_COLUMNS = ("parameter", "unit")
DERIVED_COLUMNS = ("law", "quantity", "unit")
_SITES_AT_ONCE = 20_000


class TableQuantity(NamedTuple):
    """One quantity's part of a table, which gives each site one row."""

    words: Sequence[str]
    """The cells that name the quantity and its unit."""
    summary: Array
    """The posterior's ``STATISTICS`` at each site, (sites, statistics)."""
    flags: Texts


def estimated_quantities(whole: Map) -> list[TableQuantity]:
    """List the fitted parameters, each named by the ``ESTIMATE_COLUMNS``."""
    return [
        TableQuantity([name, layer.label.unit], layer.summary, whole.parameter_flags[name])
        for name, layer in whole.parameters.items()
    ]


def derived_quantities(analysis: Analysis, whole: Map) -> list[TableQuantity]:
    """List the properties that follow from the fit, each named by the ``DERIVED_COLUMNS``."""
    implied = [
        TableQuantity([analysis.law_of(name), name, layer.label.unit], layer.summary, whole.flags)
        for name, layer in whole.implied.items()
    ]
    return implied + [
        TableQuantity([layer.law, layer.quantity, layer.unit], layer.summary, whole.flags)
        for layer in sorted(whole.laws, key=lambda layer: (layer.law, layer.quantity))
    ]


def estimate_table(whole: Map) -> Iterator[str]:
    """Yield the CSV table of the fitted parameters, with a row for each site and parameter."""
    return _table(whole, ESTIMATE_COLUMNS, estimated_quantities(whole))


def property_table(analysis: Analysis, whole: Map) -> Iterator[str]:
    """Yield the CSV table of the physical properties that follow from the fitted parameters."""
    return _table(whole, DERIVED_COLUMNS, derived_quantities(analysis, whole))


def _table(
    whole: Map, columns: Sequence[str], quantities: Sequence[TableQuantity]
) -> Iterator[str]:
    """Yield the header and then a row for each site and quantity, in blocks of sites."""
    yield csv_text(["site", "latitude", "longitude", *columns, *STATISTICS, "flags"], [])
    for first in range(0, whole.names.size if quantities else 0, _SITES_AT_ONCE):
        some = slice(first, first + _SITES_AT_ONCE)
        names = np.array(list(map(csv_cell, whole.names[some].tolist())), object)
        places = (
            names + "," + _numbers(np.column_stack([whole.latitude[some], whole.longitude[some]]))
        )
        lines = [
            places
            + "".join(f"{csv_cell(word)}," for word in words)
            + _numbers(summary[some])
            + flags[some]
            for words, summary, flags in quantities
        ]
        yield "\n".join(np.column_stack(lines).ravel().tolist()) + "\n"


def _numbers(values: Array) -> Texts:
    """Format each row of numbers as CSV cells with a comma after each. NaN is left empty."""
    rows, columns = values.shape
    text = (("%.8g," * columns + "\n") * rows) % tuple(values.ravel().tolist())
    return np.array(text.replace("nan", "").splitlines(), object)


def map_text(whole: Map) -> str:
    """Summarise a map: the sites fitted, each parameter's range, the assumptions and warnings."""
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
