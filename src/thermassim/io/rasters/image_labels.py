"""This module reads the labels of ISIS cubes and of PDS3 and PDS4 images.

GDAL never sees such a label. It is given a short one that holds only the layout of the pixels and
a fixed name for the data file, so no name that GDAL might follow can slip past our parser.
"""

import math
import re
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from thermassim.io.formats.pds_files import linked_file, pds4_root, require_beside
from thermassim.io.rasters.label_keywords import Keywords, pvl_keywords, xml_keywords
from thermassim.io.rasters.label_projections import (
    LabelProjection,
    isis_projection,
    pds3_projection,
    pds4_projection,
)
from thermassim.io.rasters.pixels import TIFF_SIGNATURES, file_signature, raster_error
from thermassim.io.sources import RasterSource

# The null comes first, and the four saturation codes follow it.
ISIS_16_BIT_CODES = (-32768, -32767, -32766, -32765, -32764)
ISIS_16_BIT_RANGE = (-32752, 32767)

_DATA = "pixels.bin"
# ISIS reserves the values outside these ranges for null and saturated pixels.
_ISIS_VALID_RANGES = {
    "unsignedbyte": (1, 254),
    "unsignedword": (3, 65522),
    "signedword": ISIS_16_BIT_RANGE,
    "real": (None, None),
}
_ISIS_BYTES = {"unsignedbyte": 1, "unsignedword": 2, "signedword": 2, "real": 4}
_PDS4_BYTES = {"Byte": 1, "2": 2, "4": 4, "8": 8, "Single": 4, "Double": 8}
_SPECIAL = re.compile(r"(CORE_)?(NULL|MISSING|INVALID)|\w+_(CONSTANT|SATURATION)")
_PDS3_POINTER = re.compile(
    r"\(?\s*(?:[\"']?(?P<file>[^\"',()<]*\.[^\"',()<]*)[\"']?\s*,?)?"
    r"\s*(?P<start>\d+)?\s*(?P<bytes><BYTES>)?\s*\)?",
    re.IGNORECASE,
)
_PDS3_SAMPLE_TYPE = re.compile(r"(?:(MSB|SUN|MAC|IEEE)_|(LSB|PC|VAX)_)?(UNSIGNED_)?(INTEGER|REAL)")
_PDS3_AXES = {
    "BAND_SEQUENTIAL": ("Band", "Line", "Sample"),
    "LINE_INTERLEAVED": ("Line", "Band", "Sample"),
    "SAMPLE_INTERLEAVED": ("Line", "Sample", "Band"),
    "PIXEL_INTERLEAVED": ("Line", "Sample", "Band"),
}


class Encoding(NamedTuple):
    """This class says how stored values become physical ones, and which are no measurements."""

    scale: float
    offset: float
    unit: str | None = None
    special: tuple[Any, ...] = ()
    valid_range: tuple[Any, Any] = (None, None)
    """Like ``special``, this applies to stored values."""


class Image(NamedTuple):
    """This class says how GDAL is to open a raster, and holds what its label adds."""

    driver: str
    links: dict[str, Path]
    """This maps the names that GDAL sees to the files. Without ``layout``, it opens the first."""
    layout: str | None = None
    """This is the text of the label that GDAL opens."""
    encoding: Encoding | None = None
    projection: LabelProjection | None = None
    shape: tuple[int, int] | None = None
    """These are the rows and columns that a label expects of a TIFF."""
    raw_bytes: int = 0
    """The data file must hold this many bytes, if ``layout`` describes it."""

    @property
    def data(self) -> Path:
        """This is the file that holds the pixels."""
        return next(iter(self.links.values()))


def isis_image(source: RasterSource) -> Image:
    """Describe an ISIS cube, whose pixels follow its label or are in a raw or a TIFF file."""
    label = pvl_keywords(source)
    core = label.group("Core")
    size, pixels = core.group("Dimensions"), core.group("Pixels")
    name = core.text("^Core")
    if core.text("^DnFile"):
        raise raster_error(source, "takes its pixels from another cube. Name that cube.")
    data = linked_file(source.path, name) if name else source.path
    kind = _choice(pixels, "Type", *_ISIS_VALID_RANGES)
    scale, offset = pixels.number("Multiplier", 1), pixels.number("Base", 0)
    encoding = Encoding(scale, offset, valid_range=_ISIS_VALID_RANGES[kind])
    form = _choice(core, "Format", "BandSequential", "Tile", "GeoTIFF")
    if form == "GeoTIFF":
        if file_signature(source, data) not in TIFF_SIGNATURES:
            raise raster_error(source, f"has a core, {data.name}, that is no TIFF. Replace it.")
        shape = _count(size, "Lines"), _count(size, "Samples")
        return Image("GTiff", {"raster.tif": data}, None, encoding, isis_projection(label), shape)

    def counts(group: Keywords, *keys: str) -> list[str]:
        return [f"{key} = {_count(group, key)}" for key in keys]

    lines = ["Object = IsisCube", "Object = Core", f"^Core = {_DATA}", f"Format = {form}"]
    lines += counts(core, "StartByte", *(("TileSamples", "TileLines") if form == "Tile" else ()))
    lines += ["Group = Dimensions", *counts(size, "Samples", "Lines", "Bands"), "End_Group"]
    lines += ["Group = Pixels", f"Type = {kind}"]
    lines += [f"ByteOrder = {_choice(pixels, 'ByteOrder', 'Lsb', 'Msb')}", "End_Group"]
    lines += ["End_Object", "End_Object", "End", ""]
    stored = _count(size, "Bands") * _ISIS_BYTES[kind]
    for axis in ("Samples", "Lines"):
        # The tiles at a cube's edges are stored whole.
        tile = _count(core, f"Tile{axis}") if form == "Tile" else 1
        stored *= math.ceil(_count(size, axis) / tile) * tile
    end = _count(core, "StartByte") - 1 + stored
    layout = "\n".join(lines)
    return Image("ISIS3", {_DATA: data}, layout, encoding, isis_projection(label), raw_bytes=end)


def pds3_image(source: RasterSource) -> Image:
    """Describe the IMAGE object of a PDS3 label, which may be attached or detached.

    Its layout is stated in PDS4's terms, because GDAL's PDS3 driver guesses the type from the
    number of bits, and mistakes some byte orders and the interleaving by sample.
    """
    label = pvl_keywords(source)
    owner = next((group for group in label.walk() if group.text("^IMAGE")), None)
    if owner is None:
        raise raster_error(source, "has no ^IMAGE in its label. Convert it with ISIS's pds2isis.")
    image = owner.group("IMAGE")
    pointer = _PDS3_POINTER.fullmatch(owner.text("^IMAGE"))
    if pointer is None or int(pointer["start"] or 1) < 1:
        raise owner.unusable("^IMAGE")
    data = linked_file(source.path, pointer["file"].strip()) if pointer["file"] else source.path
    start = int(pointer["start"] or 1) - 1
    records = owner if owner.text("RECORD_BYTES") else label
    if start and not pointer["bytes"] and owner.units["^IMAGE"].upper() != "BYTES":
        start *= _count(records, "RECORD_BYTES")
    for key in ("LINE_PREFIX_BYTES", "LINE_SUFFIX_BYTES"):
        if image.number(key, 0):
            raise image.unusable(key)
    if image.text("ENCODING_TYPE").upper() not in ("", "DCT_DECOMPRESSED"):
        raise image.unusable("ENCODING_TYPE")
    sizes = {"Line": _count(image, "LINES"), "Sample": _count(image, "LINE_SAMPLES")}
    sizes["Band"] = _count(image, "BANDS") if image.text("BANDS") else 1
    storage = "BAND_SEQUENTIAL"
    if sizes["Band"] > 1:
        storage = _choice(image, "BAND_STORAGE_TYPE", *_PDS3_AXES)
    axes = [(axis, sizes[axis]) for axis in _PDS3_AXES[storage]]
    data_type = _pds3_data_type(image)
    layout, stored = _array_layout(start, data_type, axes), _array_bytes(data_type, axes)
    _require_unpadded(records, data, start, stored, sizes)
    encoding = _pds_encoding(image, "OFFSET", image)
    if not encoding.special:
        # Many labels leave their null undeclared. GDAL's PDS3 driver assumes the same nulls.
        is_unsigned = "UNSIGNED" in image.text("SAMPLE_TYPE").upper()
        encoding = encoding._replace(special=(0,) if is_unsigned else ISIS_16_BIT_CODES)
    projection = pds3_projection(label)
    return Image("PDS4", {_DATA: data}, layout, encoding, projection, raw_bytes=start + stored)


def _require_unpadded(
    file: Keywords, data: Path, start: int, stored: int, sizes: dict[str, int]
) -> None:
    """Refuse a file whose size shows that each line is padded to fill whole records."""
    record, lines = int(file.number("RECORD_BYTES", 0)), sizes["Line"] * sizes["Band"]
    if record < 1:
        return
    padded = math.ceil(stored / lines / record) * record * lines
    if padded >= stored + record and data.stat().st_size == start + padded:
        raise raster_error(
            file.source,
            f"has lines of {stored // lines:,} bytes, but the size of {data.name} shows that they "
            f"are padded to records of {record:,}. Convert it with ISIS's pds2isis, after stating "
            "the padding as LINE_SUFFIX_BYTES.",
        )


def pds4_image(source: RasterSource) -> Image:
    """Describe the only image of a PDS4 label, or the one that ``variable`` names."""
    label = xml_keywords(source, pds4_root(source.path))
    for group in label.walk():
        require_beside(source.path, group.text("file_name"))
    arrays = [
        (area, array)
        for area in label.children
        if area.name in ("FILE_AREA_OBSERVATIONAL", "FILE_AREA_ANCILLARY")
        for array in area.children
        if array.name.startswith(("ARRAY_2D", "ARRAY_3D"))
    ]
    if not arrays:
        raise raster_error(source, "is not the PDS4 label of an image. Name the product's own.")
    names = [array.text("name", "local_identifier") for _, array in arrays]
    chosen = [
        own for own, name in zip(arrays, names, strict=True) if source.variable in (None, name)
    ]
    if len(chosen) != 1:
        raise raster_error(
            source, f"has the arrays {names}. Choose one with `variable`.", "variable"
        )
    area, array = chosen[0]
    data = linked_file(source.path, area.group("File").text("file_name"))
    _choice(array, "axis_index_order", "Last Index Fastest")
    axes = [
        (_choice(axis, "axis_name", "Band", "Line", "Sample"), _count(axis, "elements"))
        for axis in sorted(
            array.groups("Axis_Array"), key=lambda axis: axis.number("sequence_number")
        )
    ]
    elements = array.group("Element_Array")
    directions = _class_of(array, label, "Display_Settings").groups("Display_Direction")
    display = next(directions, Keywords(source, ""))
    start, data_type = int(array.number("offset")), elements.text("data_type")
    layout = _array_layout(
        start,
        data_type,
        axes,
        display.text("vertical_display_direction"),
        display.text("horizontal_display_direction"),
    )
    constants = next(array.groups("Special_Constants"), elements)
    encoding = _pds_encoding(elements, "value_offset", constants)
    projection = pds4_projection(_class_of(array, label, "Cartography"))
    end = start + _array_bytes(data_type, axes)
    return Image("PDS4", {_DATA: data}, layout, encoding, projection, raw_bytes=end)


def _class_of(array: Keywords, label: Keywords, name: str) -> Keywords:
    """Return the class of a PDS4 label that refers to this array, or else the whole label.

    A label with several arrays may give each a cartography and display directions of its own.
    """
    own = array.text("local_identifier")
    for group in label.groups(name):
        references = (part.text("local_identifier_reference") for part in group.walk())
        if own and own in references:
            return group
    return label


def _array_bytes(data_type: str, axes: list[tuple[str, int]]) -> int:
    """Return the size of an array of a PDS4 type, or 0 for a type that GDAL will refuse."""
    size = next((size for end, size in _PDS4_BYTES.items() if data_type.endswith(end)), 0)
    return size * math.prod(count for _, count in axes)


def _count(group: Keywords, key: str) -> int:
    number = group.number(key)
    if number < 1 or not number.is_integer():
        raise group.unusable(key)
    return int(number)


def _choice(group: Keywords, key: str, *allowed: str) -> str:
    """Return the allowed word that a keyword holds, in any letter case and word separation."""
    for word in allowed:
        if word.upper().replace(" ", "_") == group.text(key).upper().replace(" ", "_"):
            return word
    raise group.unusable(key)


def _pds_encoding(scaling: Keywords, offset_key: str, constants: Keywords) -> Encoding:
    special = [text for key, text in constants.values.items() if _SPECIAL.fullmatch(key)]
    return Encoding(
        scaling.number("SCALING_FACTOR", 1),
        scaling.number(offset_key, 0),
        scaling.text("UNIT") or None,
        tuple(word for text in special for word in text.strip("(){}").split(",")),
        (constants.text("VALID_MINIMUM"), constants.text("VALID_MAXIMUM")),
    )


def _pds3_data_type(image: Keywords) -> str:
    """Return PDS4's name for a PDS3 sample type, which is big-endian unless it says otherwise."""
    stated = image.text("SAMPLE_TYPE").upper().replace(" ", "_")
    found = _PDS3_SAMPLE_TYPE.fullmatch(stated)
    if found is None or stated == "VAX_REAL":
        raise image.unusable("SAMPLE_TYPE")
    order, sign = "LSB" if found[2] else "MSB", "Unsigned" if found[3] else "Signed"
    if found[4] == "REAL":
        precision = {"32": "Single", "64": "Double"}[_choice(image, "SAMPLE_BITS", "32", "64")]
        return f"IEEE754{order}{precision}"
    size = int(_choice(image, "SAMPLE_BITS", "8", "16", "32")) // 8
    return f"{sign}Byte" if size == 1 else f"{sign}{order}{size}"


def _array_layout(
    start: int,
    data_type: str,
    axes: list[tuple[str, int]],
    vertical: str = "",
    horizontal: str = "",
) -> str:
    """Write a PDS4 label for one array, whose axes are listed from the slowest to the fastest."""
    described = "".join(
        f"<Axis_Array><axis_name>{name}</axis_name><elements>{size}</elements>"
        f"<sequence_number>{number}</sequence_number></Axis_Array>"
        for number, (name, size) in enumerate(axes, 1)
    )
    return f"""<Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1">
      <Observation_Area><Discipline_Area><Display_Settings><Display_Direction>
        <vertical_display_direction>{escape(vertical)}</vertical_display_direction>
        <horizontal_display_direction>{escape(horizontal)}</horizontal_display_direction>
      </Display_Direction></Display_Settings></Discipline_Area></Observation_Area>
      <File_Area_Observational>
        <File><file_name>{_DATA}</file_name></File>
        <Array>
          <offset>{start}</offset>
          <axes>{len(axes)}</axes>
          <axis_index_order>Last Index Fastest</axis_index_order>
          <Element_Array><data_type>{escape(data_type)}</data_type></Element_Array>
          {described}
        </Array>
      </File_Area_Observational>
    </Product_Observational>"""
