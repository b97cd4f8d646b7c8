"""Figures over local time: the fit, its residuals and the ground below."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from thermassim.arrays import Array
from thermassim.clock import since
from thermassim.io.result import Result
from thermassim.plots.crater import draw_craters
from thermassim.plots.style import (
    COLOURS,
    GREY,
    PAGE,
    axis_label,
    day_start,
    label_of,
    local_time_axis,
    new_figure,
    styled,
)
from thermassim.wording import METHODS

_MOST_MARKERS = 60


def _quantity(result: Result, index: int) -> str:
    return str(result["channel_quantity"][index]).replace("_", " ")


@styled
def modelled_day(posteriors: Sequence[Result]) -> Figure:
    data = posteriors[0]
    channels, start = data["channel"], day_start(data["local_time"])
    figure, grid = new_figure(PAGE, 1.1 + 2.3 * len(channels), len(channels), sharex=True)
    for index, axes in enumerate(grid[:, 0]):
        for prefix, look in (("row_", "data"), ("", "points")):
            own = data[f"{prefix}channel_index"] == index
            x, y = since(data[f"{prefix}local_time"][own], start), data[f"{prefix}observed"][own]
            if look == "data":
                axes.plot(
                    x,
                    y,
                    ".",
                    color=GREY,
                    ms=3,
                    mew=0,
                    label="All valid data",
                    rasterized=x.size > 2000,
                )
            else:
                size = 5.5 if x.size <= _MOST_MARKERS else 2
                axes.plot(
                    x,
                    y,
                    "o",
                    color="k",
                    ms=size,
                    mfc="none",
                    mew=size / 6,
                    zorder=3,
                    label="Update points",
                )
        for posterior in posteriors:
            method, x = posterior.attrs["method"], since(posterior["day_time"], start)
            order = np.argsort(x)
            low, median, high = posterior["day_predicted"][:, index, order]
            axes.fill_between(x[order], low, high, color=COLOURS[method], alpha=0.2, linewidth=0)
            axes.plot(x[order], median, color=COLOURS[method], label=f"{METHODS[method]}, 95%")
        title = channels[index]
        if "view_azimuth" in data.variables:
            own, title = (
                data["channel_index"] == index,
                f"{title}; the curves are as seen from above",
            )
            modelled = np.median(posteriors[-1]["predicted"][..., own], axis=(0, 1))
            axes.plot(
                since(data["local_time"][own], start),
                modelled,
                "+",
                color=COLOURS[method],
                ms=4,
                mew=0.8,
                label="As each row sees it",
            )
        axes.set_title(title, loc="left")
        axes.set(
            xlim=(start, start + 24),
            ylabel=axis_label(_quantity(data, index), data["channel_unit"][index]),
        )
    local_time_axis(grid[-1, 0])
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3 if "view_azimuth" in data.variables else 4,
    )
    return figure


def _draw_misfit(axes: Axes, posterior: Result, x: Array) -> None:
    order, colour = np.argsort(x), COLOURS[posterior.attrs["method"]]
    high, middle, low = -(posterior["misfit"] / posterior["per_kelvin"])[:, order]
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.fill_between(x[order], low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(x[order], middle, color=colour)
    axes.set_title("The model's inferred smooth error: median and 95%", loc="left")
    axes.set_ylabel(axis_label("model − truth", "K", "\n"))


@styled
def residuals(posteriors: Sequence[Result]) -> Figure:
    data = posteriors[0]
    channels, start = data["channel"], day_start(data["local_time"])
    panels = len(channels) + ("misfit" in posteriors[-1].variables)
    figure, grid = new_figure(PAGE, 1.0 + 1.9 * panels, panels, sharex=True)
    hours = since(data["local_time"], start)
    if panels > len(channels):
        _draw_misfit(grid[-1, 0], posteriors[-1], hours)
    for index, axes in enumerate(grid[: len(channels), 0]):
        own = np.flatnonzero(data["channel_index"] == index)
        own = own[np.argsort(hours[own])]
        x, error = hours[own], 2 * np.hypot(data["sigma"], data["shared_sigma"])[own]
        axes.fill_between(x, -error, error, color="0.87", label="Observations, ± 2σ")
        axes.axhline(0, color=GREY, linewidth=0.6)
        for place, posterior in enumerate(posteriors):
            method = posterior.attrs["method"]
            misfit = posterior["predicted"][..., own] - data["observed"][own]
            mean, spread = misfit.mean(axis=(0, 1)), 2 * misfit.std(axis=(0, 1))
            colour, label = COLOURS[method], f"{METHODS[method]}, mean ± 2σ"
            if own.size > _MOST_MARKERS:
                axes.plot(x, mean, ".", color=colour, ms=3, mew=0, label=label)
                axes.fill_between(
                    x, mean - spread, mean + spread, color=colour, alpha=0.2, linewidth=0
                )
            else:
                nudge = 0.008 * np.ptp(hours) * (place - (len(posteriors) - 1) / 2)
                axes.errorbar(
                    x + nudge, mean, spread, fmt="o", color=colour, ms=3, capsize=2, label=label
                )
        axes.set_title(f"{channels[index]}: {_quantity(data, index)}", loc="left")
        axes.set_ylabel(axis_label("model − observed", data["channel_unit"][index], "\n"))
    local_time_axis(grid[-1, 0])
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


@styled
def depth_and_time(posterior: Result) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 3.2)
    hours, depth, field = posterior["day_time"], posterior["depth"], posterior["day_temperature"].T
    hours, field = np.append(hours, hours[0] + 24), np.column_stack([field, field[:, 0]])
    filled = axes.contourf(hours, depth, field, levels=20, cmap="inferno")
    figure.colorbar(filled, label="Temperature (K)")
    swing = np.ptp(field, axis=1)
    reach = depth[max(int(np.count_nonzero(swing >= 0.01 * swing[0])) - 1, 1)]
    axes.set(ylim=(reach, 0), ylabel=label_of(posterior.variables["depth"].attrs))
    axes.set_title(f"{METHODS[posterior.attrs['method']]}: the best-fitting member", loc="left")
    local_time_axis(axes)
    return figure


@styled
def forward_day(day: Result) -> Figure:
    """The result of ``simulate``: its temperatures, then each radiance."""
    curves = {
        name: variable
        for name, variable in day.variables.items()
        if variable.dims == ("local_time",) and name not in ("local_time", "absorbed_flux")
    }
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
                axes.plot(day["local_time"], values, label=attrs["long_name"])
        axes.set(
            xlim=(0, 24), ylabel=axis_label("temperature" if unit == "K" else "radiance", unit)
        )
        axes.legend()
    local_time_axis(grid[-1, 0])
    return figure
