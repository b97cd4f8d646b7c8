"""The filter's simulations as one result."""

from collections.abc import Sequence

import numpy as np

from thermassim._config.priors import priors_of
from thermassim._config.schema import MODEL_ERROR, Config
from thermassim._stages.pooling import pool
from thermassim.inference._diagnostics import FILTER_AGREEMENT, disagreement, r_hat, unsettled
from thermassim.io._result import Result


def merge_simulations(config: Config, observations: Result, runs: Sequence[Result]) -> Result:
    result, warnings = pool(config, observations, runs)
    result.add_index("rotation", config.filter.rotations + 1)
    r_hats = {}
    for prior in priors_of(config):
        if prior.name != MODEL_ERROR:  # which is drawn afresh in every rotation
            warnings += unsettled(prior, np.moveaxis(result[f"{prior.name}_history"], -1, 0))
            r_hats[prior.name] = r_hat(result[prior.name], prior.period)
    cure = "Lengthen the `random_walk` or raise `filter.members`."
    warnings += disagreement(r_hats, FILTER_AGREEMENT, cure)
    title = "Final ensembles of the Ensemble Square Root Filter"
    result.attrs |= {"title": title, "method": "esrf", "warnings": "\n".join(warnings)}
    return result
