"""Write the report of one site or asteroid, a self-contained HTML page with its estimates."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.asteroid_results import AsteroidPosterior
from thermassim.data.fluxes import Asteroid
from thermassim.data.observations import Observations
from thermassim.data.posterior import Estimates
from thermassim.inference.diagnostics import HARDLY_NARROWER, narrowing
from thermassim.inference.statistics import unwrapped
from thermassim.reporting.pages.page import render_page
from thermassim.reporting.summary import is_unconstrained, own_warnings, results_of, warnings_on
from thermassim.stages.fit.derived import derive
from thermassim.wording import counted_modes

# A parameter counts as constrained if its posterior's spread is below this share of its prior's.
_CONSTRAINED = 0.5
# An angle's prior may be the whole circle, so its 2σ must also be below this share of a turn.
_CONSTRAINED_ANGLE = 1 / 8
_NOTABLE_CORRELATION = 0.3


class _Constraint(NamedTuple):
    """A parameter's posterior spread over its prior spread, and what that means in words."""

    narrowing: float
    verdict: str


def render_report(
    analysis: Analysis,
    observations: Observations | Asteroid,
    posteriors: Sequence[Estimates],
    figures: Path,
    checksums: Mapping[str, str],
    touched: Collection[str] = (),
) -> str:
    """Return the report as HTML. It quotes the last of the posteriors, and tabulates them all.

    ``figures`` is the folder of PNG files, and ``checksums`` are those of the user's files.
    ``touched`` names the results that other settings made and ``--touch`` declared current.
    """
    *others, leading = posteriors
    nuisances = analysis.parameters.nuisances
    results = results_of(leading, nuisances)
    lead = [name for name in leading.main_quantities if name in results]
    return render_page(
        "report",
        analysis,
        figures,
        touched,
        posteriors=posteriors[::-1],
        leading=leading,
        results=results,
        lead=lead or list(results)[:1],
        nuisances=nuisances,
        unconstrained=[name for name in results if is_unconstrained(leading, name)],
        is_asteroid=isinstance(leading, AsteroidPosterior),
        constraints={
            name: _constraint(leading, name) for name in leading.parameters if name in results
        },
        correlations=_correlations(leading),
        warnings=warnings_on(leading, observations.warnings),
        other_warnings=[line for posterior in others for line in own_warnings(posterior)],
        derived=derive(analysis, posteriors),
        data_notes=observations.notes,
        checksums=checksums,
    )


def _constraint(posterior: Estimates, name: str) -> _Constraint:
    """Judge how well the data determine a parameter, in agreement with the fit's own messages."""
    estimate = posterior.parameters[name]
    assert estimate.prior is not None
    period, numbers = estimate.label.period, estimate.numbers
    ratio, moved = narrowing(estimate.values, estimate.prior, period)
    if is_unconstrained(posterior, name):
        return _Constraint(ratio, "Not constrained")
    if numbers["lobes"] > 1:
        return _Constraint(ratio, f"Ambiguous, with {counted_modes(int(numbers['lobes']))}")
    is_wide_angle = period and numbers["two_sigma"] > _CONSTRAINED_ANGLE * period
    if ratio < _CONSTRAINED and not is_wide_angle:
        return _Constraint(ratio, "Constrained by the data")
    if ratio < HARDLY_NARROWER:
        return _Constraint(ratio, "Only weakly constrained")
    if moved:
        return _Constraint(ratio, "Shifted by the data, but no narrower")
    return _Constraint(ratio, "Only echoes the prior")


def _correlations(posterior: Estimates) -> list[tuple[str, str, float]]:
    """List the notably correlated pairs of parameters with Pearson's r, the strongest first."""
    samples = [
        (estimate.label.text, unwrapped(estimate.values.ravel(), estimate.label.period))
        for estimate in posterior.parameters.values()
        if np.ptp(estimate.values) > 0
    ]
    pairs = [
        (first, second, float(np.corrcoef(x, y)[0, 1]))
        for (first, x), (second, y) in itertools.combinations(samples, 2)
    ]
    notable = [pair for pair in pairs if abs(pair[2]) >= _NOTABLE_CORRELATION]
    return sorted(notable, key=lambda pair: -abs(pair[2]))
