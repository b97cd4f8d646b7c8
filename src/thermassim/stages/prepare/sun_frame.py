"""Convert viewing directions that a table gives relative to the sun into the site's frame.

Archives often give the emission angle e with the phase angle g, or with an azimuth counted from the
sun. With the incidence angle i, the azimuth ψ between the sun and the observer follows from

    cos g = cos i cos e + sin i sin e cos ψ.

This leaves the sign of ψ open. Rough ground looks different from the two mirror directions, so the
model predicts their mean and half their difference is added to the data's error.
"""

from dataclasses import replace

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.arrays import Array, Mask
from thermassim.clock import within_hours
from thermassim.data.observations import Measurements, Observations
from thermassim.stages.prepare.problems import model_of

_ROUNDING = 1.5  # Three angles that are rounded to whole degrees can disagree by this much.
_OVERHEAD = 0.5  # Within this many degrees of the zenith, an azimuth means nothing.
MIRROR_WARNING = (
    "a phase angle leaves two directions, left and right of the sun, and even level rough ground "
    "looks different from each. The model takes their mean, and half their difference is added to "
    "`sigma`. Rows that share a side share that error, so give `azimuth` if you have it."
)


class SunFrame:
    """The sun's path over one site, against which the rows' viewing angles are interpreted."""

    def __init__(self, analysis: Analysis, utc: Array) -> None:
        self._analysis = analysis
        observer = analysis.observations.observer
        self._by_phase = bool(observer and observer.phase_angle)
        is_level = analysis.parameters.is_always("elevation", 90)
        self._side_matters = analysis.is_rough and not is_level
        if self._by_phase and self._side_matters:
            raise analysis.fault(
                "observations.observer.phase_angle",
                "a phase angle leaves two directions, left and right of the sun, and a tilted "
                "rough facet looks different from each. Give `azimuth` in its place, or make the "
                "ground level with `elevation: 90`.",
            )
        # Archives count from the disc's centre, not from the part of it that is above the horizon.
        numerics = analysis.settings["numerics"] | {"point_sun": True}
        centred = replace(analysis, settings=analysis.settings | {"numerics": numerics})
        self._sky = centred.sky.over(utc).sky()

    def in_site_frame(self, rows: Measurements) -> Measurements:
        """Return the rows with the observer's azimuth counted anticlockwise from east.

        Rows whose angles contradict the sun's position raise an error. In a map, or outside
        `window`, they are left out instead.
        """
        sun_azimuth, incidence = self._sun_angles(rows)
        emission = 90 - rows.elevation
        if self._by_phase:
            min_phase = np.abs(incidence - emission)
            max_phase = 180 - np.abs(180 - incidence - emission)
            wrong = (rows.phase < min_phase - _ROUNDING) | (rows.phase > max_phase + _ROUNDING)
            relative_azimuth = _relative_azimuth(incidence, emission, rows.phase)
            relative_azimuth *= self._side(sun_azimuth)
        else:
            no_azimuth = np.abs(incidence - 90) > 90 - _OVERHEAD
            wrong = no_azimuth & (emission > _OVERHEAD) & self._side_matters
            relative_azimuth = rows.azimuth
        self._refuse(rows, wrong, incidence)
        rows = replace(rows, azimuth=(sun_azimuth - relative_azimuth) % 360)
        if self._by_phase and self._analysis.is_rough:
            rows = replace(rows, mirror_azimuth=(sun_azimuth + relative_azimuth) % 360)
        return rows[~wrong]

    def azimuth_warnings(self, name: str, given: Measurements) -> list[str]:
        """Warn if the azimuths seem to omit the side of the sun, where the side matters."""
        warnings = []
        if self._side_matters and ((given.azimuth >= 0) & (given.azimuth <= 180)).all():
            warnings.append(
                f"all azimuths of {name} lie from 0 to 180, and are taken as clockwise from the "
                "sun. If the table leaves out the side, it cannot be used on a tilted rough facet."
            )
        return warnings

    def _sun_angles(self, rows: Measurements) -> tuple[Array, Array]:
        """Return the sun's azimuth from east and its zenith angle at each row, in degrees."""
        path = self._sky.light.sun
        position = self._sky.position(rows.hours, rows.utc)
        steps = np.arange(len(path))
        east, north, up = (np.interp(position, steps, part) for part in path.T)
        azimuth = np.arctan2(north, east)
        return np.degrees(azimuth), np.degrees(np.arctan2(np.hypot(east, north), up))

    def _side(self, sun_azimuth: Array) -> Array | float:
        """Return ±1 to place the observer on the side of the sun that a slope faces.

        Smooth ground looks the same from both sides, but a slope may be hidden from one of them.
        """
        fixed = self._analysis.parameters.fixed
        if "azimuth" not in fixed or fixed.get("elevation", 90) == 90:
            return 1.0
        return np.where((sun_azimuth - fixed["azimuth"]) % 360 <= 180, 1.0, -1.0)

    def _refuse(self, rows: Measurements, wrong: Mask, incidence: Array) -> None:
        """Raise an error on the first fitted row with impossible angles, except in a map."""
        source = self._analysis.observations
        fitted = wrong & within_hours(rows.hours, *(source.window or (0, 24)))
        if self._analysis.is_map or not fitted.any():
            return
        row = np.flatnonzero(fitted)[rows.line[fitted].argmin()]
        cause = "the sun is straight above or below, so no azimuth can be counted from it."
        if self._by_phase:
            cause = (
                f"no direction has a phase angle of {rows.phase[row]:.4g}° and an emission angle "
                f"of {90 - rows.elevation[row]:.4g}° while the sun is {incidence[row]:.1f}° from "
                "the zenith. Check the time, the latitude and the season, and that emission is "
                "counted from the zenith of level ground."
            )
        raise self._analysis.fault(
            "observations.observer",
            f"{source.file}, line {rows.line[row]:.0f}: {cause} {fitted.sum():,} row(s) are like "
            "this; `exclude_lines` leaves rows out.",
        )


def _relative_azimuth(incidence: Array, emission: Array, phase: Array) -> Array:
    """Return the azimuth ψ from 0 to 180°, or 0 if the sun or the observer is in the zenith."""
    i, e, g = np.radians([incidence, emission, phase])
    across = np.sin(i) * np.sin(e)
    along = np.cos(g) - np.cos(i) * np.cos(e)
    is_defined = (across > 1e-9) & ~np.isnan(g)
    cosine = np.divide(along, across, out=np.ones_like(across), where=is_defined)
    return np.asarray(np.degrees(np.arccos(cosine.clip(-1, 1))))


def with_mirror_errors(analysis: Analysis, observations: Observations) -> Observations:
    """Add half the difference between the two mirror directions to ``sigma``, in quadrature.

    The difference is predicted at the centre of the priors. Observations without mirror directions
    are returned unchanged.
    """
    fitted = observations.measured.fitted
    views = fitted.views
    if views is None or len(views) < 3:
        return observations
    model = model_of(analysis, observations)
    centre = np.array([prior.typical for prior in analysis.parameters.priors])[:, None]
    one = replace(model, views=views[[0, 1]]).predict(centre)[:, 0]
    other = replace(model, views=views[[2, 1]]).predict(centre)[:, 0]
    error = np.nan_to_num(np.abs(one - other)) / 2
    rows = replace(fitted.rows, sigma=np.hypot(fitted.rows.sigma, error))
    measured = replace(observations.measured, fitted=replace(fitted, rows=rows))
    ratio = (error / fitted.rows.sigma).max()
    warning = f"{MIRROR_WARNING} Here it reaches {ratio:.2g} times `sigma`."
    return replace(observations, measured=measured, warnings=[*observations.warnings, warning])
