"""One independent run of the sampler."""

from thermassim._config.schema import Config
from thermassim._stages.setup import problem_of, random_stream
from thermassim.inference._problem import Progress, silently
from thermassim.inference._smc import sample
from thermassim.io._result import Result


def run_smc(
    config: Config, observations: Result, index: int, progress: Progress = silently
) -> Result:
    random = random_stream(config, "smc", index)
    run = sample(problem_of(config, observations), config.smc.particles, random, progress)
    result = Result(attrs={"title": "One run of sequential Monte Carlo"})
    for name, values in zip(config._estimated, run.samples, strict=True):
        result.add(
            name, "member", values, config._quantities[name].label, config._quantities[name].unit
        )
    result.add("run_log_evidence", "", run.log_evidence, "natural log of the evidence", "1")
    result.add("stages", "", run.stages, "tempering stages", "1")
    result.add("evaluations", "", run.evaluations, "periodic solutions computed", "1")
    return result
