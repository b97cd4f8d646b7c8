"""Figures of an asteroid: its spectrum, its thermal light curve, its residuals and its shape.

The figures of a fit show the best-fit model, mostly at one reference epoch.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from thermassim.arrays import Array
from thermassim.data.asteroid_results import AsteroidPosterior, SimulatedAsteroid, View
from thermassim.data.fluxes import UNDATED_JD, Epochs
from thermassim.inference.statistics import spans_decades, spread_over_decades
from thermassim.reporting.figures.style import (
    COLOURS,
    GREY,
    PAGE,
    label_decades,
    new_figure,
    styled,
)

_ARROWS = {"Sun": "#E69F00", "Pole": "#0072B2"}

_MOST_BARS = 500
_MOST_DATES = 12
_FLUX = "Flux density (Jy)"
_LEGEND: dict[str, Any] = {"loc": "outside upper center", "ncols": 4}
_POLAR_NIGHT = (
    "The coldest ground is in polar night, where the Sun does not rise during a whole rotation.\n"
    "The model keeps no heat from earlier seasons, so the real ground there is warmer."
)


def _is_dated(epochs: Epochs) -> bool:
    return not np.allclose(epochs.jd, UNDATED_JD, rtol=0, atol=1e-3)


def _epoch_name(epochs: Epochs, index: int) -> str:
    """Name an epoch by its Julian date, or by its number if the rows have no times."""
    return f"JD {epochs.jd[index]:.4f}" if _is_dated(epochs) else f"epoch {index + 1}"


@styled
def shape(view: View, epochs: Epochs) -> Figure:
    """Draw the asteroid's shape as the observer saw it at one epoch, coloured by temperature."""
    figure, [[axes]] = new_figure(PAGE, 4.0)
    _draw_view(axes, view, epochs)
    return figure


def _draw_view(axes: Axes, view: View, epochs: Epochs) -> None:
    """Draw the facets that face the observer, who lies along +z, from the back to the front."""
    corners = view.vertices[view.facets]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    facing = np.flatnonzero(normals[:, 2] > 0)
    furthest_first = facing[np.argsort(corners[facing, :, 2].mean(axis=1))]
    ground = PolyCollection(
        corners[furthest_first, :, :2],  # type: ignore[arg-type]  # a list is slower
        array=view.temperature[furthest_first],
        cmap="inferno",
        linewidths=0,
        antialiased=False,  # Otherwise the background would show between the facets.
        rasterized=True,
    )
    axes.add_collection(ground, autolim=False)
    axes.figure.colorbar(ground, ax=axes, label="Smooth ground's temperature (K)", shrink=0.8)
    radius = float(np.abs(view.vertices[:, :2]).max())
    _draw_directions(axes, view, np.array([-1.75, 0.5]) * radius, 0.45 * radius)
    _draw_scale(axes, radius)
    axes.set(xlim=(-2.4 * radius, 1.05 * radius), ylim=(-1.15 * radius, 1.1 * radius), aspect=1)
    axes.set_axis_off()
    axes.set_title(f"As the observer saw it at {_epoch_name(epochs, view.epoch)}", loc="left")
    if _shows_polar_night(view, normals[facing]):
        axes.text(0, 0, _POLAR_NIGHT, transform=axes.transAxes, va="top", fontsize="small")


def _shows_polar_night(view: View, normals: Array) -> bool:
    """Return whether 1% of the disc is ground that never turns towards the Sun.

    The length of each of the ``normals``, (facets, 3), is in proportion to its facet's area.
    """
    # Rotation brings a normal no nearer to the Sun than the difference of their latitudes.
    sine = normals @ view.pole / np.linalg.norm(normals, axis=1)
    apart = np.abs(np.arcsin(sine.clip(-1, 1)) - np.arcsin(np.clip(view.sun @ view.pole, -1, 1)))
    return bool(normals[apart > np.pi / 2, 2].sum() > 0.01 * normals[:, 2].sum())


def _draw_directions(axes: Axes, view: View, origin: Array, length: float) -> None:
    """Draw arrows to the Sun and along the spin axis, as they project on the sky."""
    keys = []
    for (name, colour), direction in zip(_ARROWS.items(), (view.sun, view.pole), strict=True):
        if not np.isfinite(direction).all():
            continue
        x, y = origin + length * direction[:2]
        look = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0, "lw": 1.5}
        axes.annotate("", (x, y), tuple(origin), arrowprops=look)
        angle = np.degrees(np.arccos(np.clip(direction[2], -1, 1)))
        keys.append(Line2D([], [], color=colour, label=f"{name}, {angle:.0f}° from the observer"))
    axes.plot(*origin, "k.")
    axes.legend(handles=keys, loc="upper left", bbox_to_anchor=(0, 0.45), handlelength=1)


def _draw_scale(axes: Axes, radius: float) -> None:
    """Draw a scale bar beside a body that extends to ``radius`` km from its centre."""
    ticks = MaxNLocator(2, steps=[1, 2, 5, 10]).tick_values(0, 0.8 * radius)
    kilometres = ticks[1] - ticks[0]
    middle, height = -1.75 * radius, -radius
    ends = [middle - kilometres / 2, middle + kilometres / 2]
    axes.plot(ends, [height, height], "k", linewidth=2, solid_capstyle="butt")
    axes.text(middle, height + 0.04 * radius, f"{kilometres:g} km", ha="center", va="bottom")


def _draw_data(axes: Axes, x: Array, y: Array, sigma: Array, label: str, **look: Any) -> None:
    """Plot data with error bars, unless they are so many that the bars would hide each other."""
    if x.size > _MOST_BARS:
        axes.plot(x, y, ".", ms=3, mew=0, rasterized=True, label=label, **look)
    elif x.size:
        axes.errorbar(x, y, sigma, fmt="o", ms=3, elinewidth=0.7, label=f"{label}, ± 1σ", **look)


def _draw_uncorrected(axes: Axes, x: Array, y: Array) -> None:
    """Mark where the data lie before they are divided by their gains."""
    look: dict[str, Any] = {"ms": 4, "mew": 0.6, "rasterized": x.size > _MOST_BARS}
    axes.plot(x, y, "x", color=_ARROWS["Sun"], label="Without the gains", zorder=1, **look)


def _label_wavelengths(axes: Axes, wavelengths: Array) -> None:
    axes.set_xlabel("Wavelength (µm)")
    if spans_decades(wavelengths.min(), wavelengths.max()):
        axes.set_xscale("log")
        label_decades(axes.xaxis, (1, 2, 5))


def _divided_by_model(numerator: Array, model: Array) -> Array:
    """Divide by the model. Where it has no flux the result is NaN, which is not drawn."""
    return numerator / np.where(model > 0, model, np.nan)


@styled
def spectrum(posterior: AsteroidPosterior) -> Figure:
    """Plot the best-fit spectrum at the reference epoch, with all the observed fluxes.

    Fluxes of other epochs and of wide bands are multiplied by the ratio of that spectrum to their
    own prediction, and all are divided by their gains. A perfect fit thus puts every point on the
    curve.
    """
    figure, [[axes]] = new_figure(PAGE, 3.6)
    best_fit, fluxes = posterior.best_fit, posterior.fluxes
    exposures = fluxes.exposures
    wavelength = exposures.wavelength
    own = exposures.epoch == best_fit.view.epoch
    curve = np.interp(wavelength, best_fit.wavelengths, best_fit.spectrum)
    # A band's quoted flux is not the spectrum's at its wavelength, even in a perfect fit.
    wide = np.array([band.wavelengths.size > 1 for band in exposures.passbands])[exposures.band]
    scale = np.where(own & ~wide, 1, _divided_by_model(curve, best_fit.predicted)) / best_fit.gain
    value, sigma = fluxes.value * scale, fluxes.sigma * scale
    colour = COLOURS[posterior.method]
    axes.plot(best_fit.wavelengths, best_fit.spectrum, color=colour, label="Best fit", zorder=3)
    _draw_data(axes, wavelength[own], value[own], sigma[own], "This epoch", color="k", zorder=4)
    label = "Other epochs, scaled to it"
    _draw_data(axes, wavelength[~own], value[~own], sigma[~own], label, color=GREY, alpha=0.3)
    _label_wavelengths(axes, best_fit.wavelengths)
    if spread_over_decades(value):
        axes.set_yscale("log")
        axes.set_ylim(value.min() / 3, 2 * max(value.max(), best_fit.spectrum.max()))
    title = f"At {_epoch_name(exposures.epochs, best_fit.view.epoch)}"
    if best_fit.has_gains:
        _draw_uncorrected(axes, wavelength[own], (value * best_fit.gain)[own])
        title += "; the data are divided by their gains"
    if wide.any():
        title += "; bands are colour-corrected"
    axes.set_title(title, loc="left")
    axes.set_ylabel(_FLUX)
    figure.legend(**_LEGEND)
    return figure


@styled
def light_curve(posterior: AsteroidPosterior) -> Figure:
    """Plot the best-fit flux in one band over a rotation, in the reference epoch's geometry.

    Each epoch appears as one point: the curve at its rotational phase, times its weighted mean
    ratio of observed to predicted flux. The predictions include the gains, as in the residuals.
    """
    figure, [[axes]] = new_figure(PAGE, 3.4)
    best_fit, fluxes = posterior.best_fit, posterior.fluxes
    exposures = fluxes.exposures

    def curve_at(rotation: Array) -> Array:
        return np.interp(rotation, -best_fit.longitudes, best_fit.light_curve, period=360)

    def by_epoch(values: Array) -> Array:
        sums = np.bincount(exposures.epoch, values / fluxes.sigma**2, len(exposures.epochs))
        return sums.astype(float)

    def mean_ratio(predicted: Array) -> Array:
        """Average observed / predicted over each epoch, with weights of (predicted / sigma)²."""
        return _divided_by_model(by_epoch(fluxes.value * predicted), by_epoch(predicted**2))

    with_gains = best_fit.gain * best_fit.predicted
    rotation = -best_fit.epoch_longitude % 360
    model = curve_at(rotation)
    turn = np.linspace(0, 360, 721)
    axes.plot(turn, curve_at(turn), color=COLOURS[posterior.method], label="Best fit", zorder=3)
    sigma = _divided_by_model(model, np.sqrt(by_epoch(with_gains**2)))
    _draw_data(
        axes, rotation, mean_ratio(with_gains) * model, sigma, "Each epoch's mean", color="k"
    )
    wavelength = exposures.passbands[best_fit.band].reference
    epoch = _epoch_name(exposures.epochs, best_fit.view.epoch)
    title = f"At {wavelength:.4g} µm; the data are scaled to the geometry of {epoch}"
    if best_fit.has_gains:
        _draw_uncorrected(axes, rotation, mean_ratio(best_fit.predicted) * model)
        title += " and divided by their gains"
    axes.set_title(title, loc="left")
    axes.set(xlim=(-4, 364), xticks=range(0, 361, 60), ylabel=_FLUX)
    axes.set_xlabel("Rotation: west longitude below the observer (degrees)")
    figure.legend(**_LEGEND)
    return figure


@styled
def residuals_by_epoch(posterior: AsteroidPosterior) -> Figure:
    """Plot the best fit's model − observed, in standard deviations, by epoch and wavelength."""
    figure, [[axes]] = new_figure(PAGE, 3.4)
    best_fit, fluxes = posterior.best_fit, posterior.fluxes
    exposures = fluxes.exposures
    misfit = (best_fit.gain * best_fit.predicted - fluxes.value) / fluxes.sigma
    wavelengths, rank = np.unique(exposures.wavelength, return_inverse=True)
    x = exposures.epoch + 1 + 0.7 * ((rank + 0.5) / wavelengths.size - 0.5)
    axes.axhspan(-2, 2, color="0.87", linewidth=0, label="Observations, ± 2σ")
    axes.axhline(0, color=GREY, linewidth=0.6)
    dense = x.size > _MOST_BARS
    for index, channel in enumerate(fluxes.channels):
        own = fluxes.channel == index
        look: dict[str, Any] = {"ms": 3 if dense else 7, "mew": 0, "rasterized": dense}
        axes.plot(x[own], misfit[own], ".", label=f"Channel {channel}", **look)
    jd = exposures.epochs.jd
    axes.set(xlim=(0.4, jd.size + 0.6), ylabel="Model − observed (σ)")
    if not _is_dated(exposures.epochs):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set_xlabel("Epoch; within each, wavelength grows to the right")
    elif jd.size <= _MOST_DATES:
        axes.set_xticks(np.arange(jd.size) + 1, [f"{day:.3f}" for day in jd], rotation=30)
        axes.set_xlabel("Epoch (JD); within each, wavelength grows to the right")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel(f"Epoch, in order of time from JD {jd[0]:.2f} to {jd[-1]:.2f}")
    title = "The best fit, with its gains" if best_fit.has_gains else "The best fit"
    axes.set_title(title, loc="left")
    for text in figure.legend(**_LEGEND).get_texts():
        text.set_parse_math(False)
    return figure


@styled
def forward_asteroid(simulated: SimulatedAsteroid) -> Figure:
    """Plot a forward simulation: each predicted flux, and below them the shape's temperatures."""
    figure, [[above], [below]] = new_figure(PAGE, 6.8, 2, height_ratios=[3, 4])
    exposures = simulated.fluxes.exposures
    jd = exposures.epochs.jd
    if _is_dated(exposures.epochs):
        times, since = jd[exposures.epoch] - jd[0], f"Days since JD {jd[0]:.4f}"
    else:
        times, since = exposures.epoch + 1.0, "Epoch"
    wavelength = exposures.wavelength
    dense = times.size > _MOST_BARS
    look: dict[str, Any] = {"s": 4 if dense else 16, "linewidths": 0, "rasterized": dense}
    if np.unique(wavelength).size >= jd.size:
        dots = above.scatter(wavelength, simulated.predicted, c=times, **look)
        _label_wavelengths(above, wavelength)
        shade, shades = since, times
    else:
        dots = above.scatter(times, simulated.predicted, c=wavelength, **look)
        above.set_xlabel(since)
        shade, shades = "Wavelength (µm)", wavelength
    if np.ptp(shades) > 0:
        figure.colorbar(dots, ax=above, label=shade)
    if spread_over_decades(simulated.predicted):
        above.set_yscale("log")
    above.set_ylabel(_FLUX)
    _draw_view(below, simulated.view, exposures.epochs)
    return figure
