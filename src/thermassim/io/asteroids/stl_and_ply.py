"""This module reads shape models in the STL and PLY formats, through the package trimesh."""

import io
import re
import struct
from typing import Any

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.physics.body.mesh import Mesh
from thermassim.wording import NEEDS_TRIMESH

# These are the codes in ``struct`` of PLY's types, which have two names each.
_PLY_TYPES = dict(
    zip(
        (
            *("char", "uchar", "short", "ushort", "int", "uint", "float", "double"),
            *("int8", "uint8", "int16", "uint16", "int32", "uint32", "float32", "float64"),
            *("int64", "uint64", "float16"),
        ),
        "bBhHiIfd" * 2 + "qQe",
        strict=True,
    )
)


def read_with_trimesh(data: bytes, kind: str, file: str) -> Mesh:
    """Read a file's bytes, whose ``kind`` is "stl" or "ply". ``file`` names it in errors."""
    try:
        import trimesh
    except ImportError:
        raise ThermassimError(f"{file}: {NEEDS_TRIMESH}") from None
    damaged = ThermassimError(
        f"{file}: no facets can be read from this {kind.upper()} file. If it is cut short, "
        "download it again; otherwise export it as OBJ."
    )
    try:
        if re.match(rb"ply\s+format binary", data) and kind == "ply":
            data = _mixed_polygons_as_text(data)
        loaded = trimesh.load_mesh(io.BytesIO(data), kind, process=False, skip_materials=True)
        mesh = Mesh(np.array(loaded.vertices, float), np.array(loaded.faces, np.int64))
    except Exception:  # A damaged file can make trimesh raise any kind of error.
        raise damaged from None
    if mesh.facets.shape[1:] != (3,) or not len(mesh.facets):
        raise damaged
    # STL repeats each vertex by design, so merging them needs no note of a repair.
    if kind == "stl":
        vertices, which = np.unique(mesh.vertices, axis=0, return_inverse=True)
        return Mesh(vertices, which.ravel()[mesh.facets])
    return mesh


def _mixed_polygons_as_text(data: bytes) -> bytes:
    """Rewrite a binary PLY file as ASCII if its polygons differ in their number of corners.

    The binary reader of trimesh takes every list to be as long as the first.
    """
    header = re.split(rb"(?<=end_header)\r?\n", data, maxsplit=1)[0]
    offset = data.index(b"\n", len(header)) + 1
    order = ">" if b"format binary_big" in header else "<"

    def take(kind: str, count: int = 1) -> tuple[Any, ...]:
        nonlocal offset
        layout = f"{order}{count}{_PLY_TYPES[kind]}"
        values = struct.unpack_from(layout, data, offset)
        offset += struct.calcsize(layout)
        return values

    text = re.sub(r"binary_\w+_endian", "ascii", header.decode("latin-1"), count=1)
    lines = [text]
    is_mixed = False
    for element in re.split(r"\nelement\s", text)[1:]:
        properties = re.findall(r"\nproperty\s+(?:list\s+(\w+)\s+)?(\w+)", element)
        lengths = set()
        for _ in range(int(element.split()[1]) if properties else 0):
            row: list[Any] = []
            for count_type, value_type in properties:
                count = take(count_type) if count_type else ()
                row += [*count, *take(value_type, *count)]
            lengths.add(len(row))
            lines.append(" ".join(map(str, row)))
        is_mixed |= len(lengths) > 1
    return "\n".join([*lines, ""]).encode() if is_mixed else data
