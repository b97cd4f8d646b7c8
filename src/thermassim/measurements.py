"""Rows of measurements, and the optional steps that thin them: binning and interpolation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from thermassim.arrays import Array, Indices, Mask
from thermassim.clock import around_the_clock, folded


@dataclass(frozen=True)
class Measurements:
    """One entry per row in every array. Binning and interpolation take one channel's rows."""

    hours: Array
    """Local time."""
    utc: Array
    """Seconds since 1970; NaN where the rows have no date."""
    value: Array
    sigma: Array
    shared_sigma: Array
    line: Array
    """Where the row stands in its file; 0 for one that was computed."""

    @classmethod
    def undated(cls, hours: Array, value: Array, sigma: Array, shared: Array) -> "Measurements":
        return cls(hours, np.full(hours.size, np.nan), value, sigma, shared, np.zeros(hours.size))

    @classmethod
    def joined(cls, parts: Sequence["Measurements"]) -> "Measurements":
        return cls(*np.hstack([[*vars(part).values()] for part in parts]))

    def __len__(self) -> int:
        return self.hours.size

    def __getitem__(self, rows: Mask | Indices | slice) -> "Measurements":
        return Measurements(*(column[rows] for column in vars(self).values()))

    def on_one_day(self) -> "Measurements":
        """Folded, in order of local time, and without exact copies of a row.

        Equal values on different days are separate measurements.
        """
        day = self.hours if np.isnan(self.utc).all() else np.nan_to_num(self.utc)
        keys = np.array([day, self.shared_sigma, self.sigma, self.value, folded(self.hours)])
        order = np.lexsort(keys)
        distinct = np.diff(keys[:, order], prepend=np.nan).any(axis=0)
        return replace(self, hours=keys[-1])[order[distinct]]

    def _averaged(self, labels: Array) -> "Measurements":
        """Weighted means of the rows with equal labels. Only independent errors shrink."""
        group = np.unique(labels, return_inverse=True)[1]
        weight = self.sigma**-2
        total = np.bincount(group, weight).astype(float)
        means = Measurements(*(np.bincount(group, weight * c) / total for c in vars(self).values()))
        return replace(
            means, hours=folded(means.hours), sigma=total**-0.5, line=np.zeros(total.size)
        )

    def without_repeats(self) -> "Measurements":
        return self._averaged(self.hours)

    def binned(self, bins: int) -> "Measurements":
        return self._averaged(np.floor(self.hours * bins / 24))

    def interpolated(self, hours: Array, max_gap: float) -> "Measurements":
        """At those of the ``hours`` that fall on a row or between two close ones."""
        rows = self.without_repeats()
        ring = np.concatenate([rows.hours[-1:] - 24, rows.hours, rows.hours[:1] + 24])
        after = np.searchsorted(ring, hours).clip(1)
        left, right = hours - ring[after - 1], ring[after] - hours
        # 1e-3 h lets a time that was rounded in the file still count as the row's own.
        usable = (left + right <= max_gap + 1e-9) | (np.minimum(left, right) < 1e-3)
        columns = rows.value, rows.sigma, rows.shared_sigma
        between = (around_the_clock(hours, rows.hours, column) for column in columns)
        return Measurements.undated(hours, *between)[usable]
