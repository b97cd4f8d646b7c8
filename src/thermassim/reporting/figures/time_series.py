"""Figures over time: the fit, its residuals and the ground below."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thermassim.arrays import Array
from thermassim.io.results.result import Result
from thermassim.reporting.figures.crater_walls import draw_craters
from thermassim.reporting.figures.style import (
    COLOURS,
    GREY,
    PAGE,
    axis_label,
    label_of,
    new_figure,
    styled,
)
from thermassim.reporting.figures.time_axis import TimeAxis, date_axis
from thermassim.wording import METHODS

_MOST_MARKERS = 60


def _quantity(result: Result, index: int) -> str:
    return str(result["channel_quantity"][index]).replace("_", " ")


def _draw_fit(axes: Axes, posteriors: Sequence[Result], index: int, time: TimeAxis) -> None:
    data = posteriors[0]
    own, dense = data["row_channel_index"] == index, data["row_observed"].size > 2000
    x, y = time.of(data, "row_local_time", "row_time")[own], data["row_observed"][own]
    axes.plot(x, y, ".", color=GREY, ms=3, mew=0, label="All valid data", rasterized=dense)
    own = data["channel_index"] == index
    x, size = time.of(data)[own], 5.5 if own.sum() <= _MOST_MARKERS else 2
    look: dict[str, Any] = {"ms": size, "mew": size / 6, "zorder": 3, "rasterized": dense}
    axes.plot(x, data["observed"][own], "o", color="k", mfc="none", label="Fitted data", **look)
    for posterior in posteriors:
        method, along = posterior.attrs["method"], time.of(posterior, "day_time", "model_time")
        order, colour = np.argsort(along), COLOURS[method]
        low, median, high = posterior["day_predicted"][:, index, order]
        axes.fill_between(along[order], low, high, color=colour, alpha=0.2, linewidth=0)
        width = 0.6 if time.dated else None
        axes.plot(
            along[order], median, color=colour, linewidth=width, label=f"{METHODS[method]}, 95%"
        )
    if "view_azimuth" in data.variables:
        modelled = np.median(posteriors[-1]["predicted"][..., own], axis=(0, 1))
        axes.plot(x, modelled, "+", color=colour, label="As each row sees it", **look)


@styled
def modelled_day(posteriors: Sequence[Result]) -> Figure:
    data, time = posteriors[0], TimeAxis(posteriors[0])
    eclipses = (
        time.of(data, dates="eclipse_time") if "eclipse_time" in data.variables else np.empty(0)
    )
    channels, rows = data["channel"], 2 if len(eclipses) else 1
    figure = Figure(figsize=(PAGE, 1.1 + 2.3 * rows * len(channels)), layout="constrained")
    cells = figure.add_gridspec(rows * len(channels), max(1, len(eclipses)))
    above = "; the curves are as seen from above" * ("view_azimuth" in data.variables)
    for index, name in enumerate(channels):
        label = axis_label(_quantity(data, index), data["channel_unit"][index])
        axes = figure.add_subplot(cells[rows * index, :])
        _draw_fit(axes, posteriors, index, time)
        axes.set(xlim=time.limits, ylabel=label)
        axes.set_title(name + above, loc="left")
        time.label(axes)
        for column, (start, end) in enumerate(eclipses):
            axes = figure.add_subplot(cells[rows * index + 1, column])
            _draw_fit(axes, posteriors, index, time)
            axes.set(
                xlim=(1.2 * start - 0.2 * end, 1.3 * end - 0.3 * start), ylabel=label * (not column)
            )
            axes.set_title("Eclipse", loc="left")
            date_axis(axes, 6)
    legend = figure.axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=3 if above else 4)
    return figure


def _broken(x: Array, *curves: Array) -> list[Array]:
    """With NaN in the long gaps of a dense series, so that nothing is drawn across them."""
    gaps = np.diff(x)
    long = gaps > max(np.ptp(x) / 50, 20 * np.median(gaps)) if x.size > _MOST_MARKERS else gaps < 0
    return [np.insert(values, np.flatnonzero(long) + 1, np.nan) for values in (x, *curves)]


def _band(axes: Axes, x: Array, low: Array, high: Array, **look: Any) -> None:
    x, low, high = _broken(x, low, high)
    axes.fill_between(x, low, high, linewidth=0, **look)


def _draw_misfit(axes: Axes, posterior: Result, x: Array) -> None:
    order, colour = np.argsort(x), COLOURS[posterior.attrs["method"]]
    high, middle, low = -(posterior["misfit"] / posterior["per_kelvin"])[:, order]
    axes.axhline(0, color=GREY, linewidth=0.6)
    _band(axes, x[order], low, high, color=colour, alpha=0.2)
    axes.plot(*_broken(x[order], middle), color=colour)
    axes.set_title("The model's inferred smooth error: median and 95%", loc="left")
    axes.set_ylabel(axis_label("model − truth", "K", "\n"))


@styled
def residuals(posteriors: Sequence[Result]) -> Figure:
    data = posteriors[0]
    channels, time = data["channel"], TimeAxis(data)
    panels = len(channels) + ("misfit" in posteriors[-1].variables)
    figure, grid = new_figure(PAGE, 1.0 + 1.9 * panels, panels, sharex=True)
    hours = time.of(data)
    if panels > len(channels):
        _draw_misfit(grid[-1, 0], posteriors[-1], hours)
    for index, axes in enumerate(grid[: len(channels), 0]):
        own = np.flatnonzero(data["channel_index"] == index)
        own = own[np.argsort(hours[own])]
        x, error = hours[own], 2 * np.hypot(data["sigma"], data["shared_sigma"])[own]
        _band(axes, x, -error, error, color="0.87", label="Observations, ± 2σ")
        axes.axhline(0, color=GREY, linewidth=0.6)
        for place, posterior in enumerate(posteriors):
            method = posterior.attrs["method"]
            misfit = posterior["predicted"][..., own] - data["observed"][own]
            mean, spread = misfit.mean(axis=(0, 1)), 2 * misfit.std(axis=(0, 1))
            colour, label = COLOURS[method], f"{METHODS[method]}, mean ± 2σ"
            if own.size > _MOST_MARKERS:
                axes.plot(x, mean, ".", color=colour, ms=3, mew=0, label=label)
                _band(axes, x, mean - spread, mean + spread, color=colour, alpha=0.2)
            else:
                nudge = 0.008 * np.ptp(hours) * (place - (len(posteriors) - 1) / 2)
                axes.errorbar(
                    x + nudge, mean, spread, fmt="o", color=colour, ms=3, capsize=2, label=label
                )
        axes.set_title(f"{channels[index]}: {_quantity(data, index)}", loc="left")
        axes.set_ylabel(axis_label("model − observed", data["channel_unit"][index], "\n"))
    time.label(grid[-1, 0])
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


@styled
def depth_and_time(posterior: Result) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 3.2)
    time, depth, field = (
        TimeAxis(posterior, False),
        posterior["depth"],
        posterior["day_temperature"].T,
    )
    hours = time.of(posterior, "day_time", "profile_time")
    if not time.dated or hours.size == 1:
        hours, field = np.append(hours, hours[0] + 24), np.column_stack([field, field[:, 0]])
    filled = axes.contourf(hours, depth, field, levels=20, cmap="inferno")
    figure.colorbar(filled, label="Temperature (K)")
    swing = np.ptp(field, axis=1)
    reach = depth[max(int(np.count_nonzero(swing >= 0.01 * swing[0])) - 1, 1)]
    axes.set(ylim=(reach, 0), ylabel=label_of(posterior.variables["depth"].attrs))
    axes.set_title(f"{METHODS[posterior.attrs['method']]}: the best-fitting member", loc="left")
    time.label(axes)
    return figure


@styled
def forward_day(day: Result) -> Figure:
    """The result of ``simulate``: its temperatures, then each radiance."""
    time = TimeAxis(day, cut_in_gap=False)
    shown = ("surface_temperature", "brightness_temperature", "radiance")
    curves = {name: variable for name, variable in day.variables.items() if name.endswith(shown)}
    units = [*dict.fromkeys(variable.attrs["units"] for variable in curves.values())]
    heights = [0.8 + 2.4 * len(units)] + [1.9] * ("crater_temperature" in day.variables)
    figure = Figure(figsize=(PAGE, sum(heights)), layout="constrained")
    upper, *lower = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    grid = upper.subplots(len(units), sharex=True, squeeze=False)
    for part in lower:
        draw_craters(part, day)
    for axes, unit in zip(grid[:, 0], units, strict=True):
        for _, values, attrs in curves.values():
            if attrs["units"] == unit:
                axes.plot(time.of(day), values, label=attrs["long_name"])
        axes.set(
            xlim=time.limits, ylabel=axis_label("temperature" if unit == "K" else "radiance", unit)
        )
        axes.legend()
    time.label(grid[-1, 0])
    return figure
