"""Images and wide tables as observations: each value reaches its site, with its time."""

import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray
from globes import HOURS, half_space

import thermassim
from thermassim.analysis.inputs import input_checksums
from thermassim.config.loading import load_analysis
from thermassim.data.site_grid import pixels_of_names
from thermassim.errors import ThermassimError
from thermassim.io.tables import images
from thermassim.io.tables.rows import read_rows
from thermassim.stages.maps import map_plan
from thermassim.stages.maps.map_plan import MapPlan

rasterio = pytest.importorskip("rasterio")
warp = pytest.importorskip("rasterio.warp")
from image_stacks import RADIUS, polar_positions, polar_transform, write_image  # noqa: E402

BAND = {"quantity": "brightness_temperature", "band_um": [9.99, 10.01], "sigma": 1}
SHAPE = 5, 7
POLAR = polar_transform(*SHAPE)
KELVIN = 150.0 + np.arange(35).reshape(SHAPE)
GLOBE = rasterio.Affine(360 / 63, 0, 0, 0, -1, 5)
DEGREES = f"+proj=longlat +R={RADIUS:.0f}"


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def config(listed=None, sites=None, **observations):
    return {
        "body": {"day_length_hours": 7.6, "distance_au": 1.2},
        "sites": sites,
        "observations": {"images": listed, "channels": {"tb": BAND}} | observations,
        "parameters": {
            "thermal_inertia": {"bounds": [30, 1000]},
            "albedo": 0.1,
            "emissivity": 0.95,
        },
    }


def image(name="a.tif", values=KELVIN, transform=POLAR, hour=21, **options):
    return {"file": write_image(name, values, transform, **options), "at_local_time": hour}


def planned(settings):
    """Returns the plan's one chunk and its outline."""
    settings["sites"] = {"jobs": 1} | (settings["sites"] or {})
    with MapPlan(load_analysis(settings)) as plan:
        return plan.chunk(0), plan.outline()


def pixels_of_rows(chunk, channel="tb"):
    return pixels_of_names(chunk.sites.names[chunk.rows[channel].site.astype(int)])


@pytest.mark.parametrize("tiled", [False, True])
def test_each_pixel_is_a_site_with_its_own_values_times_and_position(monkeypatch, tiled):
    monkeypatch.setattr(images, "_WINDOW_SIDE", 8)
    shape = 19, 37
    transform, kelvin = polar_transform(*shape), 100.0 + np.arange(703).reshape(shape) / 4
    hours = kelvin / 50
    first, second = kelvin.copy(), kelvin + 0.125
    first[0, :2], second[0, 1:3] = np.nan, -9999
    layout = {"tiled": True, "blockxsize": 16, "blockysize": 16} if tiled else {}
    write_image("b.tif", [hours, second], transform, nodata=None)
    listed = [
        image("a.tif", first, transform, "21:30", **layout),
        {"file": "b.tif", "band": 2, "local_time": {"file": "b.tif", "band": 1}},
    ]
    chunk, outline = planned(config(listed))
    assert len(chunk.sites) == 702 and "r0_c1" not in chunk.sites.names
    rows, at = chunk.rows["tb"], pixels_of_rows(chunk)
    is_first = rows.hours == 21.5
    assert is_first.sum() == (~is_first).sum() == 701
    np.testing.assert_array_equal(rows.value, np.where(is_first, first[at], second[at]))
    np.testing.assert_allclose(rows.hours[~is_first], hours[at][~is_first], rtol=1e-6)
    latitude, longitude = polar_positions(*shape, transform)
    at = pixels_of_names(chunk.sites.names)
    np.testing.assert_allclose(chunk.sites.latitude, latitude[at], atol=1e-8)
    np.testing.assert_allclose(chunk.sites.longitude, longitude[at], atol=1e-8)
    grid = outline.image_grid
    assert (grid.rows, grid.columns, grid.transform) == (*shape, transform.to_gdal())
    assert not outline.warnings


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("+proj=longlat +a=3396190 +b=3376200", rasterio.Affine(10, 0, 150, 0, -10, 60)),
        ("+proj=stere +lat_0=90 +lon_0=40 +a=3396190 +b=3376200", POLAR),
        ("IAU_2015:49910", rasterio.Affine(4e5, 0, 9.5e6, 0, -4e5, 3e6)),
        (f"+proj=sinu +R={RADIUS}", rasterio.Affine(1.6e6, 0, -5.6e6, 0, -1e6, 2.5e6)),
        (f"+proj=ortho +lat_0=20 +R={RADIUS}", rasterio.Affine(6e5, 0, -2.1e6, 0, -6e5, 1.5e6)),
    ],
)
def test_a_site_finds_its_own_pixel_again_and_pixels_off_the_body_are_no_sites(crs, transform):
    from thermassim.io.rasters.sampling import sample_raster
    from thermassim.io.sources import RasterSource

    chunk, _ = planned(config([image(transform=transform, crs=crs)]))
    sites = chunk.sites
    found = sample_raster(RasterSource(file="a.tif"), sites.latitude, sites.longitude, None)
    np.testing.assert_array_equal(found.values, KELVIN[pixels_of_names(sites.names)])
    assert (len(sites) < 35) == ("sinu" in crs or "ortho" in crs)


def test_latitudes_on_an_ellipsoid_become_planetocentric():
    flat = "+proj=longlat +a=3000000 +b=2000000"
    chunk, _ = planned(
        config([image("a.tif", [[200]], rasterio.Affine(2, 0, 9, 0, -2, 46), crs=flat)])
    )
    assert chunk.sites.latitude[0] == pytest.approx(np.degrees(np.arctan(4 / 9)))


def test_a_netcdf_grid_an_envi_image_and_a_geotiff_stack_with_north_up():
    transform = rasterio.Affine(2, 0, 10, 0, -2, 30)
    axes = {"lat": 21.0 + 2 * np.arange(5), "lon": 11.0 + 2 * np.arange(7)}
    celsius = ("lon", "lat"), KELVIN[::-1].T - 273.15, {"units": "degC"}
    xarray.Dataset({"t": celsius}, axes).to_netcdf("a.nc")
    listed = [
        {"file": "a.nc", "at_local_time": 0},
        image("b.img", KELVIN, transform, 2, crs=DEGREES, driver="ENVI"),
        image("c.tif", KELVIN, transform, 3, crs=DEGREES),
    ]
    chunk, outline = planned(config(listed, fill_values=[0]))
    assert len(chunk.rows["tb"]) == 3 * 35
    np.testing.assert_allclose(chunk.rows["tb"].value, KELVIN[pixels_of_rows(chunk)])
    assert outline.image_grid.transform == transform.to_gdal()


def test_channels_ranges_and_equal_values_at_one_time():
    listed = [
        image("a.tif", KELVIN + 50) | {"channel": "z"},
        image("b.tif") | {"channel": "a"},
        image("c.tif") | {"channel": "a"},
    ]
    channels = {"z": BAND | {"where": {"z": {"min": 210}}}, "a": BAND}
    chunk, _ = planned(config(listed, channels=channels, where={"latitude": {"max": -65}}))
    wanted = polar_positions(*SHAPE, POLAR)[0] <= -65
    assert len(chunk.sites) == wanted.sum() < 35
    assert sorted(chunk.rows["z"].value) == sorted(KELVIN[wanted & (KELVIN >= 160)] + 50)
    assert sorted(chunk.rows["a"].value) == sorted(KELVIN[wanted].repeat(2))


@pytest.mark.parametrize("limits", [(0, 360), (170, 190), (-60, 60), (300, 420), (-160, -100)])
@pytest.mark.parametrize("grid", ["polar", "degrees"])
def test_a_range_of_longitude_keeps_the_same_ground_however_an_image_counts_it(grid, limits):
    west, east = limits
    listed = [image()]
    if grid == "degrees":
        listed = [image(values=np.tile(KELVIN, 9), transform=GLOBE, crs=DEGREES)]
    every = planned(config(listed))[0].sites.longitude
    wanted = [x for x in every if any(west <= x + turn <= east for turn in (-360, 0, 360))]
    chunk, _ = planned(config(listed, where={"longitude": {"min": west, "max": east}}))
    assert chunk.sites.longitude.tolist() == wanted != []


def test_another_grid_is_refused_with_a_command_that_aligns_it():
    shifted = rasterio.Affine(POLAR.a, 0, POLAR.c + POLAR.a / 2, 0, POLAR.e, POLAR.f)
    listed = [image(), image("it's $late.tif", transform=shifted)]
    with pytest.raises(ThermassimError, match=r"images\.1\.file.*cell_degrees") as caught:
        planned(config(listed))
    words = shlex.split(str(caught.value).splitlines()[-1])
    assert (words[0], Path(words[-2]).name) == ("gdalwarp", "it's $late.tif")
    extent, size = words[words.index("-te") + 1 :][:4], words[words.index("-ts") + 1 :][:2]
    west, south, east, north = map(float, extent)
    width, height = map(int, size)
    target = rasterio.Affine((east - west) / width, 0, west, 0, (south - north) / height, north)
    listed[1] = image(words[-1], KELVIN, target, 3, crs=words[words.index("-t_srs") + 1])
    assert len(planned(config(listed))[0].rows["tb"]) == 70


def test_gdal_is_told_where_a_grid_of_west_longitudes_lies():
    west = "lon", 11.0 + 2 * np.arange(7), {"units": "degrees_west"}
    axes = {"lat": 21.0 + 2 * np.arange(5), "lon": west}
    xarray.Dataset({"t": (("lat", "lon"), KELVIN)}, axes).to_netcdf("a.nc")
    command = r"gdal_translate .* -a_ullr -10\.0 30\.0 -24\.0 20\.0 .* && .*gdalwarp"
    with pytest.raises(ThermassimError, match=command):
        planned(config([image(), {"file": "a.nc", "at_local_time": 3}]))


MARS = "+proj=longlat +a=3396190 +b=3376200"
MARS_SPHERE = "+proj=longlat +R=3396190"
MID_LATITUDES = rasterio.Affine(0.1, 0, 10, 0, -0.1, 45)


def cube(kind="Planetocentric", pixels="SignedWord"):
    """Writes an ISIS cube of Mars near 45° north."""
    label = f"""Object = IsisCube
      Object = Core StartByte = 1025 Format = BandSequential
        Group = Dimensions Samples = 7 Lines = 5 Bands = 1 End_Group
        Group = Pixels Type = {pixels} ByteOrder = Lsb Base = 0 Multiplier = 1 End_Group
      End_Object
      Group = Mapping
        ProjectionName = SimpleCylindrical CenterLongitude = 0 PixelResolution = 5000
        EquatorialRadius = 3396190 PolarRadius = 3376200
        LatitudeType = {kind} LongitudeDirection = PositiveEast
        UpperLeftCornerX = 600000 UpperLeftCornerY = 2660000
      End_Group\nEnd_Object\nEnd\n"""
    Path("a.cub").write_bytes(label.encode().ljust(1024) + KELVIN.astype("<i2").tobytes())
    return {"file": "a.cub", "at_local_time": 3}


def refusal_of(listed):
    with pytest.raises(ThermassimError, match="another grid") as caught:
        planned(config(listed))
    return str(caught.value)


@pytest.mark.parametrize("other", ["cube", MARS])
@pytest.mark.parametrize("order", [1, -1])
def test_no_command_is_given_that_would_mistake_one_kind_of_latitude_for_another(other, order):
    """PROJ gives a sphere an ellipsoid's planetographic latitudes, which is 20 km off on Mars."""
    assert warp.transform(MARS, MARS_SPHERE, [10], [45])[1] == [45]
    if other == "cube":
        flattened = cube("Planetographic")
    else:
        flattened = image("b.tif", KELVIN, MID_LATITUDES, crs=other)
    round_one = image("a.tif", KELVIN[1:], MID_LATITUDES, crs=MARS_SPHERE)
    said = refusal_of([round_one, flattened][::order])
    assert "-t_srs" not in said and "kind of latitude" in said


def test_images_with_one_kind_of_latitude_get_a_command():
    listed = [image("a.tif", KELVIN[1:], MID_LATITUDES, crs=MARS), cube("Planetographic")]
    assert "-t_srs" in refusal_of(listed)
    assert "-t_srs" in refusal_of([image(transform=MID_LATITUDES, crs="IAU_2015:49902"), cube()])


def test_a_planetographic_cube_warns_that_its_rasters_cannot_say_so():
    for kind in ("Planetographic", "Planetocentric"):
        _, outline = planned(config([cube(kind)]))
        assert ("cannot state" in " ".join(outline.warnings)) == (kind == "Planetographic")


def test_saturated_pixels_do_not_become_temperatures_when_they_are_warped():
    first = image("a.tif", KELVIN, MID_LATITUDES, crs=MARS_SPHERE)
    words = shlex.split(refusal_of([first, cube()]).splitlines()[-1])
    no_data = float(words[words.index("-dstnodata") + 1])
    # gdalwarp replaces only the null, and copies the codes for saturation.
    warped = np.where(KELVIN < 152, -32764, KELVIN)
    aligned = image("b.tif", warped, MID_LATITUDES, 3, crs=MARS_SPHERE, nodata=no_data)
    assert len(planned(config([aligned]))[0].sites) == 33
    said = refusal_of([first, cube(pixels="UnsignedWord")])
    assert "-t_srs" not in said and "saturated" in said


def test_a_fill_value_of_zero_keeps_the_pixels_on_the_equator_and_the_prime_meridian():
    centred = rasterio.Affine(1, 0, -3.5, 0, -1, 2.5)
    hours = np.where(KELVIN == 151, 0, 21)
    write_image("a.tif", [KELVIN, hours], centred, DEGREES)
    listed = [{"file": "a.tif", "band": 1, "local_time": {"file": "a.tif", "band": 2}}]
    chunk, _ = planned(config(listed, fill_values=[0]))
    assert sorted(chunk.rows["tb"].value) == sorted(KELVIN[KELVIN != 151])


def test_images_at_utc_instants_give_the_true_inertias():
    """Local time is six hours later in each column, so each instant has three local times."""
    inertia = np.array([[100.0, 200, 400], [500, 300, 150]])
    kelvin = half_space(np.array([[30.0], [-10.0]]), inertia, 0.1)
    year_hours = 365.256898 * 24 * 1.2**1.5
    orbit = {
        "semi_major_axis_au": 1.2,
        "perihelion_utc": "2027-01-01T00:00:00Z",
        "sidereal_hours": 1 / (1 / 7.6 + 1 / year_hours),
    }
    transform, listed = rasterio.Affine(90, 0, -45, 0, -40, 50), []
    for index in (1, 4, 6, 10):
        seconds = round((HOURS[index] + 12) / 24 * 7.6 * 3600)  # Longitude 0 has noon at first.
        instant = np.datetime64("2027-01-01T00:00:00") + seconds
        seen = np.transpose([kelvin[:, at, (index + 3 * at) % 12] for at in range(3)])
        file = write_image(f"{index}.tif", seen, transform, DEGREES)
        listed.append({"file": file, "at_utc": f"{instant}Z"})
    settings = config(listed, channels={"tb": BAND | {"sigma": 0.2}})
    settings |= {"body": None, "timeline": {"orbit": orbit, "spin_up": "day"}}
    found = thermassim.map_sites(settings)
    medians = found["thermal_inertia_summary"].sel(statistic="median")
    pixels = pixels_of_names(found["site"].values.tolist())
    assert medians.size == 6
    np.testing.assert_allclose(medians, inertia[pixels], rtol=0.02)


def test_cells_gather_the_pixels_of_different_grids():
    listed = [
        image("a.tif", np.full((4, 4), 200), rasterio.Affine(1, 0, 0, 0, -1, 4), crs=DEGREES),
        image("b.tif", [[210, 220]], rasterio.Affine(2, 0, 0, 0, -2, 2), 3, crs=DEGREES),
    ]
    chunk, outline = planned(config(listed, {"cell_degrees": 2}))
    assert outline.image_grid is None
    assert chunk.sites.names.tolist() == ["1N_1E", "1N_3E", "3N_1E", "3N_3E"]
    assert np.bincount(chunk.rows["tb"].site.astype(int)).tolist() == [5, 5, 4, 4]


def test_only_reads_one_pixel():
    listed = [image(), image("b.tif", KELVIN - 20, hour=3)]
    analysis = load_analysis(config(listed, {"only": "r1_c4"}))
    assert analysis.site.latitude == pytest.approx(polar_positions(*SHAPE, POLAR)[0][1, 4])
    rows = read_rows(analysis.observations).channels["tb"].series
    assert (rows.hours.tolist(), rows.value.tolist()) == ([3, 21], [141, 161])
    assert set(input_checksums(analysis)) == {"a.tif", "b.tif"}
    with pytest.raises(ThermassimError, match=r"sites\.only.*r4_c6"):
        load_analysis(config(listed, {"only": "r5_c0"}))


def test_images_on_a_timeline_have_their_instants():
    dates = ["2020-01-01T03:00:00Z", "2020-01-02T05:00:00+02:00", "2021-01-01T00:00:00Z"]
    listed = [{"file": image(f"{n}.tif")["file"], "at_utc": x} for n, x in enumerate(dates)]
    Path("sun.tpc").touch()
    settings = config(listed, between=["2019-01-01", "2020-06-01"]) | {"body": None}
    settings["timeline"] = {"spice": {"kernels": ["sun.tpc"], "body": "MOON", "frame": "IAU_MOON"}}
    settings["sites"] = {"radii_km": [1737.4] * 3, "only": "r0_c0"}
    rows = read_rows(load_analysis(settings).observations).channels["tb"].series
    assert sorted(rows.utc) == [1577847600, 1577847600 + 86400]


def test_the_limit_on_sites_counts_only_pixels_with_values(monkeypatch):
    monkeypatch.setattr(map_plan, "MAX_SITES", 20)
    planned(config([image(values=np.where(KELVIN < 170, KELVIN, np.nan))]))
    with pytest.raises(ThermassimError, match="at most 20 sites"):
        planned(config([image()]))


@pytest.mark.parametrize(
    ("own", "more", "words"),
    [
        ({"at_local_time": None}, {}, "exactly one of `at_local_time`"),
        ({"at_local_time": None, "at_utc": "2020-01-01"}, {}, "at_utc: needs a `timeline`"),
        ({"at_local_time": None, "local_time": 21}, {}, "given as `at_local_time`"),
        ({"at_local_time": None, "local_time": {"file": "a.tif"}}, {}, "150 at pixel r0_c0"),
        ({"file": "absent.tif"}, {}, r"images\.0\.file: no such file"),
        ({"channel": "other"}, {}, "must name one of the channels: tb"),
        ({}, {"file": "a.tif"}, "exactly one of `images` and `file`"),
        ({}, {"local_time": "hour"}, "describes a table"),
        ({}, {"where": {"quality": 1}}, "only a range"),
        ({}, {"where": {"longitude": {"max": 90}}}, "both `min` and `max`"),
        ({}, {"channels": {"tb": BAND | {"sigma": "error"}}}, "sigma: must be a number"),
        ({}, {"sites": {"longitude_positive": "west"}}, "place their pixels"),
        ({}, {"sites": {"parameters": {"slope": "slope"}}}, "give a raster"),
        ({}, {"fill_values": KELVIN.ravel().tolist()}, "no pixel has a value"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cure(own, more, words):
    with pytest.raises(ThermassimError, match=words):
        planned(config([image() | own], **more))


@pytest.mark.parametrize(
    ("name", "driver"),
    [("a.tif", "GTiff"), ("a.img", "ENVI"), ("a.cub", "ISIS3"), ("a.xml", "PDS4")],
)
@pytest.mark.filterwarnings("ignore")
def test_a_raster_given_as_file_is_pointed_to_images_where_it_is_read(name, driver):
    listed = [image(name, driver=driver, nodata=None)]
    with pytest.raises(ThermassimError, match=r"raster.*`observations\.images`"):
        planned(config(file=name, local_time="21:00"))
    chunk, _ = planned(config([*listed, image("b.tif", hour=3)]))
    np.testing.assert_array_equal(chunk.rows["tb"].value, KELVIN[pixels_of_rows(chunk)])


def wide_table(**more):
    night = half_space(-15.0, np.array([100.0, 400.0]), 0.1)[:, np.isin(HOURS, [3, 21])]
    Path("wide.csv").write_text(
        "latitude,longitude,t03,t21,hour\n"
        f"-15,90,{night[0, 0]},{night[0, 1]},21\n-15,270,{night[1, 0]},{night[1, 1]},\n"
    )
    band = BAND | {"sigma": 0.2}
    channels = {"t03": band | {"at_local_time": "03:00"}, "t21": band | {"at_local_time": 21}}
    return config(sites={}, file="wide.csv", channels=channels, **more)


def test_a_table_with_a_column_for_each_local_time_gives_the_true_inertias():
    found = thermassim.map_sites(wide_table())
    medians = found["thermal_inertia_summary"].sel(statistic="median")
    np.testing.assert_allclose(medians, [100, 400], rtol=0.02)


def test_a_fixed_time_may_stand_beside_a_column_of_times():
    settings = wide_table(local_time="hour")
    with pytest.raises(ThermassimError, match="local_time: has no effect"):
        planned(settings)
    del settings["observations"]["channels"]["t21"]["at_local_time"]
    rows = planned(settings)[0].rows
    assert (rows["t03"].hours.tolist(), rows["t21"].hours.tolist()) == ([3, 3], [21])
    del settings["observations"]["local_time"]
    with pytest.raises(ThermassimError, match=r"t21\.at_local_time: is required"):
        planned(settings)
