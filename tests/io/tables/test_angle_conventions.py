"""Names, units and attributes say the same about a position in every format that holds them."""

import math
from types import SimpleNamespace

import netCDF4
import numpy as np
import pytest
from support import measured, refusal

import thermassim
from thermassim.errors import ThermassimError
from thermassim.io.formats.read import read_table
from thermassim.io.rasters.sampling import sample_raster
from thermassim.io.sources import RasterSource, TableSource
from thermassim.io.tables.angles import ViewingAngles, read_angle
from thermassim.io.tables.positions import read_positions

# The files hold the latitude 0.5 and the longitude 1.5.
EAST, WEST, RADIANS = (0.5, 1.5), (0.5, 358.5), (math.degrees(0.5), math.degrees(1.5))
MOON = (
    'GEOGCS["Moon (2015) - Sphere / Ocentric",DATUM["Moon",SPHEROID["Moon",1737400,0]],'
    'PRIMEM["Reference Meridian",0],UNIT["degree",0.0174532925199433],'
    'AXIS["Latitude",NORTH],AXIS["Longitude",EAST]]'
)


def positions(path, latitude="lat", longitude="lon", **keys):
    source = SimpleNamespace(
        **{"latitudes": None, "longitude_positive": None} | keys,
        file="sites",
        latitude=latitude,
        longitude=longitude,
        fault=lambda key, message: ThermassimError(f"sites.{key}: {message}"),
    )
    return read_positions(read_table(path, [latitude, longitude], TableSource()), source)


def place(found):
    return pytest.approx((found.latitude[0], found.longitude[0] % 360))


def csv(folder, *names):
    (folder / "a.csv").write_text(f"{','.join(names)}\n0.5,1.5\n0.5,1.5\n", encoding="utf-8")
    return folder / "a.csv", *(name.split(" [")[0] for name in names)


def netcdf(folder, lat=None, lon=None):
    with netCDF4.Dataset(folder / "a.nc", "w") as file:
        file.createDimension("row", 2)
        for name, value, attributes in (("lat", 0.5, lat), ("lon", 1.5, lon)):
            file.createVariable(name, "f8", ("row",))[:] = value
            file[name].setncatts(attributes or {})
    return folder / "a.nc"


def pds3(folder, longitude, keyword="", column="", latitude_column=""):
    columns = "".join(
        f"OBJECT = COLUMN\nNAME = {name}\n{more}\nDATA_TYPE = ASCII_REAL\n"
        f"START_BYTE = {start}\nBYTES = 3\nEND_OBJECT = COLUMN\n"
        for name, start, more in (("LATITUDE", 1, latitude_column), (longitude, 5, column))
    )
    (folder / "a.tab").write_bytes(b"0.5 1.5\r\n" * 2)
    (folder / "a.lbl").write_text(
        'PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = 9\n^TABLE = "a.tab"\n'
        f"{keyword}\nOBJECT = TABLE\nINTERCHANGE_FORMAT = ASCII\nROWS = 2\nCOLUMNS = 2\n"
        f"ROW_BYTES = 9\n{columns}END_OBJECT = TABLE\nEND\n"
    )
    return folder / "a.lbl", "LATITUDE", longitude


@pytest.mark.parametrize("separator", ["", "_", " ", "-"])
@pytest.mark.parametrize("case", [str, str.lower, str.upper])
@pytest.mark.parametrize(
    ("latitude", "longitude", "expected", "planetographic"),
    [
        # ISIS's campt and mappt write the first four pairs, and phocube the fifth.
        ("Planetocentric Latitude", "Positive East 360 Longitude", EAST, False),
        ("Planetographic Latitude", "Positive East 180 Longitude", EAST, True),
        ("Planetocentric Latitude", "Positive West 360 Longitude", WEST, False),
        ("Planetographic Latitude", "Positive West 180 Longitude", WEST, True),
        ("Latitude", "Longitude", EAST, False),
        # These are from the PDS: Diviner's records, image indices and the data dictionary.
        ("C lat", "C lon", EAST, False),
        ("Center Latitude", "Center Longitude", EAST, False),
        ("Sub Spacecraft Latitude", "Sub Spacecraft Longitude", EAST, False),
        ("Minimum Latitude", "Westernmost Longitude", EAST, False),
        ("Lat Rad", "Lon Rad", RADIANS, False),
        ("Latitude In Radians", "Long Radians", RADIANS, False),
        ("Lat Graphic Deg", "Lon Pos West Deg", WEST, True),
        ("South Pole Lat", "New Lon", EAST, False),
        ("Southwest Lat", "Raw Lon", EAST, False),
        ("Lowest Latitude", "Lowest Longitude", EAST, False),
    ],
)
def test_a_name_counts_in_any_spelling(
    tmp_path, latitude, longitude, expected, planetographic, case, separator
):
    names = [case(name).replace(" ", separator) for name in (latitude, longitude)]
    found = positions(*csv(tmp_path, *names))
    assert expected == place(found)
    assert found.planetographic == planetographic


@pytest.mark.parametrize(
    ("latitude", "longitude", "keys", "words"),
    [
        ("lat", "PositiveWest360Longitude", {"longitude_positive": "east"}, "longitude_positive"),
        ("lat", "PositiveEast360Longitude", {"longitude_positive": "west"}, "longitude_positive"),
        ("lat", "PositiveWest360Longitude [degrees_east]", {}, "contradicts itself"),
        ("lat", "SUBSOLARWESTLON", {}, "western edge"),
        ("lat", "CenterWLon", {}, "western edge"),
        ("south_lat", "lon", {}, "degrees_south"),
        ("lat_rad [deg]", "lon", {}, "its name says radians"),
        ("rad_lat", "rad_lon", {}, "degrees or in radians"),
        ("hp3_rad_lat", "hp3_rad_lon", {}, "degrees or in radians"),
        ("PlanetographicLatitude", "lon", {"latitudes": "planetocentric"}, "sites.latitudes"),
        ("PlanetocentricLatitude [deg planetographic]", "lon", {}, "contradicts itself"),
        ("Longitude", "Latitude", {}, "swapped"),
        ("colatitude", "lon", {}, "colatitude"),
        ("y [km north]", "x [km east]", {}, "no known unit of angle"),
    ],
)
def test_a_conflict_or_a_doubt_is_refused(tmp_path, latitude, longitude, keys, words):
    with pytest.raises(ThermassimError, match=words):
        positions(*csv(tmp_path, latitude, longitude), **keys)


def raster(folder, names=("lat", "lon"), lon=None, mapping=None, link="grid_mapping"):
    """Write a grid whose value is the longitude as the file stores it."""
    axes = dict(zip(names, (np.array([1.0, 0.5, 0.0]), np.arange(-4, 4.5, 0.5)), strict=True))
    with netCDF4.Dataset(folder / "map.nc", "w") as file:
        for name, values in ({"band": np.ones(1)} | axes).items():
            file.createDimension(name, values.size)
            file.createVariable(name, "f8", (name,))[:] = values
        file[names[1]].setncatts(lon or {})
        file.createVariable("albedo", "f4", ("band", *names))[:] = axes[names[1]]
        if mapping:
            file.createVariable("spatial_ref", "i8").setncatts(mapping)
            file["albedo"].setncattr(link, "spatial_ref")
    return RasterSource(file="map.nc", folder=folder)


def sampled(source, latitude, longitude):
    return sample_raster(source, [latitude], [longitude], None).values[0]


@pytest.mark.parametrize(
    ("attributes", "east"),
    [
        ({"long_name": "West longitude", "units": "degrees"}, 358.5),
        ({"positive": "west"}, 358.5),
        ({"description": "Longitude, which increases toward the west."}, 358.5),
        ({"long_name": "Longitude (deg W)"}, 358.5),
        ({"long_name": "East longitude; negative values are west"}, 1.5),
        ({"long_name": "Longitude of the west edge"}, 1.5),
        ({"long_name": "Longitude in radians"}, math.degrees(1.5)),
        ({"long_name": "Longitude, good to 0.1 degrees", "units": "rad"}, math.degrees(1.5)),
    ],
)
def test_attributes_count_alike_in_tables_and_rasters(tmp_path, attributes, east):
    assert (0.5, east) == place(positions(netcdf(tmp_path, lon=attributes)))
    assert sampled(raster(tmp_path, lon=attributes), 0.5, east) == 1.5


@pytest.mark.parametrize(
    "attributes",
    [
        {"long_name": "West longitude", "units": "degrees_east"},
        {"long_name": "East longitude", "positive": "west"},
        {"long_name": "Longitude in radians", "units": "degrees"},
    ],
)
def test_attributes_that_conflict_are_refused_in_tables_and_rasters(tmp_path, attributes):
    with pytest.raises(ThermassimError, match="contradicts itself"):
        positions(netcdf(tmp_path, lon=attributes))
    with pytest.raises(ThermassimError, match="contradicts itself"):
        sampled(raster(tmp_path, lon=attributes), 0.5, 1.5)


@pytest.mark.parametrize(
    ("latitude", "longitude", "expected"),
    [
        ("In degrees north (negative for south)", "In degrees east (negative for west)", EAST),
        ("Degrees north (negative south)", "Degrees east (negative values are west)", EAST),
        ("Negative values indicate south latitudes", "Negative for west longitudes", EAST),
        ("North positive south negative", "East positive west negative", EAST),
        ("Latitude (-south, +north)", "Longitude (-W, +E)", EAST),
        ("Poleward of 80 degrees south", "From 180 degrees west to 180 degrees east", EAST),
        ("Converted from planetographic latitude", "Converted from west longitude", EAST),
        ("Planetocentric, not planetographic", "East longitude, not west longitude", EAST),
        ("Converted from radians", "In degrees rather than radians", EAST),
        ("Latitude", "In degrees west (negative for east)", WEST),
        ("Latitude", "Converted from east to west longitude", WEST),
        ("In 0.01 degrees south", "IAU 1994 west longitude", (-0.5, 358.5)),
        ("0 to 90 degrees south", "0 to 360 degrees west", (-0.5, 358.5)),
    ],
)
def test_a_description_may_mention_another_convention(tmp_path, latitude, longitude, expected):
    found = positions(netcdf(tmp_path, {"long_name": latitude}, {"long_name": longitude}))
    assert expected == place(found)
    assert not found.planetographic


@pytest.mark.parametrize(
    ("axis", "description"),
    [
        ("lon", "Longitudes west of Greenwich are negative"),
        ("lon", "Subtract it from 360 to get west longitude"),
        ("lon", "Longitude, increasing from east to west"),
        ("lon", "Longitude of a strip near 120 degrees west"),
        ("lat", "Latitude, 60 to 90 degrees south"),
    ],
)
def test_an_unclear_description_is_refused_until_the_unit_settles_it(tmp_path, axis, description):
    with pytest.raises(ThermassimError, match="unclear"):
        positions(netcdf(tmp_path, **{axis: {"long_name": description}}))
    unit = {"lat": "degrees_north", "lon": "degrees_east"}[axis]
    found = positions(netcdf(tmp_path, **{axis: {"long_name": description, "units": unit}}))
    assert place(found) == EAST


def test_a_long_name_gives_the_kind_and_direction_of_latitude(tmp_path):
    found = positions(netcdf(tmp_path, lat={"long_name": "South planetographic latitude"}))
    assert (found.latitude[0], found.planetographic) == (-0.5, True)


@pytest.mark.parametrize(
    ("name", "direction", "column", "east"),
    [
        ("LONGITUDE", None, 'DESCRIPTION = "Areocentric west\n  longitude of the spot."', 358.5),
        ("LONGITUDE", None, 'DESCRIPTION = "East longitude (deg), 0 to 360."', 1.5),
        # The index of Cassini ISS says that it counts west only in its descriptions.
        ("CENTER_LONGITUDE", None, 'DESCRIPTION = "West longitude at the centre."', 358.5),
        ("WESTERNMOST_LONGITUDE", "WEST", "", 358.5),
        ("EASTERNMOST_LONGITUDE", "WEST", "", 358.5),
        ("WEST_LONGITUDE", "WEST", "", 358.5),
        ("EAST_LONGITUDE", "WEST", "", 1.5),
        ("LON_RAD", "WEST", "", 360 - math.degrees(1.5)),
        ("LONGITUDE", "WEST", "UNIT = RADIAN", 360 - math.degrees(1.5)),
    ],
)
def test_a_pds_label_counts(tmp_path, name, direction, column, east):
    keyword = f"POSITIVE_LONGITUDE_DIRECTION = {direction}" if direction else ""
    assert (0.5, east) == place(positions(*pds3(tmp_path, name, keyword, column)))


@pytest.mark.parametrize("column", ['DESCRIPTION = "East longitude"', 'UNIT = "DEGREES EAST"'])
def test_a_pds_label_that_contradicts_itself_is_refused(tmp_path, column):
    with pytest.raises(ThermassimError, match="contradicts itself"):
        positions(*pds3(tmp_path, "LONGITUDE", "POSITIVE_LONGITUDE_DIRECTION = WEST", column))


def test_the_config_settles_a_description_of_both_conventions(tmp_path):
    both = 'DESCRIPTION = "It is planetocentric for moons and planetographic for planets."'
    product = pds3(tmp_path, "LONGITUDE", latitude_column=both)
    with pytest.raises(ThermassimError, match=r"sites\.latitudes"):
        positions(*product)
    assert positions(*product, latitudes="planetographic").planetographic


@pytest.mark.parametrize("name", ["sun_az_rad", "ElevationRadians", "AZRAD", "azimuth/rad"])
def test_any_angle_may_have_radians_in_its_name(tmp_path, name):
    table = read_table(csv(tmp_path, name, "gradient")[0], [name, "gradient"], TableSource())
    assert read_angle(table, name)[0] == pytest.approx(math.degrees(0.5))
    assert read_angle(table, "gradient")[0] == 1.5


def test_viewing_angles_follow_their_names_and_refuse_another_unit(tmp_path):
    path, *names = csv(tmp_path, "emission_rad", "phase_rad")
    table = read_table(path, names, TableSource())
    keys = {"azimuth": None, "elevation": None, "emission_angle": names[0], "phase_angle": names[1]}
    fields = ViewingAngles(table, SimpleNamespace(**keys, angle_unit=None)).fields
    assert (90 - fields["elevation"][0], fields["phase"][0]) == pytest.approx(RADIANS)
    with pytest.raises(ThermassimError, match="angle_unit"):
        ViewingAngles(table, SimpleNamespace(**keys, angle_unit="deg"))


@pytest.mark.parametrize("link", ["grid_mapping", "coordinates"])
@pytest.mark.parametrize(
    ("wkt", "east"),
    [
        (MOON, 1.5),
        (MOON.replace("EAST", "WEST"), 358.5),
        (MOON.replace('"degree",0.0174532925199433', '"radian",1'), math.degrees(1.5)),
    ],
)
def test_x_and_y_are_angles_on_an_unprojected_grid_of_rioxarray(tmp_path, wkt, east, link):
    mapping = {"grid_mapping_name": "latitude_longitude", "crs_wkt": wkt}
    assert sampled(raster(tmp_path, ("y", "x"), mapping=mapping, link=link), 0.5, east) == 1.5


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        (None, "does not place"),
        ({"crs_wkt": f'PROJCS["Equirectangular",{MOON},UNIT["metre",1]]'}, "does not place"),
        ({"crs_wkt": MOON.replace("Ocentric", "Ographic")}, "east or west"),
    ],
)
def test_x_and_y_are_refused_if_their_meaning_is_open(tmp_path, mapping, words):
    with pytest.raises(ThermassimError, match=words):
        sampled(raster(tmp_path, ("y", "x"), mapping=mapping), 0.5, 1.5)


def test_an_eastward_axis_in_a_westward_system_is_refused(tmp_path):
    mapping = {"crs_wkt": MOON.replace("EAST", "WEST")}
    with pytest.raises(ThermassimError, match="counts west"):
        sampled(raster(tmp_path, lon={"units": "degrees_east"}, mapping=mapping), 0.5, 1.5)


@pytest.mark.parametrize("header", ["azimuth [rad],elevation", "azimuth,elevation [rad]"])
def test_a_horizon_that_states_radians_for_only_one_angle_is_refused(tmp_path, header):
    rows = "".join(f"{azimuth / 10},0.3\n" for azimuth in range(63))
    (tmp_path / "horizon.csv").write_text(f"{header}\n{rows}")
    settings = measured(tmp_path, np.arange(24.0))
    horizon = {"file": str(tmp_path / "horizon.csv"), "azimuth_from": "east"}
    settings["site"] = {"latitude": 0, "horizon": horizon}
    assert "look like radians" in refusal(thermassim.simulate, settings)
