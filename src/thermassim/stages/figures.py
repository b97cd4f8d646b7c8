"""The figures of a default run."""

import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from thermassim.io.result import Result
from thermassim.plots.curves import depth_and_time, modelled_day, residuals
from thermassim.plots.distributions import convergence, corner, histogram
from thermassim.plots.style import save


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


def _save(folder: Path, name: str, draw: Callable[[], Figure]) -> None:
    save(draw(), folder / f"{name}.png", folder / f"{name}.pdf")


def save_figures(posteriors: Sequence[Result], folder: Path, threads: int) -> tuple[()]:
    """From the filter's result and then the sampler's, if any. The folder appears whole."""
    figures, draft = _figures(posteriors), folder / ".figures.draft"
    shutil.rmtree(draft, ignore_errors=True)
    with ProcessPoolExecutor(threads) as pool:
        [*pool.map(partial(_save, draft), figures, figures.values())]
    shutil.rmtree(folder / "figures", ignore_errors=True)
    draft.replace(folder / "figures")
    return ()


JOB = save_figures
