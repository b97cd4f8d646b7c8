"""This module decides what a column of angles means, for every table format and netCDF rasters.

An angle may be in degrees or radians, a longitude may count east or west, and a latitude may be
planetocentric or planetographic. A file can say so in a column's name, its unit or its attributes.
A clear statement is followed, and two that contradict each other or the config are refused. Words
that only raise a doubt, as in ``west_lon``, are refused unless a clear statement settles it.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from thermassim.errors import ThermassimError
from thermassim.io.units import conversion_factor

RADIAN = math.degrees(1)
DIRECTIONS = {"latitude": ("north", "south"), "longitude": ("east", "west")}
_OPPOSITE = {"north": "south", "south": "north", "east": "west", "west": "east"}
_DESCRIPTIONS = ("long_name", "standard_name", "description")

# These turn the spellings of files into astropy's, in this order.
_RESPELLINGS = {
    r"^(decimal |arc ?)?(deg(ree)?s?\.?|[°º˚])[nsew]?$": "deg",
    r"^(gons?|gradians?)$": "gon",
    r"deg(ree)?s?[nsew]?$": "deg",
    r"rad(ian)?s?$": "rad",
    r"^(arc ?min(ute)?s?|['′])$": "arcmin",
    r'^(arc ?sec(ond)?s?|["″])$': "arcsec",
    r"^(turns?|cycles?|rev(olution)?s?)$": "cycle",
    r"^milli": "m",
    r"^centi": "c",
    r"^(micro|[µμ])": "u",
}
# Radians are too common to import astropy for, and it has no gon.
_KNOWN_SIZES = {"deg": 1.0, "rad": RADIAN, "gon": 0.9}
# These words say how an angle is counted, and may follow its unit or stand in its place.
_CONVENTION_WORD = (
    r"[nsew]|north|south|east|west|from|of|true|positive|c?cw|(counter|anti)?clockwise|0|360"
)
# This splits a unit such as "0.01 degrees west" into its factor and its name.
_UNIT = re.compile(rf"(?:(\d+(?:\.\d*)?(?:e-?\d+)?)[ *]*)?(.*?)(?:[ +-]+(?:{_CONVENTION_WORD}))*")
_LENGTH = re.compile(r"\b(k?m|(kilo)?met(er|re)s?|pixels?)\b")

_MEASURE = r"(?:m|milli|micro)?rad(?:ian)?s?|m?deg(?:ree)?s?|arcmin(?:ute)?s?|arcsec(?:ond)?s?"
_POINTS = "|".join(_OPPOSITE)
_DIRECTION = rf"({_POINTS})(?:wards?)?"
_COMPASS = rf"(?:{_POINTS})(?:wards?)?"
_AXIS_WORDS = {"latitude": r"lat(?:itude)?s?", "longitude": r"lon(?:g|gitude)?s?"}
_GRAPHIC = r"(?:planeto|areo|hermo|zeno|krono)graphic|(?:planeto|areo|geo)detic"
# These are recognised anywhere within a run of letters.
_LONG_WORDS = re.compile(
    rf"((?:co)?latitudes?|longitudes?|positive|negative|{_GRAPHIC}|(?:planeto|areo|geo)centric"
    r"|(?:(?:north|south)(?:east|west)?|(?<!\bl)east|(?<![lr]o)(?<![fn]e)west)"
    r"(?:ernmost|ern|wards?)?"
    r"|azimuth|elevation|emission|incidence|angle|phase|zenith|slope|aspect)"
)
# These are recognised only if a run of letters consists of nothing else.
_SHORT_WORD = re.compile(
    rf"{_MEASURE}|o?graphic|o?centric|colat|long|lon|lat|pos|sub|solar|sun|site|obs|view|center|pole"
    r"|azim|azi|az|elev|el|alt|emis|emi|inc|dec|ra(?=deg|rad)|sc|in|[cnsew]"
)
_SHORT_WORDS = re.compile(rf"({_SHORT_WORD.pattern})(?=(?:{_SHORT_WORD.pattern})*$)")
_LONGEST_RUN = 24
_LATITUDE_KINDS = {
    "planetographic": re.compile(rf"{_GRAPHIC}|\bo?graphic"),
    "planetocentric": re.compile(r"(?<!ec)(?<!con)(?<!helio)centric"),
}
_SIGN = r"(?:pos|positive|negative)"
_AFTER_SIGN = (
    r"(?: (?:values?|numbers?|longitudes?|latitudes?|degrees|is|are|to|towards?|in|the|for|if|when"
    r"|(?:indicate|denote|mean|represent)s?))*"
)
_BEFORE_SIGN = r"(?: (?:longitudes?|latitudes?|is|are))*"
# This finds a statement of the sign, such as "positive to the west" or "west is negative".
_SIGNED = re.compile(
    rf"\b({_SIGN}|positively|increas\w+|measured|counted){_AFTER_SIGN} {_DIRECTION}\b"
    rf"|\b{_DIRECTION}{_BEFORE_SIGN} ({_SIGN})\b"
    # In "degrees east (negative for west)", the sign belongs to the direction that follows it.
    rf"(?!{_AFTER_SIGN} {_COMPASS}\b(?!{_BEFORE_SIGN} {_SIGN}\b))"
)
# This finds the same in short, as in "+W" or "-east".
_SIGN_SYMBOL = re.compile(rf"(?i)(?<![\w)])([-+−])({_COMPASS}|[nsew])\b")
# This finds a location or a range, such as "80 degrees south" or "0 to 360 W".
_LOCATION = re.compile(
    rf"(?i)(?:(?P<start>[-−]?\d[\d.]*)\s*(?:{_MEASURE}|°)?\s*(?:to|[-–])\s*[-+]?)?"
    rf"(?P<end>\d[\d.]*)\s*(?:{_MEASURE}|°|(?=[nsew]\b))\s*(?P<direction>{_COMPASS}|[nsew])\b"
    r"(?! positive)(?: l(?:at|ong)itude)?"
)
# These words suggest a recipe for another convention, and not the column's own.
_ARITHMETIC = re.compile(r"\b(negat\w+|minus|subtract\w*|multipl\w+|get|obtain)\b")
# This finds a convention that a description names only to say that the column is not in it.
_DENIED_CONVENTION = re.compile(
    r"(?i)\b(?:(?:converted|transformed) from|not|rather than|instead of)(?: in| the)?"
    rf"(?:[ -]+(?:positive|{_COMPASS}|\w*(?:graphic|centric|detic)|{_MEASURE})\b)+"
)
_ANGLE_WORD = re.compile(
    rf"\b({'|'.join(_AXIS_WORDS.values())}|az(i|im|imuth)?|el(ev|evation)?|emi(s|ssion)?"
    r"|inc(idence)?|angle|phase|zenith|slope|aspect)\b"
)


class Setting(NamedTuple):
    """This is a config key's value, if it is set, and the function that words an error about it."""

    value: str | None
    fault: Callable[[str], ThermassimError]


class _Statement(NamedTuple):
    """This holds the units or conventions that one piece of a column's metadata may mean.

    ``origin`` names that piece in messages. One meaning is a clear statement, several meanings are
    ambiguous, and none means that the piece is silent.
    """

    origin: str
    meanings: set[Any]


def degrees_per_unit(unit: str | None) -> float | None:
    """Return the size of a unit in degrees, or None if it is not a known unit of angle."""
    match = _UNIT.fullmatch(re.sub(r"[\s_,]+", " ", (unit or "").lower()).strip())
    if not match or not match[2]:
        return None
    name = match[2]
    for pattern, spelling in _RESPELLINGS.items():
        name = re.sub(pattern, spelling, name)
    size = _KNOWN_SIZES.get(name) or conversion_factor(name, "deg")
    return size and size * float(match[1] or 1)


def words_of(name: str) -> str:
    """Split a name into lower-case words, in whatever way it separates them, or none.

    PositiveWest360Longitude and POSITIVEWEST360LONGITUDE both give "positive west longitude".
    """
    words = []
    for run in re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()):
        for part in filter(None, _LONG_WORDS.split(run)):
            short = _SHORT_WORDS.findall(part[:_LONGEST_RUN])
            # With several single letters, "new" would pass for three points of the compass.
            is_compound = "".join(short) == part and sum(len(word) == 1 for word in short) < 2
            words += short if is_compound else [part]
    return " ".join(words)


def names_axis(name: str, axis: str) -> bool:
    """Return whether a name has a word for the ``axis``, which is "latitude" or "longitude"."""
    return bool(re.search(rf"\b{_AXIS_WORDS[axis]}\b", words_of(name)))


def directions_in_name(name: str) -> set[str]:
    """Return the points of the compass that are words of a name, such as WEST_LONGITUDE."""
    words = re.sub(r"\b(north|south) pol(e|ar)\b", "", words_of(name))
    found = set(re.findall(rf"\b{_DIRECTION}\b", words))
    return found | {"west"} if "w" in words.split() else found


def directions_in_unit(unit: str) -> set[str]:
    """Return the points of the compass in a unit such as degrees_west, degreesW or °W."""
    text = re.sub(r"\bdegs\b", "deg", unit.lower())
    words = re.findall("[a-z]+", re.sub(rf"(?<![a-z])(?:{_MEASURE})", " ", text))
    return {
        direction
        for direction in _OPPOSITE
        if {direction[0], direction, f"{direction}ward", f"{direction}wards"}.intersection(words)
    }


def latitude_kinds_in(text: str) -> set[str]:
    """Return which of "planetocentric" and "planetographic" a text names, by any usual term."""
    words = words_of(text)
    return {kind for kind, spelt in _LATITUDE_KINDS.items() if spelt.search(words)}


def _signed_directions(words: str) -> set[str]:
    """Return the positive directions in phrases such as "positive west" or "west is negative"."""
    found = set()
    for sign_before, direction_after, direction_before, sign_after in _SIGNED.findall(words):
        direction = direction_after or direction_before
        found.add(_OPPOSITE[direction] if "negative" in (sign_before, sign_after) else direction)
    return found


def _compass_point(word: str) -> str:
    return next(direction for direction in _OPPOSITE if direction[0] == word[0].lower())


def _spelt_sign(symbol: re.Match[str]) -> str:
    return f" {'positive' if symbol[1] == '+' else 'negative'} {_compass_point(symbol[2])}"


def _separate_location(place: re.Match[str]) -> str:
    """Leave only the bare direction of a place such as "80 degrees south", as a clause of its own.

    A whole range, as in "0 to 360 degrees west", or a step, as in "0.01 degrees west", does say how
    the angle counts, and is kept.
    """
    is_whole = re.fullmatch(r"0[0.]*|[-−].*", place["start"] or "")
    if is_whole or place["end"].startswith(("360", "0.")):
        return place[0]
    return f"; {'range ' if place['start'] else ''}{_compass_point(place['direction'])};"


def _described_directions(text: str, axis: str) -> set[str]:
    """Return the positive directions that a description gives, or both if it raises a doubt."""
    possible, backward = set(DIRECTIONS[axis]), DIRECTIONS[axis][1]
    text = _LOCATION.sub(_separate_location, _SIGN_SYMBOL.sub(_spelt_sign, text))
    clauses = " ; ".join(map(words_of, re.split(r"[;,]|\.\s", text)))
    signed = _signed_directions(clauses)
    words = _SIGNED.sub(";", clauses)
    noun = rf"(?:{_AXIS_WORDS[axis]}|{_MEASURE})"
    words = re.sub(rf"\bw (?={noun}\b)", "west ", re.sub(rf"(\b{noun}) w\b", r"\1 west", words))
    # The side of a pixel, or a place, says nothing of how its position is counted.
    words = re.sub(
        rf"\b(?:{_DIRECTION} )+(?:edge|corner|side|bound\w*|limit|rim|pol(?:e|ar))s?\b", "", words
    )
    phrase = rf"\b{_DIRECTION}(?: \w+(?:centric|graphic))? {noun}\b|\b{noun} {_DIRECTION}\b"
    named = set()
    for clause in words.split(";"):
        own = {"".join(match) for match in re.findall(phrase, clause)}
        # "Subtract it from 360 to get west longitude" describes east longitudes.
        named |= possible if backward in own and _ARITHMETIC.search(clause) else own
    if stated := (signed | named) & possible:
        return stated
    if axis == "latitude":
        return possible if "; range south ;" in words else set()
    if re.search(r"\beast to west\b", words):
        return possible
    mentioned = set(re.findall(rf"\b{_DIRECTION}\b", words))
    return possible if mentioned & possible == {"west"} else set()


class AngleColumn:
    """This class interprets the metadata of one column or netCDF variable that holds angles.

    Parameters
    ----------
    place
        Error messages begin with this text, which names the file and the column.
    name, unit
        These are the column's name and the unit that the file states for it.
    attributes
        Of these, ``long_name``, ``standard_name``, ``description`` and ``positive`` are read.
    """

    def __init__(
        self, place: str, name: str, unit: str | None, attributes: Mapping[str, Any]
    ) -> None:
        self._place = place
        self._name = name
        self._unit = (unit or "").strip()
        texts = {str(key).lower(): str(value) for key, value in attributes.items()}
        self._positive = texts.get("positive", "")
        self._standard_name = texts.get("standard_name", "")
        self._descriptions = {
            f"its {key} {' '.join(texts[key].split())!r:.80}": _DENIED_CONVENTION.sub(
                "", texts[key]
            )
            for key in _DESCRIPTIONS
            if key in texts
        }

    def degrees_per_unit(self, setting: Setting | None = None) -> float | None:
        """Return the size of the column's unit in degrees, or None if nothing states it.

        The ``setting`` holds a unit, such as "rad".
        """
        unit_size = self._size_of_unit()
        words = words_of(self._name)
        # Ahead of the angle's own word, as in hp3_rad_azimuth, it may stand for the radiometer.
        first_angle = _ANGLE_WORD.search(words)
        ahead = words[: first_angle.start()] if first_angle else ""
        is_doubtful = re.match(r"rad(ian)?s? ", words) or "rad" in ahead.split()
        named = re.findall(rf" ({_MEASURE})\b", words[len(ahead) :] if is_doubtful else words)
        statements = [_Statement("its name", {degrees_per_unit(word) for word in named})]
        if is_doubtful:
            statements.append(_Statement("its name", {RADIAN, 1.0}))
        for origin, text in self._descriptions.items():
            # A unit after a number, as in "0 to 360 degrees", may not be the column's.
            text = re.sub(rf"(?i)\d\s*(?:{_MEASURE})", "", text)
            found = re.findall(r"(?i)(?<![a-z])(radians|degrees|(?<=[\[(])(?:rad|deg)\b)", text)
            statements.append(_Statement(origin, set(map(degrees_per_unit, found))))
        if unit_size:
            # A name or a description may leave out the factor of a unit such as "0.01 deg".
            bare = degrees_per_unit(re.sub(r"^[\d.e-]+[ *]*", "", self._unit))
            statements = [each for each in statements if bare not in each.meanings]
            statements.insert(0, _Statement(f"its unit {self._unit!r:.60}", {unit_size}))
        size: float | None = self._decide(
            statements,
            setting,
            degrees_per_unit(setting.value) if setting else None,
            "may be in degrees or in radians",
            "State its unit, in a table's header as `[deg]` or `[rad]`.",
        )
        return size

    def _size_of_unit(self) -> float | None:
        """Return the size of the stated unit, or None if it is empty or only gives a convention."""
        unit = self._unit.lower()
        size = degrees_per_unit(unit)
        if size or not unit or degrees_per_unit(f"deg {unit}") == 1:
            return size
        if (directions_in_unit(unit) or latitude_kinds_in(unit)) and not _LENGTH.search(unit):
            convention = rf"[\s_,(+-]*(?:{_DIRECTION}|[a-z]*(?:graphic|centric|detic))"
            measure = re.search(rf"{_MEASURE}|[°º˚]", unit)
            before = re.split(convention, unit)[0]
            return degrees_per_unit(before) or degrees_per_unit(measure[0] if measure else None)
        raise ThermassimError(
            f"{self._place} is in {self._unit!r:.60}, which is no known unit of angle. "
            "State deg, rad, mrad, arcmin or arcsec."
        )

    def direction(
        self, axis: str, setting: Setting | None = None, is_grid_axis: bool = False
    ) -> str | None:
        """Return the direction in which a position grows, or None if nothing states it.

        ``axis`` is "latitude" or "longitude". In a table, ``west_lon`` may hold the western edge of
        a cell. That cannot be so if the column ``is_grid_axis``, and the name is then believed.
        """
        forward, backward = DIRECTIONS[axis]
        possible = {forward, backward}
        in_unit = directions_in_unit(self._unit)
        self._require_axis(axis, in_unit - possible)
        if in_unit and "neg" in self._unit.lower():
            in_unit = possible
        in_name = _signed_directions(words_of(self._name)) & possible
        doubt = f"may count {forward}ward or {backward}ward, which is unclear"
        if not in_name and backward in directions_in_name(self._name):
            in_name = {backward} if is_grid_axis and axis == "longitude" else possible
            doubt = f"may count {backward}ward, or hold a cell's {backward}ern edge"
        statements = [
            _Statement(f"its unit {self._unit!r:.60}", in_unit),
            _Statement("its name", in_name),
            _Statement("its attribute `positive`", directions_in_unit(self._positive) & possible),
            *(
                _Statement(origin, _described_directions(text, axis))
                for origin, text in self._descriptions.items()
            ),
        ]
        cure = f"Write its unit as degrees_{forward} or degrees_{backward}."
        if setting:
            cure = f"Give `{backward}` or `{forward}`."
        stated: str | None = self._decide(
            statements, setting, setting and setting.value, doubt, cure
        )
        return stated

    def _require_axis(self, axis: str, foreign_directions: set[str]) -> None:
        """Refuse a column that is evidently the other coordinate, or a colatitude."""
        names = f"{self._name} {self._standard_name}"
        (other,) = set(DIRECTIONS) - {axis}
        if foreign_directions or (names_axis(names, other) and not names_axis(names, axis)):
            raise ThermassimError(
                f"{self._place} should be a {axis}, but its name or its unit is that of a {other}. "
                "Are latitude and longitude swapped?"
            )
        if re.search(r"\bco ?lat(itude)?s?\b", words_of(names)):
            raise ThermassimError(
                f"{self._place} is a colatitude. Give the latitude, which is 90° minus it."
            )

    def latitude_kind(self, setting: Setting | None = None) -> str | None:
        """Return "planetocentric" or "planetographic", or None if nothing states either."""
        own = {"its name": self._name, f"its unit {self._unit!r:.60}": self._unit}
        statements = [
            _Statement(origin, latitude_kinds_in(text))
            for origin, text in (own | self._descriptions).items()
        ]
        kind: str | None = self._decide(
            statements,
            setting,
            setting and setting.value,
            "is called both planetographic and planetocentric",
            "Give the one that it is." if setting else "Name only the one that it is.",
        )
        return kind

    def _decide(
        self,
        statements: Iterable[_Statement],
        setting: Setting | None,
        given: Any,
        doubt: str,
        cure: str,
    ) -> Any:
        """Return the unit or convention on which the file and the config agree, or None.

        ``given`` is what the config's ``setting`` means, if it is set. Contradictions are refused.
        If the file is ambiguous and the config silent, ``doubt`` and ``cure`` word the error.
        """
        said = [statement for statement in statements if statement.meanings]
        clear = {min(meanings): origin for origin, meanings in said[::-1] if len(meanings) == 1}
        claims = [f"{origin} says {_worded(meaning)}" for meaning, origin in clear.items()]
        if len(clear) > 1:
            raise ThermassimError(
                f"{self._place} contradicts itself: {', but '.join(claims)}. Correct one of them."
            )
        if setting and given and clear and given not in clear:
            raise setting.fault(
                f"is {setting.value}, but {self._place} differs: {claims[0]}. Correct one of them."
            )
        if said and not (clear or given):
            message = f"{self._place}, by {said[0].origin}, {doubt}. {cure}"
            raise setting.fault(message) if setting else ThermassimError(message)
        return given or next(iter(clear), None)


def _worded(meaning: str | float) -> str:
    if isinstance(meaning, str):
        return meaning
    return {1.0: "degrees", RADIAN: "radians"}.get(meaning, f"units of {meaning:g}°")
