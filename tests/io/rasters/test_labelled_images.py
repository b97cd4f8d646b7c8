"""These tests write ISIS, PDS and ENVI images byte by byte, and sample their numbered pixels."""

import socket

import netCDF4
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_allclose, assert_array_equal
from rasterio import Affine
from support import refusal

from thermassim.io.rasters.sampling import raster_files, sample_raster
from thermassim.io.sources import RasterSource

A, C = 3396190.0, 3376200.0
STEP = np.radians(A) * 2
RANDOM = np.random.default_rng(0)
NORTH, EAST = RANDOM.uniform(-90, 90, 300), RANDOM.uniform(-180, 360, 300)
GRAPHIC = np.degrees(np.arctan(np.tan(np.radians(NORTH)) * (A / C) ** 2))
NUMBERS = 10 + np.arange(90 * 180).reshape(90, 180)
FIRST_PIXELS = np.full(6, 89.0), np.arange(6) * 2 - 89.0
CONVENTIONS = pytest.mark.parametrize(
    ("kind", "north", "direction", "centre"),
    [("Planetocentric", NORTH, "East", 90), ("Planetographic", GRAPHIC, "West", 270)],
)


def number(north=NORTH):
    """Return the pixels of a global map whose central meridian is at 90° east."""
    return 10 + np.floor((90 - north) / 2) * 180 + np.floor((EAST + 90) % 360 / 2)


def starting_with(*codes):
    values = NUMBERS.copy()
    values[0, : len(codes)] = codes
    return values


def sample(source, north=NORTH, east=EAST):
    return sample_raster(source, north, east, None)


def write(folder, name, label, data, detached=None, **keys):
    label = label.encode()
    if detached:
        (folder / "map.dat").write_bytes(data)
    (folder / name).write_bytes(label if detached else label.ljust(2048) + data)
    return RasterSource(file=name, folder=folder, **keys)


def edit(source, old, new):
    content = source.path.read_bytes()
    assert old.encode() in content
    source.path.write_bytes(content.replace(old.encode(), new.encode()))


def isis(folder, kind="Planetocentric", direction="East", centre=90, values=NUMBERS, core=None):
    tiles = values.reshape(3, 30, 3, 60).swapaxes(1, 2).astype(">i2")
    label = f"""Object = IsisCube
      Object = Core
        {f"StartByte = 1 ^Core = {core}" if core else "StartByte = 2049"}
        Format = Tile TileSamples = 60 TileLines = 30
        Group = Dimensions Samples = 180 Lines = 90 Bands = 1 End_Group
        Group = Pixels Type = SignedWord ByteOrder = Msb Base = 3 Multiplier = 0.5 End_Group
      End_Object
      Group = Mapping
        # ProjectionName = Mercator
        ProjectionName = SimpleCylindrical CenterLongitude = {centre}
        EquatorialRadius = {A} <meters> PolarRadius = {C} <meters>
        LatitudeType = {kind} LongitudeDirection = Positive{direction}
        UpperLeftCornerX = {-90 * STEP} UpperLeftCornerY = {45 * STEP}
        PixelResolution = {STEP} <meters/pixel>
      End_Group\nEnd_Object\nEnd\n"""
    return write(folder, "map.cub", label, tiles.tobytes(), core)


def pds3(folder, kind="Planetocentric", direction="East", centre=90, **changes):
    own = {"offsets": (44.5, 89.5), "type": ("LSB_INTEGER", "<i2"), "values": NUMBERS} | changes
    core, data = own.get("core"), own["values"].astype(own["type"][1])
    west, east = (270, 270) if direction == "East" else (90, 90)
    label = f"""PDS_VERSION_ID = PDS3
      RECORD_BYTES = 512 /* The label's records. */
      ^IMAGE = {f'("{core}", 1)' if core else 5}
      NOTE = "OFFSET = 7 is
        not a keyword."
      OBJECT = IMAGE
        LINES = 90 LINE_SAMPLES = 180
        SAMPLE_TYPE = {own["type"][0]} SAMPLE_BITS = {data.itemsize * 8}
        SCALING_FACTOR = 0.5 OFFSET = 3 UNIT = DEGREE {own.get("more", "")}
      END_OBJECT = IMAGE
      OBJECT = IMAGE_MAP_PROJECTION
        ^DATA_SET_MAP_PROJECTION = "DSMAP.CAT"
        MAP_PROJECTION_TYPE = "SIMPLE CYLINDRICAL" CENTER_LONGITUDE = {centre} <DEG>
        A_AXIS_RADIUS = {A / 1000} <KM> C_AXIS_RADIUS = {C / 1000} <KM>
        COORDINATE_SYSTEM_NAME = {kind.upper()} POSITIVE_LONGITUDE_DIRECTION = {direction.upper()}
        MAP_SCALE = 119 <KM/PIXEL> MAP_RESOLUTION = 0.5 MAP_PROJECTION_ROTATION = "N/A"
        LINE_PROJECTION_OFFSET = {own["offsets"][0]} SAMPLE_PROJECTION_OFFSET = {own["offsets"][1]}
        MINIMUM_LATITUDE = -90 MAXIMUM_LATITUDE = 90
        WESTERNMOST_LONGITUDE = {west} EASTERNMOST_LONGITUDE = {east}
      END_OBJECT\nEND\n"""
    return write(folder, "map.lbl", label, data.tobytes(), core, band=own.get("band"))


def pds4(
    folder, kind="Planetocentric", direction="East", centre=90, values=NUMBERS, core="map.dat"
):
    axes = "".join(
        f"<Axis_Array><axis_name>{name}</axis_name><elements>{size}</elements>"
        f"<sequence_number>{order}</sequence_number></Axis_Array>"
        for name, size, order in (("Line", 90, 1), ("Sample", 180, 2))
    )
    label = f"""<Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1"><Cartography>
      <Map_Projection><map_projection_name>Equirectangular</map_projection_name><Equirectangular>
        <longitude_of_central_meridian unit="deg">{centre}</longitude_of_central_meridian>
      </Equirectangular></Map_Projection>
      <Coordinate_Representation>
        <pixel_resolution_x unit="km/pixel">{STEP / 1000}</pixel_resolution_x>
        <pixel_resolution_y unit="m/pixel">{STEP}</pixel_resolution_y>
      </Coordinate_Representation>
      <Geo_Transformation><upperleft_corner_x unit="m">{-90 * STEP}</upperleft_corner_x>
        <upperleft_corner_y unit="m">{45 * STEP}</upperleft_corner_y></Geo_Transformation>
      <Geodetic_Model><latitude_type>{kind}</latitude_type>
        <a_axis_radius unit="m">{A}</a_axis_radius><c_axis_radius unit="m">{C}</c_axis_radius>
        <longitude_direction>Positive {direction}</longitude_direction></Geodetic_Model>
      </Cartography><File_Area_Observational><File><file_name>{core}</file_name></File>
      <Array_2D_Image><offset unit="byte">0</offset>{axes}
        <axis_index_order>Last Index Fastest</axis_index_order>
        <Element_Array><data_type>SignedMSB2</data_type><scaling_factor>0.5</scaling_factor>
          <value_offset>3</value_offset></Element_Array>
        <Special_Constants><missing_constant>-1</missing_constant><valid_maximum>20000</valid_maximum>
          <high_instrument_saturation>-2</high_instrument_saturation></Special_Constants>
      </Array_2D_Image></File_Area_Observational></Product_Observational>"""
    return write(folder, "map.xml", label, values.astype(">i2").tobytes(), core)


@CONVENTIONS
@pytest.mark.parametrize(
    ("make", "core"),
    [(isis, None), (isis, "map.dat"), (pds3, None), (pds3, "MAP.DAT"), (pds4, "map.dat")],
)
def test_positions_values_and_files(tmp_path, make, core, kind, north, direction, centre):
    source = make(tmp_path, kind, direction, centre, core=core)
    sampled = sample(source)
    assert_array_equal(sampled.values, number(north) / 2 + 3)
    assert not sampled.warnings
    assert raster_files(source) == [source.path] + [tmp_path / "map.dat"] * bool(core)


@pytest.mark.parametrize(
    ("make", "codes", "more"),
    [
        (isis, (-32768, -32767, -32766, -32765, -32764), {}),
        (pds3, (-32768, -32764), {}),
        (pds3, (0,), {"type": ("MSB_UNSIGNED_INTEGER", ">u2")}),
        (pds3, (-1, -2, 7), {"more": "NULL = 16#FFFF# INVALID_CONSTANT = -2 VALID_MINIMUM = 8"}),
        (pds4, (-1, -2, 20001), {}),
    ],
)
def test_special_pixels(tmp_path, make, codes, more):
    values = sample(make(tmp_path, values=starting_with(*codes), **more), *FIRST_PIXELS).values
    assert_array_equal(np.isnan(values), np.arange(6) < len(codes))


@pytest.mark.parametrize("offsets", [(45.5, 90.5), (45, 90), (-44.5, -89.5), (-45.5, -90.5)])
def test_pds3_bounds_decide_what_the_offsets_mean(tmp_path, offsets):
    assert_array_equal(sample(pds3(tmp_path, offsets=offsets)).values, number() / 2 + 3)


def test_pds3_offsets_that_contradict_the_bounds(tmp_path):
    assert "5.0 pixels" in sample(pds3(tmp_path, offsets=(49.5, 89.5))).warnings[0]
    assert "0.2 pixels" in sample(pds3(tmp_path, offsets=(-45.7, -90.5))).warnings[0]
    assert "outside its own bounds" in refusal(sample, pds3(tmp_path, offsets=(400, 89.5)))


@pytest.mark.parametrize(
    "kind",
    [
        ("UNSIGNED_INTEGER", ">u2"),
        ("PC_UNSIGNED_INTEGER", "<u2"),
        ("MSB_INTEGER", ">i4"),
        ("PC_REAL", "<f4"),
        ("IEEE_REAL", ">f8"),
    ],
)
def test_pds3_sample_types_and_interleaving(tmp_path, kind):
    values = np.dstack([NUMBERS * 0, NUMBERS])
    more = "BANDS = 2 BAND_STORAGE_TYPE = SAMPLE_INTERLEAVED"
    source = pds3(tmp_path, type=kind, values=values, more=more, band=2)
    assert_array_equal(sample(source).values, number() / 2 + 3)


def test_isis_polar_stereographic_on_an_ellipsoid(tmp_path):
    source = isis(tmp_path, "Planetographic", "West", 270, core="map.dat")
    edit(source, "SimpleCylindrical", "PolarStereographic CenterLatitude = -90")
    e, phi = np.sqrt(1 - (C / A) ** 2), -np.radians(GRAPHIC)
    t = np.tan(np.pi / 4 - phi / 2) * ((1 + e * np.sin(phi)) / (1 - e * np.sin(phi))) ** (e / 2)
    rho = 2 * A * t / np.sqrt((1 + e) ** (1 + e) * (1 - e) ** (1 - e)) / STEP
    angle, near = np.radians(EAST - 90), rho < 44
    pixels = np.floor(45 - rho * np.cos(angle)) * 180 + np.floor(90 + rho * np.sin(angle))
    assert_array_equal(sample(source).values[near], (pixels[near] + 10) / 2 + 3)


def geotiff(folder, crs, values, **more):
    grid = Affine(2, 0, -90, 0, -2, 90)
    with rasterio.open(
        folder / "map.tif", "w", "GTiff", 180, 90, 1, crs, grid, "int16", **more
    ) as f:
        f.write(values, 1)
    return RasterSource(file="map.tif", folder=folder)


def test_isis_codes_in_a_geotiff_and_a_geotiff_as_core(tmp_path):
    values = starting_with(-32768, -32767, -32766, -32765, -32764)
    source = geotiff(tmp_path, "IAU_2015:30100", values, nodata=-32768)
    assert_array_equal(sample(source, *FIRST_PIXELS).values, [np.nan] * 5 + [15])
    source = isis(tmp_path, core="map.tif")
    edit(source, "Format = Tile", "Format = GeoTIFF")
    assert_array_equal(sample(source, *FIRST_PIXELS).values, [np.nan] * 5 + [10.5])
    edit(source, "Lines = 90", "Lines = 45")
    assert "differs in size" in refusal(sample, source)


@pytest.mark.parametrize("meridian", [0, 10])
def test_esri_prime_meridian(tmp_path, meridian):
    source = geotiff(tmp_path, None, NUMBERS)
    (tmp_path / "map.tif.aux.xml").write_text(
        '<PAMDataset><SRS>GEOGCS["Moon",DATUM["D_Moon",SPHEROID["Moon",1737400,0]],'
        f'PRIMEM["Reference_Meridian",{meridian}],UNIT["Degree",0.0174532925199433]]</SRS>'
        "</PAMDataset>"
    )
    if meridian:
        assert "shifted prime meridian" in refusal(sample, source)
    else:
        assert_array_equal(sample(source).values, number())


@pytest.mark.parametrize("named", ["map.hdr", "map.dat"])
def test_envi(tmp_path, named):
    header = """ENVI\nsamples = 180\nlines = 90\nbands = 1\nheader offset = 0\ndata type = 2
interleave = bsq\nbyte order = 1\ndata ignore value = -1\nreflectance scale factor = 10000
map info = {Geographic Lat/Lon, 1.5, 1.5, -89, 89, 2, 2, WGS-84}\n"""
    data = starting_with(-1).astype(">i2").tobytes()
    write(tmp_path, "map.hdr", header, data, detached=True)
    source = RasterSource(file=named, folder=tmp_path)
    assert_allclose(sample(source).values, np.where(number() == 10, np.nan, number() / 1e4))
    assert np.isnan(sample(source, *FIRST_PIXELS).values[0])
    assert {path.name for path in raster_files(source)} == {"map.hdr", "map.dat"}
    (tmp_path / "map.dat").write_bytes(data[:-2])
    assert "map.dat is truncated" in refusal(sample, RasterSource(file="map.hdr", folder=tmp_path))
    assert "32,398 bytes, and at least 32,400" in refusal(sample, source)


@pytest.mark.parametrize("make", [isis, pds3, pds4])
def test_labels_name_only_local_pixels(tmp_path, make, monkeypatch):
    monkeypatch.setattr(rasterio, "open", lambda *_, **__: pytest.fail("GDAL was reached."))
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/map.tif"
        for name in (url, f"/vsicurl/{url}", "../map.dat", "NETCDF:map.dat", tmp_path / "map.dat"):
            assert "beside the label" in refusal(sample, make(tmp_path, core=name))
        source = make(tmp_path, core="map.dat")
        (tmp_path / "map.dat").write_text(f"<VRTDataset>/vsicurl/{url}</VRTDataset>")
        assert "as a VRT does" in refusal(sample, source)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("make", [isis, pds3, pds4])
def test_truncated_and_missing_data(tmp_path, make):
    source, data = make(tmp_path, core="map.dat"), tmp_path / "map.dat"
    data.write_bytes(data.read_bytes()[:20000])
    assert "cannot be read" in refusal(sample, source)
    data.unlink()
    assert "map.dat is missing" in refusal(raster_files, source)


@pytest.mark.parametrize(
    ("make", "old", "new", "said"),
    [
        (isis, "Mapping", "Instrument", "cam2map"),
        (isis, "SimpleCylindrical", "ObliqueCylindrical", "ObliqueCylindrical"),
        (pds3, '"N/A"', "90", "MAP_PROJECTION_ROTATION"),
        (pds3, "UNIT = DEGREE", "LINE_SUFFIX_BYTES = 4", "LINE_SUFFIX_BYTES"),
        (pds3, "LINES = 90", "", "no LINES"),
        (pds4, "km/pixel", "furlong/pixel", "furlong"),
    ],
)
def test_unusable_labels(tmp_path, make, old, new, said):
    source = make(tmp_path, core="map.dat")
    edit(source, old, new)
    assert said in refusal(sample, source)


@pytest.mark.parametrize("make", [isis, pds3, pds4])
def test_a_truncated_data_file_is_named_with_its_size(tmp_path, make):
    source, data = make(tmp_path, core="map.dat"), tmp_path / "map.dat"
    data.write_bytes(data.read_bytes()[:-1])
    said = "map.dat is truncated: it holds 32,399 bytes, and at least 32,400 are expected. Download"
    assert said in refusal(sample, source, *FIRST_PIXELS)


@pytest.mark.parametrize("name", ["map.tif", "map.nc"])
def test_a_truncated_geotiff_or_netcdf_file_is_called_so(tmp_path, name):
    geotiff(tmp_path, "IAU_2015:30100", NUMBERS)
    with netCDF4.Dataset(tmp_path / "map.nc", "w") as file:
        file.createDimension("n", NUMBERS.size)
        file.createVariable("values", "i4", ("n",))[:] = NUMBERS.ravel()
    source = RasterSource(file=name, folder=tmp_path)
    whole = source.path.read_bytes()
    source.path.write_bytes(whole[:20000])
    said = f"truncated: it holds 20,000 bytes, and at least {len(whole):,} are expected"
    assert said in refusal(sample, source)


@pytest.mark.parametrize("offsets", [(44.5, 89.5), (45, 90), (-44.5, -89.5)])
def test_a_pds3_image_that_is_cropped_within_its_bounds(tmp_path, offsets):
    source = pds3(tmp_path, offsets=offsets, values=NUMBERS[:20], core="map.dat")
    edit(source, "LINES = 90", "LINES = 20")
    edit(source, "MINIMUM_LATITUDE = -90", "MINIMUM_LATITUDE = -30")
    sampled = sample(source)
    assert_array_equal(sampled.values, np.where(NORTH > 50, number() / 2 + 3, np.nan))
    assert "as if it was cropped" in sampled.warnings[0]


def test_planetographic_bounds_of_an_image_that_is_projected_from_its_ellipsoid(tmp_path):
    """The image is 0.1° high, and the two kinds of latitude differ by 0.3° at its centre."""
    e, phi = np.sqrt(1 - (C / A) ** 2), np.radians(45)
    y = A * (np.arctanh(np.sin(phi)) - e * np.arctanh(e * np.sin(phi)))
    source = pds3(tmp_path, "Planetographic", offsets=(y / 100 + 44.5, 89.5), core="map.dat")
    edit(source, "SIMPLE CYLINDRICAL", "MERCATOR")
    edit(source, "MAP_SCALE = 119", "MAP_SCALE = 0.1")
    edit(source, "= -90 MAXIMUM_LATITUDE = 90", "= 44.946 MAXIMUM_LATITUDE = 45.054")
    edit(source, "270 EASTERNMOST_LONGITUDE = 270", "89.848 EASTERNMOST_LONGITUDE = 90.152")
    north = np.degrees(np.arctan(np.tan(np.radians(44.9995)) * (C / A) ** 2))
    assert sample(source, [north], [90.001]).values == NUMBERS[45, 90] / 2 + 3


def test_pds3_lines_that_are_padded_to_whole_records(tmp_path):
    source = pds3(tmp_path, values=np.pad(NUMBERS, ((0, 0), (0, 256 - 180))))
    assert "padded to records of 512" in refusal(sample, source)


def test_pds4_mercator_with_a_scale_factor(tmp_path):
    source = pds4(tmp_path)
    scale = "<scale_factor_at_projection_origin>0.5</scale_factor_at_projection_origin>"
    edit(source, "<Equirectangular>", f"<Equirectangular>{scale}")
    edit(source, "Equirectangular", "Mercator")
    edit(source, str(C), str(A))
    y = 0.5 * np.degrees(np.arctanh(np.sin(np.radians(NORTH))))
    x = 0.5 * ((EAST + 90) % 360 - 180)
    pixels = 10 + np.floor(45 - y / 2) * 180 + np.floor(90 + x / 2)
    assert_array_equal(sample(source).values, np.where(abs(y) < 90, pixels / 2 + 3, np.nan))


def test_pds4_polar_stereographic_with_a_standard_parallel(tmp_path):
    source = pds4(tmp_path)
    terms = "<latitude_of_projection_origin>90</latitude_of_projection_origin>"
    terms += "<standard_parallel_1>60</standard_parallel_1>"
    edit(source, "<Equirectangular>", f"<Equirectangular>{terms}")
    edit(source, "Equirectangular", "Polar_Stereographic")
    edit(source, str(C), str(A))
    rho = (1 + np.sin(np.radians(60))) * A / STEP * np.tan(np.radians(45 - NORTH / 2))
    angle, near = np.radians(EAST - 90), rho < 44
    pixels = np.floor(45 + rho * np.cos(angle)) * 180 + np.floor(90 + rho * np.sin(angle))
    assert_array_equal(sample(source).values[near], (pixels[near] + 10) / 2 + 3)


@pytest.mark.parametrize(
    ("make", "old"),
    [(isis, "SimpleCylindrical"), (pds3, "SIMPLE CYLINDRICAL"), (pds4, "Equirectangular")],
)
def test_the_pole_of_a_polar_projection_is_not_guessed(tmp_path, make, old):
    source = make(tmp_path, core="map.dat")
    edit(source, old, "Polar_Stereographic")
    assert "which pole" in refusal(sample, source)


@pytest.mark.parametrize("offsets", [(44.5, 89.5), (-44.5, -89.5), (45.5, 90.5)])
@pytest.mark.parametrize("longitudes", ["", "WESTERNMOST_LONGITUDE = 'N/A'"])
def test_a_polar_cap_is_placed_by_its_latitudes_alone(tmp_path, offsets, longitudes):
    source = pds3(tmp_path, offsets=offsets, core="map.dat")
    edit(source, '"SIMPLE CYLINDRICAL"', '"POLAR STEREOGRAPHIC" CENTER_LATITUDE = -90')
    edit(source, "MAXIMUM_LATITUDE = 90", "MAXIMUM_LATITUDE = -15")
    edit(source, "WESTERNMOST_LONGITUDE = 270 EASTERNMOST_LONGITUDE = 270", longitudes)
    edit(source, str(C / 1000), str(A / 1000))
    rho = 2 * A / STEP * np.tan(np.radians(45 + NORTH / 2))
    angle, near = np.radians(EAST - 90), rho < 44
    pixels = np.floor(45 - rho * np.cos(angle)) * 180 + np.floor(90 + rho * np.sin(angle))
    assert near.any()
    assert_array_equal(sample(source).values[near], (pixels[near] + 10) / 2 + 3)


def test_a_scale_factor_of_zero_is_refused_with_its_cure(tmp_path):
    """Some of the USGS's GeoTIFFs of Mars state one."""
    source = geotiff(tmp_path, "IAU_2015:30100", NUMBERS)
    system = rasterio.CRS.from_proj4("+proj=stere +lat_0=90 +k=0.5 +R=1737400").to_wkt()
    sidecar = tmp_path / "map.tif.aux.xml"
    sidecar.write_text(f"<PAMDataset><SRS>{system.replace(',0.5]', ',0]')}</SRS></PAMDataset>")
    said = refusal(sample, source)
    assert "scale factor of 0" in said and sidecar.name in said
    sidecar.write_text(said[said.index("<PAM") : said.rindex(">") + 1])
    assert np.isfinite(sample(source, np.array([90.0]), np.zeros(1)).values).all()


def test_a_pds4_array_takes_its_own_display_direction(tmp_path):
    source = pds4(tmp_path, values=NUMBERS[::-1])
    settings = "".join(
        f"<Display_Settings><Local_Internal_Reference><local_identifier_reference>{name}"
        "</local_identifier_reference></Local_Internal_Reference><Display_Direction>"
        f"<vertical_display_direction>{way}</vertical_display_direction></Display_Direction>"
        "</Display_Settings>"
        for name, way in (("a", "Top to Bottom"), ("b", "Bottom to Top"), ("c", "Top to Bottom"))
    )
    edit(source, "<Cartography>", f"{settings}<Cartography>")
    edit(source, "<Array_2D_Image>", "<Array_2D_Image><local_identifier>b</local_identifier>")
    assert_array_equal(sample(source).values, number() / 2 + 3)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("interleave = bil", "", "interleave"),
        ("byte order = 1", "", "byte order"),
        ("data type = 2", "", "data type"),
        ("bands = 2", "bands = 2\nminor frame offsets = {4, 0}", "minor frame offsets"),
    ],
)
def test_an_envi_layout_is_not_guessed(tmp_path, old, new, said):
    header = """ENVI\nsamples = 180\nlines = 45\nbands = 2\ndata type = 2\ninterleave = bil
byte order = 1\nmap info = {Geographic Lat/Lon, 1, 1, -90, 90, 2, 2, WGS-84}\n"""
    data = NUMBERS.astype(">i2").tobytes()
    source = write(tmp_path, "map.hdr", header.replace(old, new), data, detached=True, band=1)
    assert f"`{said}`" in refusal(sample, source)
