"""Fast evaluation of Chebyshev series in two variables, for many sites of a map at once.

Each site has one series for each of its observations (rows), which stands in for the thermal model.
"""

from thermassim.arrays import Array
from thermassim.kernels.arguments import LANES, Points, Polynomials
from thermassim.kernels.lanes import Lanes, Pointer, inline, lane_sum, load, splat, store


@inline
def _basis(x: float, count: int, work: Pointer, start: int) -> None:
    """Write the first ``count`` Chebyshev polynomials at ``x`` into ``work``, from ``start`` on."""
    last, now = x, 1.0
    for degree in range(count):
        work[start + degree] = now
        last, now = now, 2 * x * now - last


@inline
def _sum(weights: Pointer, count: int, terms: Pointer, at: int, stride: int) -> Lanes:
    """Return the weighted sum of ``count`` vectors. Two partial sums run faster than one."""
    even = odd = splat(0.0)
    for pair in range(count >> 1):
        even = even + weights[2 * pair] * load(terms, at)
        odd = odd + weights[2 * pair + 1] * load(terms, at + stride)
        at += 2 * stride
    if count & 1:
        even = even + weights[count - 1] * load(terms, at)
    return even + odd


def sum_series(series: Polynomials, points: Points, work: Array) -> None:
    """Evaluate Σᵢⱼ cᵢⱼ Tᵢ(x) Tⱼ(y) for every row at each point, with the c of the point's site.

    The results go into ``points.values`` and ``points.square``. ``work`` needs room for the
    polynomials of both variables.
    """
    coefficients, first, second, rows = series
    for point in range(points.size):
        _basis(points.shares[point], first, work, 0)
        _basis(points.shares[points.size + point], second, work, first)
        own = int(points.site[point]) * first * second * rows
        square = splat(0.0)
        for row in range(0, rows, LANES):
            value = splat(0.0)
            for j in range(second):
                at = own + j * rows + row
                value = value + work[first + j] * _sum(work, first, coefficients, at, second * rows)
            store(points.values, point * rows + row, value)
            square = square + value * value
        points.square[point] = lane_sum(square)
