"""One independent run of the sampler."""

from thermassim.analysis.resolved import Analysis
from thermassim.inference.problem import Progress, silently
from thermassim.inference.sampler.tempering import sample
from thermassim.io.results.result import Result
from thermassim.stages.prepare.problems import problem_of


def run_smc(
    analysis: Analysis, observations: Result, index: int, progress: Progress = silently
) -> Result:
    random = analysis.random_stream("smc", index)
    run = sample(
        problem_of(analysis, observations), analysis.count("smc.particles"), random, progress
    )
    result = Result(attrs={"title": "One run of the tempered sampler"})
    for name, values in zip(analysis.parameters.free, run.samples, strict=True):
        result.add(name, "member", values, *analysis.parameters.described(name))
    result.add("run_log_evidence", "", run.log_evidence, "natural log of the evidence", "1")
    result.add("stages", "", run.stages, "tempering stages", "1")
    result.add("evaluations", "", run.evaluations, "periodic solutions computed", "1")
    result.add("unphysical", "", run.unphysical, "draws from the prior that were unphysical", "1")
    return result


JOB = run_smc
