"""Gridded netCDF reads as xarray reads it, and blocks add up to the whole table."""

import gzip

import netCDF4
import numpy as np
import pytest
import xarray
from support import refusal

from thermassim.io.formats import delimited, read
from thermassim.io.formats.read import read_blocks, read_table
from thermassim.io.sources import TableSource, TimedSource
from thermassim.io.tables.columns import local_hours

PLAIN = TableSource()


@pytest.fixture
def globe(tmp_path):
    values = np.random.default_rng(0).uniform(100, 300, (2, 3, 4, 5))
    values[:, 1, 2] = np.nan
    data = xarray.Dataset(
        {
            "T": (("time", "lat", "lon"), values[0]),
            "bands": (("band", "time", "lat", "lon"), values),
            "sigma": (("band", "time", "lat", "lon"), values / 100),
            "local": (("lon", "time"), np.arange(15.0).reshape(5, 3)),
            "name": (("lon", "lat"), np.arange(20).astype(str).reshape(5, 4)),
            "albedo": 0.1,
            "body": "Moon",
            "other": ("n", [1.0, 2.0]),
        },
        {
            "time": np.array(["2020-01-01", "2020-01-02", "2020-01-04"], "M8[ns]"),
            "lat": np.float32([0.7, 0.1, -0.1, -0.7]),
            "lon": np.arange(5.0),
        },
    )
    data.to_netcdf(tmp_path / "a.nc")
    data.to_netcdf(tmp_path / "classic.nc", format="NETCDF3_64BIT", engine="netcdf4")
    return data


@pytest.mark.parametrize(("file", "rows"), [("a.nc", 3), ("a.nc", 45), ("classic.nc", 11)])
def test_a_grid_is_the_table_that_xarray_gives(tmp_path, globe, file, rows):
    wanted = ["lon", "lat", "local", "T", "albedo", "name", "body", "time"]
    frame = globe[wanted].to_dataframe(["time", "lat", "lon"]).reset_index()
    frame["lat"] = frame["lat"].astype(float).round(3)
    frame["bands[2]"] = globe["bands"][1].values.ravel()
    wanted.append("bands[2]")
    blocks = list(read_blocks(tmp_path / file, wanted, PLAIN, rows))
    assert max(block.rows for block in blocks) <= rows
    for tables in (blocks, [read_table(tmp_path / file, wanted, PLAIN)]):
        for name in wanted:
            column = np.concatenate([table.columns[name] for table in tables])
            np.testing.assert_array_equal(column, frame[name].to_numpy())
        assert tables[-1].place(-1) == "record 60 (time 3, lat 4, lon 5, counted from 1)"


@pytest.mark.parametrize(
    ("wanted", "said"),
    [
        ("bands local lat lon", "along 'band'"),
        ("bands sigma local lat lon", "along 'band'"),
        ("T lat lon", "along 'time'"),
        ("T[1] local lat lon", "no element"),
        ("T other", "must all lie along"),
    ],
)
def test_a_dimension_that_nothing_explains_is_refused(tmp_path, globe, wanted, said):
    assert said in refusal(read_table, tmp_path / "a.nc", wanted.split(), PLAIN)


def test_a_huge_grid_is_refused_at_once(tmp_path):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for axis in "xy":
            file.createDimension(axis, 20_000)
            file.createVariable(axis, "f4", [axis])
        file.createVariable("T", "f4", ["x", "y"], zlib=True)
    assert "200,000,000" in refusal(next, read_blocks(tmp_path / "a.nc", ["x", "y", "T"], PLAIN))


def test_durations_are_hours_or_refused(tmp_path):
    path = tmp_path / "a.nc"
    source = TimedSource(day_seconds=1e5, local_time="t")
    data = xarray.Dataset({"t": ("n", np.array([3, "NaT"], "m8[h]").astype("m8[ns]"))})
    data.to_netcdf(path, encoding={"t": {"units": "hours"}})
    np.testing.assert_array_equal(local_hours(source, read_table(path, ["t"], source)), [3, np.nan])
    data.to_netcdf(path, encoding={"t": {"units": "nanoseconds"}})
    assert "nanoseconds" in refusal(local_hours, source, read_table(path, ["t"], source))


@pytest.fixture(params=["streamed", "sliced"])
def way(request, monkeypatch):
    if request.param == "streamed":
        monkeypatch.setattr(read, "_STREAMED_FROM_BYTES", 12)
        monkeypatch.setattr(delimited, "_CHUNK_BYTES", 3)


@pytest.mark.parametrize(
    "content",
    [
        b'title\r\r\na,b,c\r\nh,K,\r\n1,2,"x\r\ny"\r\n# no\r\n3,4,z\r\n5,6,\xe9\r\n7,8,z\x1a',
        "a;b\n1,234;2\n3,456;4\n5;6\n7,5;8\n".encode("utf-16"),
        b"a\tb\n1,234\t2\n3\t4\n5\t6\n7.5\t8\n",
        gzip.compress(b"a,b\n1,2\n3,4\n5,6\n", mtime=0),
        b"a   b\n1   2\n3   4\n5   6\n7\n9   1\n",
        b"a,b,long_name\n",
    ],
)
def test_blocks_of_text_are_the_whole_table(tmp_path, way, content):
    path = tmp_path / "a.txt"
    path.write_bytes(content)
    whole = read_table(path, ["a", "b"], PLAIN)
    blocks = list(read_blocks(path, ["a", "b"], PLAIN, 2))
    assert max(block.rows for block in blocks) <= 2
    assert [n for block in blocks for n in block.row_numbers] == list(whole.row_numbers)
    for name in "ab":
        numbers = np.concatenate([block.numbers(name) for block in blocks])
        np.testing.assert_array_equal(numbers, whole.numbers(name))
        assert blocks[-1].unit(name) == whole.unit(name)


def test_a_late_row_settles_the_order_of_dates(tmp_path, way):
    path = tmp_path / "a.csv"
    path.write_text("day,b\n03/10/2018,1\n04/10/2018,2\n13/10/2018,3\n")
    first = next(read_blocks(path, ["day", "b"], PLAIN, 1))
    assert first.utc("day")[0] == np.datetime64("2018-10-03")


def test_points_that_turn_out_to_be_thousands_are_refused(tmp_path, way):
    path = tmp_path / "a.csv"
    path.write_text("a;b\n1.234;1\n2;2\n3,5;3\n")
    assert "`decimal" in refusal(list, read_blocks(path, ["a", "b"], PLAIN, 1))


def test_each_block_counts_only_its_own_fill_values(tmp_path, way):
    path = tmp_path / "a.csv"
    path.write_text("a,b\n-9999,1\n2,2\n3,3\n")
    counts = []
    for block in read_blocks(path, ["a", "b"], PLAIN, 1):
        block.numbers("a")
        counts.append(block.filled.get("a", 0))
    assert counts == [1, 0, 0]
