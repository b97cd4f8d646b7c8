"""A map's grid is found from its sites, is drawn, and is read correctly by GDAL and xarray."""

import sys

import numpy as np
import pytest
import rasterio
import xarray
from support import refusal

from thermassim.data.labels import Label
from thermassim.data.site_grid import find_grid
from thermassim.data.site_map import LawLayer, Map
from thermassim.io.results.geotiffs import geotiff
from thermassim.io.results.gridded_maps import MAP_GRID, on_grid
from thermassim.io.results.result import Result
from thermassim.reporting.figures.folders import map_figures
from thermassim.reporting.figures.style import rendered
from thermassim.reporting.pages.map_report import with_palette


def nodes(latitudes, longitudes):
    return [each.ravel().astype(float) for each in np.meshgrid(latitudes, longitudes)]


def numbered_map(latitude, longitude):
    """Return a map in which each site's median is its index."""
    whole = Map.blank([""] * len(latitude), [Label("depth", "depth", "m")], 0)
    whole.latitude[:] = latitude
    whole.longitude[:] = longitude
    whole.rows[:] = 3
    whole.layers["depth"].summary[:] = np.arange(len(latitude))[:, None] + [0, 1, -0.5, 0, 0.5]
    return whole


GRIDS = {
    "globe": (nodes(np.arange(-85, 90, 10), np.arange(5, 360, 10)), (-180, -90, 180, 90)),
    "poles": (nodes(np.arange(-90, 91, 30), np.arange(0, 360, 30)), (-195, -105, 165, 105)),
    "date line": (nodes([1, 3, 7], [177, 179, -179, -175]), (176, 0, 186, 8)),
    "meridian": (nodes([-3, -1], [357, 359, 1]), (-4, -4, 2, 0)),
    "odd step": (nodes([0, 7], np.arange(0, 351, 7)), (-3.5, -3.5, 353.5, 10.5)),
    "rounded": (
        np.round(nodes(np.arange(9) / 3, np.arange(9) / 3), 2),
        [-1 / 6] * 2 + [17 / 6] * 2,
    ),
    "single": (np.float32(nodes([0.05, 0.15], np.arange(3600) / 10 + 0.05)), (-180, 0, 180, 0.2)),
}


@pytest.mark.parametrize("case", GRIDS)
def test_gdal_finds_every_site_in_both_files(case, tmp_path):
    (latitude, longitude), bounds = GRIDS[case]
    gridded = on_grid(numbered_map(latitude, longitude), None, [3, 2, 1])
    MAP_GRID.encode(gridded).write(tmp_path / "grid.nc")
    read_back = MAP_GRID.decode(Result.read(tmp_path / "grid.nc"))
    (tmp_path / "map.tif").write_bytes(geotiff(read_back, "depth"))
    for path in (tmp_path / "map.tif", f"netcdf:{tmp_path / 'grid.nc'}:depth_median"):
        with rasterio.open(path) as raster:
            assert tuple(raster.bounds) == pytest.approx(bounds, abs=1e-4)
            assert raster.crs.to_dict()["R"] == 2000
            east = (longitude - bounds[0]) % 360 + bounds[0]
            rows, columns = rasterio.transform.rowcol(raster.transform, east, latitude)
            assert raster.read(1)[rows, columns].tolist() == list(range(len(latitude)))


@pytest.mark.parametrize(
    "positions",
    [
        ([5], [5]),
        ([0, 10, 30], [0, 20, 40]),
        nodes([0, 10, 21], [0, 10, 20]),
        ([0, 0, 1, 1, 1], [0, 1, 0, 1, 1]),
        np.random.default_rng(0).uniform(-90, 90, (2, 500)).round(1),
        ([np.nan], [0]),
    ],
)
def test_other_sites_are_on_no_grid(positions):
    assert find_grid(*np.array(positions, float), None) is None


def test_cells_are_a_grid_unless_it_is_huge():
    latitude, longitude = np.array([[89.5, -89.5, 0.5, 91], [179.5, 180.5, -9999, 0.5]])
    grid = find_grid(latitude, longitude, 1)
    assert grid.longitude.centres.tolist() == [179.5, 180.5]
    assert grid.cells.tolist() == [358, 1, -1, -1]
    assert find_grid(np.array([-80.005, 80.005]), np.array([0.005, 90.005]), 0.01) is None


def test_a_repeated_column_shows_the_site_with_a_fit():
    whole = numbered_map(*nodes([0, 90], [0, 90, 180, 270, 360]))
    whole.rows[0] = 0
    median = on_grid(whole, None).layers["depth"].statistics["median"]
    assert median.tolist() == [[4, 6, 8, 2], [5, 7, 1, 3]]


def test_flags_gaps_and_laws_explain_themselves(tmp_path):
    whole = numbered_map([0.5, 1.5], [0.5, 1.5])
    whole.flags[1] = "bad_fit lobes"
    whole.laws.append(LawLayer("some_law", "porosity", "1", np.full((2, 5), 0.25)))
    gridded = on_grid(whole, 1)
    MAP_GRID.encode(gridded).write(tmp_path / "grid.nc")
    grid = xarray.load_dataset(tmp_path / "grid.nc")
    bits = dict(zip(grid.flags.flag_meanings.split(), grid.flags.flag_masks, strict=True))
    both = bits["bad_fit"] + bits["lobes"]
    assert grid.flags.values.tolist() == [[0, bits["no_site"]], [bits["no_site"], both]]
    np.testing.assert_equal(grid.porosity_some_law_q975.values[0], [0.25, np.nan])
    with rasterio.MemoryFile(geotiff(gridded, "depth")) as file, file.open() as raster:
        assert raster.descriptions == ("median", "q025", "q975", "flags")
        assert raster.units[0] == "m"
        assert raster.read()[:, 0, 1].tolist() == [1, 0.5, 1.5, both]
        assert raster.read(masked=True).mask[:, 0, 0].all()
        assert raster.tags(4)[f"flag_{bits['lobes']}"].startswith("lobes")


def test_without_rasterio_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "rasterio.io", None)
    assert "pip install rasterio" in refusal(
        geotiff, on_grid(numbered_map([0.5], [0.5]), 1), "depth"
    )


def test_a_rare_flag_stays_visible_among_more_serious_ones():
    whole = numbered_map(*nodes(np.arange(4) / 4, np.arange(1440) / 4))
    whole.flags[:] = "failed"
    whole.flags[77] = "lobes"
    axes = map_figures(whole)["map_flags"]().axes[0]
    assert np.unique(axes.images[0].get_array()).size == 2
    assert axes.collections[0].get_offsets().tolist() == [[4.75, 0.25]]


@pytest.mark.parametrize(("pole", "quadrant"), [(1, (60, 180)), (-1, (180, 180))])
def test_a_pole_is_seen_from_outside(pole, quadrant):
    whole = numbered_map(*nodes(pole * np.arange(71, 90, 2), np.arange(5, 360, 10)))
    whole.layers["depth"].summary[:] = whole.longitude[:, None]
    axes = map_figures(whole)["map_depth"]().axes[0]
    assert axes.images[0].get_array()[quadrant] == 45
    assert {"90°E", "80°N" if pole > 0 else "80°S"} <= {text.get_text() for text in axes.texts}


def test_a_noisy_globe_makes_small_figures_and_a_small_report(tmp_path):
    whole = numbered_map(*nodes(np.arange(-89.5, 90), np.arange(0.5, 360)))
    whole.layers["depth"].summary[:] = np.random.default_rng(0).uniform(1, 2, (64_800, 5))
    figure = map_figures(whole)["map_depth"]()
    assert max(len(rendered(figure, kind)) for kind in ("png", "pdf")) < 700_000
    (tmp_path / "map_depth.png").write_bytes(rendered(figure))
    assert len(with_palette(tmp_path / "map_depth.png")) < 250_000


@pytest.mark.parametrize("west", [-178.5, 1.5])
def test_a_grid_is_found_in_either_range_of_longitude(west):
    """The plan sees longitudes from 0 to 360, and the merged map has them as the rows did."""
    latitude, longitude = nodes([0, 7], west + 7 * np.arange(52))
    for east in (longitude % 360, (longitude + 180) % 360 - 180):
        grid = find_grid(latitude, east, None)
        assert grid.longitude == (west, 7, 52)
        assert grid.cells.tolist() == np.arange(104).reshape(2, 52).T.ravel().tolist()


@pytest.mark.parametrize(("written", "cells"), [(0.3333, 3), (0.08333, 12)])
def test_a_rounded_cell_size_does_not_drift(written, cells):
    centres = (np.arange(4) + 0.5) / cells
    grid = find_grid(*nodes(80 + centres, 350 + centres), written)
    assert grid.latitude.centres == pytest.approx(80 + centres, abs=1e-9)
    assert grid.longitude.centres == pytest.approx(centres - 10, abs=1e-9)
    assert sorted(grid.cells) == list(range(16))
