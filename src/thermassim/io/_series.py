"""One channel's measurements over a day, and the points that are taken from them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thermassim._config.observations import Updates
from thermassim.io._sources import folded
from thermassim.physics._arrays import Array


def update_hours(updates: Updates) -> Array:
    return np.sort(
        folded(updates.start + updates.step_hours * np.arange(updates.count, dtype=float))
    )


@dataclass(frozen=True)
class Series:
    """In order of local time, from 0 to 24."""

    hours: Array
    value: Array
    sigma: Array
    shared_sigma: Array

    def __len__(self) -> int:
        return self.hours.size

    def __getitem__(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "Series":
        return Series(self.hours[rows], self.value[rows], self.sigma[rows], self.shared_sigma[rows])

    def _averaged(self, labels: Array) -> "Series":
        """Weighted means of the rows with equal labels. Only independent errors shrink."""
        group = np.unique(labels, return_inverse=True)[1]
        weight = self.sigma**-2
        total = np.bincount(group, weight).astype(float)
        hours, value, shared = (
            np.bincount(group, weight * column) / total
            for column in (self.hours, self.value, self.shared_sigma)
        )
        return Series(folded(hours), value, total**-0.5, shared)

    def without_repeats(self) -> "Series":
        return self._averaged(self.hours)

    def binned(self, bins: int) -> "Series":
        return self._averaged(np.floor(self.hours * bins / 24))

    def interpolated(self, hours: Array, max_gap: float) -> "Series":
        """At those of the ``hours`` that fall on a row or between two close ones."""
        rows = self.without_repeats()
        ring = np.concatenate([rows.hours[-1:] - 24, rows.hours, rows.hours[:1] + 24])
        after = np.searchsorted(ring, hours).clip(1)
        left, right = hours - ring[after - 1], ring[after] - hours
        # 1e-3 h lets a time that was rounded in the file still count as the row's own.
        usable = (left + right <= max_gap + 1e-9) | (np.minimum(left, right) < 1e-3)
        columns = rows.value, rows.sigma, rows.shared_sigma
        return Series(hours, *(np.interp(hours, rows.hours, c, period=24) for c in columns))[usable]
