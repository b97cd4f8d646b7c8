"""A globe of generated temperatures, made without any of the package's code.

The ground is a half-space in Fourier space, so there is no depth grid and no time step.
"""

import numpy as np
import xarray
from scipy import constants
from scipy.interpolate import CubicSpline, make_interp_spline

HOURS = np.arange(1.0, 24, 2)
INERTIA, ALBEDO = (30, 1000), (0, 0.4)
CONFIG = """\
body: {day_length_hours: 7.6, distance_au: 1.2}
sites: {latitude: lat, longitude: lon}
observations:
  file: globe.nc
  local_time: local_time
  channels:
    tb: {quantity: brightness_temperature, band_um: [9.99, 10.01], sigma: 1}
parameters:
  thermal_inertia: {bounds: [30, 1000]}
  albedo: {bounds: [0, 0.4]}
  emissivity: 0.95
"""
_POINTS, _EMISSIVITY, _MOST_LATITUDES = 480, 0.95, 30


def half_space(latitude, inertia, albedo):
    """Brightness temperatures at 10 µm and ``HOURS``, for arguments that broadcast."""
    latitude, inertia, albedo = (
        x[..., None] for x in np.broadcast_arrays(latitude, inertia, albedo)
    )
    height = -np.cos(np.radians(latitude)) * np.cos(2 * np.pi * np.arange(_POINTS) / _POINTS)
    absorbed = (1 - albedo) * 1361 / 1.2**2 * height.clip(0)
    emission = _EMISSIVITY * constants.sigma
    admittance = inertia * np.sqrt(2j * np.pi / (7.6 * 3600) * np.arange(_POINTS // 2 + 1))
    kelvin = (absorbed.mean(axis=-1, keepdims=True) / emission) ** 0.25 + 0 * absorbed
    change = np.inf
    while np.abs(change).max() > 1e-4:
        cube = kelvin * kelvin * kelvin
        cooling = 2.5 * emission * cube.max(axis=-1, keepdims=True)
        imbalance = np.fft.rfft(absorbed - emission * cube * kelvin) - admittance * np.fft.rfft(
            kelvin
        )
        change = np.fft.irfft(imbalance / (admittance + cooling))
        kelvin = kelvin + change
    photon = constants.h * constants.c / constants.k / 10e-6
    kelvin = kelvin[..., (HOURS * _POINTS / 24).astype(int)]
    return photon / np.log1p(np.expm1(photon / kelvin) / _EMISSIVITY)


def generated_globe(folder, cell_degrees):
    """Writes globe.nc and globe.yaml, and returns the truths, which are drawn from the prior."""
    random = np.random.default_rng(11)
    rows = round(180 / cell_degrees)
    lat = 90 - 180 / rows * (np.arange(rows) + 0.5)
    lon = 180 / rows * (np.arange(2 * rows) + 0.5)
    inertia, albedo = (random.uniform(*ends, (rows, 2 * rows)) for ends in (INERTIA, ALBEDO))

    distances = np.unique(np.abs(lat).round(9))
    if distances.size > _MOST_LATITUDES:
        distances = np.interp(np.linspace(0, 1, _MOST_LATITUDES) ** 0.5, [0, 1], distances[[0, -1]])
    axes = np.log(np.geomspace(*INERTIA, 14)), np.linspace(*ALBEDO, 4)
    table = np.array([half_space(x, np.exp(axes[0])[:, None], axes[1]) for x in distances])
    sunniness = -(np.cos(np.radians(distances)) ** 0.25)
    by_latitude = make_interp_spline(sunniness, table, k=min(3, len(table) - 1))
    weights = [CubicSpline(axis, np.eye(axis.size)) for axis in axes]
    kelvin = np.empty((HOURS.size, rows, 2 * rows), np.float32)
    for row in range(rows):
        own = by_latitude(-(np.cos(np.radians(lat[row])) ** 0.25))
        along, across = weights[0](np.log(inertia[row])), weights[1](albedo[row])
        exact = np.einsum("sat,sa->ts", np.tensordot(along, own, 1), across)
        kelvin[:, row] = exact + random.normal(size=exact.shape)

    where = {"lat": lat, "lon": lon}
    data = {"tb": (("local_time", "lat", "lon"), kelvin, {"units": "K"})}
    data["bond_albedo"] = ("lat", "lon"), albedo.astype(np.float32), {}
    xarray.Dataset(data, where | {"local_time": HOURS}).to_netcdf(folder / "globe.nc")
    (folder / "globe.yaml").write_text(CONFIG)
    truths = {"thermal_inertia": inertia, "albedo": albedo}
    return xarray.Dataset({name: (("lat", "lon"), x) for name, x in truths.items()}, where)
