"""The filter's simulations as one result."""

from collections.abc import Sequence

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.inference.diagnostics import FILTER_AGREEMENT, disagreement, r_hat, unsettled
from thermassim.io.results.result import Result
from thermassim.physics.quantities import NOISE
from thermassim.stages.fit.pooling import pool


def merge_simulations(
    analysis: Analysis, observations: Result, simulations: Sequence[Result]
) -> Result:
    result, warnings = pool(analysis, observations, simulations)
    result.add_index("rotation", analysis.filter.rotations + 1)
    r_hats = {}
    for prior in analysis.parameters.priors:
        if prior.name not in NOISE:  # which is drawn afresh in every rotation
            if not analysis.has_timeline:
                warnings += unsettled(prior, np.moveaxis(result[f"{prior.name}_history"], -1, 0))
            r_hats[prior.name] = r_hat(result[prior.name], prior.period)
    if lost := result["unphysical"].sum():
        warnings.append(
            f"{lost} time(s) a member became unphysical, and was replaced by a copy of another. "
            "Narrow the bounds or shorten the `random_walk`."
        )
    cure = "Lengthen the `random_walk` or raise `filter.members`."
    warnings += disagreement(r_hats, FILTER_AGREEMENT, cure)
    title = "Final ensembles of the Ensemble Square Root Filter"
    result.attrs |= {"title": title, "method": "esrf", "warnings": "\n".join(warnings)}
    return result


JOB = merge_simulations
