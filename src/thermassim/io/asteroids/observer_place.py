"""Where the vectors put the observer. Reversed ones fit as well, so only this betrays them."""

import numpy as np

from thermassim.arrays import Array
from thermassim.data.fluxes import Epochs

_OBLIQUITY = np.radians(23.4393)
_NEAR_AU = 0.02
"""Twice as far as the telescopes at L2."""
_BOTH = "both are reversed, which `vectors_reversed: true` undoes, or the two are swapped"
_OPPOSITE_AU = 0.1
"""About 6° of the orbit: a telescope that trails the Earth, as Spitzer did, is far from there."""


def earth_position(jd: Array) -> Array:
    """From the sun, in ecliptic J2000 and au, to about 0.001 au."""
    days = jd - 2451545.0
    anomaly = np.radians(357.529 + 0.98560028 * days)
    centre = 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    longitude = np.radians(100.464 + 0.98560910 * days + centre)
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    return np.column_stack([distance * np.cos(longitude), distance * np.sin(longitude), 0 * days])


def doubts_on_observer(epochs: Epochs) -> list[str]:
    earth = earth_position(epochs.jd)
    observer = epochs.to_observer - epochs.to_sun
    one_turned = epochs.to_observer + epochs.to_sun
    cos, sin = np.cos(_OBLIQUITY), np.sin(_OBLIQUITY)
    from_equatorial = observer @ np.array([[1, 0, 0], [0, cos, -sin], [0, sin, cos]])
    sense = "`to_sun` and `to_observer` point from the asteroid; in Delbo's layout, to it."
    away = "the observer lands away from the Earth"
    suspects = [
        (-observer, _OPPOSITE_AU, "the observer lands opposite the Earth", _BOTH),
        (one_turned, _NEAR_AU, away, "the sun's is reversed"),
        (-one_turned, _NEAR_AU, away, "the observer's is reversed"),
        (from_equatorial, _NEAR_AU, away, "they are equatorial"),
        (-from_equatorial, _NEAR_AU, away, "they are equatorial and reversed"),
    ]
    misses = np.array([np.linalg.norm(place - earth, axis=1) for place, *_ in suspects])
    elsewhere = np.linalg.norm(observer - earth, axis=1) > 2 * _NEAR_AU
    limits = np.array([limit for _, limit, *_ in suspects])
    misses[misses > limits[:, None]] = np.inf
    explained = elsewhere & np.isfinite(misses).any(axis=0)
    doubts = []
    for index, (_, _, symptom, cause) in enumerate(suspects):
        found = explained & (misses.argmin(axis=0) == index)
        if found.any():
            doubts.append(
                f"{symptom} at {found.sum()} of {len(epochs)} epochs, first at JD "
                f"{epochs.jd[found][0]:.3f}. Check the vectors: it looks as if {cause}. "
                f"{sense} They are in ecliptic J2000."
            )
    lengths = np.concatenate([epochs.sun_distance, epochs.observer_distance])
    if len(epochs) > 1 and np.allclose(lengths, 1, rtol=0, atol=1e-3):
        doubts.append("every vector is 1 au long. If they are directions, give them their lengths.")
    return doubts
