"""One site's posterior where the model has no answer in a part of the prior."""

from types import SimpleNamespace

import numpy as np
import pytest

from thermassim.inference.noise.likelihood import Likelihood
from thermassim.inference.priors import Prior
from thermassim.inference.problem import Problem
from thermassim.inference.sampler.one_site import sample_site


# The cell that holds the truth has no answer at its centre: a first cell, or a third of one.
@pytest.mark.parametrize(("truth", "edge"), [(0.895, 0.9), (0.99, 0.993)])
def test_a_posterior_beside_an_unphysical_region_is_kept(truth, edge):
    sigma = 0.0005
    model = SimpleNamespace(batch=1000, predict=lambda x: np.where(x < edge, x, np.nan))
    one = np.ones(1)
    likelihood = Likelihood(truth * one, sigma * one, np.zeros(1), np.zeros(1, int), one)
    problem = Problem([Prior("a", 0, 1)], likelihood, model)
    found = sample_site(problem, 400, np.random.default_rng(1))
    assert np.median(found.samples) == pytest.approx(truth, abs=0.3 * sigma)
    assert found.samples.std() == pytest.approx(sigma, rel=0.2)
    assert found.log_evidence == pytest.approx(0, abs=0.2)
