"""What a map makes of its own columns: angles in radians, and rows to leave out."""

import numpy as np
import pandas as pd
import pytest
import xarray
from astropy.io import fits
from support import quietly, refusal

import thermassim
from thermassim.config.loading import load_analysis
from thermassim.io.tables.columns import open_table
from thermassim.io.tables.rows import ObservationReader
from thermassim.io.tables.site_parameters import parameters_from_columns

ROWS = {"latitude": 10, "longitude": 20, "t": [21, 0, 3], "T": [225.0, 210.0, 200.0]}


def settings(observations, **sites):
    channels = {"T": {"quantity": "surface_temperature", "sigma": 5}}
    return {
        "body": {"day_length_hours": 7.6, "distance_au": 1.2},
        "sites": sites,
        "observations": {"local_time": "t", "channels": channels} | observations,
        "parameters": {"thermal_inertia": {"bounds": [20, 1000]}},
    }


def test_a_slope_whose_name_says_radians_is_converted():
    rows = pd.DataFrame(ROWS | {"slope_rad": np.pi / 6})
    analysis = load_analysis(settings({"data": rows}, parameters={"slope": "slope_rad"}))
    table = open_table(analysis.observations, ["slope_rad"])
    assert parameters_from_columns(analysis.sites, table)["elevation"] == pytest.approx(60)


def test_a_fits_columns_comment_may_say_west(tmp_path):
    table = fits.BinTableHDU(pd.DataFrame(ROWS).to_records(index=False))
    table.header["TCOMM2"] = "West longitude"
    table.writeto(tmp_path / "rows.fits")
    result = quietly(thermassim.map_sites, settings({"file": str(tmp_path / "rows.fits")}))
    assert result.longitude.item() % 360 == 340


def test_a_channels_own_range_drops_an_impossible_temperature():
    rows = pd.DataFrame(ROWS | {"T": [225.0, -3.7, 200.0]})
    given = settings({"data": rows})
    given["observations"]["channels"]["T"]["where"] = {"T": {"min": 20}}
    assert quietly(thermassim.map_sites, given).rows.item() == 2


def test_images_of_one_channel_must_hold_one_kind_of_radiance(tmp_path):
    axes = {"lat": [1.0, 2.0], "lon": [1.0, 2.0]}
    images = []
    for hour, unit in [(3, "W/m2/sr"), (21, "W/m2/sr/um")]:
        radiance = ("lat", "lon"), np.full((2, 2), 5.0), {"units": unit}
        xarray.Dataset({"L": radiance}, axes).to_netcdf(tmp_path / f"{hour}.nc")
        images.append({"file": str(tmp_path / f"{hour}.nc"), "at_local_time": hour})
    channels = {"L": {"quantity": "radiance", "band_um": [8, 14], "sigma": 0.1}}
    given = settings({}) | {"observations": {"images": images, "channels": channels}}
    reader = ObservationReader(load_analysis(given).observations)
    assert "21.nc" in refusal(list, reader.blocks())
