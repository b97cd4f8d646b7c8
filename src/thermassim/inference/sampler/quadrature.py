"""Posteriors of up to three parameters, by adaptive cells and weighted draws from them."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.inference.noise.likelihood import Scores
from thermassim.inference.priors import Prior
from thermassim.inference.sampler.cover import Cover, Heights, cover

MOST_PARAMETERS = 3
SHIFTS = MOST_PARAMETERS + 2
"""Uniform random numbers that one site needs."""

_MOST_EVALUATIONS, _MOST_VALUES = 60_000, 30_000_000
_DRAWS_PER_MEMBER = {1: 1.0, 2: 1.3, 3: 2.0}
_LEAST_EFFECTIVE_SHARE = 0.3
_NORMAL_REACH = 8.0  # standard deviations
_QUANTA = 2**30  # masses are whole numbers, so that one sum over all sites is exact for each
_LATTICE = np.sqrt([2.0, 3.0, 7.0]) % 1

Scorer = Callable[[Indices, Array], Scores]
"""For each member's site, (members,), and its samples, (parameters, members)."""


class Integrated(NamedTuple):
    """By site."""

    samples: Array
    """Equally weighted, (parameters, sites, members). Any first few are spread over them all."""
    log_evidence: Array
    chi_square: Array
    """Of the draw of the highest likelihood."""
    evaluations: Indices
    trusted: Mask
    """Where it is false, the rest means nothing."""


@dataclass(frozen=True)
class _Side:
    """A parameter along one side of the unit cube."""

    prior: Prior

    @functools.cached_property
    def ends(self) -> tuple[float, float]:
        prior = self.prior
        if prior.logarithmic:
            return np.log(prior.lower), np.log(prior.upper)
        if prior.normal is None or prior.closes_circle:
            return prior.lower, prior.upper
        mean, sigma = prior.normal
        reach = _NORMAL_REACH * sigma
        return max(prior.lower, mean - reach), min(prior.upper, mean + reach)

    def at(self, share: Array) -> tuple[Array, Array | float]:
        """Its values, and the prior's log density along the side."""
        prior = self.prior
        first, last = self.ends
        along = first + (last - first) * share
        if prior.log_uniform:
            return np.exp(along), 0.0
        if prior.logarithmic:
            return np.exp(along), along + np.log((last - first) / (prior.upper - prior.lower))
        if prior.normal is None:
            return along, 0.0
        return along, prior.log_density(along) + np.log(last - first)

    def is_cut_short(self, values: Array) -> Mask:
        """Whether draws, (sites, draws), come near an end that is ours and not the prior's."""
        if self.prior.normal is None or self.prior.closes_circle:
            return np.zeros(len(values), bool)
        mean, sigma = self.prior.normal
        return np.asarray(np.abs(values - mean).max(axis=1) > (_NORMAL_REACH - 0.2) * sigma)


def reach_of(prior: Prior) -> tuple[float, float]:
    """The lowest and highest values that quadrature asks for."""
    (lower, upper), _ = _Side(prior).at(np.array([0.0, 1.0]))
    return float(lower), float(upper)


def integrate(
    priors: Sequence[Prior], score: Scorer, shifts: Array, members: int, rows: int
) -> Integrated:
    """``shifts`` are (sites, ``SHIFTS``). A site's result depends on its own and on no other's."""
    sides = [_Side(prior) for prior in priors]
    sites = len(shifts)

    def evaluate(site: Indices, place: Array) -> tuple[Array, Scores, Array]:
        values, log_priors = zip(*map(_Side.at, sides, place), strict=True)
        samples = np.array(values)
        scores = score(site, samples)
        return samples, scores, scores.log_likelihood + sum(log_priors)

    def landscape(site: Indices, place: Array) -> Heights:
        _, scores, log_density = evaluate(site, place)
        return Heights(log_density, scores.chi_square, scores.residuals)

    found = cover(landscape, sites, len(sides), min(_MOST_EVALUATIONS, _MOST_VALUES // rows))
    covered = ~found.given_up & (np.bincount(found.site, minlength=sites) > 0)
    # A cell without an answer at its centre may still hold the posterior in the rest.
    covered &= found.unphysical == 0
    draws = round(members * _DRAWS_PER_MEMBER[len(sides)])
    result = Integrated(
        samples=np.full((len(sides), sites, members), np.nan),
        log_evidence=np.full(sites, np.nan),
        chi_square=np.full(sites, np.nan),
        evaluations=found.evaluations + draws * covered,
        trusted=covered.copy(),
    )
    own = np.flatnonzero(covered)
    if not own.size:
        return result

    place, log_drawn = _draw(found, own, shifts[own], draws)
    samples, scores, log_density = evaluate(own.repeat(draws), place)
    samples = samples.reshape(len(sides), own.size, draws)
    log_weights = (log_density - log_drawn).reshape(own.size, draws)
    highest = log_weights.max(axis=1, keepdims=True)
    weights = np.exp(log_weights - highest)
    total = weights.sum(axis=1)
    best = scores.log_likelihood.reshape(own.size, draws).argmax(axis=1)
    result.samples[:, own] = _resampled(samples, weights, shifts[own, -1], members)
    result.log_evidence[own] = highest[:, 0] + np.log(total / draws)
    result.chi_square[own] = scores.chi_square.reshape(own.size, draws)[np.arange(own.size), best]
    result.trusted[own] = total**2 / (weights**2).sum(axis=1) >= _LEAST_EFFECTIVE_SHARE * draws
    for side, values in zip(sides, samples, strict=True):
        result.trusted[own] &= ~side.is_cut_short(values)
    return result


def _draw(found: Cover, sites: Indices, shifts: Array, draws: int) -> tuple[Array, Array]:
    """Evenly through each site's mass: the places, (axes, sites × draws), and their log density."""
    order = np.argsort(found.site << 32 | (found.centre[0] * 2**31).astype(int), kind="stable")
    site = found.site[order]
    log_volume = np.log(found.width.prod(axis=0))[order]
    log_mass = found.log_density[order] + log_volume
    heaviest = np.full(found.given_up.size, -np.inf)
    np.maximum.at(heaviest, site, log_mass)
    mass = np.ceil(_QUANTA * np.exp(log_mass - heaviest[site])).astype(np.int64)
    edges = np.append(0, np.cumsum(mass))
    first = edges[np.searchsorted(site, sites)][:, None]
    total = edges[np.searchsorted(site, sites, "right")][:, None] - first

    number = np.arange(draws)
    within = ((number + shifts[:, -2:-1]) / draws * total).astype(np.int64)
    chosen = np.searchsorted(edges, first + np.minimum(within, total - 1), "right") - 1
    log_drawn = (np.log(mass.clip(1)) - log_volume)[chosen] - np.log(total)
    cell = order[chosen.ravel()]
    place = found.centre.take(cell, axis=1)
    for axis, along in enumerate(place):
        offset = shifts[:, axis, None] + number * _LATTICE[axis] % 1
        along += (offset - np.floor(offset) - 0.5).ravel() * found.width[axis, cell]
    return place, log_drawn.ravel()


def _resampled(samples: Array, weights: Array, shift: Array, members: int) -> Array:
    """Systematically, in the order of the first parameter, which so loses least by chance."""
    sites, draws = weights.shape
    order = np.argsort(samples[0], axis=1) + draws * np.arange(sites)[:, None]
    below = np.cumsum(np.nan_to_num(weights, nan=1).ravel()[order], axis=1)
    taken = np.floor(below / below[:, -1:] * members + shift[:, None]).clip(max=members)
    counts = np.diff(taken.astype(int), axis=1, prepend=0)
    chosen = order.ravel().repeat(counts.ravel()).reshape(sites, members)
    golden = np.argsort(np.argsort(np.arange(1, members + 1) * (5**0.5 - 1) / 2 % 1))
    return samples.reshape(len(samples), -1).take(chosen[:, golden], axis=1)
