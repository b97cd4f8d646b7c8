"""The figures of a default run."""

from collections.abc import Iterator, Sequence

from matplotlib.figure import Figure

from thermassim.io._result import Result
from thermassim.plots._curves import depth_and_time, modelled_day, residuals
from thermassim.plots._distributions import convergence, corner, histogram


def draw_figures(posteriors: Sequence[Result]) -> Iterator[tuple[str, Figure]]:
    """Each with its file name, from the filter's result and then the sampler's, if any."""
    attrs = posteriors[0].attrs
    for name in attrs["parameters"].split() + attrs["implied"].split():
        yield f"histogram_{name}", histogram(posteriors, name)
    yield "residuals", residuals(posteriors)
    yield "convergence", convergence(posteriors[0])
    yield "corner", corner(posteriors)
    yield "day", modelled_day(posteriors)
    yield "depth_time", depth_and_time(posteriors[-1])
