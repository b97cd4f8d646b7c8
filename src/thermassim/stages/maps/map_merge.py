"""A map's chunks as one result, its tables and its summary."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.inference.statistics import STATISTICS
from thermassim.io.files import csv_text
from thermassim.io.results.result import Result, Variable
from thermassim.stages.fit.derived import derive, law_of
from thermassim.stages.fit.judgement import assumptions
from thermassim.wording import FLAGS, wrapped

_PLACE = ("site", "latitude", "longitude")
_FAILURES_SHOWN = 3


def merge_map(analysis: Analysis, outline: Mapping[str, Any], parts: Sequence[Result]) -> Result:
    """In the order of the table of sites. It empties the parts, to spare memory."""
    number = {name: row for row, name in enumerate(outline["names"])}
    result = Result(
        attrs={"title": "Bayesian posterior of each site", "coordinates": "latitude longitude"}
    )
    for part in parts:
        rows = [number[name] for name in part["site"]]
        for name, (dims, values, attrs) in part.variables.items():
            if name not in result.variables:
                blank = np.nan if values.dtype.kind == "f" else 0
                whole = np.full((len(number), *values.shape[1:]), blank, values.dtype)
                result.variables[name] = Variable(dims, whole, attrs)
            result[name][rows] = values
        part.variables.clear()
    free = analysis.parameters.free
    implied = sorted(n for n, v in result.variables.items() if "member" in v.dims and n not in free)
    for name in ("rms_slope", "rms_slope_summary") if "rms_slope" in implied else ():
        result[name][(result["rows"] > 0) & np.isnan(result[name][:, 0])] = 0  # smooth sites
    for prior in analysis.parameters.priors:
        result.variables[prior.name].attrs.update(
            {"period": float(prior.period)} if prior.period else {}
        )
    result.add("statistic", "statistic", STATISTICS, "statistic", None)
    result.add_index("member", result[free[0]].shape[1])
    result.attrs |= {"parameters": " ".join(free), "implied": " ".join(implied)}
    result.attrs |= {"assumes": assumptions(analysis), "notes": "\n".join(outline["notes"])}
    result.attrs["warnings"] = "\n".join([*outline["warnings"], *_flag_counts(result)])
    _add_laws(analysis, result)
    return result


def _flag_counts(result: Result) -> Iterator[str]:
    counts = Counter(word for flags in result["flags"] for word in flags.split())
    for word in filter(counts.get, FLAGS):
        share = f"{counts[word]:,} of {result['site'].size:,}"
        yield f"{share} sites are flagged `{word}`: {FLAGS[word]}."
    for row in np.flatnonzero(result["failure"] != "")[:_FAILURES_SHOWN]:
        yield f"site {result['site'][row]!r:.60} failed: {' '.join(result['failure'][row].split())}"


def _add_laws(analysis: Analysis, result: Result) -> None:
    """Conductivity and porosity, wherever an ordinary analysis would give them."""
    shape = result["site"].size, len(STATISTICS)
    for row in (
        np.flatnonzero(result["rows"]) if "thermal_inertia" in analysis.parameters.free else ()
    ):
        site, split = (
            Result(attrs={"method": "smc", "implied": ""}),
            "lobes" in result["thermal_inertia_flags"][row],
        )
        site.add(
            "thermal_inertia",
            "member",
            result["thermal_inertia"][row].astype(float),
            "",
            "",
            lobes=1 + split,
        )
        for _, law, quantity, unit, *numbers in derive(analysis, [site])[0]:
            if (name := f"{quantity}_{law}") not in result.variables:
                label = f"{quantity} ({law})"
                result.add(
                    name,
                    "site statistic",
                    np.full(shape, np.nan),
                    label,
                    str(unit),
                    gaps=True,
                    law=law,
                )
            result[name][row] = numbers


def _table(
    result: Result, columns: Sequence[str], quantities: Sequence[tuple[Sequence[str], str]]
) -> str:
    """A row for each site and quantity. Each is given by its labels and its variable."""
    flags = {name: name.replace("_summary", "_flags") for _, name in quantities}
    flags = {
        name: own if own != name and own in result.variables else "flags"
        for name, own in flags.items()
    }
    rows = (
        [
            *place,
            *labels,
            result.variables[name].attrs["units"],
            *result[name][row],
            result[flags[name]][row],
        ]
        for row, place in enumerate(zip(*(result[key] for key in _PLACE), strict=True))
        for labels, name in quantities
    )
    return csv_text([*_PLACE, *columns, "unit", *STATISTICS, "flags"], rows)


def summary_text(result: Result) -> str:
    fitted = result["rows"] > 0
    lines = [
        f"{fitted.sum():,} of {fitted.size:,} sites are fitted. Their medians, and the typical 2σ:"
    ]
    for name in result.attrs["parameters"].split() if fitted.any() else ():
        _, spread, _, median, _ = result[f"{name}_summary"][fitted].T
        unit, span = (
            result.variables[name].attrs["units"],
            f"{median.min():.4g} to {median.max():.4g}",
        )
        lines.append(
            f"  {name:<24} {span:<22} ± {np.median(spread):<10.2g} {'' if unit == '1' else unit}"
        )
    remarks = [*result.lines("assumes"), *(f"WARNING {line}" for line in result.lines("warnings"))]
    return "".join(f"{line.rstrip()}\n" for line in [*lines, *map(wrapped, remarks)])


def map_files(
    analysis: Analysis, data: Mapping[str, Any], map_parts: Sequence[Result]
) -> tuple[Result, str, str, str]:
    result = merge_map(analysis, data, map_parts)
    estimated = [([name], f"{name}_summary") for name in analysis.parameters.free]
    derived = [
        ([law_of(analysis, name), name], f"{name}_summary")
        for name in result.attrs["implied"].split()
    ]
    derived += [
        (name.split("_")[::-1], name) for name, v in result.variables.items() if "law" in v.attrs
    ]
    tables = _table(result, ["parameter"], estimated), _table(result, ["law", "quantity"], derived)
    return result, *tables, summary_text(result)


JOB = map_files
