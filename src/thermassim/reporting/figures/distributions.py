"""Figures of the estimated parameters."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from thermassim.arrays import Array
from thermassim.inference.statistics import (
    circular_mean,
    nearest_turn,
    spread_over_decades,
    summarise,
)
from thermassim.io.results.result import Result
from thermassim.physics.quantities import NOISE
from thermassim.reporting.figures.style import (
    COLOURS,
    COLUMN,
    GREY,
    PAGE,
    axis_label,
    label_of,
    new_figure,
    styled,
)
from thermassim.reporting.figures.time_axis import TimeAxis
from thermassim.wording import METHODS, estimate

_MOST_DOTS = 1000
_MOST_ROTATIONS_SHOWN = 100


def _around(posterior: Result, name: str, values: Array) -> Array:
    """Angles on the turn that holds the posterior's mean, so that no lobe is cut in two."""
    period = posterior.variables[name].attrs.get("period")
    return (
        nearest_turn(values, circular_mean(posterior[name], period), period) if period else values
    )


def _label_angles(axis: Axis, attrs: dict[str, Any]) -> None:
    if period := attrs.get("period"):
        axis.set_major_formatter(FuncFormatter(lambda angle, _: f"{angle % period:g}"))


def _samples(posteriors: Sequence[Result], name: str) -> list[Array]:
    return [_around(posteriors[-1], name, posterior[name].ravel()) for posterior in posteriors]


def _bins(samples: Sequence[Array], count: int, logarithmic: bool) -> Array:
    low, high = (
        min(np.quantile(s, 0.001) for s in samples),
        max(np.quantile(s, 0.999) for s in samples),
    )
    if logarithmic:
        return np.geomspace(low, high, count + 1)
    return np.histogram_bin_edges([low, high], count)


def _shares(values: Array, bins: Array) -> Array:
    return np.histogram(values, bins)[0] / values.size


def _logarithmic(posteriors: Sequence[Result], name: str) -> bool:
    is_angle = "period" in posteriors[0].variables[name].attrs
    return not is_angle and spread_over_decades(np.concatenate(_samples(posteriors, name)))


@styled
def histogram(posteriors: Sequence[Result], name: str) -> Figure:
    figure, [[axes]] = new_figure(COLUMN, 3.1)
    samples, logarithmic = _samples(posteriors, name), _logarithmic(posteriors, name)
    bins, attrs = _bins(samples, 35, logarithmic), posteriors[0].variables[name].attrs
    for posterior, values in zip(posteriors, samples, strict=True):
        method, numbers = posterior.attrs["method"], summarise(values, attrs.get("period"))
        numbers["lobes"] = posterior.variables[name].attrs.get("lobes", 1)
        colour, label = COLOURS[method], f"{METHODS[method]}: {estimate(numbers)}"
        axes.stairs(_shares(values, bins), bins, fill=True, color=colour, alpha=0.35, label=label)
        if numbers["lobes"] > 1:
            continue
        mean = _around(posteriors[-1], name, np.asarray(numbers["mean"]))
        axes.axvline(mean, color=colour)
        for edge in (mean - numbers["two_sigma"], mean + numbers["two_sigma"]):
            if edge > 0 or not logarithmic:
                axes.axvline(edge, color=colour, linestyle=":")
    if f"{name}_prior" in posteriors[-1].variables:
        prior = np.sort(_around(posteriors[-1], name, posteriors[-1][f"{name}_prior"]))
        below = np.interp(bins, prior, (np.arange(prior.size) + 0.5) / prior.size)
        middles = (bins[1:] + bins[:-1]) / 2
        axes.plot(middles, np.diff(below), color=GREY, linestyle="--", label="Prior")
    axes.set(xlabel=label_of(attrs), ylabel="Share of members")
    if logarithmic:
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5))
    _label_angles(axes.xaxis, attrs)
    figure.legend(loc="outside upper left", title="Lines: mean ± 2σ", alignment="left")
    return figure


def _estimates_by_date(filtered: Result) -> Figure:
    names, time = filtered.attrs["parameters"].split(), TimeAxis(filtered)
    names = [name for name in names if name not in NOISE]
    figure, grid = new_figure(PAGE, 0.8 + 1.6 * len(names), len(names), sharex=True)
    dates, colour = time.of(filtered, dates="update_time"), COLOURS["esrf"]
    for axes, name in zip(grid[:, 0], names, strict=True):
        attrs, track = (
            filtered.variables[name].attrs,
            _around(filtered, name, filtered[f"{name}_track"]),
        )
        low, median, high = np.quantile(track, [0.025, 0.5, 0.975], axis=(0, 1))
        axes.fill_between(dates, low, high, color=colour, alpha=0.2, linewidth=0, step="post")
        axes.step(dates, median, color=colour, where="post")
        axes.set_ylabel(axis_label(textwrap.fill(attrs["long_name"], 18), attrs["units"], "\n"))
        _label_angles(axes.yaxis, attrs)
    grid[0, 0].set_title("The filter's median and 95% after each update", loc="left")
    time.label(grid[-1, 0])
    return figure


@styled
def convergence(filtered: Result) -> Figure:
    if "update_time" in filtered.variables:
        return _estimates_by_date(filtered)
    names = filtered.attrs["parameters"].split()
    figure, grid = new_figure(PAGE, 0.8 + 1.45 * len(names), len(names), sharex=True)
    count = filtered["rotation"].size
    rotations = np.unique(np.linspace(0, count - 1, _MOST_ROTATIONS_SHOWN).round().astype(int))
    for axes, name in zip(grid[:, 0], names, strict=True):
        attrs = filtered.variables[name].attrs
        history = _around(filtered, name, filtered[f"{name}_history"][..., rotations])
        members = history.reshape(-1, rotations.size)
        dots = members[:: -(-len(members) // _MOST_DOTS)]
        jitter = np.linspace(-0.25, 0.25, len(dots))[:, None]
        axes.plot(
            (rotations + jitter).ravel(),
            dots.ravel(),
            ".",
            color=GREY,
            ms=1,
            mew=0,
            rasterized=True,
        )
        mean, spread = members.mean(axis=0), 2 * members.std(axis=0)
        axes.plot(rotations, mean, color=COLOURS["esrf"], label="Mean")
        low, high = axes.get_ylim()
        axes.plot(
            rotations,
            np.transpose([mean - spread, mean + spread]),
            ":",
            color=COLOURS["esrf"],
            label=["± 2σ", "_"],
        )
        axes.set(
            ylim=(low, high),
            ylabel=axis_label(textwrap.fill(attrs["long_name"], 18), attrs["units"], "\n"),
        )
        _label_angles(axes.yaxis, attrs)
        if "period" not in attrs and spread_over_decades(members):
            axes.set(ylim=(members.min(), members.max()), yscale="log")
    grid[0, 0].set_title("Members of the ensemble filter after each rotation", loc="left")
    grid[0, 0].legend(loc="upper right", ncols=2)
    grid[-1, 0].set_xlabel("Rotation")
    grid[-1, 0].xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled
def corner(posteriors: Sequence[Result]) -> Figure:
    names = posteriors[0].attrs["parameters"].split()
    size, side = len(names), max(COLUMN + 0.6, 1.25 * len(names) + 1)
    # Fixed margins: constrained layout would take longer than all other figures together.
    figure = Figure(figsize=(side, side))
    margin = 1.0 / side
    cells = figure.add_gridspec(
        size, size, left=margin, bottom=margin, right=0.98, top=0.98, wspace=0.08, hspace=0.08
    )
    samples = [_samples(posteriors, name) for name in names]
    logarithmic = [_logarithmic(posteriors, name) for name in names]
    bins = [_bins(own, 25, log) for own, log in zip(samples, logarithmic, strict=True)]
    attrs = [posteriors[0].variables[name].attrs for name in names]
    labels = [axis_label(textwrap.fill(a["long_name"], 18), a["units"], "\n") for a in attrs]
    for row, column in zip(*np.tril_indices(size), strict=True):
        axes = figure.add_subplot(cells[int(row), int(column)])
        for index, posterior in reversed([*enumerate(posteriors)]):
            method, x = posterior.attrs["method"], samples[column][index]
            if row == column:
                axes.stairs(
                    _shares(x, bins[row]), bins[row], color=COLOURS[method], label=METHODS[method]
                )
            else:
                some = slice(None, None, -(-x.size // _MOST_DOTS))
                y = samples[row][index]
                axes.plot(
                    x[some],
                    y[some],
                    ".",
                    color=COLOURS[method],
                    ms=2.2,
                    mew=0,
                    alpha=0.5,
                    rasterized=True,
                )
        for axis, own in [(axes.xaxis, column)] + [(axes.yaxis, row)] * int(row != column):
            axes.set(**{f"{axis.axis_name}scale": "log" if logarithmic[own] else "linear"})
            axes.set(**{f"{axis.axis_name}lim": bins[own][[0, -1]]})
            _label_angles(axis, attrs[own])
            if not logarithmic[own]:
                axis.set_major_locator(MaxNLocator(3 if size > 1 else 5, prune="both"))
        if row == column:
            axes.set_yticks([])
            axes.spines["left"].set_visible(False)
        axes.tick_params(
            which="both", labelsize=7, labelbottom=row == size - 1, labelleft=column == 0
        )
        axes.set(
            xlabel=labels[column] if row == size - 1 else "",
            ylabel=labels[row] if column == 0 < row else "",
        )
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="upper right")
    return figure
