"""The posterior of a single site of a map, by cubature if possible and by the sampler if not."""

from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.inference.diagnostics import mixing_warnings
from thermassim.inference.noise.likelihood import Scores
from thermassim.inference.problem import Problem
from thermassim.inference.sampler.cubature import MAX_PARAMETERS, SHIFTS, integrate
from thermassim.inference.sampler.tempering import sample


class SitePosterior(NamedTuple):
    """One site's posterior samples, with the evidence, the quality of the fit and the cost."""

    samples: Array
    """Equally weighted samples, (parameters, members). The first few represent them all."""
    log_evidence: float
    chi_square: float
    """The χ² of the sample with the highest likelihood."""
    evaluations: int
    converged: bool
    """This is false if the sampler's diagnostics gave a warning."""


def sample_site(problem: Problem, members: int, random: np.random.Generator) -> SitePosterior:
    """Draw ``members`` samples from one site's posterior.

    Adaptive cubature is tried first. If there are too many parameters for it, or its result cannot
    be trusted, one run of the general sampler takes over.
    """
    spent = 0
    if len(problem.priors) <= MAX_PARAMETERS:

        def score(site: Indices, samples: Array) -> Scores:
            return problem.scores(samples)

        rows = problem.likelihood.observed.size
        found = integrate(problem.priors, score, random.random((1, SHIFTS)), members, rows)
        spent = int(found.evaluations[0])
        if found.trusted[0]:
            evidence, chi_square = found.log_evidence[0], found.chi_square[0]
            return SitePosterior(found.samples[:, 0], evidence, chi_square, spent, True)
    run = sample(problem, members, random)
    chi_square = problem.scores(run.best[:, None]).chi_square[0]
    _, warnings = mixing_warnings(
        np.array([run.metropolis_stages]),
        np.array([run.unmixed_stages]),
        np.array([run.log_evidence]),
    )
    evaluations = spent + run.evaluations
    shuffled = random.permutation(run.samples, axis=1)
    return SitePosterior(shuffled, run.log_evidence, chi_square, evaluations, not warnings)
