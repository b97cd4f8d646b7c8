"""A map's rasters take the body of its inputs, and a run without rasters says what gives them."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray
import yaml
from globes import CONFIG
from image_stacks import generated_stack, write_image
from projects import Project
from rasterio.warp import transform

from thermassim.config.loading import load_analysis
from thermassim.stages.maps.map_plan import MapPlan
from thermassim.stages.maps.map_rasters import why_no_grid, with_input_radius

SQUARE = [(latitude, longitude) for latitude in (0.5, 1.5) for longitude in (0.5, 1.5)]


def settings_for(folder, places, **sites):
    rows = [(*place, *night) for place in places for night in ((21, 105.3), (3, 95.0))]
    table = pd.DataFrame(rows, columns=["lat", "lon", "local_time", "tb"])
    table.to_csv(folder / "rows.csv", index=False)
    settings = yaml.safe_load(CONFIG) | {"smc": {"particles": 100}}
    settings["observations"]["file"] = str(folder / "rows.csv")
    settings["sites"] = {"latitude": "lat", "longitude": "lon"} | sites
    settings["parameters"].pop("albedo")
    if "parameters" not in sites:
        settings["parameters"]["albedo"] = 0.1
    return settings


def albedo_raster(folder, crs):
    globe = rasterio.Affine(180, 0, -180, 0, -90, 90)
    file = write_image(folder / "a.tif", np.full((2, 2), 0.1), globe, crs, nodata=None)
    return {"albedo": {"file": file}}


def body_of(settings):
    analysis = load_analysis(settings)
    with MapPlan(analysis) as plan:
        outline, notes = with_input_radius(analysis, plan.outline())
    return outline.input_radius_km, " ".join(notes)


@pytest.mark.parametrize(
    ("crs", "more", "radius", "note"),
    [
        ("IAU_2015:30100", {}, 1737.4, "a.tif"),
        ("+proj=longlat +a=3396190 +b=3376200", {}, 3396.19, "3396.19 km"),
        ("EPSG:4326", {}, None, "sites.radii_km"),
        ("IAU_2015:30100", {"radii_km": [1737] * 3}, None, ""),
    ],
)
def test_the_body_comes_from_a_raster_unless_radii_are_given(crs, more, radius, note, tmp_path):
    settings = settings_for(tmp_path, SQUARE, parameters=albedo_raster(tmp_path, crs), **more)
    found, notes = body_of(settings)
    assert found == pytest.approx(radius)
    assert note in notes if note else not notes


def test_the_body_comes_from_gridded_observations(tmp_path):
    settings = settings_for(tmp_path, SQUARE)
    assert "nominal sphere of 1000 km" in body_of(settings)[1]
    grid = xarray.Dataset(
        pd.read_csv(tmp_path / "rows.csv").set_index(["lat", "lon", "local_time"])
    )
    grid = grid.unstack().assign(crs=xarray.DataArray(0, attrs={"earth_radius": 470e3}))
    grid.to_netcdf(tmp_path / "rows.nc")
    settings["observations"]["file"] = str(tmp_path / "rows.nc")
    assert body_of(settings)[0] == 470


def test_the_body_comes_from_images_that_cells_gather(tmp_path):
    generated_stack(tmp_path, 3, 4)
    config = tmp_path / "stack.yaml"
    assert body_of(config) == (None, "")  # The pixels keep the images' own system.
    settings = yaml.safe_load(config.read_text())
    settings["sites"] = {"cell_degrees": 10}
    config.write_text(yaml.safe_dump(settings))
    assert body_of(config)[0] == pytest.approx(1737.4)


GRAPHIC = {"latitudes": "planetographic", "radii_km": [285, 285, 229], "level": "sphere"}


@pytest.mark.parametrize(
    ("places", "sites", "advice"),
    [
        ([(n, e) for n in (-45, 0, 15, 30) for e in (0, 15)], GRAPHIC, "planetographic grid"),
        ([(-85, 3), (-86, 50), (-84.3, 111), (-88, 200)], {}, "observations.images"),
        ([(1, 2)], {}, "fewer than four"),
        ([(-80, 0), (80, 90)], {"cell_degrees": 0.01}, "larger"),
    ],
)
def test_sites_on_no_grid_get_a_reason(places, sites, advice, tmp_path):
    analysis = load_analysis(settings_for(tmp_path, places, **sites))
    with MapPlan(analysis) as plan:
        assert not plan.is_on_a_grid
        reason = why_no_grid(analysis, plan.sites.latitude, plan.sites.longitude)
    assert advice in reason
    assert "`sites.cell_degrees`" in reason


def test_a_run_says_what_gives_rasters_and_then_writes_derived_ones_on_the_moon(tmp_path):
    project = Project.create(tmp_path / "project")
    settings = settings_for(
        tmp_path, SQUARE[:1], parameters=albedo_raster(tmp_path, "IAU_2015:30100")
    ) | {
        "name": "ryugu",
        "body": {"day_length_hours": 708.73416, "distance_au": 1},
        "ground": {"model": "regolith"},
        "parameters": {"scale_height": {"bounds": [0.02, 0.15]}},
    }
    project.write(settings)
    assert "No GeoTIFF or map_grid.nc is written" in project.run().stdout
    project.set("sites.cell_degrees", 1)
    assert "on the body of" in project.run("map_grid").stdout
    expected = pd.read_csv(project.results / "derived.csv")["median"].item()
    with rasterio.open(project.results / "map_thermal_inertia_273k.tif") as raster:
        assert raster.read(1).item() == pytest.approx(expected)
        (x,), _ = transform(raster.crs, "IAU_2015:30110", [1], [0])
    assert x == pytest.approx(1_737_400 * np.pi / 180)
