"""A map of pixels lies on its image in GDAL, and every map is drawn with its true proportions."""

import numpy as np
import pytest
import rasterio
import xarray
from rasterio.crs import CRS
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.warp import transform

from thermassim.data.labels import Label
from thermassim.data.site_grid import ImageGrid, pixels_of_names
from thermassim.data.site_map import Map
from thermassim.io.results.geotiffs import geotiff_sidecar, write_geotiff
from thermassim.io.results.gridded_maps import MAP_GRID, on_grid
from thermassim.io.results.map_files import MAP
from thermassim.io.results.result import Result
from thermassim.reporting.figures.folders import map_figures

POLAR = CRS.from_string("IAU_2015:30135").to_wkt()
MOON = CRS.from_string("IAU_2015:30100").to_wkt()
IMAGES = {
    "polar": ImageGrid(30, 40, (-2e5, 1e4, 0, 1.2e5, 0, -1e4), POLAR),
    "rotated": ImageGrid(30, 40, (2e5, 800, 600, 1e5, 600, -800), POLAR),
    "oblong": ImageGrid(300, 20, (2e5, 1000, 0, 1e5, 0, -100), POLAR),
    "south up": ImageGrid(3, 4, (2e5, 1000, 0, 1e5, 0, 1000), POLAR),
    "column": ImageGrid(5, 1, (2e5, 1000, 0, 1e5, 0, -1000), POLAR),
    "row": ImageGrid(1, 5, (2e5, 1000, 0, 1e5, 0, -1000), POLAR),
    "degrees": ImageGrid(4, 6, (350, 1, 0, 62, 0, -1), MOON),
    "metres like longitudes": ImageGrid(4, 6, (200, 1, 0, 62, 0, -1), POLAR),
}


def map_at(latitude, longitude, names=None):
    """Return a map in which each site's median is its index."""
    latitude, longitude = np.ravel(latitude), np.ravel(longitude)
    whole = Map.blank(names or [""] * latitude.size, [Label("depth", "depth", "m")], 0)
    whole.latitude[:], whole.longitude[:], whole.rows[:] = latitude, longitude, 3
    whole.layers["depth"].summary[:] = np.arange(latitude.size)[:, None]
    return whole


def map_of_pixels(image, pixels=None):
    """Return a map of these pixels, or of all but the second, in a shuffled order."""
    if pixels is None:
        pixels = np.delete(np.arange(image.rows * image.columns), 1)
    rows, columns = np.divmod(np.random.default_rng(0).permutation(pixels), image.columns)
    x, y = rasterio.transform.xy(rasterio.Affine.from_gdal(*image.transform), rows, columns)
    longitude, latitude = transform(image.wkt, MOON, x, y)
    whole = map_at(latitude, longitude, [f"r{r}_c{c}" for r, c in zip(rows, columns, strict=True)])
    whole.image_grid = image
    return whole, np.column_stack([x, y])


def written(whole, folder, cell_degrees=None):
    """Write both rasters by way of the stored files, and return the names that GDAL opens."""
    MAP.encode(whole).write(folder / "map.nc")
    whole = MAP.decode(Result.read(folder / "map.nc"))
    MAP_GRID.encode(on_grid(whole, cell_degrees)).write(folder / "grid.nc")
    gridded = MAP_GRID.decode(Result.read(folder / "grid.nc"))
    write_geotiff(folder / "map.tif", gridded, "depth")
    return folder / "map.tif", f"netcdf:{folder / 'grid.nc'}:depth_median"


def test_names_give_rows_and_columns():
    rows, columns = pixels_of_names(["r0_c12", "r7_c3", "12.5S_270.5E"])
    assert (rows.tolist(), columns.tolist()) == ([0, 7, -1], [12, 3, -1])


@pytest.mark.parametrize("case", IMAGES)
def test_gdal_finds_every_pixel_in_both_files(case, tmp_path):
    image = IMAGES[case]
    whole, centres = map_of_pixels(image)
    tiff, netcdf = written(whole, tmp_path)
    for path in (tiff, netcdf):
        with rasterio.open(path) as raster:
            assert raster.shape == (image.rows, image.columns)
            assert raster.crs == CRS.from_wkt(image.wkt)
            found = raster.read(1)[rasterio.transform.rowcol(raster.transform, *centres.T)]
            assert found.tolist() == list(range(len(centres)))
    with rasterio.open(tiff) as raster:
        assert raster.transform.to_gdal() == image.transform
        assert np.isnan(raster.read().reshape(4, -1)[:, 1]).all()
    assert geotiff_sidecar(tiff.read_bytes(), image) is None
    grid = xarray.load_dataset(tmp_path / "grid.nc").depth_median
    assert grid.latitude.values[grid.values == 0] == whole.latitude[0]


def test_a_huge_image_with_few_sites(tmp_path):
    image = ImageGrid(3000, 2000, (0, 10, 0, 0, 0, -10), POLAR)
    whole, centres = map_of_pixels(image, [0, 2_000_001, 5_999_999])
    with rasterio.open(written(whole, tmp_path)[0]) as raster:
        assert [value[0] for value in raster.sample(centres)] == [0, 1, 2]
        assert np.isfinite(raster.read(1)).sum() == 3
    assert (tmp_path / "grid.nc").stat().st_size < 200_000


def test_a_system_that_geotiff_cannot_hold_gets_a_sidecar(tmp_path):
    westward = CRS.from_string("IAU_2015:49911")
    whole = map_at([0], [0], ["r0_c0"])
    whole.image_grid = ImageGrid(2, 2, (0, 10, 0, 0, 0, -10), westward.to_wkt())
    tiff = written(whole, tmp_path)[0]
    with rasterio.open(tiff) as raster:
        assert raster.crs.to_wkt() == westward.to_wkt()
    # The sidecar must not outlive its raster, or GDAL would put the next one on Mars too.
    whole.image_grid = ImageGrid(2, 2, (0, 10, 0, 0, 0, -10), POLAR)
    with rasterio.open(written(whole, tmp_path)[0]) as raster:
        assert raster.crs == CRS.from_wkt(POLAR)


@pytest.mark.parametrize(
    ("latitude", "longitude"), [([0, 10, 20, 30], [20] * 4), ([20] * 4, [0, 10, 20, 30])]
)
def test_one_column_or_row_is_the_right_way_up(latitude, longitude, tmp_path):
    for path in written(map_at(latitude, longitude), tmp_path):
        with rasterio.open(path) as raster:
            found = raster.sample(zip(longitude, latitude, strict=True))
            assert [value[0] for value in found] == [0, 1, 2, 3]
    grid = xarray.load_dataset(tmp_path / "grid.nc").depth_median
    assert grid.sel(latitude=latitude[3], longitude=longitude[3]) == 3


def drawn_proportions(whole):
    """Return the height over the width of each drawn map, and the extent of its data."""
    for draw in map_figures(whole).values():
        figure = draw()
        figure.draw_without_rendering()
        axes = figure.axes[0]
        yield axes.bbox.height / axes.bbox.width, abs(axes.viewLim.height / axes.viewLim.width)


@pytest.mark.parametrize("scatter", [0, 0.3])
@pytest.mark.parametrize(("rows", "columns"), [(5, 11), (11, 3), (3, 41), (61, 61)])
def test_a_degree_of_longitude_is_drawn_half_as_long_at_60_degrees(rows, columns, scatter):
    places = np.array(np.meshgrid(np.arange(rows) - rows // 2, np.arange(columns)), float)
    places += np.random.default_rng(0).uniform(-scatter, scatter, places.shape)
    for on_paper, in_degrees in drawn_proportions(map_at(60 + places[0] / 10, places[1] / 10)):
        assert on_paper / in_degrees == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(("case", "proportion"), [("polar", 0.75), ("oblong", 1.5), ("row", 0.2)])
def test_an_image_is_drawn_with_its_own_pixels_and_proportions(case, proportion):
    whole, _ = map_of_pixels(IMAGES[case])
    for on_paper, _ in drawn_proportions(whole):
        assert on_paper == pytest.approx(proportion, rel=0.01)
    axes = map_figures(whole)["map_flags"]().axes[0]
    assert axes.yaxis_inverted()
    assert np.flatnonzero(axes.images[0].get_array().mask).tolist() == [1]


def test_a_system_that_geotiff_can_state_gets_no_sidecar():
    system = CRS.from_proj4("+proj=eqc +lon_0=180 +k_0=1 +lat_ts=0 +R=1737400 +wktext")
    grid = {"width": 1, "height": 1, "count": 1, "dtype": "uint8", "crs": system}
    with MemoryFile() as memory:
        memory.open(driver="GTiff", transform=Affine(9, 0, 0, 0, -9, 0), **grid).close()
        image = ImageGrid(1, 1, (0, 9, 0, 0, 0, -9), system.to_wkt())
        assert geotiff_sidecar(memory.read(), image) is None
