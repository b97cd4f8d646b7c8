"""What every method is given: priors, a noise model, and the physics as one forward model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.inference.noise.likelihood import Likelihood, Noise, Scores
from thermassim.inference.priors import Prior

Progress = Callable[[str], None]
MOST_STRAYS = 0.25
"""The share of an ensemble that may be unphysical at one time, and be replaced."""


def silently(message: str) -> None:
    """The ``Progress`` that shows nothing."""


class Predictor(Protocol):
    """``samples`` have one row per prior and one column per member.

    A member for which the model has no physical answer gets NaN.
    """

    @property
    def batch(self) -> int:
        """How many members to predict at once, to bound memory."""

    def predict(self, samples: Array) -> Array:
        """All observations in the periodic state, (observations, members)."""

    def failure(self, sample: Array) -> Exception:
        """The error to raise for a member, (parameters,), whose predictions are NaN."""


class ForwardModel(Predictor, Protocol):
    """What the filter needs besides."""

    @property
    def updates(self) -> Sequence[slice]:
        """The observations that each update of a rotation takes in, in order of time."""

    def forecast(
        self, profiles: Array, samples: Array, update: int, from_noon: bool
    ) -> tuple[Array, Array]:
        """Profiles moved on from the last update, or from noon, and this one's predictions."""


@dataclass(frozen=True)
class Problem:
    priors: Sequence[Prior]
    likelihood: Likelihood
    model: Predictor
    fixed_noise: Noise = Noise()  # noqa: RUF009 - immutable
    """The levels of noise, of which those named like a prior are estimated instead."""

    @property
    def noise_rows(self) -> dict[str, int]:
        return {p.name: row for row, p in enumerate(self.priors) if p.name in Noise._fields}

    def noise(self, samples: Array) -> Noise:
        estimated = {name: samples[row] for name, row in self.noise_rows.items()}
        return self.fixed_noise._replace(**estimated)

    def batches(self, samples: Array) -> list[Array]:
        count = math.ceil(samples.shape[1] / self.model.batch)
        return np.array_split(samples, count, axis=1)

    def log_prior(self, samples: Array) -> Array:
        terms = [prior.log_density(row) for prior, row in zip(self.priors, samples, strict=True)]
        return np.sum(terms, axis=0)

    def scores(self, samples: Array) -> Scores:
        parts = [
            self.likelihood.standardised(self.model.predict(batch), self.noise(batch))
            for batch in self.batches(samples)
        ]
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def log_likelihood(self, samples: Array) -> Array:
        return np.concatenate(
            [
                self.likelihood.log_density(self.model.predict(batch), self.noise(batch))
                for batch in self.batches(samples)
            ]
        )


def stand_ins(lost: Mask) -> Indices:
    """Each member's own number or, if it is lost, that of another."""
    chosen = np.arange(lost.size)
    chosen[lost] = np.resize(chosen[~lost], lost.sum())
    return chosen
