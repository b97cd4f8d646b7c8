"""The general sampler, which draws from the posterior and estimates the evidence by tempering.

Tempering approaches the posterior through the distributions prior × likelihood^β, with β rising
from 0 to 1. This module raises β for adaptive importance sampling (``importance``), and decides
when sequential Monte Carlo (SMC, in ``particles``) has to check or replace that result.
"""

from dataclasses import dataclass, replace

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.errors import ThermassimError
from thermassim.inference.problem import Problem, Progress, silently
from thermassim.inference.sampler.importance import AdaptiveImportanceSampler
from thermassim.inference.sampler.particles import SmcParticles
from thermassim.inference.statistics import (
    effective_size,
    largest_passing,
    log_sum_exp,
    normalised,
    resampled,
)

# The run is refused if the model is unphysical in more than this share of the prior.
_MAX_UNPHYSICAL = 0.5
# Importance sampling gives way to SMC after this many rounds, and SMC fails after this many stages.
_MAX_ROUNDS = 100
_MAX_STAGES = 500
# A round makes at least this many draws in all, and this many for each parameter.
_MIN_DRAWS = 100
_MIN_DRAWS_PER_PARAMETER = 60
# β rises as far as leaves this many effective samples for each draw of a round.
_EFFECTIVE_PER_DRAW = 0.7
# The rounds end at this many effective samples for each particle of the result.
_EFFECTIVE_PER_PARTICLE = 2.5
# The SMC fallback has at least this many particles. With 600, a funnel's log evidence is off by up
# to 0.6.
_MIN_SMC_PARTICLES = 2000
# From this many parameters on, a run of SMC checks the result of importance sampling.
_CHECKED_FROM = 9
# The check fails if the log evidences differ by more than this.
_EVIDENCE_GAP = 1.0
# It also fails if a scaled Kolmogorov-Smirnov statistic exceeds this, which independent samples of
# one distribution do once in 100,000 times.
_MAX_KS_STATISTIC = 2.5


@dataclass(frozen=True)
class SamplerRun:
    """The result of one independent run of the sampler."""

    samples: Array
    """Equally weighted samples of the posterior, (parameters, particles)."""
    log_evidence: float
    stages: int
    """The number of rounds of importance sampling, plus the stages of an SMC fallback."""
    evaluations: int
    unphysical: int
    """The number of first draws from the prior for which the model is unphysical."""
    best: Array
    """The sample with the highest likelihood, (parameters,)."""
    metropolis_stages: int = 0
    """The number of stages of the SMC fallback, which is 0 if importance sampling succeeded."""
    unmixed_stages: int = 0
    """The number of those stages whose Metropolis moves did not decorrelate the particles."""


def sample(
    problem: Problem, particles: int, random: np.random.Generator, progress: Progress = silently
) -> SamplerRun:
    """Draw ``particles`` equally weighted samples from the posterior, and estimate the evidence.

    Two importance samplers grow in rounds, each from proposals fitted to the other's samples. One
    that used proposals fitted to its own samples would underweight its tails. If the rounds do not
    reach the posterior, or the check by SMC contradicts them, SMC begins again from the prior.
    """
    size = max(particles, _MIN_DRAWS, _MIN_DRAWS_PER_PARAMETER * len(problem.priors))
    samplers = [AdaptiveImportanceSampler(problem, size // 2, random) for _ in range(2)]
    unphysical = _count_unphysical(problem, samplers)

    def log_weights(beta: float) -> Array:
        return np.concatenate([sampler.log_weights(beta) for sampler in samplers]) - np.log(2)

    def effective(beta: float) -> float:
        return effective_size(normalised(log_weights(beta)))

    beta = 0.0
    finished = False
    for stage in range(1, _MAX_ROUNDS + 1):
        beta = largest_passing(
            lambda power: effective(power) >= _EFFECTIVE_PER_DRAW * size, beta, 1.0
        )
        progress(f"round {stage}, likelihood to the power {beta:.2g}")
        finished = beta == 1 and effective(1) >= _EFFECTIVE_PER_PARTICLE * particles
        if finished:
            break
        proposals = [sampler.proposals(beta, random) for sampler in samplers]
        count = size // 2
        if beta == 1:
            count *= 2
        for sampler, others in zip(samplers, reversed(proposals), strict=True):
            sampler.add(others, count)

    samples = np.hstack([sampler.samples for sampler in samplers])
    log_likelihood = np.concatenate([sampler.log_likelihood for sampler in samplers])
    evaluations = log_likelihood.size
    if finished:
        chosen = _resample(samples, log_weights(1), particles, random)
        run = SamplerRun(
            samples=samples[:, chosen],
            log_evidence=float(log_sum_exp(log_weights(1))),
            stages=stage,
            evaluations=evaluations,
            unphysical=unphysical,
            best=samples[:, chosen[log_likelihood[chosen].argmax()]],
        )
        if len(problem.priors) < _CHECKED_FROM:
            return run
        # The two samplers can agree, and yet both miss a funnel's neck or a narrow mode.
        (own_stream,) = random.spawn(1)
        check = _run_smc(problem, min(size, _MIN_SMC_PARTICLES), own_stream, progress)
        evaluations += check.evaluations
        if not _contradicts(check, run):
            return replace(run, evaluations=evaluations)

    # No mixture fits this posterior, so SMC can reuse nothing from the rounds.
    smc = _run_smc(problem, max(particles, _MIN_SMC_PARTICLES), random, progress)
    kept = np.sort(random.choice(smc.log_likelihood.size, particles, replace=False))
    return SamplerRun(
        samples=smc.samples[:, kept],
        log_evidence=smc.log_evidence,
        stages=stage + smc.stages,
        evaluations=evaluations + smc.evaluations,
        unphysical=unphysical,
        best=smc.samples[:, kept[smc.log_likelihood[kept].argmax()]],
        metropolis_stages=smc.stages,
        unmixed_stages=smc.unmixed_stages,
    )


def _run_smc(
    problem: Problem, count: int, random: np.random.Generator, progress: Progress
) -> SmcParticles:
    """Run sequential Monte Carlo with ``count`` particles from the prior to the posterior."""
    smc = SmcParticles(problem, count, random)
    while smc.beta < 1:
        if smc.stages == _MAX_STAGES:
            raise ThermassimError(
                f"The sampler did not reach the posterior in {_MAX_STAGES} stages: the data lie "
                "very far from anything the priors allow. Check `sigma`, the units and the bounds."
            )
        smc.advance()
        smc.move()
        progress(f"stage {smc.stages}, likelihood to the power {smc.beta:.2g}")
    return smc


def _contradicts(check: SmcParticles, run: SamplerRun) -> bool:
    """Return whether two results differ in their evidence or in any marginal distribution."""
    if abs(check.log_evidence - run.log_evidence) > _EVIDENCE_GAP:
        return True
    noise = np.sqrt(1 / check.samples.shape[1] + 1 / run.samples.shape[1])
    gaps = [_ks_distance(*rows) for rows in zip(check.samples, run.samples, strict=True)]
    return bool(max(gaps) > _MAX_KS_STATISTIC * noise)


def _ks_distance(first: Array, second: Array) -> float:
    """Return the Kolmogorov-Smirnov distance between two samples' distribution functions."""
    both = np.concatenate([first, second])
    below = [np.searchsorted(np.sort(x), both, side="right") / x.size for x in (first, second)]
    return float(np.abs(below[0] - below[1]).max())


def _resample(
    samples: Array, log_weights: Array, count: int, random: np.random.Generator
) -> Indices:
    """Choose the indices of ``count`` equally weighted samples by systematic resampling."""
    # Sorting by the first parameter makes the resampling add the least noise to that one.
    order = np.argsort(samples[0])
    weights = normalised(log_weights)[order]
    chosen = resampled(weights, count, random)
    return np.sort(order[chosen])


def _count_unphysical(problem: Problem, samplers: list[AdaptiveImportanceSampler]) -> int:
    """Count the unphysical draws from the prior, and raise an error if they are most of it."""
    impossible = np.concatenate([np.isinf(sampler.log_likelihood) for sampler in samplers])
    if impossible.mean() > _MAX_UNPHYSICAL:
        example = np.hstack([sampler.samples for sampler in samplers])[:, impossible.argmax()]
        cause = problem.model.failure(example)
        raise ThermassimError(f"{impossible.mean():.0%} of the prior is unphysical. {cause}")
    return int(impossible.sum())
