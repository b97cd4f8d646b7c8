"""This module parses shape models in Wavefront OBJ, DAMIT's shape.txt and the PDS's plate tables.

All three list the vertices and then the facets, one to a line.
"""

import itertools

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.asteroids.number_lines import TextLine, split_lines
from thermassim.physics.body.mesh import Mesh

_OTHER_OBJ_KEYS = {"vt", "vn", "vp", "g", "o", "s", "l", "p", "mtllib", "usemtl"}
_LAYOUTS = "Give an OBJ, STL or PLY file, DAMIT's shape.txt or a PDS plate table."


def parse_text_mesh(text: str, file: str) -> Mesh:
    """Parse a text that lists vertices and then facets.

    Its lines are marked "v" and "f" as in OBJ, or follow a count as in DAMIT's files, or are only
    numbered. A leading row number is removed in each case.
    """
    rows = split_lines(text, file)
    if not rows:
        raise ThermassimError(f"{file}: the file is empty. {_LAYOUTS}")
    if any(row.words[0].lower() == "v" for row in rows):
        vertices, facets = _split_obj(rows)
    elif len(rows[0].words) <= 2 and all(word.isdecimal() for word in rows[0].words):
        vertices, facets = _split_by_counts(rows)
    else:
        vertices, facets = _split_by_numbering(rows)
    if not vertices or not facets:
        raise ThermassimError(f"{file}: it has no facets. If it is cut short, download it again.")

    from_zero = False
    if _is_numbered(vertices):
        from_zero = vertices[0].words[0] == "0"
        vertices = [row.with_words(row.words[1:]) for row in vertices]
    # Without more facets than vertices, four numbers could be the corners of a quadrilateral.
    if _is_numbered(facets) and len(facets) > len(vertices):
        facets = [row.with_words(row.words[1:]) for row in facets]
    if rows[0].words[0].isdecimal():
        _require_three_each(vertices + facets)
    return _build_mesh(vertices, facets, from_zero)


def _split_obj(rows: list[TextLine]) -> tuple[list[TextLine], list[TextLine]]:
    """Return the vertex lines and the facet lines of an OBJ file, without their leading letters."""
    vertices: list[TextLine] = []
    facets = []
    for row in rows:
        key = row.words[0].lower()
        if key == "v":
            vertices.append(row.with_words(row.words[1:]))
        elif key == "f":
            corners = row.with_words([word.partition("/")[0] for word in row.words[1:]])
            facets.append(_absolute_indices(corners, len(vertices)))
        elif key not in _OTHER_OBJ_KEYS:
            raise row.fault(
                f"{row.words[0][:30]!r} begins neither a vertex (v) nor a facet (f). "
                "Put # before a comment, and spaces between the fields."
            )
    return vertices, facets


def _absolute_indices(facet: TextLine, vertices_so_far: int) -> TextLine:
    """Replace OBJ's negative indices, where -1 is the latest vertex, by indices counted from 1."""
    if not any(word.startswith("-") for word in facet.words):
        return facet
    indices = _integers(facet)
    if min(indices) < -vertices_so_far:
        raise facet.fault(f"vertex {min(indices)} is out of range. Export the shape again.")
    return facet.with_words([str(i + vertices_so_far + 1 if i < 0 else i) for i in indices])


def _split_by_counts(rows: list[TextLine]) -> tuple[list[TextLine], list[TextLine]]:
    """Return the vertex lines and the facet lines of a file that starts with a count of vertices.

    The count of facets may stand on the same line, or on its own after the vertices.
    """
    counts = _integers(rows[0])
    vertices = rows[1 : 1 + counts[0]]
    facets = rows[1 + counts[0] :]
    if len(counts) == 1 and facets and len(facets[0].words) == 1:
        counts += _integers(facets.pop(0))
    if len(vertices) < counts[0]:
        raise rows[0].fault(
            f"{counts[0]} vertices are announced, but the file is cut short. Download it again."
        )
    if len(counts) == 2 and len(facets) != counts[1]:
        raise rows[0].fault(
            f"{counts[1]} facets are announced, but {len(facets)} rows follow the vertices. "
            "If the file is cut short, download it again; otherwise correct the counts."
        )
    return vertices, facets


def _split_by_numbering(rows: list[TextLine]) -> tuple[list[TextLine], list[TextLine]]:
    """Return the vertex lines and the facet lines, which begin where the numbering restarts."""
    for start in range(1, len(rows)):
        if rows[start].words[0] == rows[0].words[0] and _is_numbered(rows[:start]):
            return rows[:start], rows[start:]
        if not rows[start].words[0].isdecimal():
            break
    raise rows[0].fault(f"this does not begin a shape of vertices and facets. {_LAYOUTS}")


def _is_numbered(rows: list[TextLine]) -> bool:
    """Tell whether every line holds a running number, from 0 or 1, and three more words."""
    if any(len(row.words) != 4 or not row.words[0].isdecimal() for row in rows):
        return False
    first = int(rows[0].words[0])
    return first <= 1 and all(int(row.words[0]) == n for n, row in enumerate(rows, start=first))


def _require_three_each(rows: list[TextLine]) -> None:
    odd = next((row for row in rows if len(row.words) != 3), None)
    if odd:
        raise odd.fault(
            "each row must hold three numbers, or its own number in sequence and three more. "
            "If the file is cut short or damaged, download it again."
        )


def _build_mesh(vertices: list[TextLine], facets: list[TextLine], numbered_from_zero: bool) -> Mesh:
    """Build a mesh from lines of vertices and facets, splitting convex polygons into triangles.

    Vertices are counted from 1, unless the indices or the row numbers show that they count from 0.
    """
    short = next((row for row in vertices + facets if len(row.words) < 3), None)
    if short:
        raise short.fault("three numbers are needed. If the file is cut short, download it again.")
    width = len(vertices[0].words)
    uneven = next((row for row in vertices if len(row.words) != width), None)
    if uneven:
        raise uneven.fault(
            f"this vertex has {len(uneven.words)} numbers, and the first has {width}. "
            "Correct it, or export the shape again."
        )
    # A colour may follow the three coordinates.
    points = np.array([row.numbers()[:3] for row in vertices])
    polygons = [_integers(row) for row in facets]
    lowest = min(map(min, polygons))
    highest = max(map(max, polygons))
    from_zero = highest != len(points) and (lowest == 0 or numbered_from_zero)
    first = 0 if from_zero else 1

    triangles = []
    for row, polygon in zip(facets, polygons, strict=True):
        corners = [index - first for index in polygon]
        if min(corners) < 0 or max(corners) >= len(points):
            raise row.fault(
                f"a vertex's number is out of range: they run from {first} to "
                f"{len(points) - 1 + first}. Correct it, or download the file again."
            )
        fan = [(corners[0], *pair) for pair in itertools.pairwise(corners[1:])]
        if len(fan) > 1:
            spokes = points[corners[1:]] - points[corners[0]]
            normals = np.cross(spokes[:-1], spokes[1:])
            total = normals.sum(axis=0)
            if (normals @ total).min() < -1e-6 * total @ total:
                raise row.fault("this polygon is concave. Export the shape as triangles.")
        triangles += fan
    return Mesh(points, np.array(triangles))


def _integers(row: TextLine) -> list[int]:
    numbers = row.numbers()
    if not all(number.is_integer() for number in numbers):
        raise row.fault(f"whole numbers are expected here. {_LAYOUTS}")
    return [int(number) for number in numbers]
