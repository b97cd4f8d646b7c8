"""Shadowing and self-heating of a concave shape model.

``RayTracer`` finds the geometry: which facets are hidden from the sun or the observer, and the view
factors between facets. ``SelfHeatingFacets`` then gives the temperatures of smooth facets that
shadow each other and exchange scattered sunlight and thermal radiation. A convex body needs
neither, and is served by ``model.latitude_table``.
"""

import functools
from typing import Any

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.errors import ThermassimError
from thermassim.kernels.arguments import LANES, CraterForcing
from thermassim.physics.body.mesh import Mesh
from thermassim.physics.constants import STEFAN_BOLTZMANN
from thermassim.physics.ground.column import Stepper
from thermassim.physics.sky.forcing import SKY_FLUX, Forcing
from thermassim.physics.surface.smooth import Surface
from thermassim.wording import NEEDS_EMBREEX

# Each facet casts this many rays to measure its view factors.
_SKY_RAYS = 256
_RAYS_AT_ONCE = 500_000
# Rays start this fraction of the diameter above a facet, so that rounding in single precision does
# not let the facet hide itself.
_RAY_OFFSET = 1e-4
# These are the barycentric coordinates of the centres of a facet's four quarters.
_QUARTER_CENTRES = np.array([[4, 1, 1], [1, 4, 1], [1, 1, 4], [2, 2, 2]]) / 6
EXCHANGES_PER_ROTATION = 120
"""Shadows are traced, and facets exchange radiation, at this many equal steps of a rotation."""
_BOUNCES = 6
# The diurnal wave reaches through roughly this share of a column's thermal resistance.
_SKIN_RESISTANCE_SHARE = 1 / 8
_NEWTON_STEPS = 30


class RayTracer:
    """Casts rays from the facets of a mesh with Embree, to find shadows and view factors."""

    def __init__(self, mesh: Mesh) -> None:
        try:
            from embreex.mesh_construction import TriangleMesh
            from embreex.rtcore_scene import EmbreeScene
        except ImportError:
            raise ThermassimError(NEEDS_EMBREEX) from None
        centred = mesh.vertices - mesh.vertices.mean(axis=0)
        self._mesh = Mesh(centred, mesh.facets).of_diameter(1)
        self._scene = EmbreeScene()
        vertices, facets = self._mesh.vertices.astype(np.float32), mesh.facets.astype(np.int32)
        TriangleMesh(scene=self._scene, vertices=vertices, indices=facets)
        points = _QUARTER_CENTRES @ self._mesh.corners + _RAY_OFFSET * self._mesh.normals[:, None]
        self._points = points.astype(np.float32)

    def _hits(self, origins: np.ndarray, directions: Array) -> Indices:
        """Return the index of the facet that each ray hits first, or -1 if it escapes."""
        rays = (np.ascontiguousarray(x.reshape(-1, 3), np.float32) for x in (origins, directions))
        return np.asarray(self._scene.run(*rays)).reshape(origins.shape[:-1])

    def view_factors(self) -> tuple[Indices, Indices, Array]:
        """Return the view factors between facets that see each other, as three arrays (i, j, F).

        F_ij is the cosine-weighted fraction of facet i's sky that facet j fills. The factors obey
        reciprocity exactly, A_i F_ij = A_j F_ji for areas A, so that no energy is made or lost.
        """
        mesh = self._mesh
        count = len(mesh.facets)
        pairs = []
        for some in np.array_split(np.arange(count), -(-count * _SKY_RAYS // _RAYS_AT_ONCE)):
            origins = self._points[some][:, np.arange(_SKY_RAYS) % len(_QUARTER_CENTRES)]
            other = self._hits(origins, _sky_directions(mesh, some))
            own, ray = np.nonzero((other >= 0) & (other != some[:, None]))
            pairs.append(np.array([some[own], other[own, ray]]))
        first, second = np.hstack(pairs)
        # The rays of both facets estimate A_i F_ij. The two estimates are averaged with weights
        # 1/A, because the smaller facet's rays resolve it more finely.
        exchange = 1 / (1 / mesh.areas[first] + 1 / mesh.areas[second]) / _SKY_RAYS
        keys = np.concatenate([first * count + second, second * count + first])
        distinct, which = np.unique(keys, return_inverse=True)
        first, second = np.divmod(distinct, count)
        summed = np.bincount(which, np.tile(exchange, 2), distinct.size)
        return first, second, summed / mesh.areas[first]

    def visible_quarters(self, directions: Array, concave: Mask) -> np.ndarray:
        """Count the quarters of each facet (0 to 4) that can be seen from each direction.

        ``directions`` is (directions, 3) and the result is (directions, facets). Rays are cast only
        from the facets that are marked ``concave`` and face the direction. All others get 4.
        """
        quarters = np.full((len(directions), concave.size), len(_QUARTER_CENTRES), np.uint8)
        step = max(1, _RAYS_AT_ONCE // (2 * concave.size))
        for start in range(0, len(directions), step):
            some = directions[start : start + step]
            row, facet = np.nonzero((some @ self._mesh.normals.T > 0) & concave)
            if row.size:
                origins = self._points[facet]
                hits = self._hits(origins, np.broadcast_to(some[row, None], origins.shape))
                quarters[start + row, facet] = (hits < 0).sum(axis=1)
        return quarters


def _sky_directions(mesh: Mesh, facets: Indices) -> Array:
    """Return cosine-weighted ray directions on a Fibonacci spiral, (facets, rays, 3)."""
    number = np.arange(_SKY_RAYS)
    golden = (5**0.5 - 1) / 2
    sine = np.sqrt((number + (facets[:, None] * 2**0.5 + 0.5) % 1) / _SKY_RAYS)
    around = 2 * np.pi * golden * number
    normal = mesh.normals[facets]
    along = mesh.corners[facets, 1] - mesh.corners[facets, 0]
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    local = np.stack([sine * np.cos(around), sine * np.sin(around), np.sqrt(1 - sine**2)], axis=2)
    return local @ np.stack([along, np.cross(normal, along), normal], axis=1)


class SelfHeatingFacets:
    """The ground columns under all facets of a concave body, for one set of parameters.

    With view factors F_ij, the thermal radiation that falls on facet i is

        E_i = Σ_j F_ij [ε σ T_j⁴ + (1 − ε) E_j],

    and the facet absorbs ε E_i. Each rotation uses the temperatures of the one before, so the
    self-heating converges together with the periodic state. Scattered sunlight is followed through
    six Lambertian reflections.

    The class implements ``Columns`` for ``periodic_state``. It has one column for each facet, and a
    few spare ones that fill the kernels' last vector.
    """

    def __init__(
        self, surface: Surface, forcing: Forcing, normals: Array, sunlit: Array, view_factors: Any
    ) -> None:
        """Compute the direct and scattered sunlight that each facet absorbs through a rotation.

        ``surface`` has a single member, and the forcing's sun is in the body's frame. ``sunlit`` is
        the unshadowed fraction of each facet, (exchanges, facets), and ``view_factors`` is the
        sparse matrix F.
        """
        self._surface = surface
        self._view_factors = view_factors
        self._facets = len(normals)
        self._emissivity = float(surface.parameters["emissivity"][0])
        self._columns = -(-self._facets // LANES) * LANES
        self._column = surface.column.repeated(self._columns)
        self._steps = forcing.steps

        cosine = (forcing.sun @ normals.T).clip(0, 1)
        arriving = forcing.solar_flux[:, None] * cosine * self._at_steps(sunlit)
        scattered = arriving * surface.facet.albedo(cosine)
        albedo = float(surface.parameters["albedo"][0])
        bounce = self._received(self._at_exchanges(scattered))
        indirect = np.zeros_like(bounce)
        for _ in range(_BOUNCES):
            indirect += bounce
            bounce = albedo * self._received(bounce)
        self._sunlight = arriving - scattered + (1 - albedo) * self._at_steps(indirect)
        self._sunlight += self._emissivity * SKY_FLUX
        self._infrared = np.zeros_like(indirect)
        self._absorbed = np.empty((forcing.steps + 1, self._columns))
        self._absorb()

    def _received(self, leaving: Array) -> Array:
        """Return the flux that falls on each facet from those leaving all, (times, facets)."""
        return np.asarray(self._view_factors @ leaving.T).T

    def _at_steps(self, values: Array) -> Array:
        return _resampled(np.vstack([values, values[:1]]), self._steps)

    def _at_exchanges(self, values: Array) -> Array:
        return _resampled(values, EXCHANGES_PER_ROTATION)[:-1]

    def _absorb(self) -> None:
        """Add sunlight and self-heating into the array of absorbed flux that the kernels read."""
        own = self._absorbed[:, : self._facets]
        np.add(self._sunlight, self._at_steps(self._emissivity * self._infrared), out=own)
        self._absorbed[:, self._facets :] = own[:, -1:]

    def stepper(self, forcing: Forcing) -> Stepper:
        """Return a stepper over one rotation, which updates the self-heating after each call."""
        # The crater kernels are reused: the facets are passed as the elements of one wall, with
        # their whole absorbed flux in place of the exposure.
        ones = np.ones((1, forcing.steps + 1))
        emission = self._surface.facet.emission
        walls = CraterForcing(
            self._columns, 1, self._absorbed, 0, ones, 0 * ones, np.zeros(1), emission
        )
        advance = self._surface.ground.crater_stepper(
            self._surface.parameters, self._column, walls, forcing
        )

        def rotate(start: Array) -> tuple[Array, Array]:
            end, surface = advance(start)
            square = self._at_exchanges(surface[:, : self._facets]) ** 2
            emitted = self._emissivity * STEFAN_BOLTZMANN * square * square
            self._infrared = self._received(emitted + (1 - self._emissivity) * self._infrared)
            # The next rotation starts under the light that this one's profiles ended in.
            last = self._absorbed[-1].copy()
            self._absorb()
            self._absorbed[0] = last
            return end, surface

        return rotate

    def first_guess(self, forcing: Forcing) -> Array:
        """Return starting profiles, with the surface in balance with the first step's radiation.

        At depth they are in equilibrium with the mean absorbed flux. Uniform profiles would not do:
        half of the facets start at night, where a warm surface of low inertia would overshoot.
        """
        mean = self._absorbed.mean(axis=0)
        mean[: self._facets] += self._received(mean[None, : self._facets])[0]
        heating = mean + self._surface.column.heat_flow
        emission = self._surface.facet.emission
        deep = (heating / emission) ** 0.25
        resistance = np.append(0, np.cumsum(1 / self._surface.column.conductance))
        skin = _SKIN_RESISTANCE_SHARE * resistance[-1]
        top = np.maximum(deep, (self._absorbed[0] / emission) ** 0.25)
        for _ in range(_NEWTON_STEPS):
            surplus = self._absorbed[0] - emission * top**4 - (top - deep) / skin
            top += surplus / (4 * emission * top**3 + 1 / skin)
        return np.asarray(top + (deep - top) * (resistance[:, None] / skin).clip(max=1))

    def skip_transient(self, start: Array, end: Array, mean_cube: Array, seconds: float) -> Array:
        cooling = 4 * self._surface.facet.emission * mean_cube
        return self._column.skip_transient(start, end, cooling, seconds)


def _resampled(values: Array, intervals: int) -> Array:
    """Interpolate equally spaced rows linearly to ``intervals`` + 1 rows over the same span."""
    return np.asarray(_resampling_matrix(len(values), intervals) @ values)


@functools.cache
def _resampling_matrix(rows: int, intervals: int) -> Any:
    """Return the sparse matrix of ``_resampled``, whose product passes over the values once."""
    from scipy.sparse import csr_array

    place = np.linspace(0, rows - 1, intervals + 1)
    return csr_array((1 - np.abs(place[:, None] - np.arange(rows))).clip(0))
