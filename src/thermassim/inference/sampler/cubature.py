"""Posteriors of up to three parameters by adaptive cubature, for many sites of a map at once.

The priors' ranges are mapped onto a unit cube, which is divided into cells. Every cell that may
hold posterior mass is trisected until it is about as narrow as the posterior. The cells then serve
as a piecewise constant proposal for importance sampling, which gives the samples and the evidence.

A mode can be far narrower than a cell, but the model's predictions change smoothly. If the vector
of standardised residuals moves by at most r within a cell, then throughout that cell

    χ² ≥ max(√χ²(centre) − r, 0)².

r is estimated from neighbouring cells, and a cell is discarded only if this bound leaves it a
negligible mass. Trisection under a bound on the slope resembles the DIRECT optimiser.

r is only an estimate, so three things guard against the loss of mass. A cell on a bound has no
neighbour there, and is evaluated on the bound itself. A cell with a smaller model error than its
parent has steeper residuals, and its r grows accordingly. Finally, Metropolis steps from the draws
test whether the posterior continues into a discarded cell.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.inference.noise.likelihood import Scores
from thermassim.inference.priors import Prior

# The first grid has this many cells along each axis, by the number of axes.
_FIRST_CELLS = {1: 27, 2: 9, 3: 7}
# A cell is fine enough at this half-width, in posterior standard deviations, by the number of axes.
_FINAL_HALF_WIDTH = {1: 0.2, 2: 0.6, 3: 0.9}
# The estimate of how far the residuals move within a cell is multiplied by the first factor. A
# site whose result cannot be trusted is tried again with the second.
_SAFETY_FACTOR, _CAUTIOUS_SAFETY_FACTOR = 1.4, 4.0
# These are logarithms of the largest mass found in any cell over the most that a given cell can
# hold. Above the first, the cell is discarded. Above the second, it may stay three times as coarse.
_NEGLIGIBLE, _MINOR = 9.0, 2.5
_MAX_ROUNDS = 60
# These are the fates of a cell that is not trisected.
_KEPT, _DISCARDED = -1, -2
# The errors of the observations grow with these parameters, but at most in proportion.
_NOISE_AMPLITUDES = ("model_error", "misfit_amplitude")
# A bound is evaluated this share of a cell's width inside, since the model may be singular on it.
_INSET = 1e-6

MAX_PARAMETERS = 3
SHIFTS = MAX_PARAMETERS + 2
"""The number of uniform random numbers that ``integrate`` needs for each site."""

# A site is given up beyond this many evaluations of the model, or this many predicted values.
_MAX_EVALUATIONS, _MAX_VALUES = 60_000, 30_000_000
# This many importance draws are made for each sample of the result, by the number of parameters.
_DRAWS_PER_MEMBER = {1: 1.0, 2: 1.3, 3: 2.0}
# A site is trusted if its effective sample size reaches this share of its draws.
_MIN_EFFECTIVE_SHARE = 0.3
# Of this many Metropolis steps, at most this share may be accepted into discarded cells.
_TRIAL_STEPS, _MAX_LEAKAGE = 256, 0.002
# A normal prior is integrated out to this many standard deviations.
_NORMAL_CUTOFF = 8.0
# Masses are scaled to whole numbers, so that one cumulative sum over all sites is exact for each.
_MASS_SCALE = 2**30
# These irrational steps, one for each axis, generate a low-discrepancy (Kronecker) sequence.
_LATTICE = np.sqrt([2.0, 3.0, 7.0]) % 1


class _IntegrandValues(NamedTuple):
    """The integrand at some points of the unit cube.

    Where the model is unphysical, the three fields are −inf, inf and NaN.
    """

    log_density: Array
    """The logarithm of likelihood × prior, (points,)."""
    chi_square: Array
    residuals: Array
    """The standardised residuals, (points, observations)."""


_Integrand = Callable[[Indices, Array], _IntegrandValues]
"""A function of each point's site, (points,), and its place in the unit cube, (axes, points)."""


class _Round(NamedTuple):
    """What one round of refinement did with its cells."""

    fate: Indices
    """Each cell's index among those that were trisected, or else ``_KEPT`` or ``_DISCARDED``."""
    axis: Indices
    """The axis along which each trisected cell was cut."""


class _CubatureCells(NamedTuple):
    """The final cells of all sites. ``centre`` and ``width`` are (axes, cells)."""

    site: Indices
    centre: Array
    width: Array
    log_density: Array
    """The logarithm of the integrand at each cell's centre."""
    evaluations: Indices
    """The number of evaluations of the model, (sites,)."""
    unphysical: Mask
    """Whether any cell was dropped because the model is unphysical at its centre, (sites,)."""
    given_up: Mask
    """Whether the refinement ran out of evaluations or of rounds, (sites,)."""
    rounds: list[_Round]

    def are_discarded(self, site: Indices, place: Array) -> Mask:
        """Return whether each place in the unit cube, (axes, points), lies in a discarded cell."""
        axes = len(place)
        count = _FIRST_CELLS[axes]
        index = (place * count).astype(int).clip(max=count - 1)
        within_cell = place * count - index
        cell = np.ravel_multi_index((site, *index), (self.given_up.size, *[count] * axes))
        point = np.arange(site.size)
        discarded = np.zeros(site.size, bool)
        for fates, cut_along in self.rounds:
            fate = fates[cell]
            discarded[point[fate == _DISCARDED]] = True
            point, parent = point[fate >= 0], fate[fate >= 0]
            along = cut_along[parent], point
            stretched = 3 * within_cell[along]
            third = stretched.astype(int).clip(max=2)
            within_cell[along] = stretched - third
            # ``_trisected`` lists all middle thirds, then the lower ones, and then the upper ones.
            cell = parent + cut_along.size * np.array([1, 0, 2])[third]
        return discarded


@dataclass
class _Cells:
    """The cells that are still being refined. Arrays that go by axis are (axes, cells)."""

    site: Indices
    centre: Array
    width: Array
    residual_change: Array
    """How far the standardised residuals move between the centre and a face, along each axis."""
    other_change: Array
    """How far the log prior and the likelihood's normalisation change over the same distance."""
    at_centre: _IntegrandValues

    def take(self, chosen: Indices) -> "_Cells":
        by_axis = (self.centre, self.width, self.residual_change, self.other_change)
        centre, width, residual_change, other_change = (
            values.take(chosen, axis=1) for values in by_axis
        )
        at_centre = _IntegrandValues(*(values.take(chosen, axis=0) for values in self.at_centre))
        return _Cells(self.site[chosen], centre, width, residual_change, other_change, at_centre)


@np.errstate(invalid="ignore")
def _adaptive_cubature(
    integrand: _Integrand,
    cube_axes: Sequence["_CubeAxis"],
    sites: int,
    max_evaluations: int,
    safety_factor: float,
) -> _CubatureCells:
    """Refine each site's unit cube until its cells resolve the posterior.

    The sites are refined together for speed, but no site's cells depend on another's.
    """
    axes = len(cube_axes)
    cells = _first_cells(integrand, sites, axes)
    evaluations = np.bincount(cells.site, minlength=sites)
    unphysical = np.zeros(sites, bool)
    largest_mass = np.full(sites, -np.inf)
    given_up = np.zeros(sites, bool)
    finished, rounds = [], []
    for _ in range(_MAX_ROUNDS):
        evaluations += np.bincount(_measure_to_bounds(integrand, cells), minlength=sites)
        volume = cells.width.prod(axis=0)
        unphysical[cells.site[np.isinf(cells.at_centre.chi_square)]] = True
        log_mass = cells.at_centre.log_density + np.log(volume)
        within_one_sigma = log_mass - np.log((2 * cells.residual_change).clip(1).prod(axis=0))
        np.maximum.at(largest_mass, cells.site, within_one_sigma)
        shortfall = largest_mass[cells.site] - (
            log_mass + _log_density_margin(cells, safety_factor)
        )
        change = cells.residual_change + cells.other_change
        coarseness = change.max(axis=0) / _FINAL_HALF_WIDTH[axes]
        matters = (shortfall < _NEGLIGIBLE) & ~given_up[cells.site]
        done = (coarseness <= 1) | ((coarseness <= 3) & (shortfall > _MINOR))
        kept = np.flatnonzero(matters & done)
        density = cells.at_centre.log_density[kept]
        finished.append((cells.site[kept], cells.centre[:, kept], cells.width[:, kept], density))
        coarse = np.flatnonzero(matters & ~done)
        fate = np.where(matters, _KEPT, _DISCARDED)
        fate[coarse] = np.arange(coarse.size)
        coarsest_axis = change.take(coarse, axis=1).argmax(axis=0)
        rounds.append(_Round(fate, coarsest_axis))
        cells = cells.take(coarse)
        if not cells.site.size:
            break
        evaluations += 2 * np.bincount(cells.site, minlength=sites)
        given_up |= evaluations > max_evaluations
        cells = _trisected(integrand, cube_axes, cells, coarsest_axis)
    given_up[cells.site] = True
    site, centre, width, density = (np.concatenate(x, axis=-1) for x in zip(*finished, strict=True))
    return _CubatureCells(site, centre, width, density, evaluations, unphysical, given_up, rounds)


def _measure_to_bounds(integrand: _Integrand, cells: _Cells) -> Indices:
    """Raise the changes of the cells on a bound to those between their centres and that bound.

    The effect of a thin layer or of a small model error can lie wholly between a bound and the
    nearest centre. Return the site of each evaluation.
    """
    axis, cell = np.nonzero(np.minimum(cells.centre, 1 - cells.centre) < cells.width)
    site = cells.site[cell]
    if not cell.size:
        return site
    along = axis, cell
    inset = _INSET * cells.width[along]
    place = cells.centre.take(cell, axis=1)
    place[axis, np.arange(cell.size)] = np.where(cells.centre[along] < 0.5, inset, 1 - inset)
    on_bound = integrand(site, place)
    residual_change = _length(on_bound.residuals - cells.at_centre.residuals[cell])
    other_change = np.abs(_other_terms(on_bound) - _other_terms(cells.at_centre)[cell])
    cells.residual_change[along] = np.fmax(cells.residual_change[along], residual_change)
    cells.other_change[along] = np.fmax(cells.other_change[along], other_change)
    return site


def _log_density_margin(cells: _Cells, safety_factor: float) -> Array:
    """Bound how far the log density anywhere in each cell can exceed that at its centre."""
    chi_square = cells.at_centre.chi_square
    nearest = (np.sqrt(chi_square) - safety_factor * cells.residual_change.sum(axis=0)).clip(0)
    return (chi_square - nearest**2) / 2 + cells.other_change.sum(axis=0)


def _other_terms(at_centre: _IntegrandValues) -> Array:
    """Return the part of the log density that is not −χ²/2."""
    return at_centre.log_density + at_centre.chi_square / 2


def _length(vectors: Array) -> Array:
    return np.sqrt(np.einsum("...r,...r->...", vectors, vectors))


def _first_cells(integrand: _Integrand, sites: int, axes: int) -> _Cells:
    """Evaluate the regular starting grid, and estimate each cell's changes from its neighbours."""
    count = _FIRST_CELLS[axes]
    shape = (sites, *[count] * axes)
    site, *indices = np.indices(shape).reshape(axes + 1, -1)
    centre = (np.array(indices) + 0.5) / count
    at_centre = integrand(site, centre)
    residuals = at_centre.residuals.reshape(*shape, -1)
    other_terms = _other_terms(at_centre).reshape(shape)
    residual_change, other_change = np.empty((2, axes, site.size))
    for axis in range(axes):
        residual_change[axis] = _change_on_grid(
            _length(np.diff(residuals, axis=axis + 1)), axis + 1
        )
        other_change[axis] = _change_on_grid(np.abs(np.diff(other_terms, axis=axis + 1)), axis + 1)
    return _Cells(
        site, centre, np.full(centre.shape, 1 / count), residual_change, other_change, at_centre
    )


def _change_on_grid(steps: Array, axis: int) -> Array:
    """Estimate the change from each cell's centre to its faces from the steps between neighbours.

    At the cube's boundary, the missing step is taken to be twice the last one.
    """
    steps = np.moveaxis(np.nan_to_num(steps, posinf=0), axis, 0)
    padded = np.concatenate([2 * steps[:1], steps, 2 * steps[-1:]])
    return np.moveaxis(np.maximum(padded[1:], padded[:-1]), 0, axis).ravel() / 2


def _trisected(
    integrand: _Integrand, cube_axes: Sequence["_CubeAxis"], cells: _Cells, axis: Indices
) -> _Cells:
    """Cut each cell into three along its ``axis``. The middle third keeps its evaluation."""
    count = cells.site.size
    along = axis, np.arange(count)
    cells.width[along] /= 3
    step = np.zeros_like(cells.centre)
    step[along] = cells.width[along]
    outer = np.hstack([cells.centre - step, cells.centre + step])
    at_centre = integrand(np.tile(cells.site, 2), outer)

    below, above = at_centre.residuals.reshape(2, count, -1) - cells.at_centre.residuals
    cells.residual_change[along] = _change_in_thirds(
        _length(below), _length(above), _length(below + above)
    )
    below, above = _other_terms(at_centre).reshape(2, count) - _other_terms(cells.at_centre)
    cells.other_change[along] = _change_in_thirds(
        np.abs(below), np.abs(above), np.abs(below + above)
    )
    # The thirds inherit the changes along the other axes, which steepen where the errors shrink.
    steepening = np.ones_like(cells.centre)
    for cube_axis, middle, lower in zip(cube_axes, cells.centre, outer[:, :count], strict=True):
        if cube_axis.prior.name in _NOISE_AMPLITUDES:
            steepening *= cube_axis.at(middle)[0] / cube_axis.at(lower)[0]
    steepening[along] = 1
    inherited = cells.residual_change
    return _Cells(
        site=np.tile(cells.site, 3),
        centre=np.hstack([cells.centre, outer]),
        width=np.tile(cells.width, 3),
        residual_change=np.hstack([inherited, inherited * steepening, inherited]),
        other_change=np.tile(cells.other_change, 3),
        at_centre=_IntegrandValues(
            *map(np.concatenate, zip(cells.at_centre, at_centre, strict=True))
        ),
    )


def _change_in_thirds(below: Array, above: Array, bend: Array) -> Array:
    """Estimate the change from the centre to a face in the thirds of a trisected cell.

    It is half the larger step between their centres, plus what a parabola with the second
    difference ``bend`` adds in the outer thirds.
    """
    return np.fmax(np.fmax(below, above), 0) / 2 + 0.375 * np.fmax(bend, 0)


Scorer = Callable[[Indices, Array], Scores]
"""A function that scores samples, (parameters, members), given each member's site, (members,)."""


class CubatureResult(NamedTuple):
    """Each site's posterior samples and evidence. All fields but ``samples`` are (sites,)."""

    samples: Array
    """Equally weighted samples, (parameters, sites, members).

    They are ordered so that the first few members already spread over the whole posterior.
    """
    log_evidence: Array
    chi_square: Array
    """The χ² of the draw with the highest likelihood."""
    evaluations: Indices
    trusted: Mask
    """Whether the cubature succeeded. Where it did not, the site needs the general sampler."""


@dataclass(frozen=True)
class _CubeAxis:
    """The mapping of one parameter onto an axis of the unit cube."""

    prior: Prior

    @functools.cached_property
    def ends(self) -> tuple[float, float]:
        """The parameter at the two ends of the axis, or its logarithm for a logarithmic prior."""
        prior = self.prior
        if prior.logarithmic:
            return np.log(prior.lower), np.log(prior.upper)
        if prior.normal is None or prior.closes_circle:
            return prior.lower, prior.upper
        mean, sigma = prior.normal
        half_range = _NORMAL_CUTOFF * sigma
        return max(prior.lower, mean - half_range), min(prior.upper, mean + half_range)

    def at(self, share: Array) -> tuple[Array, Array | float]:
        """Return the parameter at places from 0 to 1, and the log prior density along the axis."""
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
        """Return whether a site's draws, (sites, draws), reach where a normal prior was cut off."""
        if self.prior.normal is None or self.prior.closes_circle:
            return np.zeros(len(values), bool)
        mean, sigma = self.prior.normal
        return np.asarray(np.abs(values - mean).max(axis=1) > (_NORMAL_CUTOFF - 0.2) * sigma)


def integration_limits(prior: Prior) -> tuple[float, float]:
    """Return the lowest and the highest value of a parameter at which the cubature may evaluate."""
    (lower, upper), _ = _CubeAxis(prior).at(np.array([0.0, 1.0]))
    return float(lower), float(upper)


def integrate(
    priors: Sequence[Prior], score: Scorer, shifts: Array, members: int, rows: int
) -> CubatureResult:
    """Return ``members`` posterior samples and the log evidence for each of many sites.

    ``shifts`` are uniform random numbers, (sites, ``SHIFTS``), and are the only source of
    randomness. A site's result depends on its own row of them and on no other site. ``rows`` is the
    number of observations of a site, which limits how many evaluations it may use.
    """
    cube_axes = [_CubeAxis(prior) for prior in priors]
    result, doubtful = _attempt(cube_axes, score, shifts, members, rows, _SAFETY_FACTOR)
    if not doubtful.size:
        return result

    def score_doubtful(site: Indices, samples: Array) -> Scores:
        return score(doubtful[site], samples)

    second, _ = _attempt(
        cube_axes, score_doubtful, shifts[doubtful], members, rows, _CAUTIOUS_SAFETY_FACTOR
    )
    second.evaluations[:] += result.evaluations[doubtful]
    for of_all, of_doubtful in zip(result[1:], second[1:], strict=True):
        of_all[doubtful] = of_doubtful
    result.samples[:, doubtful] = second.samples
    return result


def _attempt(
    cube_axes: Sequence[_CubeAxis],
    score: Scorer,
    shifts: Array,
    members: int,
    rows: int,
    safety_factor: float,
) -> tuple[CubatureResult, Indices]:
    """Integrate once. Return the result, and the sites whose draws cast doubt on their cells."""
    sites = len(shifts)

    def evaluate(site: Indices, place: Array) -> tuple[Array, Scores, Array]:
        values, log_priors = zip(*map(_CubeAxis.at, cube_axes, place), strict=True)
        samples = np.array(values)
        scores = score(site, samples)
        return samples, scores, scores.log_likelihood + sum(log_priors)

    def integrand(site: Indices, place: Array) -> _IntegrandValues:
        _, scores, log_density = evaluate(site, place)
        return _IntegrandValues(log_density, scores.chi_square, scores.residuals)

    max_evaluations = min(_MAX_EVALUATIONS, _MAX_VALUES // rows)
    found = _adaptive_cubature(integrand, cube_axes, sites, max_evaluations, safety_factor)
    covered = ~found.given_up & (np.bincount(found.site, minlength=sites) > 0)
    # A cell that is unphysical at its centre may still hold posterior mass elsewhere.
    covered &= ~found.unphysical
    draws = round(members * _DRAWS_PER_MEMBER[len(cube_axes)])
    result = CubatureResult(
        samples=np.full((len(cube_axes), sites, members), np.nan),
        log_evidence=np.full(sites, np.nan),
        chi_square=np.full(sites, np.nan),
        evaluations=found.evaluations + draws * covered,
        trusted=covered.copy(),
    )
    own = np.flatnonzero(covered)
    if not own.size:
        return result, own

    place, log_proposal = _draw(found, own, shifts[own], draws)
    samples, scores, log_density = evaluate(own.repeat(draws), place)
    samples = samples.reshape(len(cube_axes), own.size, draws)
    log_weights = (log_density - log_proposal).reshape(own.size, draws)
    highest = log_weights.max(axis=1, keepdims=True)
    weights = np.exp(log_weights - highest)
    total = weights.sum(axis=1)
    best = scores.log_likelihood.reshape(own.size, draws).argmax(axis=1)
    result.samples[:, own] = _resampled(samples, weights, shifts[own, -1], members)
    result.log_evidence[own] = highest[:, 0] + np.log(total / draws)
    result.chi_square[own] = scores.chi_square.reshape(own.size, draws)[np.arange(own.size), best]
    result.trusted[own] = total**2 / (weights**2).sum(axis=1) >= _MIN_EFFECTIVE_SHARE * draws
    leakage, evaluations = _leakage(
        integrand, found, own, place.reshape(samples.shape), log_density.reshape(weights.shape)
    )
    result.evaluations[own] += evaluations
    result.trusted[own] &= leakage <= _MAX_LEAKAGE
    doubtful = own[~result.trusted[own]]
    for cube_axis, values in zip(cube_axes, samples, strict=True):
        result.trusted[own] &= ~cube_axis.is_cut_short(values)
    return result, doubtful


@np.errstate(invalid="ignore")
def _leakage(
    integrand: _Integrand, found: _CubatureCells, sites: Indices, place: Array, log_density: Array
) -> tuple[Array, Indices]:
    """Return the share of Metropolis steps from each site's draws that enter a discarded cell.

    Importance weights cannot reveal mass where nothing is drawn, but these steps can. Each is a
    fraction of the difference between two draws, and so follows the posterior's size and tilt.
    ``place`` is (axes, sites, draws). The second result is each site's number of evaluations.
    """
    spread = np.arange(1, _TRIAL_STEPS + 1) * _LATTICE[:, None] % 1
    start, one, other = (spread * place.shape[2]).astype(int)
    fraction = np.geomspace(0.1, 1.5, _TRIAL_STEPS)
    ends = place[..., start] + fraction * (place[..., one] - place[..., other])
    row, step = np.nonzero(((ends > 0) & (ends < 1)).all(axis=0))
    discarded = found.are_discarded(sites[row], ends[:, row, step])
    row, step = row[discarded], step[discarded]
    accepted = np.zeros(0)
    if row.size:
        at_end = integrand(sites[row], ends[:, row, step])
        accepted = np.exp((at_end.log_density - log_density[row, start[step]]).clip(max=0))
    leakage = np.bincount(row, accepted, sites.size) / _TRIAL_STEPS
    return leakage, np.bincount(row, minlength=sites.size)


def _draw(found: _CubatureCells, sites: Indices, shifts: Array, draws: int) -> tuple[Array, Array]:
    """Draw points from each site's cells in proportion to their masses, by systematic sampling.

    Return the places in the unit cube, (axes, sites × draws), and the proposal's log density there.
    """
    order = np.argsort(found.site << 32 | (found.centre[0] * 2**31).astype(int), kind="stable")
    site = found.site[order]
    log_volume = np.log(found.width.prod(axis=0))[order]
    log_mass = found.log_density[order] + log_volume
    heaviest = np.full(found.given_up.size, -np.inf)
    np.maximum.at(heaviest, site, log_mass)
    mass = np.ceil(_MASS_SCALE * np.exp(log_mass - heaviest[site])).astype(np.int64)
    edges = np.append(0, np.cumsum(mass))
    first = edges[np.searchsorted(site, sites)][:, None]
    total = edges[np.searchsorted(site, sites, "right")][:, None] - first

    number = np.arange(draws)
    within = ((number + shifts[:, -2:-1]) / draws * total).astype(np.int64)
    chosen = np.searchsorted(edges, first + np.minimum(within, total - 1), "right") - 1
    log_proposal = (np.log(mass.clip(1)) - log_volume)[chosen] - np.log(total)
    cell = order[chosen.ravel()]
    place = found.centre.take(cell, axis=1)
    for axis, along in enumerate(place):
        offset = shifts[:, axis, None] + number * _LATTICE[axis] % 1
        along += (offset - np.floor(offset) - 0.5).ravel() * found.width[axis, cell]
    return place, log_proposal.ravel()


def _resampled(samples: Array, weights: Array, shift: Array, members: int) -> Array:
    """Resample weighted draws, (parameters, sites, draws), to ``members`` of equal weight.

    The systematic resampling runs in the order of the first parameter, which therefore gains the
    least noise. A golden-ratio permutation then spreads the first few members over the whole range.
    """
    sites, draws = weights.shape
    order = np.argsort(samples[0], axis=1) + draws * np.arange(sites)[:, None]
    below = np.cumsum(np.nan_to_num(weights, nan=1).ravel()[order], axis=1)
    taken = np.floor(below / below[:, -1:] * members + shift[:, None]).clip(max=members)
    counts = np.diff(taken.astype(int), axis=1, prepend=0)
    chosen = order.ravel().repeat(counts.ravel()).reshape(sites, members)
    golden = np.argsort(np.argsort(np.arange(1, members + 1) * (5**0.5 - 1) / 2 % 1))
    return samples.reshape(len(samples), -1).take(chosen[:, golden], axis=1)
