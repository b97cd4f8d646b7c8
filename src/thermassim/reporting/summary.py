"""Estimates and warnings, as rows and as text for a terminal."""

from collections.abc import Sequence

from thermassim.inference.statistics import STATISTICS, summarise
from thermassim.io.files import csv_text
from thermassim.io.results.result import Result
from thermassim.wording import METHODS, NOTE_MARK, estimate, interval, wrapped

HEADER = ("method", "parameter", "unit", *STATISTICS)


def summary_rows(posteriors: Sequence[Result]) -> list[list[str | float]]:
    return [
        [posterior.attrs["method"], name, unit, *(numbers[key] for key in STATISTICS)]
        for posterior in posteriors
        for name, unit, numbers in _summaries(posterior)
    ]


def _summaries(posterior: Result) -> list[tuple[str, str, dict[str, float]]]:
    variables = {name: posterior.variables[name] for name in posterior.attrs["parameters"].split()}
    return [
        (
            name,
            attrs["units"],
            summarise(values, attrs.get("period")) | {"lobes": attrs.get("lobes", 1)},
        )
        for name, (_, values, attrs) in variables.items()
    ]


def all_warnings(observations: Result, posteriors: Sequence[Result]) -> list[str]:
    sources = {"Data": observations} | {METHODS[p.attrs["method"]]: p for p in posteriors[::-1]}
    return [
        f"{who}: {line}" for who, result in sources.items() for line in result.lines("warnings")
    ]


def summary_text(posteriors: Sequence[Result], warnings: Sequence[str]) -> str:
    lines = []
    for posterior in reversed(posteriors):
        bayesian = posterior.attrs["method"] == "smc"
        if not bayesian:
            advice = "its spread is usually too narrow"
        elif warnings:
            advice = "read the warnings first"
        else:
            advice = "quote this"
        lines.append(f"{METHODS[posterior.attrs['method']]} ({advice}): mean ± 2σ, 95% interval")
        for name, unit, numbers in _summaries(posterior):
            unit = "" if unit == "1" else unit
            lines.append(f"  {name:<24} {estimate(numbers):<20} {interval(numbers):<22} {unit}")
        if bayesian:
            evidence = float(posterior["log_evidence"]), float(posterior["log_evidence_error"])
            lines.append("  log evidence {:.2f} ± {:.2f}".format(*evidence))
    remarks = posteriors[-1].lines("assumes")
    remarks += [NOTE_MARK + line for line in posteriors[-1].lines("notes")]
    remarks += [f"WARNING {line}" for line in warnings]
    lines += map(wrapped, remarks)
    return "".join(f"{line.rstrip()}\n" for line in lines)


def summary_files(observations: Result, posteriors: Sequence[Result]) -> tuple[str, str]:
    text = summary_text(posteriors, all_warnings(observations, posteriors))
    return csv_text(HEADER, summary_rows(posteriors)), text


JOB = summary_files
