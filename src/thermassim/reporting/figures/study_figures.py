"""Figures of the calibration and of the grid search."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from thermassim.inference.statistics import spread_over_decades
from thermassim.io.results.result import Result
from thermassim.reporting.figures.style import COLOURS, COLUMN, PAGE, label_of, new_figure, styled
from thermassim.wording import METHODS

_RANK_BINS = 10
_CHI_SQUARE_SHOWN = 16


@styled
def rank_histograms(calibration: Result) -> Figure:
    names, count = calibration["parameter"], calibration["truth"].size
    figure, grid = new_figure(
        PAGE, 0.9 + 1.4 * len(names), len(names), 2, sharex=True, sharey="row"
    )
    expected = count / _RANK_BINS
    scatter = 2 * np.sqrt(expected * (1 - 1 / _RANK_BINS))
    for (row, column), axes in np.ndenumerate(grid):
        method = str(calibration["method"][column])
        axes.axhspan(max(expected - scatter, 0), expected + scatter, color="0.87")
        counts, edges = np.histogram(calibration["rank"][:, column, row], _RANK_BINS, (0, 1))
        axes.stairs(counts, edges, fill=True, color=COLOURS[method], alpha=0.6)
        held = calibration["within_95"][:, column, row].mean()
        axes.set_title(f"{METHODS[method]}, {names[row]}: {held:.0%}", loc="left")
        axes.set(xlim=(0, 1), ylabel="" if column else "Truths")
    figure.suptitle(
        f"Share of {count} truths in the 95% interval. Honest ranks stay in the grey band.",
        fontsize="medium",
    )
    figure.supxlabel("Share of the samples below the truth", fontsize="medium")
    return figure


@styled
def sweep_profiles(sweep: Result) -> Figure:
    names, best = sweep.attrs["parameters"].split(), float(sweep["best_chi_square"])
    figure, grid = new_figure(2 * COLUMN, 0.6 + 1.7 * len(names), len(names), 2)
    for (left, right), name in zip(grid, names, strict=True):
        values, least = sweep[name], sweep[f"{name}_chi_square"]
        left.plot(values, least, ".-", color="k")
        left.set(ylabel="Least χ²", ylim=(least.min() - 1, least.min() + _CHI_SQUARE_SHOWN))
        right.plot(values, sweep[f"{name}_marginal"], ".-", color=COLOURS["smc"])
        right.set(ylabel="Probability", ylim=(0, None))
        for axes in (left, right):
            axes.axvline(float(sweep[f"{name}_best"]), color=COLOURS["esrf"], linestyle=":")
            axes.set_xlabel(label_of(sweep.variables[name].attrs))
            if spread_over_decades(values):
                axes.set_xscale("log")
            else:
                axes.xaxis.set_major_locator(MaxNLocator(5))
    title = f"{sweep.attrs['points']:,} grid points. Dotted: the best fit, χ² = {best:.3g}."
    figure.suptitle(title, fontsize="medium")
    return figure
