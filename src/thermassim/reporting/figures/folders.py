"""The figures of a default run."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from thermassim.io.results.result import Result
from thermassim.reporting.figures.distributions import convergence, corner, histogram
from thermassim.reporting.figures.style import save_folder
from thermassim.reporting.figures.time_series import depth_and_time, modelled_day, residuals


def _figures(posteriors: Sequence[Result]) -> dict[str, Callable[[], Figure]]:
    """By file name, the slowest first."""
    attrs = posteriors[0].attrs
    return {
        "convergence": partial(convergence, posteriors[0]),
        "corner": partial(corner, posteriors),
        "day": partial(modelled_day, posteriors),
        "depth_time": partial(depth_and_time, posteriors[-1]),
        "residuals": partial(residuals, posteriors),
        **{
            f"histogram_{name}": partial(histogram, posteriors, name)
            for name in attrs["parameters"].split() + attrs["implied"].split()
        },
    }


def save_figures(posteriors: Sequence[Result], folder: Path, threads: int) -> tuple[()]:
    """From the filter's result and then the sampler's, if any."""
    save_folder(_figures(posteriors), folder / "figures", threads)
    return ()


JOB = save_figures
