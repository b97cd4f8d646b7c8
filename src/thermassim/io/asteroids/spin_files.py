"""This module reads an asteroid's spin state from its config or from a file.

DAMIT is the Database of Asteroid Models from Inversion Techniques. The first line of its spin.txt
holds the pole's ecliptic longitude λ and latitude β in degrees, and the period P in hours. The
second holds the Julian date t₀ and the rotation angle φ₀ at that date, in degrees. Scattering
parameters, which are ignored, and a YORP acceleration may follow. The program convexinv writes the
same two lines, and Delbo's program reads them as one. DAMIT's IAUspin looks alike but has an
equatorial pole, so only its name tells it apart.
"""

import math
from dataclasses import replace

import numpy as np

from thermassim.clock import JD_OF_J2000
from thermassim.errors import ThermassimError
from thermassim.io.asteroids.number_lines import TextLine, split_lines
from thermassim.io.asteroids.solar_system import equatorial_to_ecliptic
from thermassim.io.encodings import decode
from thermassim.io.sources import AsteroidSource
from thermassim.physics.body.spin import Spin, latitude_and_longitude, unit_vectors

# This limit, in rad/day², is also the config's. A lone scattering parameter is about 0.1.
_MAX_YORP = 1e-3
_MIN_SCATTERING = 1e-5
_BY_HAND = "give `spin` as {longitude, latitude, period_hours, epoch_jd, phase, yorp}"
_ADAM = (
    "ADAM writes β before λ, and leaves out t₀, which is MinTim in its ini file. For its output, "
    f"{_BY_HAND}."
)


def read_spin(source: AsteroidSource) -> tuple[Spin, list[str]]:
    """Return the spin state, and notes for the user on how its file was understood.

    A coordinate of the pole or a period that the config leaves out is NaN.
    """
    if not isinstance(source.spin, str):
        given = {key: value for key, value in source.spin.items() if value is not None}
        unknown = dict.fromkeys(("longitude", "latitude", "period_hours"), math.nan)
        return Spin(**unknown | given), []
    path = source.path(source.spin)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise source.fault(
            "spin", f"{path} cannot be read: {error.strerror}. Name DAMIT's spin.txt."
        ) from None
    rows = _spin_lines(decode(data, path.name), path.name)
    if "iauspin" in path.name.lower().replace("_", "").replace("-", ""):
        return _iau_spin(rows)
    return _ecliptic_spin(rows)


def _spin_lines(text: str, file: str) -> list[TextLine]:
    """Return at least two lines, of which the first has the pole and the second the epoch."""
    if text.startswith("#Angles:"):
        raise ThermassimError(f"{file}: this is a state file of ADAM. {_ADAM}")
    rows = split_lines(text, file)
    if rows and len(rows[0].words) >= 5:
        both = rows[0]
        rows[:1] = both.with_words(both.words[:3]), both.with_words(both.words[3:])
    if len(rows) < 2:
        raise ThermassimError(
            f"{file}: it needs λ, β and P, and then t₀ and φ₀. If it is cut short, download it "
            f"again. {_ADAM}"
        )
    return rows


def _ecliptic_spin(rows: list[TextLine]) -> tuple[Spin, list[str]]:
    """Parse DAMIT's spin.txt, the parameter file of convexinv, or the one line of Delbo's."""
    file = rows[0].file
    longitude, latitude, period = _leading_numbers(rows[0], 3, "λ, β and P")
    epoch, phase = _leading_numbers(rows[1], 2, "t₀ and φ₀")
    is_one_line = rows[0].line == rows[1].line
    notes = []
    # An IAUspin file has the same two lines, always with the epoch J2000, and has its spin rate in
    # degrees a day in place of the period.
    if len(rows) == 2 and epoch == JD_OF_J2000 and not is_one_line:
        if period > 100:
            raise ThermassimError(
                f"{file}: this looks like DAMIT's IAUspin, with an equatorial pole and {period:g} "
                f"degrees a day. If it is, put IAUspin in its name; otherwise {_BY_HAND}."
            )
        notes.append(
            f"{file}: read as an ecliptic pole and a period of {period:g} h, not as IAUspin."
        )
    if _is_from_convexinv(rows):
        rows = rows[:2]
        # Its fit may carry the pole past ±90°. The same rotation then has these angles.
        if 90 < abs(latitude) <= 270:
            latitude = math.copysign(180, latitude) - latitude
            longitude += 180
            phase = (phase + 180) % 360
        if abs(longitude) > 360:
            longitude %= 360
    _require_within(rows[0], "the longitude in degrees", longitude, -360, 360)
    _require_within(rows[0], "the latitude in degrees", latitude, -90, 90)
    _require_within(rows[0], "the period in hours", period, 1e-4, 1e5)
    _require_within(rows[1], "the angle φ₀ in degrees", phase, -720, 720)
    yorp = _yorp(rows)
    if is_one_line and epoch == 0 and not yorp:
        notes.append(f"{file}: t₀ is 0, so the rotation phase is arbitrary, as suits a sphere.")
    else:
        _require_within(rows[1], "the Julian date t₀", epoch, 2.3e6, 2.6e6)
    if yorp:
        notes.append(f"{file}: {yorp:g} is taken as the YORP term, in rad/day².")
    return Spin(longitude, latitude, period, epoch, phase, yorp), notes


def _is_from_convexinv(rows: list[TextLine]) -> bool:
    """Tell whether a phase function's three parameters and Lambert's coefficient end the file."""
    if [len(row.words) for row in rows] != [3, 2, 3, 1]:
        return False
    if 0 < abs(rows[3].numbers()[0]) < _MIN_SCATTERING:
        raise _ambiguous_yorp_error(rows[3])
    return True


def _iau_spin(rows: list[TextLine]) -> tuple[Spin, list[str]]:
    """Convert the pole α, δ, the rate in degrees a day, the epoch and the angle W₀ of the IAU.

    W₀ runs along the body's equator, from its ascending node on the Earth's to the x axis.
    """
    if [len(row.words) for row in rows] != [3, 2]:
        raise rows[0].fault("an IAUspin file holds just α, δ and dW/dt, and then t₀ and W₀.")
    ascension, declination, rate = rows[0].numbers()
    epoch, meridian = rows[1].numbers()
    _require_within(rows[0], "the declination in degrees", declination, -90, 90)
    _require_within(rows[0], "the rate in degrees a day", rate, 0.1, 1e8)
    _require_within(rows[1], "the Julian date t₀", epoch, JD_OF_J2000, JD_OF_J2000)
    pole = unit_vectors(declination, ascension)
    node = unit_vectors(0, ascension + 90)
    angle = math.radians(meridian)
    x_axis = node * math.cos(angle) + np.cross(pole, node) * math.sin(angle)
    pole, x_axis = equatorial_to_ecliptic(np.array([pole, x_axis]))
    latitude, longitude = map(float, latitude_and_longitude(pole))
    unturned = Spin(longitude % 360, latitude, 360 * 24 / rate, epoch)
    _, phase = latitude_and_longitude(unturned.to_body(x_axis[None], np.array([epoch]))[0])
    spin = replace(unturned, phase=float(phase) % 360)
    return spin, [
        f"{rows[0].file}: read as IAUspin, which has no YORP term. Its ecliptic pole is at "
        f"({spin.longitude:.1f}°, {latitude:.1f}°), and its period is {spin.period_hours:.6g} h."
    ]


def _leading_numbers(row: TextLine, count: int, names: str) -> list[float]:
    """Return the first ``count`` numbers of a line, which may hold one more as a YORP term."""
    numbers = row.numbers()
    if len(numbers) not in (count, count + 1):
        raise row.fault(f"it must hold {names}. Name DAMIT's spin.txt, or {_BY_HAND}.")
    return numbers[:count]


def _require_within(row: TextLine, name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise row.fault(
            f"{name} is {value:.10g}, but must lie between {least:.10g} and {most:.10g}. "
            "Correct it, or name DAMIT's spin.txt."
        )


def _yorp(rows: list[TextLine]) -> float:
    """Find the YORP acceleration in rad/day², or return 0 if the file has none.

    It is a tiny number that stands alone on a line, or follows the period or φ₀. A file in which it
    cannot be told from the scattering parameters is refused.
    """
    terms = [(rows[0], number) for number in rows[0].numbers()[3:]]
    terms += [(rows[1], number) for number in rows[1].numbers()[2:]]
    scattering_seen = False
    for row in rows[2:]:
        numbers = row.numbers()
        if len(numbers) == 1 and abs(numbers[0]) <= _MAX_YORP:
            terms.append((row, numbers[0]))
        elif scattering_seen or any(0 < abs(number) < _MIN_SCATTERING for number in numbers):
            raise _ambiguous_yorp_error(row)
        else:
            scattering_seen = True
    terms = [(row, number) for row, number in terms if number]
    if not terms:
        return 0.0
    row, number = terms[-1]
    if len(terms) > 1 or abs(number) > _MAX_YORP:
        raise _ambiguous_yorp_error(row)
    return number


def _ambiguous_yorp_error(row: TextLine) -> ThermassimError:
    return row.fault(f"cannot tell whether this holds a YORP term. To be sure, {_BY_HAND}.")
