"""``observations.nc``, and the part of it that each posterior repeats."""

from collections.abc import Sequence

import numpy as np

from thermassim.clock import instants_of, seconds_of
from thermassim.data.measurements import Measurements
from thermassim.data.observations import Measured, Observations, Series, Surroundings
from thermassim.data.sensors import Channel, Sensor
from thermassim.io.results.layout import Layout, add_remarks
from thermassim.io.results.result import Result
from thermassim.io.results.sky_layout import add_sky, has_sky, sky_of
from thermassim.physics.radiometry import Band
from thermassim.physics.sky.skies import Sky, with_surroundings

_FINE = "fine_"
_SURROUNDINGS = "surroundings_temperature"
# Variables that fitted rows may have, and their fields in ``Measurements``.
_OPTIONAL = {
    "line": "line",
    "count": "count",
    "scatter": "scatter",
    "view_azimuth": "azimuth",
    "view_elevation": "elevation",
    "view_mirror_azimuth": "mirror_azimuth",
}


def add_measured(result: Result, measured: Measured) -> None:
    channels = measured.channels
    result.add("channel", "channel", [c.name for c in channels], "channel", None)
    result.add("channel_quantity", "channel", [c.quantity for c in channels], "quantity", None)
    result.add("channel_unit", "channel", [c.unit for c in channels], "unit of its values", None)
    _add_series(result, measured.valid, "row", "row_", measured.unit)
    dim = "observation"
    _add_series(result, measured.fitted, dim, "", measured.unit)
    rows = measured.fitted.rows
    result.add("per_kelvin", dim, measured.per_kelvin, "change of the value per kelvin", None)
    result.add("line", dim, rows.line.astype(np.int32), "its line in the file", "1")
    result.add("count", dim, rows.count, "rows that it stands for", "1")
    result.add("scatter", dim, rows.scatter, "their chi-square within the bin", "1")
    if measured.fitted.views is not None:
        result.add("view_azimuth", dim, rows.azimuth, "azimuth of the observer", "degree")
        result.add("view_elevation", dim, rows.elevation, "its elevation", "degree")
    if np.isfinite(rows.mirror_azimuth).all():
        text = "the other azimuth that its phase angle allows"
        result.add("view_mirror_azimuth", dim, rows.mirror_azimuth, text, "degree")
    if measured.eclipses.size:
        moments = instants_of(measured.eclipses)
        result.add("eclipse_time", "eclipse end", moments, "its beginning and end", None)


def measured_of(result: Result) -> Measured:
    described = zip(
        result["channel"], result["channel_quantity"], result["channel_unit"], strict=True
    )
    eclipses = result.get("eclipse_time")
    return Measured(
        channels=[Channel(*map(str, words)) for words in described],
        fitted=_series_of(result, ""),
        valid=_series_of(result, "row_"),
        per_kelvin=result["per_kelvin"],
        eclipses=np.empty((0, 2)) if eclipses is None else seconds_of(eclipses),
    )


def _add_series(result: Result, series: Series, dim: str, prefix: str, unit: str | None) -> None:
    rows = series.rows
    result.add(f"{prefix}local_time", dim, rows.hours, "local time, 24 hours a day", "h")
    if series.has_dates:
        result.add(f"{prefix}time", dim, series.stamps, "UTC", None)
    index = series.channel.astype(np.int32)
    result.add(f"{prefix}channel_index", dim, index, "position in `channel`", "1")
    result.add(f"{prefix}observed", dim, rows.value, "observed value", unit)
    result.add(f"{prefix}sigma", dim, rows.sigma, "independent error, 1 sigma", unit)
    result.add(f"{prefix}shared_sigma", dim, rows.shared_sigma, "shared error, 1 sigma", unit)


def _series_of(result: Result, prefix: str) -> Series:
    more = {
        field: result[prefix + name].astype(float)
        for name, field in _OPTIONAL.items()
        if prefix + name in result.variables
    }
    if f"{prefix}time" in result.variables:
        more["utc"] = seconds_of(result[f"{prefix}time"])
    rows = Measurements.of(
        result[f"{prefix}local_time"],
        result[f"{prefix}observed"],
        result[f"{prefix}sigma"],
        result[f"{prefix}shared_sigma"],
        **more,
    )
    return Series(rows, result[f"{prefix}channel_index"].astype(np.intp))


def _add_bands(result: Result, sensors: Sequence[Sensor]) -> None:
    nodes = max(sensor.band.weights.size if sensor.band else 1 for sensor in sensors)
    wavelengths, weights = np.zeros((2, len(sensors), nodes))
    for index, sensor in enumerate(sensors):
        if sensor.band:
            size = sensor.band.weights.size
            wavelengths[index, :size] = sensor.band.wavelengths
            weights[index, :size] = sensor.band.weights
    result.add("band_wavelength", "channel band_node", wavelengths, "quadrature node", "um")
    result.add("band_weight", "channel band_node", weights, "quadrature weight; 0 pads", None)


def _sensors_of(result: Result, channels: Sequence[Channel]) -> list[Sensor]:
    sensors = []
    for index, channel in enumerate(channels):
        weights = result["band_weight"][index]
        used = weights > 0
        band = Band(result["band_wavelength"][index, used], weights[used]) if used.any() else None
        sensors.append(Sensor(channel.name, channel.quantity, channel.unit, band))
    return sensors


def _encode(observations: Observations) -> Result:
    result = Result(attrs={"title": "Observations and sunlight, as the methods see them"})
    add_measured(result, observations.measured)
    _add_bands(result, observations.sensors)
    add_sky(result, observations.sky)
    if observations.fine_sky:
        add_sky(result, observations.fine_sky, _FINE)
    around = observations.surroundings
    if around:
        result.add(
            _SURROUNDINGS,
            "step",
            around.kelvin,
            "temperature of the surroundings",
            "K",
            channel=around.channel,
            widest_gap_hours=around.widest_gap_hours,
            widest_gap=around.widest_gap,
        )
    add_remarks(result, observations.notes, observations.warnings)
    return result


def _decode(result: Result) -> Observations:
    measured = measured_of(result)
    around = None
    if _SURROUNDINGS in result.variables:
        _, kelvin, attrs = result.variables[_SURROUNDINGS]
        gap = float(attrs["widest_gap_hours"])
        around = Surroundings(kelvin, attrs["channel"], gap, attrs["widest_gap"])

    def stored_sky(prefix: str) -> Sky:
        sky = sky_of(result, prefix)
        return with_surroundings(sky, around.kelvin) if around else sky

    return Observations(
        sensors=_sensors_of(result, measured.channels),
        measured=measured,
        sky=stored_sky(""),
        fine_sky=stored_sky(_FINE) if has_sky(result, _FINE) else None,
        surroundings=around,
        notes=result.lines("notes"),
        warnings=result.lines("warnings"),
    )


OBSERVATIONS = Layout(_encode, _decode)
