"""The sampler's runs as one Bayesian posterior."""

from collections.abc import Sequence

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.inference.diagnostics import (
    SAMPLER_AGREEMENT,
    disagreement,
    evidence_disagreement,
    r_hat,
    several_lobes,
)
from thermassim.inference.statistics import lobes, log_sum_exp
from thermassim.io.results.result import Result
from thermassim.stages.fit.pooling import pool


def merge_smc(analysis: Analysis, observations: Result, smc_runs: Sequence[Result]) -> Result:
    result, warnings = pool(analysis, observations, smc_runs)
    r_hats = {
        prior.name: r_hat(result[prior.name], prior.period) for prior in analysis.parameters.priors
    }
    for name, ratio in r_hats.items():
        result.variables[name].attrs["r_hat"] = ratio
    for prior in analysis.parameters.priors:
        if prior.name in analysis.parameters.physical:
            found = lobes(result[prior.name], prior.period)
            result.variables[prior.name].attrs["lobes"] = len(found)
            warnings += several_lobes(prior.name, found, prior.period)
    if lost := result["unphysical"].sum():
        result.note(f"{lost} draw(s) from the prior were unphysical, and have no weight.")
    warnings += disagreement(r_hats, SAMPLER_AGREEMENT, "Raise `smc.particles`.")
    evidence = result["run_log_evidence"]
    warnings += evidence_disagreement(evidence)
    mean = log_sum_exp(evidence) - np.log(evidence.size)
    error = evidence.std(ddof=1) / np.sqrt(evidence.size)
    result.add("log_evidence", "", mean, "natural log of the evidence", "1")
    result.add("log_evidence_error", "", error, "its standard error between runs", "1")
    title = "Bayesian posterior from the tempered sampler"
    result.attrs |= {"title": title, "method": "smc", "warnings": "\n".join(warnings)}
    return result


JOB = merge_smc
