"""Each kind of file gives back the value that was written to it.

``test_release.py`` checks the released files variable by variable. The values here come from
those files too, or else from the released configs.
"""

import dataclasses
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT

from thermassim.config.loading import checked_values, load_analysis
from thermassim.data.fluxes import Asteroid, FluxPart, Shadows
from thermassim.data.observations import Measurements, Surroundings
from thermassim.data.sites import Chunk, Outline, Sites
from thermassim.io.results import (
    asteroid_files,
    map_files,
    posterior_files,
    spot_files,
    study_files,
)
from thermassim.io.results.gridded_maps import MAP_GRID
from thermassim.io.results.result import Result
from thermassim.stages.asteroid.preparation import simulate_asteroid
from thermassim.stages.forward import simulate_day

RELEASES = ROOT / "tests" / "releases"
RELEASED = [
    (spot_files.OBSERVATIONS, "0.1.0/results/observations.nc"),
    (spot_files.OBSERVATIONS, "0.2.0/results/observations.nc"),
    (spot_files.LOOKUP, "0.1.0/results/lookup.nc"),
    (spot_files.SIMULATION, "0.1.0/results/simulations/0.nc"),
    (spot_files.SAMPLER_RUN, "0.1.0/results/smc_runs/0.nc"),
    (posterior_files.POSTERIOR, "0.1.0/results/posterior.nc"),
    (posterior_files.POSTERIOR, "0.2.0/results/posterior.nc"),
    (asteroid_files.ANY_POSTERIOR, "0.2.0/results/smc.nc"),
    (asteroid_files.ANY_POSTERIOR, "0.3.0/results/smc.nc"),
    (asteroid_files.ASTEROID, "0.3.0/results/flux_table.nc"),
    (asteroid_files.FLUX_TABLE, "0.3.0/results/flux_table.nc"),
    (map_files.MAP, "0.3.0/results/map.nc"),
    (MAP_GRID, "0.3.0/results/map_grid.nc"),
    (study_files.CALIBRATION, "0.1.0/results/calibration.nc"),
]


def released(layout, file):
    return layout.decode(Result.read(RELEASES / file))


def plain(value):
    """Convert a value to the nested dicts and lists that numpy can compare."""
    if dataclasses.is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in dataclasses.fields(value)}
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    return [plain(each) for each in value] if isinstance(value, list | tuple) else value


@pytest.fixture
def reread(tmp_path):
    def through_a_file(layout, value):
        layout.encode(value).write(tmp_path / "file.nc")
        return layout.decode(Result.read(tmp_path / "file.nc"))

    return through_a_file


@pytest.fixture
def assert_round_trip(reread):
    return lambda layout, value: np.testing.assert_equal(plain(reread(layout, value)), plain(value))


@pytest.mark.parametrize(("layout", "file"), RELEASED, ids=[file for _, file in RELEASED])
def test_a_released_value(layout, file, assert_round_trip):
    assert_round_trip(layout, released(layout, file))


def test_the_optional_parts_of_observations(reread):
    observations = released(*RELEASED[0])
    fitted = observations.measured.fitted
    angles = np.linspace(10, 80, len(fitted.rows))
    rows = replace(fitted.rows, azimuth=angles, elevation=angles / 2, mirror_azimuth=-angles)
    measured = replace(
        observations.measured, fitted=replace(fitted, rows=rows), eclipses=np.array([[1e9, 2e9]])
    )
    around = Surroundings(np.full(observations.sky.steps + 1, 250.0), "ir", 2.5, "at night")
    again = reread(
        spot_files.OBSERVATIONS, replace(observations, measured=measured, surroundings=around)
    )
    np.testing.assert_equal(plain([again.measured, again.surroundings]), plain([measured, around]))
    np.testing.assert_equal(again.sky.light.surroundings, around.kelvin)


def test_the_grid_search_and_a_part_of_it(assert_round_trip, reread):
    sweep = released(study_files.SWEEP, "0.1.0/results/sweep.nc")
    assert_round_trip(study_files.SWEEP_PART, sweep)
    for ours, stored in zip(
        reread(study_files.SWEEP, sweep).marginals, sweep.marginals, strict=True
    ):
        np.testing.assert_allclose(ours, stored, rtol=1e-12, atol=1e-300)


def test_the_interim_files_of_an_asteroid(assert_round_trip):
    table = released(asteroid_files.FLUX_TABLE, "0.3.0/results/flux_table.nc")
    assert_round_trip(asteroid_files.FLUX_PART, FluxPart(np.arange(2), table.log_flux[:2]))
    asteroid = Asteroid(table.mesh, table.spin, table.fluxes)
    quarters = np.ones((len(table.fluxes.exposures.epochs), 2, len(table.mesh.facets)), np.uint8)
    concave = Shadows(np.array([0, 1]), np.array([1, 0]), np.full(2, 0.1), quarters, 2 * quarters)
    for shadows in (Shadows.none(), concave):
        assert_round_trip(asteroid_files.SHADOWS, (asteroid, shadows))


def test_the_interim_files_of_a_map(assert_round_trip):
    pair = np.array([1.0, 2.0])
    sites = Sites(np.array(["a", "b"], object), pair, -pair, {"albedo": np.array([0.1, np.nan])})
    rows = Measurements.of(pair, 100 * pair, pair, 0 * pair, site=pair - 1)
    assert_round_trip(map_files.CHUNK, Chunk(sites, {"ir": "K"}, {"ir": rows}))
    assert_round_trip(map_files.OUTLINE, Outline(np.array([1, 0]), True, ["a", "b"], []))
    whole = released(map_files.MAP, "0.3.0/results/map.nc")
    assert_round_trip(map_files.MAP_PART, replace(whole, assumes="", notes=[], warnings=[]))


@pytest.mark.parametrize(
    ("layout", "simulate", "config"),
    [
        (posterior_files.SIMULATED, simulate_day, "0.1.0/config.yaml"),
        (posterior_files.SIMULATED, simulate_day, "0.2.0/site.yaml"),
        (asteroid_files.SIMULATED_ASTEROID, simulate_asteroid, "0.3.0/asteroid.yaml"),
    ],
    ids=["day", "rough timeline", "asteroid"],
)
def test_the_forward_model(layout, simulate, config, assert_round_trip):
    analysis = load_analysis(RELEASES / config)
    simulated = simulate(analysis, checked_values(analysis, {}))
    # The file keeps neither which values were assumed, nor the periods of angles.
    values = {label._replace(period=None): value for label, value in simulated.values.items()}
    assert_round_trip(layout, replace(simulated, values=values, assumed={}))
