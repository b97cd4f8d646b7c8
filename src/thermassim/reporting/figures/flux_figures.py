"""An asteroid's fluxes: over wavelength, over its rotation, and by epoch."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from thermassim.arrays import Array
from thermassim.data.asteroid_results import AsteroidPosterior, SimulatedAsteroid
from thermassim.inference.statistics import spans_decades, spread_over_decades
from thermassim.reporting.figures.shape_figure import draw_view
from thermassim.reporting.figures.style import COLOURS, GREY, PAGE, new_figure, styled

_MOST_BARS = 500
_MOST_DATES = 12
_FLUX = "Flux density (Jy)"
_LEGEND: dict[str, Any] = {"loc": "outside upper center", "ncols": 3}


def _draw_data(axes: Axes, x: Array, y: Array, sigma: Array, label: str, **look: Any) -> None:
    """With error bars, unless they are so many that they would hide each other."""
    if x.size > _MOST_BARS:
        axes.plot(x, y, ".", ms=3, mew=0, rasterized=True, label=label, **look)
    elif x.size:
        axes.errorbar(x, y, sigma, fmt="o", ms=3, elinewidth=0.7, label=f"{label}, ± 1σ", **look)


def _label_wavelengths(axes: Axes, wavelengths: Array) -> None:
    axes.set_xlabel("Wavelength (µm)")
    if spans_decades(wavelengths.min(), wavelengths.max()):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())


def _over(numerator: Array, model: Array) -> Array:
    """NaN, which is not drawn, where the model has no flux to scale by."""
    return numerator / np.where(model > 0, model, np.nan)


@styled
def spectrum(posterior: AsteroidPosterior) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 3.6)
    portrait, fluxes = posterior.portrait, posterior.fluxes
    exposures = fluxes.exposures
    wavelength = exposures.wavelength
    own = exposures.epoch == portrait.view.epoch
    curve = np.interp(wavelength, portrait.wavelengths, portrait.spectrum)
    # A band's quoted flux is not the spectrum's at its wavelength, even in a perfect fit.
    wide = np.array([band.wavelengths.size > 1 for band in exposures.passbands])[exposures.band]
    scale = np.where(own & ~wide, 1, _over(curve, portrait.predicted)) / portrait.gain
    value, sigma = fluxes.value * scale, fluxes.sigma * scale
    colour = COLOURS[posterior.method]
    axes.plot(portrait.wavelengths, portrait.spectrum, color=colour, label="Best member", zorder=3)
    _draw_data(axes, wavelength[own], value[own], sigma[own], "This epoch", color="k", zorder=4)
    label = "Other epochs, scaled to it"
    _draw_data(axes, wavelength[~own], value[~own], sigma[~own], label, color=GREY, alpha=0.3)
    _label_wavelengths(axes, portrait.wavelengths)
    positive = value[value > 0]
    if positive.size == value.size and spread_over_decades(positive):
        axes.set_yscale("log")
        axes.set_ylim(positive.min() / 3, 2 * max(positive.max(), portrait.spectrum.max()))
    title = f"JD {exposures.epochs.jd[portrait.view.epoch]:.4f}"
    if fluxes.gains.names:
        title += "; the data are divided by their gains"
    if wide.any():
        title += "; bands are colour-corrected"
    axes.set_title(title, loc="left")
    axes.set_ylabel(_FLUX)
    figure.legend(**_LEGEND)
    return figure


@styled
def light_curve(posterior: AsteroidPosterior) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 3.4)
    portrait, fluxes = posterior.portrait, posterior.fluxes
    exposures = fluxes.exposures

    def curve_at(rotation: Array) -> Array:
        return np.interp(rotation, -portrait.longitudes, portrait.light_curve, period=360)

    def by_epoch(values: Array) -> Array:
        sums = np.bincount(exposures.epoch, values / fluxes.sigma**2, len(exposures.epochs))
        return sums.astype(float)

    # The mean of observed / predicted, each weighted by (predicted / sigma)².
    weight = by_epoch(portrait.predicted**2)
    ratio = _over(by_epoch(fluxes.value * portrait.predicted), weight)
    rotation = -portrait.epoch_longitude % 360
    model = curve_at(rotation)
    turn = np.linspace(0, 360, 721)
    axes.plot(turn, curve_at(turn), color=COLOURS[posterior.method], label="Best member", zorder=3)
    sigma = _over(model, np.sqrt(weight))
    _draw_data(axes, rotation, ratio * model, sigma, "Each epoch's mean", color="k")
    wavelength = exposures.passbands[portrait.band].reference
    jd = exposures.epochs.jd[portrait.view.epoch]
    title = f"At {wavelength:.4g} µm; the data are scaled to the geometry of JD {jd:.4f}"
    if fluxes.gains.names:
        title += ", before the gains"
    axes.set_title(title, loc="left")
    axes.set(xlim=(-4, 364), xticks=range(0, 361, 60), ylabel=_FLUX)
    axes.set_xlabel("Rotation: west longitude below the observer (degrees)")
    figure.legend(**_LEGEND)
    return figure


@styled
def residuals_by_epoch(posterior: AsteroidPosterior) -> Figure:
    figure, [[axes]] = new_figure(PAGE, 3.4)
    portrait, fluxes = posterior.portrait, posterior.fluxes
    exposures = fluxes.exposures
    misfit = (portrait.gain * portrait.predicted - fluxes.value) / fluxes.sigma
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
    if jd.size <= _MOST_DATES:
        axes.set_xticks(np.arange(jd.size) + 1, [f"{day:.3f}" for day in jd], rotation=30)
        axes.set_xlabel("Epoch (JD); within each, wavelength grows to the right")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel(f"Epoch, in order of time from JD {jd[0]:.2f} to {jd[-1]:.2f}")
    title = "The best member, after the gains" if fluxes.gains.names else "The best member"
    axes.set_title(title, loc="left")
    for text in figure.legend(**_LEGEND).get_texts():
        text.set_parse_math(False)
    return figure


@styled
def forward_asteroid(simulated: SimulatedAsteroid) -> Figure:
    """The result of ``simulate``: each row's flux, then the shape."""
    figure, [[above], [below]] = new_figure(PAGE, 6.8, 2, height_ratios=[3, 4])
    exposures = simulated.fluxes.exposures
    jd = exposures.epochs.jd
    days = jd[exposures.epoch] - jd[0]
    since = f"Days since JD {jd[0]:.4f}"
    wavelength = exposures.wavelength
    dense = days.size > _MOST_BARS
    look: dict[str, Any] = {"s": 4 if dense else 16, "linewidths": 0, "rasterized": dense}
    if np.unique(wavelength).size >= jd.size:
        dots = above.scatter(wavelength, simulated.predicted, c=days, **look)
        _label_wavelengths(above, wavelength)
        shade, shades = since, days
    else:
        dots = above.scatter(days, simulated.predicted, c=wavelength, **look)
        above.set_xlabel(since)
        shade, shades = "Wavelength (µm)", wavelength
    if np.ptp(shades) > 0:
        figure.colorbar(dots, ax=above, label=shade)
    if spread_over_decades(simulated.predicted):
        above.set_yscale("log")
    above.set_ylabel(_FLUX)
    draw_view(below, simulated.view, exposures.epochs)
    return figure
