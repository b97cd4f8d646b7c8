"""The Ensemble Square Root Filter on the state of temperatures and parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.inference.analysis import analyse
from thermassim.inference.problem import MOST_STRAYS, Problem, stand_ins
from thermassim.inference.statistics import circular_mean, nearest_turn
from thermassim.inference.walk import Walk, confine

_MODEL_ERROR_CANDIDATES = 400
_MEMBERS_AT_ONCE = 1000


@dataclass(frozen=True)
class FilterRun:
    history: Array
    """Parameters at the start and after each rotation, (rotations + 1, parameters, members)."""
    profiles: Array
    """After the last update, (nodes, members)."""
    analysis: Array
    """The observed quantities after their update in the last rotation, (observations, members)."""
    strays: int
    """How often a member became unphysical, and was replaced by a copy of another."""


@dataclass(frozen=True)
class Esrf:
    problem: Problem
    walks: Sequence[Walk]
    starting_profiles: Callable[[Array], Array]
    """Samples to profiles at noon."""
    members: int
    rotations: int
    profile_noise: float

    def run(self, streams: Sequence[np.random.Generator]) -> list[FilterRun]:
        """One independent simulation per stream.

        They advance side by side only to share Python's overhead: none affects another.
        """
        together = max(1, _MEMBERS_AT_ONCE // self.members)
        groups = [streams[n : n + together] for n in range(0, len(streams), together)]
        return [run for group in groups for run in self._run_together(group)]

    def _run_together(self, streams: Sequence[np.random.Generator]) -> list[FilterRun]:
        """Arrays are (simulations, rows, members)."""
        likelihood, model = self.problem.likelihood, self.problem.model
        coordinates = np.array(
            [[w.first_draw(self.members, r) for w in self.walks] for r in streams]
        )
        history = [self._samples(coordinates)]
        profiles = np.array([self.starting_profiles(samples) for samples in history[0]])
        profiles += [r.normal(0, self.profile_noise, profiles.shape[1:]) for r in streams]
        forecast, analysis = np.empty((2, len(streams), likelihood.observed.size, self.members))

        strays = np.zeros(len(streams), int)

        for rotation in range(self.rotations):
            strides = np.array([[w.stride(rotation, len(model.updates))] for w in self.walks])
            shape = len(model.updates), *coordinates.shape[1:]
            steps = strides * np.array([r.standard_normal(shape) for r in streams])
            sigma = np.array([self._sigma(samples) for samples in history[-1]])
            # Each pass over the data counts as new, and so does its calibration error.
            offsets = np.array([likelihood.draw_shared(self.members, r) for r in streams])
            for update, rows in enumerate(model.updates):
                coordinates = self._confined(coordinates + steps[:, update])
                samples, from_noon = (
                    _side_by_side(self._samples(coordinates)),
                    rotation == update == 0,
                )
                moved = model.forecast(_side_by_side(profiles), samples, update, from_noon)
                profiles, forecast[:, rows] = map(self._by_simulation, moved)
                if np.isnan(moved[1]).any():
                    strays += self._replace_strays(coordinates, profiles, forecast[:, rows])
                predicted = forecast[:, rows] + likelihood.shared_error(offsets, rows)
                parts = profiles, self._unwrapped(coordinates), offsets, predicted
                state = np.ascontiguousarray(np.concatenate(parts, axis=1))
                state = analyse(state, predicted, likelihood.observed[rows], sigma[:, rows])
                ends = np.cumsum([part.shape[1] for part in parts[:-1]])
                profiles, coordinates, offsets, analysis[:, rows] = np.split(state, ends, axis=1)
                coordinates = self._confined(coordinates)
            for own in zip(coordinates, forecast, streams, strict=True):
                self._redraw_model_error(*own)
            history.append(self._samples(coordinates))
        return [*map(FilterRun, np.swapaxes(history, 0, 1), profiles, analysis, strays)]

    def _replace_strays(self, coordinates: Array, profiles: Array, forecast: Array) -> Indices:
        """In place. Returns how many each simulation had."""
        lost = np.isnan(forecast.sum(axis=1))
        for simulation, own in enumerate(lost):
            if own.mean() > MOST_STRAYS:
                sample = self._samples(coordinates)[simulation, :, own.argmax()]
                raise self.problem.model.failure(sample)
            for values in (coordinates, profiles, forecast):
                values[simulation] = values[simulation][:, stand_ins(own)]
        return lost.sum(axis=1)

    def _by_simulation(self, values: Array) -> Array:
        return values.reshape(len(values), -1, self.members).swapaxes(0, 1)

    def _sigma(self, samples: Array) -> Array:
        model_error = np.sqrt(np.mean(np.square(self.problem.model_error(samples))))
        return np.sqrt(self.problem.likelihood.variance(model_error)[:, 0])

    def _samples(self, coordinates: Array) -> Array:
        samples = np.empty_like(coordinates)
        for row, walk in enumerate(self.walks):
            samples[:, row] = walk.value(coordinates[:, row])
        return samples

    def _confined(self, coordinates: Array) -> Array:
        for row, walk in enumerate(self.walks):
            lower, upper = walk.bounds
            coordinates[:, row] = confine(coordinates[:, row], lower, upper, walk.boundary)
        return coordinates

    def _unwrapped(self, coordinates: Array) -> Array:
        for row, walk in enumerate(self.walks):
            if walk.circular and (period := walk.prior.period):
                centres = circular_mean(coordinates[:, row], period, axis=1)[:, None]
                coordinates[:, row] = nearest_turn(coordinates[:, row], centres, period)
        return coordinates

    def _redraw_model_error(
        self, coordinates: Array, forecast: Array, random: np.random.Generator
    ) -> None:
        """A noise level is uncorrelated with the forecast, so no Kalman update can learn it.

        It is drawn from its distribution given the last rotation's mean residuals instead.
        """
        row = self.problem.model_error_row
        if row is None:
            return
        walk = self.walks[row]
        candidates = walk.prior.evenly_spread(_MODEL_ERROR_CANDIDATES)
        score = self.problem.likelihood.log_density(
            forecast.mean(axis=1, keepdims=True), candidates
        )
        weights = np.exp(score - score.max())
        chosen = random.choice(candidates, self.members, p=weights / weights.sum())
        coordinates[row] = walk.coordinate(chosen)


def _side_by_side(values: Array) -> Array:
    """(simulations, rows, members) as the one wide ensemble that the model takes."""
    return values.swapaxes(0, 1).reshape(values.shape[1], -1)
