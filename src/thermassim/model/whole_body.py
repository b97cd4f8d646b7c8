"""The thermophysical model of a whole asteroid, from parameter values to disc-integrated fluxes.

At each epoch the body is in the periodic state for that day's sun. The flux is the sum over facets
of radiance times visible projected area, divided by the squared distance to the observer. The
facets of a convex body take their temperatures from a ``LatitudeTable``. Those of a concave body
are each solved with shadowing and self-heating. Inference uses a lookup table of these solutions,
because one is too slow to compute for every sample.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.data.fluxes import Exposures, Shadows
from thermassim.model.latitude_table import (
    TOLERANCE,
    LatitudeTable,
    ProjectedAreas,
    bilinear_weights,
    body_frame_insolation,
)
from thermassim.model.viewing_geometry import SunPosition, ViewingGeometry
from thermassim.physics.body.mesh import Mesh
from thermassim.physics.body.self_heating import (
    EXCHANGES_PER_ROTATION,
    RayTracer,
    SelfHeatingFacets,
)
from thermassim.physics.body.spectra import Passband, TemperatureBins
from thermassim.physics.body.spin import unit_vectors
from thermassim.physics.constants import AU_KM
from thermassim.physics.ground.models import Ground
from thermassim.physics.ground.periodic import periodic_state
from thermassim.physics.surface.smooth import Surface

Views = Mapping[SunPosition, Sequence[ViewingGeometry]]
"""The viewing geometries of all epochs, grouped by the sun that they share."""
_LEVEL_GROUND = {"view_factor": 0.0, "azimuth": 0.0, "elevation": 90.0}


def trace_shadows(mesh: Mesh, views: Views) -> Shadows:
    """Ray-trace a mesh's view factors, and which parts of its facets are sunlit and visible.

    The result depends on the geometry alone, so it serves all parameter values. It is empty for a
    convex mesh.
    """
    tracer = RayTracer(mesh)
    first, second, view_factor = tracer.view_factors()
    if not first.size:
        return Shadows.none()
    concave = np.bincount(first, minlength=len(mesh.facets)) > 0
    longitudes = -360 * np.arange(EXCHANGES_PER_ROTATION) / EXCHANGES_PER_ROTATION
    sunlit = [
        tracer.visible_quarters(unit_vectors(sun.latitude, longitudes), concave) for sun in views
    ]
    every = sorted((each for group in views.values() for each in group), key=lambda x: x.epoch)
    visible = [tracer.visible_quarters(each.observer, concave) for each in every]
    return Shadows(first, second, view_factor, np.array(sunlit), np.array(visible))


@dataclass(frozen=True)
class WholeBody:
    """The thermophysical model of a whole asteroid, scaled to a diameter of 1 km.

    It gives the thermal flux of every measurement (row) of ``exposures``, in each orientation that
    ``views`` holds. It does so for a smooth and for a fully cratered surface. The caller mixes the
    two by the crater fraction, and multiplies by the squared diameter.
    """

    mesh: Mesh
    ground: Ground
    steps: int
    """The number of time steps in a rotation."""
    elements: int
    """The number of wall elements in a crater, or 0 for smooth ground."""
    exposures: Exposures
    views: Views
    shadows: Shadows
    tables: dict[SunPosition, LatitudeTable] | None = None
    """If given, this keeps the tables for other shapes. They must all have the same parameters."""

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of one member's fluxes: (2 for smooth and cratered, rows, 1 tilt, turns)."""
        first = next(iter(self.views.values()))[0]
        return 2, len(self.exposures), 1, len(first.observer)

    def solve(
        self, members: Sequence[Mapping[str, float]], progress: Callable[[str], None] | None = None
    ) -> tuple[Array, Array]:
        """Solve the model for each set of parameter values in ``members``.

        The first result holds the fluxes in Jy, (members, *shape), with NaN where a member has no
        physical solution. The second holds the smooth facet temperatures in kelvin of the last
        member, in the first turn of each epoch, (epochs, facets).
        """
        exposures = self.exposures
        is_concave = self.shadows.first.size > 0
        fluxes = np.full((len(members), *self.shape), np.nan)
        kelvin = np.full((len(exposures.epochs), len(self.mesh.facets)), np.nan, np.float32)
        for number, (sun, group) in enumerate(self.views.items()):
            areas_by_epoch = [ProjectedAreas.of_mesh(self.mesh, geometry) for geometry in group]
            for member, values in enumerate(members):
                table = self._table(sun, values)
                concave = self._concave_temperatures(number, sun, values) if is_concave else None
                if not table.is_physical or (concave is not None and np.isnan(concave).any()):
                    continue
                for geometry, own in zip(group, areas_by_epoch, strict=True):
                    rows = np.flatnonzero(self.exposures.epoch == geometry.epoch)
                    found, facets = self._fluxes_at_epoch(table, concave, geometry, own, rows)
                    fluxes[member, :, :, 0][:, rows] = found
                    kelvin[geometry.epoch] = facets
            if progress:
                progress(f"{number + 1} of {len(self.views)} suns")
        return fluxes, kelvin.astype(float)

    def _table(self, sun: SunPosition, values: Mapping[str, float]) -> LatitudeTable:
        tables = {} if self.tables is None else self.tables
        key = SunPosition(round(sun.latitude, 6), round(sun.distance_au, 9))
        if key not in tables:
            tables[key] = LatitudeTable(self.ground, sun, values, self.steps, self.elements)
        return tables[key]

    def _fluxes_at_epoch(
        self,
        table: LatitudeTable,
        concave: Array | None,
        geometry: ViewingGeometry,
        areas: ProjectedAreas,
        rows: Indices,
    ) -> tuple[Array, Array]:
        """Return one epoch's fluxes, (2, rows, turns), and its first turn's facet temperatures."""
        exposures, scale = self.exposures, geometry.temperature_scale
        bands, which = np.unique(exposures.band[rows], return_inverse=True)
        passbands = [exposures.passbands[band] for band in bands]
        if concave is None:
            found = table.intensities(areas, passbands, scale)
            kelvin = table.of_facets(self.mesh, geometry.sun_longitude[0])
        else:
            by_turn = _at_longitudes(concave, geometry.sun_longitude)
            level = table.radiances(areas, passbands, scale) if self.elements else None
            found = table.emissivity * self._concave_intensities(
                by_turn, level, geometry, passbands
            )
            kelvin = by_turn[0]
        distance = exposures.epochs.observer_distance[geometry.epoch] * AU_KM
        return found.swapaxes(1, 2)[:, which] / distance**2, scale * kelvin

    def _concave_temperatures(
        self, number: int, sun: SunPosition, values: Mapping[str, float]
    ) -> Array:
        """Solve all facets with shadowing and self-heating over a rotation, (steps + 1, facets).

        ``number`` is the index of the sun in ``views``.
        """
        forcing = body_frame_insolation(sun, self.ground, self.steps)
        parameters = {
            name: np.array([value]) for name, value in {**values, **_LEVEL_GROUND}.items()
        }
        surface = Surface(self.ground, parameters, surroundings_known=False)
        sunlit = self.shadows.sunlit[number] / 4
        facets = SelfHeatingFacets(
            surface, forcing, self.mesh.normals, sunlit, self._view_factors()
        )
        with np.errstate(all="ignore"):
            return periodic_state(facets, forcing, TOLERANCE).surface[:, : len(self.mesh.facets)]

    def _view_factors(self) -> Any:
        from scipy.sparse import csr_array

        shadows, count = self.shadows, len(self.mesh.facets)
        return csr_array((shadows.view_factor, (shadows.first, shadows.second)), (count, count))

    def _concave_intensities(
        self,
        kelvin: Array,
        level: Array | None,
        geometry: ViewingGeometry,
        passbands: Sequence[Passband],
    ) -> Array:
        """Return a concave body's radiant intensity before emissivity, (2, turns, passbands).

        ``kelvin`` holds the smooth facets' temperatures, (turns, facets), and ``level`` holds
        ``LatitudeTable.radiances``. A crater on every facet would cost too much, so the table's
        cratered radiance C is corrected by comparing the facet's own smooth radiance B with the
        table's smooth radiance S. A facet that shadows have cooled (B < S) gets C B / S, and one
        that its neighbours have warmed gets C + B − S.
        """
        projected = (geometry.observer @ self.mesh.normals.T).clip(0) * self.mesh.areas
        projected *= self.shadows.visible[geometry.epoch] / 4
        bins = TemperatureBins(kelvin)
        radiances = bins.radiances(passbands, geometry.temperature_scale)
        found = np.empty((2, len(kelvin), len(passbands)))
        for turn, areas in enumerate(projected):
            seen = np.flatnonzero(areas)
            own = bins.of_each((turn, seen), radiances)
            found[:, turn] = areas[seen] @ own
            if level is not None:
                points, weights = bilinear_weights(
                    self.mesh.normals[seen], geometry.sun_longitude[turn]
                )
                smooth, cratered = np.einsum("cf,cfkb->kfb", weights, level[points])
                dimmed = cratered * np.minimum(own / smooth.clip(1e-300), 1)
                found[1, turn] = areas[seen] @ (dimmed + (own - smooth).clip(0))
        return found


def _at_longitudes(through_a_rotation: Array, sun_longitude: Array) -> Array:
    """Interpolate a rotation's temperatures (steps + 1, facets) to subsolar longitudes."""
    steps = len(through_a_rotation) - 1
    place = -sun_longitude % 360 / 360 * steps
    before = place.astype(int).clip(max=steps - 1)
    earlier, later = through_a_rotation[before], through_a_rotation[before + 1]
    return earlier + (place - before)[:, None] * (later - earlier)
