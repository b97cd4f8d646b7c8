"""A spot's temperatures, against independent solutions, energy balance and convergence orders."""

import numpy as np
import pytest
from scipy import constants
from scipy.integrate import solve_ivp
from support import example, from_noon, reference, refusal

import thermassim
from thermassim.clock import step_position
from thermassim.config.loading import load_analysis
from thermassim.io.ephemeris.repeating_day import read_day
from thermassim.model.spot import Spot, interpolate_steps
from thermassim.physics import constants as ours
from thermassim.physics.ground.periodic import periodic_state
from thermassim.physics.sky.forcing import Day

BODY = {"day_length_hours": 7.63262, "solar_flux": 800}
DUST = {"model": "layered", "layers": [{"name": "dust", "volumetric_heat_capacity": 7e5}]}
GROUNDS = {
    "homogeneous": {"parameters": {"thermal_inertia": 300}},
    "layered": {
        "ground": DUST,
        "parameters": {"thermal_inertia": 600, "dust_thermal_inertia": 50, "dust_thickness": 1e-3},
    },
    "regolith": {
        "ground": {"model": "regolith"},
        "body": {"day_length_hours": 709, "distance_au": 1},
    },
}
ONE_MEMBER = np.empty((0, 1))


def half_space(inertia, **numerics):
    numerics["point_sun"] = True  # as the Fourier solution has it
    settings = {"body": BODY, "parameters": {"albedo": 0.015}, "numerics": numerics}
    return thermassim.simulate(settings, thermal_inertia=inertia)


def half_space_surface(fractions, **numerics):
    """Interpolate ``half_space(300)`` to fractions of a day from noon, skipping its profiles."""
    parameters = {"albedo": 0.015, "thermal_inertia": 300}
    spot = spot_of({"parameters": parameters, "numerics": numerics | {"point_sun": True}})
    surface = periodic(spot, ONE_MEMBER).surface[:, 0]
    return np.interp(fractions, np.linspace(0, 1, surface.size), surface)


def periodic(spot, samples):
    return periodic_state(spot.surface(spot.parameters(samples)), spot.sky.cycle)


def advance(spot, start, parameters, first, count):
    end, found = spot.advance(
        start, parameters, first, count, np.arange(first, first + count + 1.0)
    )
    return end, found.smooth


def spot_of(settings, free=()):
    analysis = load_analysis({"body": BODY} | settings)
    return Spot(analysis.ground, Day(read_day(analysis.site)), analysis.parameters.fixed, free)


@pytest.mark.parametrize(("column", "inertia"), [(1, 50), (2, 300), (3, 1000)])
def test_half_space_matches_the_fourier_solution(column, inertia):
    table = reference("half_space")
    assert np.abs(from_noon(half_space(inertia), table[:, 0]) - table[:, column]).max() < 0.05


@pytest.mark.parametrize("steps", [pytest.param(30_000, marks=pytest.mark.slow), 997])
def test_any_number_of_steps_works(steps):
    table = reference("half_space")
    day = half_space(300, steps_per_rotation=steps)
    assert day.local_time.size == steps
    assert np.abs(from_noon(day, table[:, 0]) - table[:, 2]).max() < 0.05


def test_ryugu_night_matches_the_fourier_solution():
    values = {"emissivity": 0.95, "view_factor": 0.08, "azimuth": 304, "elevation": 81}
    day = thermassim.simulate(example("ryugu"), thermal_inertia=295, **values)
    table = reference("ryugu_forward")
    night = table[(table[:, 0] >= 17.75) | (table[:, 0] <= 7.5)]
    day = day.interp(local_time=night[:, 0])
    assert np.abs(day.surface_temperature - night[:, 1]).max() < 0.05
    assert np.abs(day.w10_brightness_temperature - night[:, 2]).max() < 0.05


def test_the_error_falls_with_the_square_of_the_node_spacing():
    table = reference("half_space")
    days = [half_space_surface(table[:, 0], nodes=n, steps_per_rotation=3840) for n in (11, 21, 41)]
    errors = [np.abs(day - table[:, 2]).max() for day in days]
    assert -np.diff(np.log2(errors)) == pytest.approx([2, 2], abs=0.25)


# A Runge-Kutta step loses order at a stiff surface, and more with coefficients frozen over it.
@pytest.mark.parametrize(
    ("ground", "order"), [("homogeneous", 1.8), ("layered", 1.5), ("regolith", 1)]
)
def test_the_error_falls_with_the_time_step_at_the_schemes_order(ground, order):
    site = {"site": {"latitude": 70}}  # in polar day, so that the sunlight is smooth
    body = GROUNDS[ground].get("body", BODY)
    curves = []
    for steps in (48, 96, 192, 3072):
        extra = {
            "body": body | {"subsolar_latitude": 40},
            "numerics": {"steps_per_rotation": steps},
        }
        spot = spot_of(GROUNDS[ground] | site | extra)
        state = periodic_state(
            spot.surface(spot.parameters(ONE_MEMBER)), spot.sky.forcing, tolerance=1e-7
        )
        curves.append(state.surface[:: steps // 48, 0])
    errors = np.abs(np.array(curves[:-1]) - curves[-1]).max(axis=1)
    assert min(-np.diff(np.log2(errors))) > order


@pytest.mark.parametrize("ground", GROUNDS)
def test_stored_heat_changes_by_the_net_flux(ground):
    spot = spot_of(GROUNDS[ground] | {"numerics": {"steps_per_rotation": 1920}})
    parameters, sky = spot.parameters(ONE_MEMBER), spot.sky
    column, facet = spot.ground.column(parameters), spot.surface(parameters).facet
    start = periodic(spot, ONE_MEMBER).start_profiles
    count = 1300  # From noon to before dawn the ground loses much heat.
    end, surface = advance(spot, start, parameters, 0, count)
    net = facet.absorbed(sky.segment(0, count)) - facet.emission * surface**4 + column.heat_flow
    terms = [1] if column.specific_heat is None else column.specific_heat[:, 0]
    enthalpy = np.polynomial.Polynomial(terms).integ()
    stored = (column.capacity * (enthalpy(end) - enthalpy(start))).sum()
    supplied = np.trapezoid(net[:, 0], dx=sky.forcing.step_seconds)
    assert stored == pytest.approx(supplied, rel=1e-6 if ground == "homogeneous" else 1e-3)


@pytest.mark.parametrize("ground", ["homogeneous", "layered"])
def test_a_rough_profile_evolves_as_under_an_independent_stiff_solver(ground):
    spot = spot_of(GROUNDS[ground] | {"numerics": {"steps_per_rotation": 1920}})
    parameters, sky = spot.parameters(ONE_MEMBER), spot.sky
    column, facet = spot.ground.column(parameters), spot.surface(parameters).facet
    start = periodic(spot, ONE_MEMBER).start_profiles
    start = start + np.random.default_rng(1).normal(size=start.shape)
    times, absorbed = (
        np.arange(201) * sky.forcing.step_seconds,
        facet.absorbed(sky.segment(0, 200))[:, 0],
    )

    def rate(time, profile):
        entering = np.interp(time, times, absorbed) - facet.emission[0] * profile[0] ** 4
        downward = np.concatenate([[entering], -column.conductance[:, 0] * np.diff(profile), [0]])
        return -np.diff(downward) / column.capacity[:, 0]

    exact = solve_ivp(rate, times[[0, -1]], start[:, 0], "Radau", times, rtol=1e-8, atol=1e-6).y
    _, surface = advance(spot, start, parameters, 0, 200)
    assert np.abs(surface[20:, 0] - exact[0, 20:]).max() < 0.003


@pytest.mark.parametrize("ground", GROUNDS)
def test_the_periodic_state_is_where_plain_rotations_end_up(ground):
    spot = spot_of(GROUNDS[ground])
    state, parameters = periodic(spot, ONE_MEMBER), spot.parameters(ONE_MEMBER)
    profile = state.start_profiles + 3
    for _ in range(1500):
        profile, surface = advance(spot, profile, parameters, 0, spot.sky.steps)
    assert state.rotations <= 8
    assert np.abs(state.surface - surface).max() < 0.02
    assert np.abs(state.start_profiles - profile).max() < 0.02


@pytest.mark.parametrize(("hours", "au"), [(2, 0.5), (2, 5), (700, 0.5), (700, 5)])
def test_the_periodic_solver_converges_quickly_at_every_inertia(hours, au):
    spot = spot_of({"body": {"day_length_hours": hours, "distance_au": au}}, ["thermal_inertia"])
    samples = np.geomspace(5, 5000, 20)[None]
    quick = periodic(spot, samples)
    strict = periodic_state(
        spot.surface(spot.parameters(samples)), spot.sky.forcing, tolerance=1e-5
    )
    assert quick.rotations <= 6
    assert np.abs(quick.surface - strict.surface).max() < 0.02


@pytest.mark.parametrize("ground", GROUNDS)
def test_a_member_is_not_affected_by_its_neighbours(ground):
    spot = spot_of(GROUNDS[ground] | {"site": {"sunrise": "09:00"}}, ["azimuth", "elevation"])
    samples = np.random.default_rng(2).uniform(10, 80, (2, 75))
    start = np.repeat(periodic(spot, samples[:, :1]).start_profiles, 75, axis=1)
    together = advance(spot, start, spot.parameters(samples), 0, 480)
    alone = advance(spot, start[:, 66:69], spot.parameters(samples[:, 66:69]), 0, 480)
    for all_members, some in zip(together, alone, strict=True):
        np.testing.assert_array_equal(all_members[:, 66:69], some)


def test_times_between_steps_are_as_accurate_as_those_on_them():
    hours = np.array([12.01, 15.013, 21.777, 3.3333, 11.99])
    fine = half_space_surface((hours - 12) / 24 % 1, steps_per_rotation=7680)
    surface = periodic(
        spot_of({"parameters": {"albedo": 0.015, "thermal_inertia": 300}}), ONE_MEMBER
    ).surface
    assert interpolate_steps(surface, step_position(hours, 480))[:, 0] == pytest.approx(
        fine, abs=0.01
    )


def test_surroundings_as_warm_as_the_surface_act_as_a_lower_emissivity():
    settings = {"body": BODY, "parameters": {"thermal_inertia": 100}}
    sheltered = thermassim.simulate(settings, view_factor=0.2).surface_temperature
    np.testing.assert_allclose(
        sheltered, thermassim.simulate(settings, emissivity=0.8).surface_temperature
    )


def test_the_constants_are_codatas():
    h, c = constants.h, constants.c
    assert pytest.approx(constants.sigma, rel=1e-9) == ours.STEFAN_BOLTZMANN
    assert pytest.approx(2 * h * c**2 * 1e24, rel=1e-9) == ours.FIRST_RADIATION
    assert pytest.approx(h * c / constants.k * 1e6, rel=1e-9) == ours.SECOND_RADIATION


def test_simulate_refuses_unknown_impossible_and_missing_parameters():
    assert "'thermal_inertia'?" in refusal(thermassim.simulate, {"body": BODY}, thermal_inertai=3)
    assert "impossible" in refusal(thermassim.simulate, {"body": BODY}, thermal_inertia=-3)
    assert "parameters.thermal_inertia" in refusal(thermassim.simulate, {"body": BODY})
