"""These tests make maps from one table or a gridded file, and follow them through to rasters."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
import yaml
from globes import CONFIG, HOURS, generated_globe, half_space
from projects import Project
from support import quietly, refusal

import thermassim
from thermassim import temporary_storage
from thermassim.io.formats.read import read_blocks
from thermassim.io.results import result as result_files
from thermassim.io.results.map_files import MAP, MAP_SUMMARIES


def mapped(settings):
    return quietly(thermassim.map_sites, settings)


def settings_for(path, **sites):
    settings = yaml.safe_load(CONFIG) | {"smc": {"particles": 100}}
    settings["observations"]["file"] = str(path)
    settings["sites"] |= sites
    return settings


def table_of(folder, places, **columns):
    """Write rows at each (lat, lon), from Γ = 300 and an albedo of 0.1 at the equator."""
    kelvin = half_space(0, 300, 0.1)
    frames = [
        pd.DataFrame({"lat": lat, "lon": lon, "local_time": HOURS, "tb": kelvin}).assign(
            **{name: values[n] for name, values in columns.items()}
        )
        for n, (lat, lon) in enumerate(places)
    ]
    pd.concat(frames).to_csv(folder / "rows.csv", index=False)
    return folder / "rows.csv"


def coverage(low, high, truth):
    return float(((low <= truth) & (truth <= high)).mean())


def test_a_globe_goes_from_a_gridded_file_to_a_geotiff(tmp_path):
    project = Project.create(tmp_path / "project")
    truths = generated_globe(tmp_path, 20)
    assert len(CONFIG.splitlines()) <= 15
    project.write(settings_for(tmp_path / "globe.nc", members=0) | {"name": "ryugu"})
    project.run()
    with rasterio.open(project.results / "map_albedo.tif") as raster:
        assert raster.descriptions == ("median", "q025", "q975", "flags")
        for lat, lon in ((40, 10), (-20, 190), (0, 350)):
            (found,) = raster.sample([((lon + 180) % 360 - 180, lat)])
            assert found[0] == pytest.approx(truths.albedo.sel(lat=lat, lon=lon).item(), abs=0.02)
    grid = project.load("map_grid.nc")
    truth = truths.thermal_inertia.sel(lat=grid.latitude, lon=grid.longitude % 360)
    assert coverage(grid.thermal_inertia_q025, grid.thermal_inertia_q975, truth) > 0.89
    summaries = project.load("map.nc")
    assert summaries.sizes["member"] == 0
    whole = mapped(settings_for(tmp_path / "globe.nc"))
    for name in ("thermal_inertia_summary", "porosity_flynn", "flags"):
        xarray.testing.assert_equal(summaries[name], whole[name])
    assert not project.jobs("--dry-run")

    (project.results / "map_parts" / "0.nc").unlink()
    (project.results / "map_plan" / "0.nc").write_text("damaged")
    assert "run again" in project.run(succeeds=False).stdout
    project.run("map_merge")


@pytest.mark.long
def test_a_globes_intervals_hold_the_truths_of_another_solver(tmp_path):
    truths = generated_globe(tmp_path, 1.5)
    result = mapped(yaml.safe_load(CONFIG.replace("globe.nc", str(tmp_path / "globe.nc"))))
    truths = truths.sel(lat=result.latitude, lon=result.longitude)
    for name, truth in truths.items():
        low, high = result[f"{name}_summary"].sel(statistic=["q025", "q975"]).values.T
        print(name, coverage(low, high, truth.values))
        assert 0.94 <= coverage(low, high, truth.values) <= 0.96


def test_a_grid_and_a_shuffled_table_in_blocks_give_one_map(tmp_path, monkeypatch):
    generated_globe(tmp_path, 45)
    globe = xarray.load_dataset(tmp_path / "globe.nc")
    globe.tb[:, 0, 0] = globe.tb[3:6, 1] = np.nan
    globe.to_netcdf(tmp_path / "globe.nc")
    first = mapped(settings_for(tmp_path / "globe.nc"))
    assert first["flags"].sel(site="67.5N_22.5E") == "no_rows"
    assert sorted(set(first.rows.values)) == [0, 9, 12]
    rows = globe.astype(float).to_dataframe().reset_index().sample(frac=1, random_state=1)
    rows["lon"] = np.where(rows.lon > 180, rows.lon - 360, rows.lon)
    pd.concat([rows, rows[:40]]).to_csv(tmp_path / "rows.csv", index=False)
    monkeypatch.setattr(
        "thermassim.io.tables.columns.read_blocks", lambda *given: read_blocks(*given, rows=50)
    )
    second = mapped(settings_for(tmp_path / "rows.csv", jobs=3))
    np.testing.assert_array_equal(second.albedo, first.albedo)
    np.testing.assert_array_equal(second.longitude % 360, first.longitude)
    assert second.longitude.min() == -157.5
    assert f"{rows[:40].tb.count()} repeated exactly" in second.notes


def test_cells_close_over_the_date_line_and_the_poles(tmp_path):
    places = [
        (0.2, 180),
        (0.7, -180),
        (0.5, -179.5),
        (0, 360),
        (0.9, 0.9),
        (0, -0.1),
        (90, 7),
        (-90, 7),
    ]
    result = mapped(settings_for(table_of(tmp_path, places), cell_degrees=1))
    assert result.site.values.tolist() == [
        "89.5S_7.5E",
        "0.5N_0.5E",
        "0.5N_180.5E",
        "0.5N_359.5E",
        "89.5N_7.5E",
    ]
    assert result.longitude.values.tolist() == [7.5, 0.5, -179.5, -0.5, 7.5]
    assert result.rows[1:4].values.tolist() == [24, 36, 12]
    alone = settings_for(tmp_path / "rows.csv", cell_degrees=1, only="0.1N_179.9W")
    posterior = quietly(thermassim.sample_posterior, alone)
    assert posterior.observed.size == 36
    assert posterior.thermal_inertia.median() == pytest.approx(300, abs=3)


def test_parameters_come_from_columns_and_rasters(tmp_path):
    places = [(0.2, 0.2), (0.4, 0.4), (0.5, 10.5), (0.5, 20.5), (0.5, 30.5)]
    file = table_of(tmp_path, places, tilt=[20, 20, 0, 30, 0], aspect=[90, 270, -1, 0, 0])
    albedo = np.full((2, 40), 100, np.int16)
    albedo[:, 30] = -1
    place = {"crs": "IAU_2015:30100", "transform": rasterio.Affine(1, 0, 0, 0, -1, 1), "nodata": -1}
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 40, 2, 1, dtype="int16", **place
    ) as raster:
        raster.write(albedo, 1)
        raster.scales = [0.001]
    by_site = {"albedo": {"file": str(tmp_path / "a.tif")}, "slope": "tilt", "azimuth": "aspect"}
    settings = settings_for(file, cell_degrees=1, parameters=by_site, azimuth_from="north")
    del settings["parameters"]["albedo"]
    result = mapped(settings)
    # Opposite slopes in one cell make it level, as the data are.
    assert result["flags"].values.tolist() == ["", "", "bad_fit", "failed"]
    assert result.thermal_inertia[:2].median("member").values == pytest.approx([300, 300], abs=3)
    assert "albedo is blank" in result.failure.values[3]
    settings["sites"]["only"] = "0.5N_20.5E"
    day = quietly(thermassim.simulate, settings)
    assert [day[name] for name in ("albedo", "elevation", "azimuth")] == pytest.approx(
        [0.1, 60, 90]
    )


@pytest.mark.parametrize(
    ("sites", "cure"),
    [
        ({"latitude": "lon", "longitude": "lat"}, "swapped"),
        ({"cell_degrees": 7}, "must divide 180"),
        ({"name": "id"}, "give its `file`"),
        ({"members": 101}, "`smc.particles`"),
        ({"only": "north"}, "12.5S_270.5E"),
        ({"parameters": {"slope": "a", "elevation": "b"}}, "keep one"),
        ({"parameters": {"emissivity": "e.tif"}}, "{file: e.tif}"),
    ],
)
def test_faults_of_one_table_are_named(tmp_path, sites, cure):
    settings = settings_for(table_of(tmp_path, [(0, 100), (0, 200)]), **sites)
    assert cure in refusal(thermassim.map_sites, settings)


def test_too_many_sites_are_refused_before_any_fit(tmp_path, monkeypatch):
    monkeypatch.setattr("thermassim.stages.maps.map_plan.MAX_SITES", 1)
    settings = settings_for(table_of(tmp_path, [(0, 100), (0, 200)]))
    assert "at most 1 sites" in refusal(thermassim.map_sites, settings)


def test_a_map_too_large_for_memory_passes_through_files_unchanged(tmp_path, monkeypatch):
    generated_globe(tmp_path, 60)
    small = mapped(settings_for(tmp_path / "globe.nc"))
    for module in (temporary_storage, result_files):
        monkeypatch.setattr(module, "LARGE", 100)
    monkeypatch.setattr(temporary_storage, "_SLAB", 2000)
    xarray.testing.assert_equal(mapped(settings_for(tmp_path / "globe.nc")), small)
    small.to_netcdf(tmp_path / "first.nc")
    MAP.encode(MAP.decode(result_files.Result.read(tmp_path / "first.nc"))).write(
        tmp_path / "map.nc"
    )
    np.testing.assert_array_equal(xarray.load_dataset(tmp_path / "map.nc").albedo, small.albedo)
    lean = MAP.decode(result_files.Result.read(tmp_path / "map.nc", MAP_SUMMARIES.without))
    assert lean.members == 0
    np.testing.assert_array_equal(lean.parameters["albedo"].summary, small.albedo_summary)


@pytest.mark.parametrize(
    ("sites", "names"),
    [
        ({}, ["0.7N_200.2E", "0.7N_200.3E"]),
        ({"cell_degrees": 0.1}, ["0.75N_200.25E", "0.75N_200.35E"]),
        ({"cell_degrees": 0.1, "longitude_positive": "west"}, ["0.75N_159.75E", "0.75N_159.85E"]),
    ],
)
def test_positions_in_single_precision_stay_on_their_cells_edges(tmp_path, sites, names):
    rows = pd.read_csv(table_of(tmp_path, [(0.7, 200.2), (0.7, 200.3)]))
    rows.astype("float32").to_xarray().to_netcdf(tmp_path / "rows.nc")
    assert sorted(mapped(settings_for(tmp_path / "rows.nc", **sites)).site.values) == names


def test_edges_that_single_precision_holds_exactly_are_not_rounded(tmp_path):
    path = table_of(tmp_path, [(0, 300 + 1 / 128)])
    found = mapped(settings_for(path, cell_degrees=1 / 128))
    assert found.longitude.item() == pytest.approx(300 + 1.5 / 128, abs=1e-5)


def test_one_column_cannot_be_both_latitude_and_longitude(tmp_path):
    settings = settings_for(table_of(tmp_path, [(0, 100), (10, 200)]), longitude="lat")
    assert "the column of latitudes" in refusal(thermassim.map_sites, settings)


def test_a_rounded_cell_size_is_the_fraction_that_it_stands_for(tmp_path):
    result = mapped(settings_for(table_of(tmp_path, [(0.01, 0.01)]), cell_degrees=0.03333))
    assert result.site.item() == "0.016667N_0.016667E"


@pytest.mark.parametrize("unit", ["%", "m/m"])
def test_a_slope_that_is_no_angle_is_refused(tmp_path, unit):
    file = table_of(tmp_path, [(0, 0)], **{f"tilt [{unit}]": [0.1]})
    settings = settings_for(file, parameters={"slope": "tilt"})
    assert "in degrees" in refusal(thermassim.map_sites, settings)
