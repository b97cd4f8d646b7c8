"""An asteroid's shape, from its config or its file."""

import io
import re
from pathlib import Path

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.asteroids.mesh_repair import mended
from thermassim.io.asteroids.shape_text import parse_shape
from thermassim.io.encodings import decode
from thermassim.io.formats.companions import files_behind
from thermassim.io.sources import AsteroidSource
from thermassim.physics.body.mesh import Mesh

MOST_FACETS_WITH_SHADOWS = 25_000
MOST_FACETS = 250_000
_MOST_BYTES = 100_000_000  # above any layout's size at MOST_FACETS
_LARGEST_KM = 1200  # Ceres has 940
_REDUCE = "Take a coarser version of the model, or decimate it in a mesh editor such as MeshLab"
_STL_HEADER_BYTES = 84
_STL_FACET_BYTES = 50


def shape_files(source: AsteroidSource) -> list[Path]:
    """The named file and, if that is a label, its table."""
    if source.shape_file is None:
        return []
    path = source.path(source.shape_file)
    if not path.is_file():
        raise source.fault(
            "shape", f"{path} is not a file. Give a mesh's file, `sphere` or an `ellipsoid`."
        )
    try:
        return list(dict.fromkeys(files_behind(path, in_blocks=True)))
    except OSError as error:
        raise ThermassimError(f"{path}: cannot be read: {error.strerror}.") from None


def read_shape(source: AsteroidSource) -> tuple[Mesh, list[str], list[str]]:
    """The mesh, notes and warnings."""
    if not isinstance(source.shape, str):
        mesh = Mesh.ellipsoid(source.shape["ellipsoid"])
        return mesh, [], _axis_warnings(mesh, f"{source.place}.shape")
    files = shape_files(source)
    if not files:
        return Mesh.ellipsoid([1, 1, 1]), [], []
    if len(files) > 2:
        raise ThermassimError(
            f"{files[0]}: the label describes several files. Name the one with the whole shape."
        )
    file = files[-1].name
    mesh, notes = mended(_read_mesh(files[-1]), file)
    _require_few_facets(len(mesh.facets), source.shadows, file)
    return mesh, notes, _axis_warnings(mesh, file)


def require_kilometres(source: AsteroidSource, mesh: Mesh) -> None:
    """For a config that takes its size from the shape."""
    cure = "Give `diameter_km` among the parameters"
    if source.shape_file is None:
        raise source.fault("shape", f"a sphere or an ellipsoid has no size of its own. {cure}.")
    if mesh.diameter > _LARGEST_KM:
        raise ThermassimError(
            f"{source.shape_file}: its diameter of {mesh.diameter:,.0f} is too large for km, so "
            f"it must be in metres. {cure}: {mesh.diameter / 1000:.5g} keeps its size."
        )
    if abs(mesh.volume - 1) < 1e-3:
        raise ThermassimError(
            f"{source.shape_file}: its volume is 1, as in DAMIT's models that have no size. {cure}."
        )


def _read_mesh(path: Path) -> Mesh:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise ThermassimError(f"{path.name}: larger than 100 MB. {_REDUCE}.")
        data = path.read_bytes()
    except OSError as error:
        raise ThermassimError(f"{path}: cannot be read: {error.strerror}.") from None
    announced = int.from_bytes(data[80:_STL_HEADER_BYTES], "little")
    if len(data) == _STL_HEADER_BYTES + _STL_FACET_BYTES * announced:
        return _through_trimesh(data, "stl", path.name)
    if re.match(rb"ply\s+format binary", data):
        return _through_trimesh(data, "ply", path.name)
    try:
        text = decode(data, path.name)
    except ThermassimError:
        raise ThermassimError(
            f"{path.name}: neither text nor a whole binary STL or PLY. If it is compressed, "
            "unpack it; if it is cut short, download it again."
        ) from None
    if re.match(r"\s*ply\s", text):
        return _through_trimesh(text.lstrip().encode(), "ply", path.name)
    if re.match(r"\s*solid", text, re.IGNORECASE):
        return _through_trimesh(text.lstrip().encode(), "stl", path.name)
    return parse_shape(text, path.name)


def _through_trimesh(data: bytes, kind: str, file: str) -> Mesh:
    try:
        import trimesh
    except ImportError:
        raise ThermassimError(
            f"{file}: {kind.upper()} files need trimesh: run `pip install trimesh`."
        ) from None
    damaged = ThermassimError(
        f"{file}: no facets can be read from this {kind.upper()} file. If it is cut short, "
        "download it again; otherwise export it as OBJ."
    )
    try:
        loaded = trimesh.load_mesh(io.BytesIO(data), kind, process=False, skip_materials=True)
        mesh = Mesh(np.array(loaded.vertices, float), np.array(loaded.faces, np.int64))
    except Exception:  # its parsers raise whatever the damage leads to
        raise damaged from None
    if mesh.facets.shape[1:] != (3,) or not len(mesh.facets):
        raise damaged
    if kind == "stl":  # it repeats each vertex by design, which needs no note
        vertices, which = np.unique(mesh.vertices, axis=0, return_inverse=True)
        return Mesh(vertices, which.ravel()[mesh.facets])
    return mesh


def _require_few_facets(count: int, shadows: bool, file: str) -> None:
    if count > MOST_FACETS:
        raise ThermassimError(
            f"{file}: {count:,} facets are too many: the limit is {MOST_FACETS_WITH_SHADOWS:,} "
            f"with shadows and {MOST_FACETS:,} without. {_REDUCE}."
        )
    if shadows and count > MOST_FACETS_WITH_SHADOWS:
        raise ThermassimError(
            f"{file}: {count:,} facets are over the limit of {MOST_FACETS_WITH_SHADOWS:,} with "
            f"shadows. {_REDUCE}, or set `shadows: false`."
        )


def _axis_warnings(mesh: Mesh, name: str) -> list[str]:
    """A uniform body's axis of greatest inertia is the one along which its mass spreads least."""
    corners = mesh.corners - mesh.vertices.mean(axis=0)
    shares = np.linalg.det(corners)  # of the tetrahedra between the facets and that point
    shares /= shares.sum()
    sums = corners.sum(axis=1)
    centre = shares @ sums / 4
    points = np.concatenate([corners, sums[:, None]], axis=1)
    spread = np.einsum("f,fpi,fpj->ij", shares, points, points) / 20 - np.outer(centre, centre)
    variances, axes = np.linalg.eigh(spread)
    elongation = np.sqrt(spread[2, 2] / variances[0])
    angle = np.degrees(np.arccos(min(abs(axes[2, 0]), 1)))
    if elongation < 1.2 or angle < 30:
        return []
    return [
        f"{name}: the body spins about z, but is {elongation:.2g} times as long that way as "
        f"along its axis of greatest inertia, {angle:.0f}° away. Check the order of the axes."
    ]
