"""This module gives each row of an asteroid's fluxes its time and viewing geometry.

The vectors to the sun and to the observer come from the table's columns, from its angles and
distances (``survey_geometry``), or from an ephemeris. They start at the asteroid, and are in au in
the ecliptic frame of J2000. Rows with the same time and vectors share an epoch. The module also
warns of vectors that look reversed or equatorial, because a fit to those can look just as good as
the right one.
"""

from typing import NamedTuple

import numpy as np

from thermassim.arrays import Array, Indices
from thermassim.clock import JD_OF_1970
from thermassim.data.fluxes import UNDATED_JD, Epochs
from thermassim.io.asteroids.solar_system import (
    LIGHT_SECONDS_PER_AU,
    earth_position,
    equatorial_to_ecliptic,
)
from thermassim.io.asteroids.survey_geometry import survey_columns, survey_notes, survey_vectors
from thermassim.io.formats.delbo import DelboTable
from thermassim.io.formats.table import Table
from thermassim.io.sources import AsteroidSource, ObservationSource
from thermassim.io.tables.columns import utc_seconds
from thermassim.io.units import astronomical_units

# This is twice the distance of the telescopes at the Lagrange point L2.
_NEAR_EARTH_AU = 0.02
_TURN_ROUND = "which `vectors_reversed: true` undoes"
# An observer this near the point opposite the Earth, about 6° of the orbit, suggests reversed
# vectors. A telescope that trails the Earth, as Spitzer did, is far from there.
_OPPOSITE_AU = 0.1

_UNDATED_SECONDS = (UNDATED_JD - JD_OF_1970) * 86_400

_LENGTH_LIMITS_AU = {"to_sun": (0.02, 1000.0), "to_observer": (1e-7, 1000.0)}


class VectorSense(NamedTuple):
    """This says which way a table's vectors point, and what to tell the user about it."""

    sign: int
    """The file's vectors point from the asteroid after they are multiplied by this, 1 or -1."""
    cure: str
    """This clause says what to do if the vectors still look reversed."""
    notes: list[str]
    warnings: list[str]


def vector_sense(source: ObservationSource, table: Table) -> VectorSense:
    """Decide whether a table's vectors point from the asteroid or towards it.

    In Delbo's layout, `vectors_reversed` counts from vectors that point towards the asteroid, as
    released configs rely on. True therefore takes them as written, and false turns them round.
    """
    stated = source.vectors_reversed
    if not (isinstance(table, DelboTable) and vector_columns(source)):
        cure = "so remove `vectors_reversed`" if stated else _TURN_ROUND
        return VectorSense(-1 if stated else 1, cure, [], [])
    if stated is None:
        sign, reason, warnings = _sense_from_observer(table.epochs)
        cure = "so give all epochs of the file the same sense"
    else:
        sign, warnings = 1 if stated else -1, []
        reason = (
            f"because that is what `vectors_reversed: {str(stated).lower()}` means in this layout"
        )
        cure = "so remove `vectors_reversed`"
    sense = "from the asteroid" if sign > 0 else "towards the asteroid, and are turned round"
    note = f"The vectors are read as pointing {sense}, {reason}."
    return VectorSense(sign, cure, [note], warnings)


def _sense_from_observer(epochs: Array) -> tuple[int, str, list[str]]:
    """Return the sign of the vectors in Delbo's layout, the reason for it, and any warnings.

    ``epochs`` is that of a ``DelboTable``. Reversing both vectors moves the observer to the other
    side of the sun, so the sense that puts it near the Earth at more epochs is the right one.
    """
    earth = earth_position(epochs[:, 0])
    observer = epochs[:, 4:] - epochs[:, 1:4]
    as_written = np.linalg.norm(observer - earth, axis=1)
    turned = np.linalg.norm(observer + earth, axis=1)
    near, near_if_turned = (as_written < _OPPOSITE_AU).sum(), (turned < _OPPOSITE_AU).sum()
    if near or near_if_turned:
        reason = (
            f"because that puts the observer within {_OPPOSITE_AU} au of the Earth at "
            f"{max(near, near_if_turned)} of {len(epochs)} epochs"
        )
        return -1 if near_if_turned > near else 1, reason, []
    reason = "as is usual in this layout. Neither sense puts the observer near the Earth"
    warnings = []
    if (turned < as_written).any():
        warnings.append(
            f"read from the asteroid, the vectors put the observer up to {as_written.max():.2f} au "
            "from the Earth, beyond the sun. If that is right, as for Spitzer's last years, set "
            "`vectors_reversed: true`. If they point towards the asteroid, set it to false."
        )
    return 1, reason, warnings


def observer_position_warnings(epochs: Epochs, cure: str = _TURN_ROUND) -> list[str]:
    """Warn if the vectors look reversed, equatorial or of unit length.

    The observer's heliocentric position is ``to_observer - to_sun``. If that is far from the Earth,
    but undoing one of the common mistakes brings it there, the warning names that mistake.
    ``cure`` is that of the table's ``VectorSense``.
    """
    earth = earth_position(epochs.jd)
    observer = epochs.to_observer - epochs.to_sun
    one_reversed = epochs.to_observer + epochs.to_sun
    from_equatorial = equatorial_to_ecliptic(observer)
    sense = "`to_sun` and `to_observer` point from the asteroid."
    both_reversed = f"the two are swapped, or both are reversed, {cure}"
    away = "the observer lands away from the Earth"
    mistakes = [
        (-observer, _OPPOSITE_AU, "the observer lands opposite the Earth", both_reversed),
        (one_reversed, _NEAR_EARTH_AU, away, "the sun's is reversed"),
        (-one_reversed, _NEAR_EARTH_AU, away, "the observer's is reversed"),
        (from_equatorial, _NEAR_EARTH_AU, away, "they are equatorial"),
        (-from_equatorial, _NEAR_EARTH_AU, away, "they are equatorial and reversed"),
    ]
    misses = np.array([np.linalg.norm(place - earth, axis=1) for place, *_ in mistakes])
    elsewhere = np.linalg.norm(observer - earth, axis=1) > 2 * _NEAR_EARTH_AU
    limits = np.array([limit for _, limit, *_ in mistakes])
    misses[misses > limits[:, None]] = np.inf
    explained = elsewhere & np.isfinite(misses).any(axis=0)
    warnings = []
    for index, (_, _, symptom, cause) in enumerate(mistakes):
        found = explained & (misses.argmin(axis=0) == index)
        if found.any():
            warnings.append(
                f"{symptom} at {found.sum()} of {len(epochs)} epochs, first at JD "
                f"{epochs.jd[found][0]:.3f}. Check the vectors: it looks as if {cause}. "
                f"{sense} They are in ecliptic J2000."
            )
    lengths = np.concatenate([epochs.sun_distance, epochs.observer_distance])
    if len(epochs) > 1 and np.allclose(lengths, 1, rtol=0, atol=1e-3):
        warnings.append(
            "every vector is 1 au long. If they are directions, give them their lengths."
        )
    return warnings


def vector_columns(source: ObservationSource) -> list[str]:
    """List the columns of the vectors to the sun and to the observer, if the config names any."""
    return [*(source.to_sun or ()), *(source.to_observer or ())]


def require_geometry(source: ObservationSource, asteroid: AsteroidSource) -> None:
    """Refuse a config that lacks the times, or does not give the geometry exactly once."""
    if not (source.utc or source.phase_angle):
        raise source.fault(
            "utc", f"is required, as {source.file} is not in Delbo's layout: name its times."
        )
    columns = vector_columns(source)
    has_ephemeris = asteroid.horizons or asteroid.spice
    if source.observer_distance and has_ephemeris:
        raise source.fault("observer_distance", "`asteroid.ephemeris` gives it too: keep one.")
    if not (columns or source.observer_distance or has_ephemeris):
        raise source.fault(
            "to_sun",
            "the geometry is missing. Name the columns of `to_sun` and `to_observer`, or those "
            "of `right_ascension`, `declination` and `observer_distance`, or give "
            "`asteroid.ephemeris` a saved Horizons table or SPICE kernels.",
        )
    if len(set(columns)) < len(columns):
        raise source.fault("to_observer", "with `to_sun`, it must name six different columns.")


def read_times(source: ObservationSource, table: Table) -> Array:
    """Return each row's UTC in seconds since 1970, or one fixed date if the config names none."""
    return utc_seconds(source, table) if source.utc else np.full(table.rows, _UNDATED_SECONDS)


def read_vectors(source: ObservationSource, table: Table, seconds: Array) -> Array:
    """Return the vectors to the sun and to the observer side by side, shape (rows, 6), in au.

    They have the file's own sense. The shape is (rows, 0) if an ephemeris gives the geometry.
    """
    if survey_columns(source):
        return survey_vectors(source, table, seconds)
    columns = [astronomical_units(table, column) for column in vector_columns(source)]
    return np.column_stack(columns) if columns else np.empty((table.rows, 0))


def require_plausible_lengths(table: Table, vectors: Array) -> None:
    """Refuse vectors whose lengths cannot be distances in au within the solar system."""
    if not vectors.size:
        return
    lengths = np.linalg.norm(vectors.reshape(-1, 2, 3), axis=2).T
    for length, (key, (least, most)) in zip(lengths, _LENGTH_LIMITS_AU.items(), strict=True):
        wrong = (length < least) | (length > most)
        found = f"`{key}` is {length[wrong.argmax()]:.3g} au long"
        table.refuse_rows(wrong, f"{found}. Give au, or state km in the header, as `x [km]`.")


def distinct_epochs(
    source: ObservationSource, asteroid: AsteroidSource, seconds: Array, vectors: Array
) -> tuple[Epochs, Indices, list[str]]:
    """Return the distinct epochs in order of time, each row's index among them, and notes.

    ``seconds`` holds each row's UTC since 1970, and ``vectors`` comes from ``read_vectors``. Unless
    the times are already corrected, the light time is subtracted, so that an epoch is the time at
    the asteroid.
    """
    corrected = bool(source.light_time_corrected)
    if vectors.size:
        notes = survey_notes(source, seconds, vectors) if survey_columns(source) else []
        if not source.utc:
            notes.append("The rows have no times, and are all dated J2000.")
        elif corrected:
            notes.append("The times are taken as those at the asteroid.")
        else:
            seconds = seconds - LIGHT_SECONDS_PER_AU * np.linalg.norm(vectors[:, 3:], axis=1)
            notes.append("The times are taken as the observer's, and moved back by the light time.")
        views = np.column_stack([JD_OF_1970 + seconds / 86400, vectors])
    else:
        from thermassim.io.asteroids.ephemerides import geometry_at

        jd, to_sun, to_observer, notes = geometry_at(asteroid, seconds, corrected)
        views = np.column_stack([jd, to_sun, to_observer])
    distinct, epoch = np.unique(views, axis=0, return_inverse=True)
    return Epochs(distinct[:, 0], distinct[:, 1:4], distinct[:, 4:]), epoch.ravel(), notes
