"""Adaptive tempered sequential Monte Carlo: from the prior to the posterior, and the evidence."""

from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array
from thermassim.errors import ThermassimError
from thermassim.inference.priors import draw
from thermassim.inference.problem import Problem, Progress, silently
from thermassim.inference.proposals import Proposals
from thermassim.inference.statistics import log_sum_exp

_EFFECTIVE_SHARE = 0.5  # of the particles that each tempering step keeps
_MOST_STAGES = 300
_MOST_UNPHYSICAL = 0.5
_MOST_SWEEPS, _SWEEPS_PER_FIT = 60, 12
# Moves go on until no parameter correlates more than this with its value before them.
_MEMORY, _FINAL_MEMORY = 0.35, 0.1


@dataclass(frozen=True)
class SmcRun:
    samples: Array
    """Equally weighted, (parameters, particles)."""
    log_evidence: float
    stages: int
    evaluations: int
    unphysical: int
    """Draws from the prior for which the model has no answer."""


class _Swarm:
    def __init__(self, problem: Problem, particles: int, random: np.random.Generator) -> None:
        self._problem, self._random = problem, random
        self.samples = draw(problem.priors, particles, random)
        self.log_likelihood = problem.log_likelihood(self.samples)
        self.evaluations = particles
        impossible = np.isinf(self.log_likelihood)
        self.unphysical = int(impossible.sum())
        if impossible.mean() > _MOST_UNPHYSICAL:
            cause = problem.model.failure(self.samples[:, impossible.argmax()])
            raise ThermassimError(f"{impossible.mean():.0%} of the prior is unphysical. {cause}")

    def resample(self, log_weights: Array) -> None:
        """Systematically. That keeps the order, so the two halves share at most one ancestor."""
        count = len(log_weights)
        edges = np.cumsum(np.exp(log_weights - log_sum_exp(log_weights)))
        chosen = np.searchsorted(
            edges / edges[-1], (np.arange(count) + self._random.random()) / count
        )
        self.samples, self.log_likelihood = self.samples[:, chosen], self.log_likelihood[chosen]

    def move(self, temper: float, memory: float) -> None:
        """Metropolis sweeps in which each half of the swarm shapes the other's proposals."""
        before = self.samples.copy()
        memory = max(memory, 2.2 / np.sqrt(before.shape[1]))  # less is lost in sampling noise
        for sweep in range(_MOST_SWEEPS):
            halves = np.array_split(self.samples, 2, axis=1)
            if sweep % _SWEEPS_PER_FIT == 0:
                proposals = [Proposals(self._problem.priors, h, self._random) for h in halves[::-1]]
            moves = [
                (source.differential if sweep % 3 == 2 else source.independent)(half)
                for source, half in zip(proposals, halves, strict=True)
            ]
            self._accept(np.hstack([m[0] for m in moves]), np.hstack([m[1] for m in moves]), temper)
            if _correlation(*map(proposals[0].chart, (before, self.samples))) < memory:
                return

    def _accept(self, proposed: Array, log_ratio: Array, temper: float) -> None:
        log_ratio += self._problem.log_prior(proposed) - self._problem.log_prior(self.samples)
        possible = np.flatnonzero(np.isfinite(log_ratio))
        if possible.size == 0:
            return
        log_likelihood = self._problem.log_likelihood(proposed[:, possible])
        self.evaluations += possible.size
        gain = log_ratio[possible] + temper * (log_likelihood - self.log_likelihood[possible])
        accepted = gain > -self._random.standard_exponential(possible.size)
        self.samples[:, possible[accepted]] = proposed[:, possible[accepted]]
        self.log_likelihood[possible[accepted]] = log_likelihood[accepted]


def sample(
    problem: Problem, particles: int, random: np.random.Generator, progress: Progress = silently
) -> SmcRun:
    swarm = _Swarm(problem, particles, random)
    temper = log_evidence = 0.0
    for stage in range(1, _MOST_STAGES + 1):
        step = _tempering_step(swarm.log_likelihood, 1 - temper)
        last = step == 1 - temper
        temper += step
        log_weights = step * swarm.log_likelihood
        log_evidence += float(log_sum_exp(log_weights) - np.log(particles))
        swarm.resample(log_weights)
        swarm.move(temper, _FINAL_MEMORY if last else _MEMORY)
        progress(f"stage {stage}, likelihood to the power {temper:.2g}")
        if last:
            return SmcRun(swarm.samples, log_evidence, stage, swarm.evaluations, swarm.unphysical)
    raise ThermassimError(
        f"The sampler did not reach the posterior in {_MOST_STAGES} stages: the data lie very far "
        "from anything the priors allow. Check `sigma`, the units and the bounds."
    )


def _tempering_step(log_likelihood: Array, remaining: float) -> float:
    """The largest step whose weights keep the effective share of the particles."""
    relative = log_likelihood[np.isfinite(log_likelihood)] - log_likelihood.max()

    def keeps_enough(step: float) -> bool:
        weights = np.exp(step * relative)
        return bool(weights.mean() ** 2 >= _EFFECTIVE_SHARE * (weights**2).mean())

    if keeps_enough(remaining):
        return remaining
    # Bisection in the logarithm, by hand: scipy.optimize takes longer to import than a run lasts.
    low, high = 1e-30, remaining
    for _ in range(20):
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if keeps_enough(middle) else (low, middle)
    return low


def _correlation(before: Array, after: Array) -> float:
    """The largest of any parameter."""
    old, new = (values - values.mean(axis=1, keepdims=True) for values in (before, after))
    norm = np.sqrt((old**2).sum(axis=1) * (new**2).sum(axis=1))
    return float(np.max((old * new).sum(axis=1) / np.maximum(norm, 1e-300)))
