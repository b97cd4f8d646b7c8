"""A lookup table of temperature by latitude and local time, for the facets of a convex asteroid.

No facet of a convex body shadows or heats another, so its temperature depends only on the latitude
of its normal and on its local time. ``LatitudeTable`` therefore solves the thermophysical model at
37 latitudes instead of once per facet. ``ProjectedAreas`` gathers the facets' visible areas on the
same grid, and the two together give the disc-integrated emission that ``whole_body`` needs.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.model.observer import element_shares
from thermassim.model.spot import Spot
from thermassim.model.viewing_geometry import SunPosition, ViewingGeometry
from thermassim.physics.body.mesh import Mesh
from thermassim.physics.body.spectra import Passband, TemperatureBins
from thermassim.physics.body.spin import latitude_and_longitude, unit_vectors
from thermassim.physics.constants import SOLAR_CONSTANT
from thermassim.physics.ground.models import Ground
from thermassim.physics.sky.forcing import Day, Forcing
from thermassim.physics.sky.sun_position import sun_direction
from thermassim.physics.surface.craters import wall_view_factor

TOLERANCE = 0.04
"""The tolerance of the periodic state in kelvin, which the worst of thousands of columns must meet.
"""


class SurfaceGrid(NamedTuple):
    """A table's latitudes in degrees, and its number of equally spaced local times from noon."""

    latitudes: Array
    local_times: int


_MESH_GRID = SurfaceGrid(np.linspace(-90, 90, 37), 96)
_SPHERE_SINES, _SPHERE_WEIGHTS = np.polynomial.legendre.leggauss(18)
SPHERE_GRID = SurfaceGrid(np.degrees(np.arcsin(_SPHERE_SINES)), 48)
"""A sphere is integrated by Gauss's rule, which needs far fewer points than a mesh's facets do."""


def body_frame_insolation(sun: SunPosition, ground: Ground, steps: int) -> Forcing:
    """Return one rotation of sunlight in the body's frame, starting over longitude 0.

    The sun is a point source, and no horizon hides it.
    """
    towards = unit_vectors(sun.latitude, -360 * np.arange(steps + 1) / steps)
    flux = np.full(steps + 1, SOLAR_CONSTANT / sun.distance_au**2)
    return Forcing(ground.day_seconds, steps, towards, flux, np.zeros(steps + 1))


class LatitudeTable:
    """The periodic temperatures of level ground, for one sun and one set of parameter values.

    The grid is flattened into points, with the local time varying fastest. ``smooth`` holds the
    temperatures of smooth ground in kelvin, (points,). ``walls`` holds those of a crater's
    elements, (points, elements), or is None without craters.
    """

    def __init__(
        self,
        ground: Ground,
        sun: SunPosition,
        values: Mapping[str, float],
        steps: int,
        elements: int,
        grid: SurfaceGrid = _MESH_GRID,
    ) -> None:
        latitudes, local_times = grid
        # Each latitude is a slope on the equator, under a sky without a horizon.
        in_space = body_frame_insolation(sun, ground, steps)
        # At the equator on longitude 0, the body's y, z and x axes point east, north and up.
        local = np.roll(in_space.sun, -1, axis=1)
        day = Day(Forcing(ground.day_seconds, steps, local, in_space.solar_flux, in_space.radius))
        fixed = {**values, "view_factor": 0.0}
        spot = Spot(ground, day, fixed, ["azimuth", "elevation"], elements, TOLERANCE)
        normals = np.array([np.where(latitudes < 0, 270, 90), 90 - np.abs(latitudes)])
        position = np.append(steps, steps * np.arange(1, local_times) / local_times)
        smooth = replace(spot, elements=0).solve(normals, position).smooth.T
        self.smooth: Array = smooth.ravel()
        self.walls: Array | None = None
        if elements:
            # In polar night the walls are as cold as smooth ground, so only lit latitudes are
            # solved.
            walls = np.repeat(smooth[..., None], elements, axis=2)
            lit = np.flatnonzero(np.abs(latitudes - sun.latitude) < 90)
            for some in np.array_split(lit, -(-lit.size // spot.batch())):
                walls[some] = np.swapaxes(
                    np.asarray(spot.solve(normals[:, some], position).walls), 0, 1
                )
            self.walls = walls.reshape(-1, elements)
        self.emissivity = values["emissivity"]
        self._angle = values.get("crater_angle", 90.0)

    @property
    def is_physical(self) -> bool:
        """Whether the model has a physical solution at every point of the table."""
        return not any(np.isnan(x).any() for x in (self.smooth, self.walls) if x is not None)

    @functools.cached_property
    def _wall_bins(self) -> TemperatureBins:
        assert self.walls is not None
        return TemperatureBins(self.walls)

    @functools.cached_property
    def _smooth_bins(self) -> TemperatureBins:
        return TemperatureBins(self.smooth[:, None])

    def intensities(
        self, view: "ProjectedAreas", passbands: Sequence[Passband], temperature_scale: float
    ) -> Array:
        """Return the body's radiant intensity towards the observer, in Jy km² per steradian.

        The shape is (2, turns, passbands): the first entry is for a smooth body and the second for
        a fully cratered one. All temperatures are multiplied by ``temperature_scale`` first.
        """
        return self.summed([view], lambda bins: bins.radiances(passbands, temperature_scale))

    def summed(
        self, views: Sequence["ProjectedAreas"], per_area: Callable[[TemperatureBins], Array]
    ) -> Array:
        """Sum a black body's emission over the visible area, and multiply it by the emissivity.

        ``per_area`` gives the emission of each temperature bin, (bins, n). The result has the shape
        (2 for smooth and cratered, turns, n).
        """

        def total(bins: TemperatureBins, shares: Callable[[ProjectedAreas], Array]) -> Array:
            emission = per_area(bins)
            return np.vstack([view.summed(bins, shares(view), emission) for view in views])

        smooth = total(self._smooth_bins, lambda view: np.ones((view.points.size, 1)))
        rough = smooth if self.walls is None else total(self._wall_bins, self._wall_shares)
        return self.emissivity * np.array([smooth, rough])

    def radiances(
        self, view: "ProjectedAreas", passbands: Sequence[Passband], temperature_scale: float
    ) -> Array:
        """Return the black-body radiance of smooth and of cratered ground at each visible point.

        The result is in Jy per steradian, (points, 2, passbands), and is 0 at the other points. The
        table must have craters.
        """
        found = np.zeros((self.smooth.size, 2, len(passbands)))
        smooth, walls, points = self._smooth_bins, self._wall_bins, view.points
        found[points, 0] = smooth.of_each(
            (points, 0), smooth.radiances(passbands, temperature_scale)
        )
        shares = walls.sums(points, self._wall_shares(view))
        found[points, 1] = shares @ walls.radiances(passbands, temperature_scale)
        return found

    def _wall_shares(self, view: "ProjectedAreas") -> Array:
        """Return each wall element's weight in the radiance, seen directly and by reflection."""
        assert self.walls is not None
        angle, elements = self._angle, self.walls.shape[1]
        returned = wall_view_factor(np.array(angle)) * (1 - self.emissivity)
        return view.shares(angle, elements) + returned / (1 - returned) / elements

    def of_facets(self, mesh: Mesh, sun_longitude: float) -> Array:
        """Interpolate the smooth temperature to each facet, for a subsolar longitude in degrees."""
        points, weights = bilinear_weights(mesh.normals, sun_longitude)
        return np.asarray((self.smooth[points] * weights).sum(axis=0))


def bilinear_weights(normals: Array, sun_longitude: float) -> tuple[Indices, Array]:
    """Return the four table points around each normal and their weights, both (4, facets)."""
    latitudes, local_times = _MESH_GRID
    latitude, longitude = latitude_and_longitude(normals)
    up = (latitude + 90) / 180 * (latitudes.size - 1)
    across = (longitude - sun_longitude) % 360 / 360 * local_times
    below = up.astype(int).clip(max=latitudes.size - 2)
    before = across.astype(int)
    north, east = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[..., None]
    weights = (1 - np.abs(up - below - north)) * (1 - np.abs(across - before - east))
    return (below + north) * local_times + (before + east) % local_times, weights


class ProjectedAreas:
    """The area in km² that a body presents to the observer, gathered on the table's grid.

    It may hold several rotation phases (turns) of the body under one sun and one observer. The
    observer then keeps its place in latitude and local time, so all turns see the craters from the
    same directions. ``points`` lists the table's points that are visible in any turn.
    """

    def __init__(self, grid: SurfaceGrid, areas: Array, observer: tuple[float, float]) -> None:
        """Take areas (turns, points), and the observer's latitude and angle west of the sun."""
        self._grid = grid
        self.points: Indices = np.flatnonzero(areas.any(axis=0))
        self._areas = areas[:, self.points]
        self._observer = observer
        self._shares: dict[float, Array] = {}

    @classmethod
    def of_mesh(cls, mesh: Mesh, geometry: ViewingGeometry) -> "ProjectedAreas":
        """Share each visible facet among the four points around it, in every turn of an epoch."""
        sun_longitude, observer = geometry.sun_longitude, geometry.observer
        areas = np.zeros((len(observer), _MESH_GRID.latitudes.size * _MESH_GRID.local_times))
        for turn, towards in enumerate(observer):
            seen = mesh.areas * (mesh.normals @ towards)
            points, weights = bilinear_weights(mesh.normals[seen > 0], sun_longitude[turn])
            areas[turn] = np.bincount(
                points.ravel(), (weights * seen[seen > 0]).ravel(), areas.shape[1]
            )
        latitude, longitude = latitude_and_longitude(observer[0])
        return cls(_MESH_GRID, areas, (float(latitude), float(sun_longitude[0] - longitude)))

    @classmethod
    def of_sphere(cls, observer: Array) -> "ProjectedAreas":
        """Return the areas of a sphere of 1 km on ``SPHERE_GRID``, with the sun at longitude 0."""
        latitudes, local_times = SPHERE_GRID
        normals = unit_vectors(latitudes[:, None], 360 * np.arange(local_times) / local_times)
        areas = (_SPHERE_WEIGHTS[:, None] * (normals @ observer).clip(0)).reshape(1, -1)
        latitude, longitude = latitude_and_longitude(observer)
        return cls(
            SPHERE_GRID, np.pi / 4 * areas / areas.sum(), (float(latitude), -float(longitude))
        )

    def shares(self, angle: float, elements: int) -> Array:
        """Return each wall element's share of a crater's projected area, (points, elements)."""
        if angle not in self._shares:
            latitudes, local_times = self._grid
            row, hour = np.divmod(self.points, local_times)
            towards = sun_direction(latitudes[row], *self._observer, 12 + 24 * hour / local_times).T
            seen = element_shares(towards[:, None], np.array([angle]), elements)[0]
            self._shares = {angle: seen.astype(np.float32)}
        return self._shares[angle]

    def summed(self, bins: TemperatureBins, shares: Array, emission: Array) -> Array:
        """Sum the ``emission`` of each temperature bin, (bins, n), over the area in each turn.

        ``shares`` divides each visible point's area among its temperatures, (points, elements). The
        result has the shape (turns, n).
        """
        if len(self._areas) == 1:
            return bins.total(self.points, shares * self._areas.T)[None] @ emission
        return np.linalg.multi_dot([self._areas, bins.sums(self.points, shares), emission])
