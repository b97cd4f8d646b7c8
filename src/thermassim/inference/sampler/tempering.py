"""From the prior to the posterior and its evidence, by raising the likelihood's power to 1."""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.errors import ThermassimError
from thermassim.inference.problem import Problem, Progress, silently
from thermassim.inference.sampler.importance import Pool
from thermassim.inference.sampler.swarm import Swarm
from thermassim.inference.statistics import (
    effective_size,
    largest_passing,
    log_sum_exp,
    normalised,
    resampled,
)

_MOST_UNPHYSICAL = 0.5  # of the prior
_MOST_ROUNDS = 100
_MOST_STAGES = 300
_LEAST_ROUND = 100  # draws
_LEAST_PER_PARAMETER = 60  # draws
_KEPT = 0.7  # effective samples for each draw of a round, as the power rises
_FINAL = 2.5  # effective samples for each particle at the end


@dataclass(frozen=True)
class SmcRun:
    samples: Array
    """Equally weighted, (parameters, particles)."""
    log_evidence: float
    stages: int
    evaluations: int
    unphysical: int
    """Draws from the prior for which the model has no answer."""
    best: Array
    """The sample of the highest likelihood."""


def sample(
    problem: Problem, particles: int, random: np.random.Generator, progress: Progress = silently
) -> SmcRun:
    """Two pools grow in rounds, each from proposals that the other shapes.

    A pool that judged proposals fitted to itself would underweight its own tails.
    """
    size = max(particles, _LEAST_ROUND, _LEAST_PER_PARAMETER * len(problem.priors))
    pools = [Pool(problem, size // 2, random) for _ in range(2)]
    unphysical = _count_unphysical(problem, pools)

    def log_weights(temper: float) -> Array:
        return np.concatenate([pool.log_weights(temper) for pool in pools]) - np.log(2)

    def effective(temper: float) -> float:
        return effective_size(normalised(log_weights(temper)))

    temper = 0.0
    finished = False
    for stage in range(1, _MOST_ROUNDS + 1):
        temper = largest_passing(lambda power: effective(power) >= _KEPT * size, temper, 1.0)
        progress(f"round {stage}, likelihood to the power {temper:.2g}")
        finished = temper == 1 and effective(1) >= _FINAL * particles
        if finished:
            break
        proposals = [pool.proposals(temper, random) for pool in pools]
        count = size // 2
        if temper == 1:
            count *= 2
        for pool, others in zip(pools, reversed(proposals), strict=True):
            pool.add(others, count)

    samples = np.hstack([pool.samples for pool in pools])
    log_likelihood = np.concatenate([pool.log_likelihood for pool in pools])
    chosen = _particles(samples, log_weights(temper), particles, random)
    log_evidence = float(log_sum_exp(log_weights(temper)))
    swarm = Swarm(problem, samples[:, chosen], log_likelihood[chosen], temper, random)
    while not finished:  # no mixture fits this posterior well enough
        swarm.move()
        finished = swarm.temper == 1
        if not finished:
            log_evidence += swarm.advance()
        stage += 1
        progress(f"stage {stage}, likelihood to the power {swarm.temper:.2g}")
        if stage > _MOST_STAGES:
            raise ThermassimError(
                f"The sampler did not reach the posterior in {_MOST_STAGES} stages: the data lie "
                "very far from anything the priors allow. Check `sigma`, the units and the bounds."
            )
    evaluations = log_likelihood.size + swarm.evaluations
    best = swarm.samples[:, swarm.log_likelihood.argmax()]
    return SmcRun(swarm.samples, log_evidence, stage, evaluations, unphysical, best)


def _particles(
    samples: Array, log_weights: Array, count: int, random: np.random.Generator
) -> Indices:
    order = np.argsort(samples[0])  # so that the ground's first parameter loses least by chance
    weights = normalised(log_weights)[order]
    chosen = resampled(weights, count, random)
    return np.sort(order[chosen])


def _count_unphysical(problem: Problem, pools: list[Pool]) -> int:
    impossible = np.concatenate([np.isinf(pool.log_likelihood) for pool in pools])
    if impossible.mean() > _MOST_UNPHYSICAL:
        example = np.hstack([pool.samples for pool in pools])[:, impossible.argmax()]
        cause = problem.model.failure(example)
        raise ThermassimError(f"{impossible.mean():.0%} of the prior is unphysical. {cause}")
    return int(impossible.sum())
