"""One independent run of the sampler."""

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.observations import Observations
from thermassim.data.runs import SamplerRuns
from thermassim.inference.problem import Progress, silently
from thermassim.inference.sampler.tempering import sample
from thermassim.stages.prepare.problems import problem_of


def run_smc(
    analysis: Analysis, observations: Observations, index: int, progress: Progress = silently
) -> SamplerRuns:
    problem = problem_of(analysis, observations)
    random = analysis.random_stream("smc", index)
    run = sample(problem, analysis.count("smc.particles"), random, progress)
    return SamplerRuns(
        labels=analysis.parameters.labels,
        samples=dict(zip(analysis.parameters.free, run.samples[:, None], strict=True)),
        log_evidence=np.array([run.log_evidence]),
        stages=np.array([run.stages]),
        evaluations=np.array([run.evaluations]),
        unphysical=np.array([run.unphysical]),
    )
