"""Material properties that follow from the estimates, member by member."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from thermassim.analysis.resolved import Analysis, Assumed
from thermassim.arrays import Array
from thermassim.inference.priors import Prior
from thermassim.inference.statistics import STATISTICS, summarise
from thermassim.io.files import csv_text
from thermassim.io.results.result import Result
from thermassim.physics.materials import LAWS, porosity_and_conductivity
from thermassim.wording import METHODS, NOTE_MARK, estimate

HEADER = ("method", "law", "quantity", "unit", *STATISTICS)

_MOST_UNSOLVED = 0.025  # of the members: no more than a 95% interval leaves out on one side
_GRANULAR_INERTIA = 100.0


def law_of(analysis: Analysis, implied: str) -> str:
    return "craters" if implied == "rms_slope" else analysis.ground_model


def derive(
    analysis: Analysis, posteriors: Sequence[Result]
) -> tuple[list[list[str | float]], list[str]]:
    """Rows under ``HEADER``, and notes on where the porosity laws were not applied."""
    rows: list[list[str | float]] = []
    notes: list[str] = []
    for posterior in posteriors:
        found: list[tuple[str, str, str, Array]] = [
            (
                law_of(analysis, name),
                name,
                posterior.variables[name].attrs["units"],
                posterior[name],
            )
            for name in posterior.attrs["implied"].split()
        ]
        found += _from_laws(analysis, posterior, notes)
        method = posterior.attrs["method"]
        rows += [[method, *labels, *summarise(values).values()] for *labels, values in found]
    return rows, [*dict.fromkeys(notes)]


def derived_text(rows: Sequence[Sequence[Any]], notes: Sequence[str]) -> str:
    """For a terminal: the last method's rows, which are the sampler's if it ran."""
    shown = [dict(zip(HEADER, row, strict=True)) for row in rows if row[0] == rows[-1][0]]
    lines = [f"Derived from the {METHODS[row['method']]}: mean ± 2σ" for row in shown[:1]]
    for row in shown:
        name, unit = f"{row['quantity']} ({row['law']})", "" if row["unit"] == "1" else row["unit"]
        lines.append(f"  {name:<24} {estimate(row):<20} {unit}".rstrip())
    return "".join(f"{line}\n" for line in [*lines, *(NOTE_MARK + note for note in notes)])


def _from_laws(
    analysis: Analysis, posterior: Result, notes: list[str]
) -> Iterator[tuple[str, str, str, Array]]:
    if "thermal_inertia" not in analysis.parameters.quantities:
        notes.append("The porosity laws are not applied: they describe rock, not loose regolith.")
        return
    if analysis.ground_model == "layered":
        notes.append("The porosity laws are applied to the base only, not to the layers on it.")
    count = posterior[analysis.parameters.free[0]].size
    inertia = np.full(count, analysis.parameters.fixed.get("thermal_inertia", 0.0))
    if "thermal_inertia" in analysis.parameters.free:
        inertia = posterior["thermal_inertia"].ravel()
    method = METHODS[posterior.attrs["method"]]
    own = posterior.variables.get("thermal_inertia")
    if own and own.attrs.get("lobes", 1) > 1:
        notes.append(
            f"{method}: the porosity laws are not applied, because the thermal inertia has "
            "several lobes. Narrow its bounds to one of them."
        )
        return
    if np.median(inertia) < _GRANULAR_INERTIA:
        notes.append(
            f"{method}: the porosity laws are not applied. They describe rock, and a thermal "
            f"inertia under {_GRANULAR_INERTIA:g} points to loose grains."
        )
        return
    density, specific_heat = (
        _assumed(given, inertia.size, analysis.random_stream("derived", index))
        for index, given in enumerate(analysis.material)
    )
    for law in LAWS:
        porosity, conductivity = porosity_and_conductivity(law, inertia, density, specific_heat)
        solved = porosity >= 0
        usable = solved.mean() >= 1 - _MOST_UNSOLVED
        if not solved.all():
            notes.append(
                f"{method}: for {1 - solved.mean():.1%} of the members even solid rock conducts "
                f"too little under the {law} law. "
                + ("They are left out." if usable else "It is not applied.")
            )
        if usable:
            yield law, "conductivity", "W m-1 K-1", conductivity[solved]
            yield law, "porosity", "1", porosity[solved]


def _assumed(given: Assumed, count: int, random: np.random.Generator) -> Array | float:
    if not given.sigma:
        return given.mean
    return Prior("", given.mean / 100, np.inf, given).quantile(random.random(count))


def derived_files(analysis: Analysis, posteriors: Sequence[Result]) -> tuple[str, str]:
    rows, notes = derive(analysis, posteriors)
    return csv_text(HEADER, rows), derived_text(rows, notes)


JOB = derived_files
