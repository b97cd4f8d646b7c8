"""Tempered sequential Monte Carlo (SMC) with Metropolis-Hastings moves.

The particles follow prior × likelihood^β as β rises from 0 to 1. Each stage weights them by
likelihood^Δβ, resamples them, and moves them until they have decorrelated. The evidence is the
product of the stages' mean weights. This is slower than importance sampling but more robust, so
``tempering`` uses it as a check and as a fallback.
"""

import numpy as np

from thermassim.arrays import Array
from thermassim.inference.priors import draw
from thermassim.inference.problem import Problem
from thermassim.inference.sampler.proposals import Proposals
from thermassim.inference.statistics import (
    effective_size,
    largest_passing,
    log_sum_exp,
    normalised,
    resampled,
)

# Each step in β keeps an effective sample size of this share of the particles.
_EFFECTIVE_SHARE = 0.8
# β rises by no more than this in one stage. The neck of a funnel-shaped posterior gains its weight
# within a short range of β, and the particles outside it give no sign of that.
_MAX_STEP = 0.04
# Successive Metropolis sweeps cycle through these kinds of proposal.
_MOVES = (
    Proposals.independent,
    Proposals.along_ridge,
    Proposals.across_ridge,
    Proposals.differential,
    Proposals.along_ridge,
    Proposals.across_ridge,
)
_MAX_SWEEPS = 120
_SWEEPS_PER_FIT = 24
# Moves go on until no parameter correlates more than this with its value before them. The second
# limit applies at β = 1.
_MAX_CORRELATION, _MAX_FINAL_CORRELATION = 0.35, 0.1


class SmcParticles:
    """Equally weighted particles of prior × likelihood^β, which begin at the prior with β = 0.

    ``samples`` is (parameters, particles). Call ``advance`` and ``move`` in turn until ``beta`` is
    1. The particles then sample the posterior, and ``log_evidence`` is complete.
    """

    def __init__(self, problem: Problem, count: int, random: np.random.Generator) -> None:
        self._problem = problem
        self._random = random
        self.samples = draw(problem.priors, count, random)
        self.log_likelihood = problem.log_likelihood(self.samples)
        self._log_prior = problem.log_prior(self.samples)
        self.beta = 0.0
        self.log_evidence = 0.0
        self.evaluations = count
        self.stages = 0
        self.unmixed_stages = 0

    def advance(self) -> None:
        """Raise β as far as the effective sample size allows, add to the evidence, and resample."""
        count = self.log_likelihood.size
        remaining = 1 - self.beta
        # Unphysical particles lose their weight in any step, however short, so they do not count.
        physical = np.isfinite(self.log_likelihood).sum()

        def keeps_enough(step: float) -> bool:
            weights = normalised(step * self.log_likelihood)
            return effective_size(weights) >= _EFFECTIVE_SHARE * physical

        step = largest_passing(keeps_enough, 0, min(remaining, _MAX_STEP))
        self.beta = 1.0 if step == remaining else self.beta + step
        log_weights = step * self.log_likelihood
        # The order is kept, so the two halves share at most one ancestor.
        chosen = resampled(normalised(log_weights), count, self._random)
        self.samples = self.samples.take(chosen, axis=1)
        self.log_likelihood = self.log_likelihood[chosen]
        self._log_prior = self._log_prior[chosen]
        self.log_evidence += float(log_sum_exp(log_weights) - np.log(count))
        self.stages += 1

    def move(self) -> None:
        """Make Metropolis-Hastings sweeps until the particles have decorrelated from their start.

        Each half of the particles moves by proposals fitted to the other half. A stage that reaches
        the limit on sweeps is counted in ``unmixed_stages``.
        """
        before = self.samples.copy()
        log_likelihood_before = self.log_likelihood.copy()
        limit = _MAX_FINAL_CORRELATION if self.beta == 1 else _MAX_CORRELATION
        # A smaller correlation could not be told from sampling noise.
        limit = max(limit, 2.2 / np.sqrt(before.shape[1]))
        for sweep in range(_MAX_SWEEPS):
            halves = np.array_split(self.samples, 2, axis=1)
            if sweep % _SWEEPS_PER_FIT == 0:
                proposals = [self._fit_proposals(half) for half in reversed(halves)]
            proposed = []
            log_ratios = []
            for source, half in zip(proposals, halves, strict=True):
                new, log_ratio = _MOVES[sweep % len(_MOVES)](source, half)
                proposed.append(new)
                log_ratios.append(log_ratio)
            self._accept(np.hstack(proposed), np.hstack(log_ratios))
            transform = proposals[0].transform
            # In a funnel the likelihood decorrelates long after the parameters, so it counts too.
            old = np.vstack([transform(before), log_likelihood_before])
            new = np.vstack([transform(self.samples), self.log_likelihood])
            if _correlation(old, new) < limit:
                return
        self.unmixed_stages += 1

    def _fit_proposals(self, training: Array) -> Proposals:
        count = training.shape[1]
        return Proposals(self._problem.priors, training, np.full(count, 1 / count), self._random)

    def _accept(self, proposed: Array, log_ratio: Array) -> None:
        """Accept or reject each proposal, given the logarithm of its Hastings ratio."""
        log_prior = self._problem.log_prior(proposed)
        log_ratio += log_prior - self._log_prior
        possible = np.flatnonzero(np.isfinite(log_ratio))
        if possible.size == 0:
            return
        log_likelihood = self._problem.log_likelihood(proposed.take(possible, axis=1))
        self.evaluations += possible.size
        gain = log_ratio[possible] + self.beta * (log_likelihood - self.log_likelihood[possible])
        accepted = gain > -self._random.standard_exponential(possible.size)
        moved = possible[accepted]
        self.samples[:, moved] = proposed[:, moved]
        self._log_prior[moved] = log_prior[moved]
        self.log_likelihood[moved] = log_likelihood[accepted]


def _correlation(before: Array, after: Array) -> float:
    """Return the largest correlation between a row of ``before`` and the same row of ``after``."""
    old = before - before.mean(axis=1, keepdims=True)
    new = after - after.mean(axis=1, keepdims=True)
    norm = np.sqrt((old**2).sum(axis=1) * (new**2).sum(axis=1))
    return float(np.max((old * new).sum(axis=1) / np.maximum(norm, 1e-300)))
