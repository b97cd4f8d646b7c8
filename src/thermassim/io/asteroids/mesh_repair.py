"""A file's triangles as one closed surface that faces outwards, or a refusal."""

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.errors import ThermassimError
from thermassim.physics.body.mesh import Mesh

_SAME_PLACE = 1e-6  # of the shape's extent: the rounding of a file's digits
_CURE = "Repair it in a mesh editor such as MeshLab."


def mended(mesh: Mesh, file: str) -> tuple[Mesh, list[str]]:
    """With a note for each repair. Size and origin stay as they are."""
    _require_sound_numbers(mesh, file)
    notes = []
    used, facets = np.unique(mesh.facets, return_inverse=True)
    vertices = mesh.vertices[used]
    extent = np.ptp(vertices, axis=0).max()

    kept, renumbered = _merged(vertices, _SAME_PLACE * extent)
    if len(kept) < len(vertices):
        notes.append(f"{file}: repeated vertices were merged ({len(vertices) - len(kept):,}).")
    vertices = vertices[kept]
    facets = renumbered[facets.reshape(-1, 3)]

    collapsed = (facets == np.roll(facets, 1, axis=1)).any(axis=1)
    facets = facets[~collapsed]
    distinct = np.sort(np.unique(np.sort(facets), axis=0, return_index=True)[1])
    if len(distinct) < len(facets):
        notes.append(f"{file}: duplicate facets were dropped ({len(facets) - len(distinct):,}).")
    facets = facets[distinct]

    # A flat facet may close a seam, so it goes only once the surface is known to be closed.
    flat = Mesh(vertices, facets).areas <= 1e-14 * extent**2
    stray = flat & (_edge_counts(facets) != 2).all(axis=1)
    facets = facets[~stray]
    if len(facets) < 4:
        raise ThermassimError(f"{file}: it has too few facets to enclose a body. {_CURE}")
    _require_closed(Mesh(vertices, facets), file)

    turned = _facing_inwards(Mesh(vertices, facets), file)
    if turned.all():
        notes.append(f"{file}: the shape was inside out, so every facet was turned over.")
    elif turned.any():
        notes.append(f"{file}: inconsistently wound facets were turned over ({turned.sum():,}).")
    if collapsed.any() or flat.any():
        notes.append(f"{file}: degenerate facets were dropped ({collapsed.sum() + flat.sum():,}).")
    whole = Mesh(vertices, _turned_over(facets, turned)[~flat[~stray]])
    if whole.volume <= 1e-9 * extent**3:
        raise ThermassimError(f"{file}: the shape is flat, with no volume. Check its columns.")
    return whole, notes


def _require_sound_numbers(mesh: Mesh, file: str) -> None:
    unsound = np.flatnonzero(~(np.abs(mesh.vertices) < 1e30).all(axis=1))
    if len(unsound):
        raise ThermassimError(
            f"{file}: vertex {unsound[0] + 1} is NaN, infinite or huge. Export the shape again."
        )
    outside = np.flatnonzero(((mesh.facets < 0) | (mesh.facets >= len(mesh.vertices))).any(axis=1))
    if len(outside):
        raise ThermassimError(
            f"{file}: facet {outside[0] + 1} names a vertex out of range. Export the shape again."
        )


def _groups(count: int, pairs: Indices) -> Indices:
    """A label for each of ``count`` things, shared by those that the pairs join."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def _merged(vertices: Array, distance: float) -> tuple[Indices, Indices]:
    """The vertices to keep, in their order, and each vertex's place among them."""
    from scipy.spatial import KDTree

    places, which = np.unique(vertices, axis=0, return_inverse=True)
    close = KDTree(places).query_pairs(distance, output_type="ndarray")
    group = _groups(len(places), close)[which.ravel()]
    first_of_group = np.unique(group, return_index=True)[1]
    kept, renumbered = np.unique(first_of_group[group], return_inverse=True)
    return kept, renumbered


def _edge_keys(facets: Indices) -> Indices:
    """(facets, 3): a number for the edge from each corner, the same in both directions."""
    ends = np.roll(facets, -1, axis=1)
    return np.minimum(facets, ends) * (facets.max(initial=0) + 1) + np.maximum(facets, ends)


def _edge_counts(facets: Indices) -> Indices:
    """(facets, 3): how many facets share each edge."""
    _, which, counts = np.unique(_edge_keys(facets), return_inverse=True, return_counts=True)
    return counts[which].reshape(-1, 3)


def _require_closed(mesh: Mesh, file: str) -> None:
    counts = _edge_counts(mesh.facets)
    if (counts > 2).any():
        raise ThermassimError(
            f"{file}: the surface is non-manifold: more than two facets share an edge at "
            f"{_place(mesh.corners[counts > 2][0])}. {_CURE}"
        )
    if (counts == 1).any():
        raise ThermassimError(
            f"{file}: the surface is open: {(counts == 1).sum():,} edges border a hole, one at "
            f"{_place(mesh.corners[counts == 1][0])}. If the file is cut short, download it "
            "again; otherwise close its holes in a mesh editor such as MeshLab."
        )


def _place(point: Array) -> str:
    return "({:.6g}, {:.6g}, {:.6g})".format(*point)


def _facing_inwards(mesh: Mesh, file: str) -> np.ndarray:
    """Which facets to turn over. Neighbours agree if they run along their edge in opposite ways."""
    count = len(mesh.facets)
    halves = np.argsort(_edge_keys(mesh.facets), axis=None).reshape(-1, 2)
    starts = mesh.facets.ravel()[halves]
    disagree = starts[:, 0] == starts[:, 1]
    # Facet i has a front, i, and a back, i + count. Joined up, they make the surface's sides.
    joined = halves // 3
    joined[disagree, 1] += count
    side = _groups(2 * count, np.vstack([joined, (joined + count) % (2 * count)]))
    if (side[:count] == side[count:]).any():
        raise ThermassimError(f"{file}: the surface is twisted, and has no outside. {_CURE}")
    if side.max() > 1:
        raise ThermassimError(
            f"{file}: the shape is in {(side.max() + 1) // 2} separate pieces. "
            "Keep one, or unite them in a mesh editor such as MeshLab."
        )
    turned = side[:count] != side[0]
    if Mesh(mesh.vertices, _turned_over(mesh.facets, turned)).volume < 0:
        return ~turned
    return turned


def _turned_over(facets: Indices, which: np.ndarray) -> Indices:
    return np.where(which[:, None], facets[:, ::-1], facets)
