"""Which figures each kind of result has, and how they are saved into one folder."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial, singledispatch
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from thermassim.data.asteroid_results import AsteroidPosterior, SimulatedAsteroid
from thermassim.data.posterior import Estimates, Posterior
from thermassim.data.runs import Ensembles
from thermassim.data.simulated import Simulated
from thermassim.data.site_map import Map, flag_bits
from thermassim.reporting.figures.asteroid_figures import (
    forward_asteroid,
    light_curve,
    residuals_by_epoch,
    shape,
    spectrum,
)
from thermassim.reporting.figures.convergence import convergence
from thermassim.reporting.figures.distributions import corner, histogram
from thermassim.reporting.figures.map_canvas import canvas_for, image_canvas
from thermassim.reporting.figures.map_figures import estimate_map, flag_map
from thermassim.reporting.figures.style import save
from thermassim.reporting.figures.time_series import (
    depth_and_time,
    forward_day,
    modelled_day,
    residuals,
)

Drawings = dict[str, Callable[[], Figure]]
"""A figure's file name gives the function that draws it. The slowest figures come first."""


@singledispatch
def figures_of(result: Any, *earlier: Any) -> Drawings:
    """Return the figures of a posterior or a simulation, without drawing them yet.

    ``earlier`` holds the posteriors of other methods, which are drawn beside ``result``.
    """
    raise TypeError(f"a {type(result).__name__} has no figures")


def site_figures(posteriors: Sequence[Estimates]) -> Drawings:
    """Return the figures of the filter's posterior, the sampler's, or both in that order."""
    *earlier, leading = posteriors
    return figures_of(leading, *earlier)


@figures_of.register
def _simulated_day_figures(day: Simulated) -> Drawings:
    return {"forward": partial(forward_day, day)}


@figures_of.register
def _simulated_asteroid_figures(body: SimulatedAsteroid) -> Drawings:
    return {"forward": partial(forward_asteroid, body)}


@figures_of.register
def _asteroid_figures(posterior: AsteroidPosterior) -> Drawings:
    drawings: Drawings = {
        "corner": partial(corner, [posterior]),
        "shape": partial(shape, posterior.best_fit.view, posterior.fluxes.exposures.epochs),
        "spectrum": partial(spectrum, posterior),
        "light_curve": partial(light_curve, posterior),
        "residuals": partial(residuals_by_epoch, posterior),
    }
    for name in posterior.estimates:
        drawings[f"histogram_{name}"] = partial(histogram, [posterior], name)
    return drawings


@figures_of.register
def _spot_figures(leading: Posterior, *earlier: Posterior) -> Drawings:
    posteriors = [*earlier, leading]
    first = posteriors[0]
    drawings: Drawings = {}
    if isinstance(first.runs, Ensembles):
        drawings["convergence"] = partial(convergence, first, first.runs)
    drawings["corner"] = partial(corner, posteriors)
    drawings["day"] = partial(modelled_day, posteriors)
    drawings["depth_time"] = partial(depth_and_time, leading)
    drawings["residuals"] = partial(residuals, posteriors)
    for name in first.estimates:
        drawings[f"histogram_{name}"] = partial(histogram, posteriors, name)
    return drawings


def map_figures(whole: Map, cell_degrees: float | None = None) -> Drawings:
    """Return a figure for each of a map's quantities, and one of its flags."""
    if whole.image_grid:
        canvas = image_canvas(whole.image_grid, whole.names, whole.latitude, whole.longitude)
    else:
        canvas = canvas_for(whole.latitude, whole.longitude, cell_degrees)
    drawings: Drawings = {}
    for name, layer in whole.layers.items():
        # Only the two statistics that are drawn are copied to the drawing process.
        shown = layer.statistic("median"), layer.statistic("two_sigma")
        drawings[f"map_{name}"] = partial(estimate_map, canvas, layer.label, *shown)
    drawings["map_flags"] = partial(flag_map, canvas, flag_bits(whole.flags))
    return drawings


def save_folder(drawings: Mapping[str, Callable[[], Figure]], folder: Path, threads: int) -> None:
    """Draw the figures in parallel, and save each as PNG and PDF. The folder appears whole."""
    draft = folder.with_name(f".{folder.name}.draft")
    shutil.rmtree(draft, ignore_errors=True)
    with ProcessPoolExecutor(threads) as pool:
        jobs = [pool.submit(_draw_into, draft, name, draw) for name, draw in drawings.items()]
        for job in jobs:
            job.result()
    shutil.rmtree(folder, ignore_errors=True)
    draft.replace(folder)


def _draw_into(folder: Path, name: str, draw: Callable[[], Figure]) -> None:
    save(draw(), folder / f"{name}.png", folder / f"{name}.pdf")
