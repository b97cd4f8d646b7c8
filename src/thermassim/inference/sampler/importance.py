"""Adaptive multiple importance sampling (AMIS) of a tempered posterior.

Samples are drawn in rounds, first from the prior and then from proposals fitted to earlier samples.
After nₖ draws from each density qₖ, every sample x, old or new, has the weight

    w(x) = prior(x) likelihood(x)^β / Σₖ nₖ qₖ(x),

so no evaluation of the model is ever thrown away. ``tempering`` runs the rounds and raises β.
"""

import numpy as np

from thermassim.arrays import Array
from thermassim.inference.priors import draw
from thermassim.inference.problem import Problem
from thermassim.inference.sampler.proposals import Proposals
from thermassim.inference.statistics import log_sum_exp, normalised

# Samples below this share of the largest weight are left out when a proposal is fitted.
_NEGLIGIBLE_WEIGHT = 1e-3
# In that fit, no weight may exceed the weight of this rank.
_CAP_RANK = 2


class AdaptiveImportanceSampler:
    """A growing set of weighted samples, which begins with ``count`` draws from the prior.

    ``samples`` is (parameters, samples), and ``log_likelihood`` is (samples,).
    """

    def __init__(self, problem: Problem, count: int, random: np.random.Generator) -> None:
        self._problem = problem
        self._prior_draws = count
        self._proposals: list[tuple[Proposals, int]] = []
        self.samples = draw(problem.priors, count, random)
        self.log_likelihood = problem.log_likelihood(self.samples)
        self._log_prior = problem.log_prior(self.samples)
        self._log_mixture = np.log(count) + self._log_prior  # This is ln Σₖ nₖ qₖ(x).

    def add(self, proposals: Proposals, count: int) -> None:
        """Draw ``count`` more samples, evaluate those within the prior, and update all weights."""
        self._proposals.append((proposals, count))
        self._log_mixture = np.logaddexp(
            self._log_mixture, np.log(count) + proposals.log_density(self.samples)
        )
        new = proposals.draw(count)
        log_prior = self._problem.log_prior(new)
        possible = np.isfinite(log_prior)
        new = new.compress(possible, axis=1)
        log_prior = log_prior[possible]
        if not log_prior.size:
            return
        drawn = [np.log(size) + each.log_density(new) for each, size in self._proposals]
        drawn.append(np.log(self._prior_draws) + log_prior)
        self.samples = np.hstack([self.samples, new])
        self.log_likelihood = np.append(self.log_likelihood, self._problem.log_likelihood(new))
        self._log_prior = np.append(self._log_prior, log_prior)
        self._log_mixture = np.append(self._log_mixture, log_sum_exp(np.array(drawn)))

    def log_weights(self, beta: float) -> Array:
        """Return ln w for prior × likelihood^β. The sum of the weights estimates its integral."""
        return self._log_prior + beta * self.log_likelihood - self._log_mixture

    def proposals(self, beta: float, random: np.random.Generator) -> Proposals:
        """Fit a new proposal to the samples, weighted for prior × likelihood^β."""
        weights = normalised(self.log_weights(beta))
        # Without a cap, a heavy sample would pull a component of the mixture onto itself.
        cap = np.partition(weights, -_CAP_RANK)[-_CAP_RANK]
        weights = np.minimum(weights, cap)
        kept = weights > _NEGLIGIBLE_WEIGHT * weights.max()
        training = self.samples.compress(kept, axis=1)
        weights = weights[kept] / weights[kept].sum()
        return Proposals(self._problem.priors, training, weights, random)
