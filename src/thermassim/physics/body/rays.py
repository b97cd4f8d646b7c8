"""What a concave mesh hides from itself, by ray tracing."""

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.errors import ThermassimError
from thermassim.physics.body.mesh import Mesh

_SKY_RAYS = 256  # of each facet
_RAYS_AT_ONCE = 500_000
_LIFT = 1e-4  # of the diameter, so that single precision does not let a facet hide itself
_QUARTERS = np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4], [2, 2, 2]]) / 6  # their centres


class Tracer:
    def __init__(self, mesh: Mesh) -> None:
        try:
            from embreex.mesh_construction import TriangleMesh
            from embreex.rtcore_scene import EmbreeScene
        except ImportError:
            raise ThermassimError(
                "A mesh's shadows need one more package: run `pip install embreex`, or set "
                "`asteroid.shadows: false`."
            ) from None
        centred = mesh.vertices - mesh.vertices.mean(axis=0)
        self._mesh = Mesh(centred, mesh.facets).of_diameter(1)
        self._scene = EmbreeScene()
        vertices, facets = self._mesh.vertices.astype(np.float32), mesh.facets.astype(np.int32)
        TriangleMesh(scene=self._scene, vertices=vertices, indices=facets)
        points = _QUARTERS @ self._mesh.corners + _LIFT * self._mesh.normals[:, None]
        self._points = points.astype(np.float32)

    def _hits(self, origins: np.ndarray, directions: Array) -> Indices:
        """The facet that each ray meets, or -1."""
        rays = (np.ascontiguousarray(x.reshape(-1, 3), np.float32) for x in (origins, directions))
        return np.asarray(self._scene.run(*rays)).reshape(origins.shape[:-1])

    def neighbours(self) -> tuple[Indices, Indices, Array]:
        """Pairs of facets, and the share of the first's sky that the second fills.

        Area times share is the same both ways, so that no energy is made or lost.
        """
        mesh = self._mesh
        count = len(mesh.facets)
        pairs = []
        for some in np.array_split(np.arange(count), -(-count * _SKY_RAYS // _RAYS_AT_ONCE)):
            origins = self._points[some][:, np.arange(_SKY_RAYS) % len(_QUARTERS)]
            other = self._hits(origins, _sky_directions(mesh, some))
            own, ray = np.nonzero((other >= 0) & (other != some[:, None]))
            pairs.append(np.array([some[own], other[own, ray]]))
        first, second = np.hstack(pairs)
        # Each ray counts both ways. Of a pair, the smaller facet's rays measure the more finely.
        exchange = 1 / (1 / mesh.areas[first] + 1 / mesh.areas[second]) / _SKY_RAYS
        keys = np.concatenate([first * count + second, second * count + first])
        distinct, which = np.unique(keys, return_inverse=True)
        first, second = np.divmod(distinct, count)
        summed = np.bincount(which, np.tile(exchange, 2), distinct.size)
        return first, second, summed / mesh.areas[first]

    def open_quarters(self, directions: Array, hollow: Mask) -> np.ndarray:
        """How many quarters of each facet are open to each direction, (directions, facets).

        Only ``hollow`` facets that face it are traced, and the others count as open.
        """
        quarters = np.full((len(directions), hollow.size), len(_QUARTERS), np.uint8)
        step = max(1, _RAYS_AT_ONCE // (2 * hollow.size))
        for start in range(0, len(directions), step):
            some = directions[start : start + step]
            row, facet = np.nonzero((some @ self._mesh.normals.T > 0) & hollow)
            if row.size:
                origins = self._points[facet]
                hits = self._hits(origins, np.broadcast_to(some[row, None], origins.shape))
                quarters[start + row, facet] = (hits < 0).sum(axis=1)
        return quarters


def _sky_directions(mesh: Mesh, facets: Indices) -> Array:
    """A spiral over each facet's sky, dense as the cosine, (facets, rays, 3)."""
    number = np.arange(_SKY_RAYS)
    golden = (5**0.5 - 1) / 2
    lean = np.sqrt((number + (facets[:, None] * 2**0.5 + 0.5) % 1) / _SKY_RAYS)
    around = 2 * np.pi * golden * number
    normal = mesh.normals[facets]
    along = mesh.corners[facets, 1] - mesh.corners[facets, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    local = np.stack([lean * np.cos(around), lean * np.sin(around), np.sqrt(1 - lean**2)], axis=2)
    return local @ np.stack([along, np.cross(normal, along), normal], axis=1)
