"""This module reads an asteroid's shape model as a triangular mesh.

The config names a sphere, an ellipsoid or a file, whose format is recognised from its content.
``text_meshes`` or ``stl_and_ply`` parses the file, and ``mesh_repair`` ensures a closed surface.
This module checks the number of facets, the unit of length and the spin axis.
"""

import re
from pathlib import Path

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.asteroids.mesh_repair import repair_mesh
from thermassim.io.asteroids.stl_and_ply import read_with_trimesh
from thermassim.io.asteroids.text_meshes import parse_text_mesh
from thermassim.io.encodings import decode
from thermassim.io.formats.pds_files import file_and_linked_files
from thermassim.io.sources import AsteroidSource
from thermassim.physics.body.mesh import Mesh

MAX_FACETS_WITH_SHADOWS = 25_000
MAX_FACETS = 250_000
# No format needs this many bytes for MAX_FACETS facets.
_MAX_BYTES = 100_000_000
# Ceres has a diameter of 940 km, so a larger shape than this is taken to be in metres.
_MAX_DIAMETER_KM = 1200
_REDUCE = "Take a coarser version of the model, or decimate it in a mesh editor such as MeshLab"
_STL_HEADER_BYTES = 84
_STL_FACET_BYTES = 50
_OBJ_FACET = re.compile(r"^[ \t]*[fF][ \t]([^#\n]*)", re.MULTILINE)
_TABLE_FACET = re.compile(r"^[ \t]*(?:\d+[ \t]+){2,3}\d+[ \t]*$", re.MULTILINE)
_VERTEX_OR_FACET = re.compile(r"^[ \t]*(?:[vVfF][ \t]|[-+.\d])", re.MULTILINE)


def shape_files(source: AsteroidSource) -> list[Path]:
    """List the shape's file and, if that is a PDS label, the files that it describes.

    A sphere or an ellipsoid has no files.
    """
    if source.shape_file is None:
        return []
    path = source.path(source.shape_file)
    if not path.is_file():
        raise source.fault(
            "shape", f"{path} is not a file. Give a mesh's file, `sphere` or an `ellipsoid`."
        )
    try:
        return list(dict.fromkeys(file_and_linked_files(path, in_blocks=True)))
    except OSError as error:
        raise ThermassimError(f"{path}: cannot be read: {error.strerror}.") from None


def read_shape(source: AsteroidSource) -> tuple[Mesh, list[str], list[str]]:
    """Return the asteroid's mesh, notes on any repairs, and warnings about its spin axis."""
    if not isinstance(source.shape, str):
        mesh = Mesh.ellipsoid(source.shape["ellipsoid"])
        return mesh, [], _spin_axis_warnings(mesh, f"{source.place}.shape")
    files = shape_files(source)
    if not files:
        return Mesh.ellipsoid([1, 1, 1]), [], []
    if len(files) > 2:
        raise ThermassimError(
            f"{files[0]}: the label describes several files. Name the one with the whole shape."
        )
    file = files[-1].name
    mesh, notes = repair_mesh(_read_mesh(files[-1], source.shadows), file)
    _require_few_facets(len(mesh.facets), source.shadows, file)
    return mesh, notes, _spin_axis_warnings(mesh, file)


def require_kilometres(source: AsteroidSource, mesh: Mesh) -> None:
    """Refuse a shape that cannot be in km, for a config that takes the diameter from the shape."""
    advice = "Give `diameter_km` among the parameters"
    if source.shape_file is None:
        raise source.fault("shape", f"a sphere or an ellipsoid has no size of its own. {advice}.")
    if mesh.diameter > _MAX_DIAMETER_KM:
        raise ThermassimError(
            f"{source.shape_file}: its diameter of {mesh.diameter:,.0f} is too large for km, so "
            f"it must be in metres. {advice}: {mesh.diameter / 1000:.5g} keeps its size."
        )
    if abs(mesh.volume - 1) < 1e-3:
        raise ThermassimError(
            f"{source.shape_file}: its volume is 1, as in DAMIT's models that have no size. "
            f"{advice}."
        )


def _read_mesh(path: Path, shadows: bool) -> Mesh:
    """Read a file's mesh without repairing it. One that is too large is refused before parsing."""
    file = path.name
    kind, data = _recognise(path)
    facets, rows = _count_facets_and_rows(kind, data)
    # A mesh that lists both sides of each facet loses half of them in the repair.
    _require_few_facets(facets, shadows and facets > 2 * MAX_FACETS_WITH_SHADOWS, file)
    # Each facet has a row, and at most three vertices of its own.
    if rows > 4 * MAX_FACETS + 2:
        raise ThermassimError(
            f"{file}: {rows:,} rows are too many for the limit of {MAX_FACETS:,} facets. {_REDUCE}."
        )
    if isinstance(data, str) and kind == "table":
        return parse_text_mesh(data, file)
    mesh = read_with_trimesh(data.encode() if isinstance(data, str) else data, kind, file)
    # The polygons of a PLY file count as several facets once they are split.
    _require_few_facets(len(mesh.facets), False, file)
    return mesh


def _count_facets_and_rows(kind: str, data: str | bytes) -> tuple[int, int]:
    """Count the facets, and the rows of vertices and facets together, without parsing them."""
    if kind == "ply":
        header = data[:100_000]
        text = header if isinstance(header, str) else header.decode("latin-1")
        counts = dict(re.findall(r"element\s+(\w+)\s+(\d{1,18})", text.partition("end_header")[0]))
        return int(counts.get("face", 0)), int(counts.get("face", 0)) + int(counts.get("vertex", 0))
    if isinstance(data, bytes):
        facets = (len(data) - _STL_HEADER_BYTES) // _STL_FACET_BYTES
        return facets, facets
    if kind == "stl":
        facets = data.lower().count("endfacet")
        return facets, facets
    facets = sum(len(corners[1].split()) - 2 for corners in _OBJ_FACET.finditer(data))
    facets = facets or sum(1 for _ in _TABLE_FACET.finditer(data))
    return facets, sum(1 for _ in _VERTEX_OR_FACET.finditer(data))


def _recognise(path: Path) -> tuple[str, str | bytes]:
    """Return a file's format, which is "stl", "ply" or "table", and its text or its bytes."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise ThermassimError(f"{path.name}: larger than 100 MB. {_REDUCE}.")
        data = path.read_bytes()
    except OSError as error:
        raise ThermassimError(f"{path}: cannot be read: {error.strerror}.") from None
    announced = int.from_bytes(data[80:_STL_HEADER_BYTES], "little")
    if len(data) == _STL_HEADER_BYTES + _STL_FACET_BYTES * announced:
        return "stl", data
    if re.match(rb"ply\s+format binary", data):
        return "ply", data
    try:
        text = decode(data, path.name)
    except ThermassimError:
        raise ThermassimError(
            f"{path.name}: neither text nor a whole binary STL or PLY. If it is compressed, "
            "unpack it; if it is cut short, download it again."
        ) from None
    if re.match(r"\s*ply\s", text):
        return "ply", text.lstrip()
    if re.match(r"\s*solid", text, re.IGNORECASE):
        return "stl", text.lstrip()
    return "table", text


def _require_few_facets(count: int, shadows: bool, file: str) -> None:
    if count > MAX_FACETS:
        raise ThermassimError(
            f"{file}: {count:,} facets are too many: the limit is {MAX_FACETS_WITH_SHADOWS:,} "
            f"with shadows and {MAX_FACETS:,} without. {_REDUCE}."
        )
    if shadows and count > MAX_FACETS_WITH_SHADOWS:
        raise ThermassimError(
            f"{file}: {count:,} facets are over the limit of {MAX_FACETS_WITH_SHADOWS:,} with "
            f"shadows. {_REDUCE}, or set `shadows: false`."
        )


def _spin_axis_warnings(mesh: Mesh, name: str) -> list[str]:
    """Warn if the z axis, about which the body spins, is far from its axis of greatest inertia.

    Most asteroids spin about that axis, so such a shape probably has its axes in the wrong order.
    For a uniform body it is the axis along which the mass has the least variance. The covariance of
    the mass is summed exactly over the tetrahedra that join each facet to a common point.
    """
    corners = mesh.corners - mesh.vertices.mean(axis=0)
    # Each determinant is six times the signed volume of a facet's tetrahedron.
    shares = np.linalg.det(corners)
    shares /= shares.sum()
    sums = corners.sum(axis=1)
    centre = shares @ sums / 4
    points = np.concatenate([corners, sums[:, None]], axis=1)
    covariance = np.einsum("f,fpi,fpj->ij", shares, points, points) / 20 - np.outer(centre, centre)
    variances, axes = np.linalg.eigh(covariance)
    elongation = np.sqrt(covariance[2, 2] / variances[0])
    angle = np.degrees(np.arccos(min(abs(axes[2, 0]), 1)))
    if elongation < 1.2 or angle < 30:
        return []
    return [
        f"{name}: the body spins about z, but is {elongation:.2g} times as long that way as "
        f"along its axis of greatest inertia, {angle:.0f}° away. Check the order of the axes."
    ]
