"""The sun as a disc, and a comet's approach to it."""

import functools

import numpy as np
import pandas as pd
import pytest
from support import ROOT, example, numbers, quietly, refusal

import thermassim

SIGMA, RADIUS, START = 5.670374419e-8, 0.00465047, np.datetime64("2027-01-01T00:00:00")
YEAR = 365.256898 * 24


def after(hours):
    return START + np.rint(np.multiply(hours, 3.6e6)).astype("m8[ms]")


def at(result, times):
    known, wanted = (np.asarray(x, "M8[ms]").astype(float) for x in (result.time, times))
    return np.interp(wanted, known, result.surface_temperature)


def on_orbit(first, last, parameters, site=(), **orbit):
    timeline = {"orbit": {"perihelion_utc": str(START)} | orbit}
    timeline["between"] = [str(after(first)), str(after(last))]
    return {"timeline": timeline, "site": dict(site), "parameters": parameters}


def test_mercurys_lingering_sunrise_matches_an_independent_solution():
    known, year = pd.read_csv(ROOT / "tests/reference/mercury_disc.csv"), YEAR * 0.387098**1.5
    orbit = {"semi_major_axis_au": 0.387098, "eccentricity": 0.20563, "sidereal_hours": year / 1.5}
    ground = {"thermal_inertia": 80, "albedo": 0.07, "emissivity": 0.95}
    result = thermassim.simulate(on_orbit(0, 2 * year, ground, {"longitude": 90}, **orbit))
    error = np.abs(at(result, after(24 * known.days_after_perihelion.values)) - known.longitude_90)
    print(error.max())
    assert error.max() < 0.3
    assert result.absorbed_flux[0] == pytest.approx(43, abs=1)


def unit_vectors(azimuth, elevation):
    around, above = np.radians(azimuth), np.radians(elevation)
    return np.array([np.cos(above) * np.cos(around), np.cos(above) * np.sin(around), np.sin(above)])


def counted(hours, latitude, declination, normal, skyline, radius):
    """Return the mean cosine of incidence over many points on the sun's disc."""
    angle, (site, sun) = np.radians(15 * (hours - 12)), np.radians([latitude, declination])
    meridian = np.cos(sun) * np.cos(angle)
    north = np.cos(site) * np.sin(sun) - np.sin(site) * meridian
    up = np.sin(site) * np.sin(sun) + np.cos(site) * meridian
    centre = np.column_stack([-np.cos(sun) * np.sin(angle), north, up])
    across = np.cross(centre, [0, 0, 1])
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    seeds = np.arange(3000)[:, None, None]  # as in a sunflower, so that no row lies along an edge
    spot = radius * np.sqrt((seeds + 0.5) / seeds.size) * np.exp(1j * np.pi * (3 - 5**0.5) * seeds)
    x, y = spot.real, spot.imag
    rays = centre + x * across + y * np.cross(across, centre)
    rays /= np.linalg.norm(rays, axis=2, keepdims=True)
    azimuth = np.degrees(np.arctan2(rays[..., 1], rays[..., 0]))
    lowest = np.interp(azimuth, *np.transpose(skyline), period=360)
    free = np.degrees(np.arcsin(rays[..., 2])) > lowest
    return ((rays @ normal).clip(0) * free).mean(axis=0)


CASES = {
    "level, at the horizon": (89.5, 0, (0, 90), [(0, 0)]),
    "a slope, at the horizon": (89.5, 0, (0, 60), [(0, 0)]),
    "a slope, at a skyline": (89, 0, (270, 70), [(0, 0.2), (200, -1), (260, 3), (300, -2)]),
    "the facet's own edge": (90, 5, (0, 85), [(0, 0)]),
}


@functools.cache
def counted_over_steps(case, hours, radius):
    """Return the mean cosine at each of the local times. Both kinds of ground share the count."""
    latitude, declination, normal, skyline = CASES[case]
    geometry = latitude, declination, unit_vectors(*normal), skyline, radius
    # Where the horizon cuts the disc, a step holds the mean around its end.
    offsets = np.linspace(-0.02, 0.02, 5) if "slope" in case else [0]
    return np.mean([counted(np.array(hours) + x, *geometry) for x in offsets], 0)


@pytest.mark.parametrize("ground", ["homogeneous", "regolith"])
@pytest.mark.parametrize("case", CASES)
def test_a_facet_absorbs_what_points_on_the_disc_give_it(case, ground):
    latitude, declination, normal, skyline = CASES[case]
    parameters = {"azimuth": normal[0], "elevation": normal[1], "albedo": 0}
    plain = {"albedo_cubic": 0, "albedo_octic": 0}
    parameters |= plain if ground == "regolith" else {"thermal_inertia": 50}
    site = {"latitude": latitude}
    if len(skyline) > 1:
        site["horizon"] = {"points": skyline, "azimuth_from": "east"}
    body = {"day_length_hours": 700, "distance_au": 0.4, "subsolar_latitude": declination}
    settings = {"body": body, "site": site, "ground": {"model": ground}, "parameters": parameters}
    day = thermassim.simulate(settings)
    flux, radius = 1361 / 0.4**2, RADIUS / 0.4
    expected = flux * counted_over_steps(case, tuple(day.local_time.values), radius)
    limit = 0.01 * expected.max() if "slope" in case else 0.003 * flux * radius
    point = thermassim.simulate(settings | {"numerics": {"point_sun": True}})
    assert np.abs(day.absorbed_flux - expected).max() < limit
    assert np.abs(point.absorbed_flux - expected).max() > 10 * limit
    # The stepper has absorbed the same: over a day the ground emits it all.
    emitted = SIGMA * day.emissivity * (day.surface_temperature**4).mean()
    inflow = float(day.get("heat_flow", 0))
    assert float(emitted) == pytest.approx(expected.mean() + inflow, rel=3e-3)


@pytest.mark.parametrize("rough", [0, 1])
def test_a_sun_that_circles_in_the_facets_plane_still_warms_it(rough):
    parameters = {"thermal_inertia": 50, "crater_fraction": rough}
    body = {"day_length_hours": 700, "distance_au": 1, "subsolar_latitude": 0}
    site = {"latitude": 90, "horizon": {"points": [[0, -5]], "azimuth_from": "east"}}
    day = thermassim.simulate({"body": body, "site": site, "parameters": parameters})
    escaping = day.crater_temperature if rough else day.surface_temperature
    assert SIGMA * (escaping**4).mean() == pytest.approx(1361 * RADIUS * 2 / (3 * np.pi), rel=0.01)


@pytest.mark.slow
def test_the_disc_moves_ryugus_result_by_less_than_its_sampling_error():
    disc, point = (
        numbers(quietly(thermassim.sample_posterior, settings), "thermal_inertia")
        for settings in (example("ryugu"), example("ryugu") | {"numerics": {"point_sun": True}})
    )
    assert disc["median"] == pytest.approx(point["median"], abs=0.06 * point["two_sigma"])


DUST = {"thermal_inertia": 20, "albedo": 0.04}


@pytest.mark.parametrize(("axis", "eccentricity"), [(3.5, 0.97), (900, 0.999)])
def test_a_comets_pole_follows_the_sun_through_perihelion(axis, eccentricity):
    orbit = {"semi_major_axis_au": axis, "eccentricity": eccentricity, "sidereal_hours": 2000}
    orbit |= {"obliquity": 90, "perihelion_season": 90}
    result = thermassim.simulate(on_orbit(-240, 240, DUST, {"latitude": 90}, **orbit))
    nearest = axis * (1 - eccentricity)
    assert result.distance_au.min() == pytest.approx(nearest, rel=0.002)
    hottest = (0.96 * 1361 / nearest**2 / SIGMA) ** 0.25
    assert result.surface_temperature.max() == pytest.approx(hottest, rel=0.003)


@pytest.mark.parametrize(
    ("axis", "hours", "steps", "cure"),
    [(3, 12, 480, "within 0.003 au"), (25, 50, 5000, "timeline.spin_up")],
)
def test_a_comet_beyond_the_models_reach_is_refused(axis, hours, steps, cure):
    orbit = {"semi_major_axis_au": axis, "eccentricity": 0.999, "sidereal_hours": hours}
    settings = on_orbit(-24, 24, DUST, **orbit) | {"numerics": {"steps_per_rotation": steps}}
    assert cure in refusal(thermassim.simulate, settings)


def test_a_long_orbit_that_begins_in_polar_night_is_given_a_cure_that_works():
    orbit = {"semi_major_axis_au": 30, "eccentricity": 0.999, "sidereal_hours": 3}
    orbit |= {"obliquity": 40, "perihelion_season": 90}
    message = refusal(thermassim.simulate, on_orbit(-48, 1, DUST, {"latitude": 90}, **orbit))
    assert "30,000 local days" in message
    assert "begin the dates in sunlight" in message
    thermassim.simulate(on_orbit(-3, 1, DUST, {"latitude": 90}, **orbit))
