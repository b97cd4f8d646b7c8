"""Sequential Monte Carlo with Metropolis moves: slower than importance sampling, and surer."""

import numpy as np

from thermassim.arrays import Array
from thermassim.inference.problem import Problem
from thermassim.inference.sampler.proposals import Proposals
from thermassim.inference.statistics import (
    effective_size,
    largest_passing,
    log_sum_exp,
    normalised,
    resampled,
)

_EFFECTIVE_SHARE = 0.5  # of the particles that each tempering step keeps
_MOST_SWEEPS, _SWEEPS_PER_FIT = 60, 12
# Moves go on until no parameter correlates more than this with its value before them.
_MEMORY, _FINAL_MEMORY = 0.35, 0.1


class Swarm:
    """Equally weighted particles of the prior times the likelihood to the power ``temper``."""

    def __init__(
        self,
        problem: Problem,
        samples: Array,
        log_likelihood: Array,
        temper: float,
        random: np.random.Generator,
    ) -> None:
        self._problem, self._random = problem, random
        self.samples, self.log_likelihood, self.temper = samples, log_likelihood, temper
        self.evaluations = 0

    def advance(self) -> float:
        """Raise the power and resample. Returns the logarithm of the evidence's growth."""
        count, remaining = self.log_likelihood.size, 1 - self.temper

        def keeps_enough(step: float) -> bool:
            return (
                effective_size(normalised(step * self.log_likelihood)) >= _EFFECTIVE_SHARE * count
            )

        step = largest_passing(keeps_enough, 0, remaining)
        self.temper = 1.0 if step == remaining else self.temper + step
        log_weights = step * self.log_likelihood
        # The order is kept, so the two halves share at most one ancestor.
        chosen = resampled(normalised(log_weights), count, self._random)
        self.samples, self.log_likelihood = self.samples[:, chosen], self.log_likelihood[chosen]
        return float(log_sum_exp(log_weights) - np.log(count))

    def move(self) -> None:
        """Metropolis sweeps in which each half of the swarm shapes the other's proposals."""
        before = self.samples.copy()
        memory = _FINAL_MEMORY if self.temper == 1 else _MEMORY
        memory = max(memory, 2.2 / np.sqrt(before.shape[1]))  # less is lost in sampling noise
        for sweep in range(_MOST_SWEEPS):
            halves = np.array_split(self.samples, 2, axis=1)
            if sweep % _SWEEPS_PER_FIT == 0:
                proposals = [
                    Proposals(
                        self._problem.priors,
                        half,
                        np.full(half.shape[1], 1 / half.shape[1]),
                        self._random,
                    )
                    for half in halves[::-1]
                ]
            moves = [
                (source.differential if sweep % 3 == 2 else source.independent)(half)
                for source, half in zip(proposals, halves, strict=True)
            ]
            self._accept(np.hstack([m[0] for m in moves]), np.hstack([m[1] for m in moves]))
            if _correlation(*map(proposals[0].chart, (before, self.samples))) < memory:
                return

    def _accept(self, proposed: Array, log_ratio: Array) -> None:
        log_ratio += self._problem.log_prior(proposed) - self._problem.log_prior(self.samples)
        possible = np.flatnonzero(np.isfinite(log_ratio))
        if possible.size == 0:
            return
        log_likelihood = self._problem.log_likelihood(proposed[:, possible])
        self.evaluations += possible.size
        gain = log_ratio[possible] + self.temper * (log_likelihood - self.log_likelihood[possible])
        accepted = gain > -self._random.standard_exponential(possible.size)
        self.samples[:, possible[accepted]] = proposed[:, possible[accepted]]
        self.log_likelihood[possible[accepted]] = log_likelihood[accepted]


def _correlation(before: Array, after: Array) -> float:
    """The largest of any parameter."""
    old, new = (values - values.mean(axis=1, keepdims=True) for values in (before, after))
    norm = np.sqrt((old**2).sum(axis=1) * (new**2).sum(axis=1))
    return float(np.max((old * new).sum(axis=1) / np.maximum(norm, 1e-300)))
