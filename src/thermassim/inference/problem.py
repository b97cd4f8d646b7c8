"""The inverse problem that every method is given: priors, a likelihood and a forward model.

The protocols here are all that the filter, the sampler and the grid search know of the physics.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.inference.noise.likelihood import Likelihood, Noise, Scores
from thermassim.inference.priors import Prior

Progress = Callable[[str], None]
"""A function that shows the user one line about the progress of a run."""
MAX_UNPHYSICAL_SHARE = 0.25
"""The largest share of an ensemble that may be unphysical at one time and still be replaced."""


def silently(message: str) -> None:
    """Discard a progress message. This is the ``Progress`` of a run that shows nothing."""


class Predictor(Protocol):
    """A model that predicts the observations from samples, (parameters, members).

    A member for which the model has no physical solution is "unphysical", and is predicted as NaN.
    """

    @property
    def batch(self) -> int:
        """The number of members to predict at once, which bounds the memory in use."""

    def predict(self, samples: Array) -> Array:
        """Predict all observations, (observations, members), with the ground fully spun up."""

    def failure(self, sample: Array) -> Exception:
        """Return the error that explains why one member, (parameters,), is unphysical."""


class ForwardModel(Predictor, Protocol):
    """A ``Predictor`` that can also advance ground temperatures in time, as the filter needs."""

    @property
    def updates(self) -> Sequence[slice]:
        """The observations that each update of a rotation assimilates, in order of time."""

    def forecast(
        self, profiles: Array, samples: Array, update: int, from_noon: bool
    ) -> tuple[Array, Array]:
        """Advance the temperature profiles, (nodes, members) in K, to the time of ``update``.

        They start at the previous update, or at noon if ``from_noon``. Return the new profiles and
        the predictions of this update's observations, (observations, members).
        """


@dataclass(frozen=True)
class Problem:
    """The priors, the likelihood and the model, which together define a posterior.

    The methods take samples as (parameters, members), with one row for each prior.
    """

    priors: Sequence[Prior]
    likelihood: Likelihood
    model: Predictor
    fixed_noise: Noise = Noise()  # noqa: RUF009 - immutable
    """The fixed noise parameters. One that has a prior of its name is estimated instead."""

    @property
    def noise_rows(self) -> dict[str, int]:
        """The row in the samples of each estimated noise parameter, by name."""
        return {p.name: row for row, p in enumerate(self.priors) if p.name in Noise._fields}

    def noise(self, samples: Array) -> Noise:
        """Return the noise parameters, with the estimated ones taken from the samples."""
        estimated = {name: samples[row] for name, row in self.noise_rows.items()}
        return self.fixed_noise._replace(**estimated)

    def batches(self, samples: Array) -> list[Array]:
        """Split the samples into batches that the model can predict at once."""
        return _batches(self.model, samples)

    def log_prior(self, samples: Array) -> Array:
        """Return the log density of the joint prior, (members,)."""
        terms = [prior.log_density(row) for prior, row in zip(self.priors, samples, strict=True)]
        return np.sum(terms, axis=0)

    def scores(self, samples: Array) -> Scores:
        """Run the model, and return each member's log likelihood, χ² and standardised residuals."""
        parts = [
            self.likelihood.standardised(self.model.predict(batch), self.noise(batch))
            for batch in self.batches(samples)
        ]
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def log_likelihood(self, samples: Array) -> Array:
        """Run the model, and return the log likelihood, (members,). It is −inf if unphysical."""
        return np.concatenate(
            [
                self.likelihood.log_density(self.model.predict(batch), self.noise(batch))
                for batch in self.batches(samples)
            ]
        )


def _batches(model: Predictor, samples: Array) -> list[Array]:
    return np.array_split(samples, math.ceil(samples.shape[1] / model.batch), axis=1)


def predict_in_batches(model: Predictor, samples: Array) -> Array:
    """Predict all observations, (observations, members), for any number of members."""
    return np.hstack([model.predict(batch) for batch in _batches(model, samples)])


def replacement_indices(lost: Mask) -> Indices:
    """Return indices that replace each ``lost`` member by one that is not, and keep the others."""
    chosen = np.arange(lost.size)
    chosen[lost] = np.resize(chosen[~lost], lost.sum())
    return chosen
