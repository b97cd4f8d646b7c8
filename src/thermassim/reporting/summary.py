"""The estimates and derived properties of a spot or an asteroid, as CSV and as terminal text."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from thermassim.data.fluxes import Asteroid
from thermassim.data.observations import Observations
from thermassim.data.posterior import Estimate, Estimates, Gain, Properties, Property
from thermassim.inference.statistics import STATISTICS
from thermassim.io.files import csv_text
from thermassim.wording import (
    FILTER,
    METHODS,
    NOTE_MARK,
    calls_inertia_unconstrained,
    estimate,
    interval,
    log_evidence,
    median_if_skewed,
    wrapped,
)

COLUMNS = ("method", "parameter", "unit", *STATISTICS)
PROPERTY_COLUMNS = ("method", "law", "quantity", "unit", *STATISTICS)
_MOST_GAINS_IN_TEXT = 8


class Summary(NamedTuple):
    """The content of a CSV file, and the same in words for a terminal."""

    table: str
    text: str


def summarise_posteriors(
    observations: Observations | Asteroid,
    posteriors: Sequence[Estimates],
    nuisances: Collection[str] = (),
) -> Summary:
    """Return the contents of ``summary.csv`` and ``summary.txt``.

    The text leaves out the ``nuisances``, which only stand for an asteroid's unknown spin.
    """
    table = csv_text(COLUMNS, summary_rows(posteriors))
    return Summary(table, summary_text(posteriors, observations.warnings, nuisances))


def summary_rows(posteriors: Sequence[Estimates]) -> list[list[Any]]:
    """Return one row of ``COLUMNS`` for each method and each parameter or gain."""
    rows = []
    for posterior in posteriors:
        for name, found in posterior.parameters.items():
            numbers = found.numbers
            statistics = [numbers[key] for key in STATISTICS]
            rows.append([posterior.method, name, found.label.unit, *statistics])
        for gain in posterior.gain_estimates:
            statistics = [gain.numbers[key] for key in STATISTICS]
            rows.append([posterior.method, f"gain: {gain.name}", "1", *statistics])
    return rows


def warnings_on(posterior: Estimates, on_data: Sequence[str]) -> list[str]:
    """List the warnings on the data and on this posterior, each marked with what it is about."""
    return [f"Data: {line}" for line in on_data] + own_warnings(posterior)


def own_warnings(posterior: Estimates) -> list[str]:
    """List a posterior's warnings, each headed by the name of its method."""
    return [f"{posterior.title}: {line}" for line in posterior.warnings]


def results_of(posterior: Estimates, nuisances: Collection[str]) -> dict[str, Estimate]:
    """Return the estimates to show as results, which are the headline without the nuisances."""
    return {name: found for name, found in posterior.headline.items() if name not in nuisances}


def is_unconstrained(posterior: Estimates, name: str) -> bool:
    """Return whether the fit's own notes say that this parameter is no measurement."""
    return name == "thermal_inertia" and calls_inertia_unconstrained(posterior.notes)


def summary_text(
    posteriors: Sequence[Estimates], on_data: Sequence[str], nuisances: Collection[str] = ()
) -> str:
    """Write the estimates, assumptions and warnings. The last posterior is the one to quote."""
    *others, leading = posteriors
    lines = []
    for posterior in reversed(posteriors):
        lines.append(f"{posterior.title} ({_advice(posterior, on_data)}): mean ± 2σ, 95% interval")
        for name, found in results_of(posterior, nuisances).items():
            numbers = found.numbers
            end = _shown(found.label.unit)
            if is_unconstrained(posterior, name):
                end += " (not constrained)"
            elif median := median_if_skewed(numbers):
                end += f" (median {median})"
            lines.append(
                f"  {name:<24} {estimate(numbers):<20} {interval(numbers):<22} {end.lstrip()}"
            )
        lines += _gain_lines(posterior.gain_estimates)
        if posterior.evidence:
            lines.append(f"  log evidence {log_evidence(*posterior.evidence)}")
    warnings = warnings_on(leading, on_data)
    for posterior in others:
        warnings += own_warnings(posterior)
    remarks = leading.assumes.splitlines() + leading.solved.splitlines()
    remarks += [NOTE_MARK + line for line in leading.notes]
    remarks += [f"WARNING {line}" for line in warnings]
    lines += map(wrapped, remarks)
    return "".join(f"{line.rstrip()}\n" for line in lines)


def _gain_lines(gains: list[Gain]) -> list[str]:
    """List the gains that lie furthest from 1, in units of their stated σ."""
    furthest = sorted(gains, key=lambda gain: -abs(gain.offset))[:_MOST_GAINS_IN_TEXT]
    lines = []
    for gain in furthest:
        name = "gain: " + "".join(c if c.isprintable() else " " for c in gain.name)
        lines.append(f"  {name:<24} {estimate(gain.numbers):<20} {interval(gain.numbers)}")
    if len(gains) > len(furthest):
        lines.append(
            f"  These gains are the furthest from 1 in σ. summary.csv has all {len(gains):,}."
        )
    return lines


def _advice(posterior: Estimates, on_data: Sequence[str]) -> str:
    """Say in a few words whether this posterior may be quoted."""
    if posterior.method == FILTER:
        return "its spread is not a reliable error"
    return "read the warnings first" if warnings_on(posterior, on_data) else "quote this"


def property_rows(properties: Sequence[Property]) -> list[list[Any]]:
    """Return one row of ``PROPERTY_COLUMNS`` for each method, law and derived quantity."""
    return [
        [row.method, row.law, row.quantity, row.unit, *row.numbers.values()] for row in properties
    ]


def summarise_properties(properties: Properties) -> Summary:
    """Return the contents of ``derived.csv`` and ``derived.txt``.

    The text has the last method's rows, which are the sampler's if it ran.
    """
    table = csv_text(PROPERTY_COLUMNS, property_rows(properties.rows))
    lines = []
    if properties.rows:
        method = properties.rows[-1].method
        lines.append(f"Derived from the {METHODS[method]}: mean ± 2σ")
        for row in properties.rows:
            if row.method == method:
                name = f"{row.quantity} ({row.law})"
                lines.append(f"  {name:<24} {estimate(row.numbers):<20} {_shown(row.unit)}")
    lines += [NOTE_MARK + note for note in properties.notes]
    return Summary(table, "".join(f"{line.rstrip()}\n" for line in lines))


def _shown(unit: str) -> str:
    return "" if unit == "1" else unit
