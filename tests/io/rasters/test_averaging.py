"""These tests average fine rasters over sites, and compare with means taken pixel by pixel."""

import tracemalloc

import netCDF4
import numpy as np
import pandas as pd
import pytest
from image_stacks import write_image
from numpy.testing import assert_allclose, assert_array_equal
from rasterio import Affine
from rasterio.crs import CRS

from thermassim.config.loading import load_analysis
from thermassim.data.site_grid import ImageGrid
from thermassim.io.sources import RasterSource, SitesSource
from thermassim.io.tables.site_parameters import parameters_from_rasters
from thermassim.physics.quantities import model_quantities
from thermassim.stages.maps.map_plan import MapPlan

MOON = 1737400.0
DEGREES = Affine(1, 0, -180, 0, -1, 90)
ALBEDO = np.random.default_rng(0).uniform(0.05, 0.3, (180, 360))
NORTH, EAST = np.meshgrid(89.5 - np.arange(180), np.arange(360) - 179.5, indexing="ij")
CELLS = np.array([87.5, 2.5, -42.5, -87.5, 62.5]), np.array([2.5, 357.5, 182.5, 177.5, 92.5])


def raster(folder, values, name="map.tif", crs="IAU_2015:30100", grid=DEGREES, driver="GTiff"):
    write_image(folder / name, values, grid, crs, nodata=None, driver=driver, dtype=values.dtype)
    return RasterSource(file=name, folder=folder)


def read(rasters, sites=CELLS, cell=5, **more):
    source = SitesSource(parameters=rasters, cell_degrees=cell, azimuth_from="north")
    return parameters_from_rasters(source, *map(np.asarray, sites), **more)


def cell_means(values, north=NORTH, east=EAST, sites=CELLS):
    return [
        np.nanmean(values[(abs(north - a) < 2.5) & (abs((east - b + 180) % 360 - 180) < 2.5)])
        for a, b in zip(*sites, strict=True)
    ]


@pytest.mark.parametrize("driver", ["GTiff", "ENVI", "ISIS3", "PDS4"])
def test_a_cell_takes_the_mean_of_its_valid_pixels(tmp_path, driver):
    values = ALBEDO.astype("f4")
    values[87, 177] = np.nan  # This is the centre of the second cell.
    name = {"GTiff": "a.tif", "ENVI": "a.img", "ISIS3": "a.cub", "PDS4": "a.xml"}[driver]
    grid = Affine.scale(np.radians(MOON)) @ DEGREES
    source = raster(tmp_path, values, name, f"+proj=eqc +R={MOON}", grid, driver)
    found, notes, warnings = read({"albedo": source})
    assert_allclose(found["albedo"], cell_means(values.astype(float)))
    assert "up to 25 pixels" in notes[-1]
    assert not warnings


def test_netcdf_with_west_longitudes_and_planetographic_latitudes(tmp_path):
    with netCDF4.Dataset(tmp_path / "map.nc", "w") as file:
        for name, axis in (("lat", NORTH[:, 0]), ("lon", EAST[0])):
            file.createDimension(name, axis.size)
            file.createVariable(name, "f8", (name,))[:] = axis
        file["lon"].units, file["lat"].long_name = "degrees_west", "planetographic latitude"
        file.createVariable("crs", "i4").setncatts({"semi_major_axis": 10, "semi_minor_axis": 9})
        file.createVariable("albedo", "f8", ("lon", "lat"))[:] = ALBEDO.T
        file["albedo"].grid_mapping = "crs"
    found, notes, _ = read({"albedo": RasterSource(file="map.nc", folder=tmp_path)})
    centric = np.degrees(np.arctan(0.81 * np.tan(np.radians(NORTH))))
    assert_allclose(found["albedo"], cell_means(ALBEDO, centric, -EAST))
    assert "is assumed to have axes in degrees" in notes[0]


def polar_positions(grid, size):
    x, y = grid @ np.meshgrid(np.arange(size) + 0.5, np.arange(size) + 0.5)
    return 90 - 2 * np.degrees(np.arctan(np.hypot(x, y) / 2 / MOON)), np.degrees(np.arctan2(x, -y))


def test_cells_over_a_polar_raster_of_several_tiles(tmp_path):
    grid, values = Affine(1e3, 0, -300.3e3, 0, -1e3, 310.1e3), np.resize(ALBEDO, (600, 600))
    sites = np.repeat([87.5, 82.5], 72), np.tile(np.arange(2.5, 360, 5), 2)
    source = raster(tmp_path, values, crs="IAU_2015:30130", grid=grid)
    found = read({"albedo": source}, sites)[0]["albedo"]
    some = [own[::9] for own in sites]
    assert_allclose(found[::9], cell_means(values, *polar_positions(grid, 600), some))


def test_sites_that_are_the_pixels_of_a_polar_image(tmp_path):
    fine, values = Affine(1e3, 0, -20e3, 0, -1e3, 20e3), ALBEDO[:40, :40]
    coarse = fine @ Affine.scale(4)
    image = ImageGrid(10, 10, coarse.to_gdal(), CRS.from_user_input("IAU_2015:30130").to_wkt())
    sites = [own.ravel() for own in polar_positions(coarse, 10)]
    rasters = {"albedo": raster(tmp_path, values, crs="IAU_2015:30130", grid=fine)}
    found = read(rasters, sites, None, image_grid=image)[0]["albedo"]
    assert_allclose(found, values.reshape(10, 4, 10, 4).mean(axis=(1, 3)).ravel())
    sites[0] -= 0.03  # The grid then misplaces the sites by a quarter of a pixel.
    assert "not averaged" in read(rasters, sites, None, image_grid=image)[2][0]


@pytest.mark.parametrize("projection", ["sinu", "moll", "ortho +lon_0=180"])
def test_pixels_beyond_the_edge_of_a_map_belong_to_no_cell(tmp_path, projection):
    x, y = DEGREES @ np.meshgrid(np.arange(360) + 0.5, np.arange(180) + 0.5)
    radian = np.degrees(1)
    on_the_map = {
        "sinu": abs(x) <= 180 * np.cos(np.radians(y)),
        "moll": np.hypot(x / 2, y) <= np.sqrt(2) * radian,
        "orth": np.hypot(x, y) <= radian,
    }[projection[:4]]
    grid = Affine.scale(np.radians(MOON)) @ DEGREES
    values = np.where(on_the_map, 0.1, 0.9)
    source = raster(tmp_path, values, crs=f"+proj={projection} +R={MOON}", grid=grid)
    found = read({"albedo": source}, ([45, -15], [165, 195]), 30)[0]
    assert_array_equal(found["albedo"], 0.1)


def test_sites_without_a_size_and_coarse_rasters_keep_the_pixel_that_holds_the_site(tmp_path):
    rasters, sites = {"albedo": raster(tmp_path, ALBEDO)}, ([10.25, 10.75], [20.25, 20.75])
    for cell in (None, 0.5):
        assert_array_equal(read(rasters, sites, cell)[0]["albedo"], ALBEDO[79, 200])


def test_a_raster_within_a_corner_of_one_cell(tmp_path):
    source = raster(tmp_path, ALBEDO[:2, :2], grid=Affine(0.5, 0, 0, 0, -0.5, 90))
    found, _, warnings = read({"albedo": source})
    assert_allclose(found["albedo"], [ALBEDO[:2, :2].mean()] + [np.nan] * 4)
    assert "4 of 5 sites, outside" in warnings[0]


@pytest.mark.parametrize("finer", [1, 2])
def test_slope_and_aspect_are_averaged_as_a_normal(tmp_path, finer):
    """Two columns face 350°, two face 30°, and one is level and has gdaldem's lack of an aspect."""
    slope = np.tile([20.0, 20, 20, 20, 0], (5, 1))
    aspect = np.kron(np.tile([350, 350, 30, 30, np.nan], (5, 1)), np.ones((finer, finer)))
    grid = Affine(1, 0, 0, 0, -1, 5)
    rasters = {
        "azimuth": raster(tmp_path, aspect, "aspect.tif", grid=grid @ Affine.scale(1 / finer)),
        "slope": raster(tmp_path, slope, "slope.tif", grid=grid),
    }
    found = read(rasters, ([2.5], [2.5]))[0]
    angle = np.radians(20)
    tilt = np.arctan2(4 * np.sin(angle) * np.cos(angle), 4 * np.cos(angle) + 1)
    assert_allclose(found["azimuth"], 90 - 10)
    assert_allclose(found["elevation"], 90 - np.degrees(tilt))


def test_a_mean_does_not_hide_an_impossible_pixel(tmp_path):
    values = ALBEDO.copy()
    values[0, 180] = -1
    quantities = model_quantities("homogeneous", [])
    assert read({"albedo": raster(tmp_path, values)}, quantities=quantities)[0]["albedo"][0] == -1


def test_one_site_gets_what_it_gets_in_the_map(tmp_path):
    rows = [(a, b, t, 200) for a, b in zip(*CELLS, strict=True) for t in (0, 3)]
    settings = {
        "body": {"day_length_hours": 7.6, "distance_au": 1.2},
        "sites": {
            "cell_degrees": 5,
            "parameters": {"albedo": {"file": str(raster(tmp_path, ALBEDO).path)}},
        },
        "observations": {
            "data": pd.DataFrame(rows, columns=["latitude", "longitude", "t", "T"]),
            "local_time": "t",
            "channels": {"T": {"quantity": "surface_temperature", "sigma": 5}},
        },
        "parameters": {"thermal_inertia": {"bounds": [20, 1000]}},
    }
    with MapPlan(load_analysis(settings)) as plan:
        in_the_map = dict(zip(plan.sites.names, plan.sites.parameters["albedo"], strict=True))
    settings["sites"]["only"] = "2.5N_357.5E"
    alone = load_analysis(settings).parameters.fixed["albedo"]
    assert alone == in_the_map["2.5N_357.5E"] == pytest.approx(cell_means(ALBEDO)[1])


def test_memory_does_not_grow_with_the_pixels_of_a_cell(tmp_path):
    peaks = []
    for size in (1024, 2048):
        grid = Affine(5 / size, 0, 0, 0, -5 / size, 5)
        source = raster(tmp_path, np.ones((size, size), "u1"), grid=grid)
        tracemalloc.start()
        notes = read({"albedo": source}, ([2.5], [2.5]))[1]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert f"{size**2:,} pixels" in notes[-1]
    assert peaks[1] < 1.2 * peaks[0]
