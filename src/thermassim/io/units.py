"""This module reads the units that configs and files state, through `astropy.units`.

A unit's text is first respelt, because files write units in ways that astropy refuses or reads as
something else: to astropy, C is the coulomb, A the ampere and H the henry. astropy is slow to
import, so a unit that is already the wanted one is recognised without it.

Measurements are converted to one of five standard units: kelvin, radiance integrated over a band,
radiance per µm, radiance per cm⁻¹, and the jansky. The module also judges which units would make
a range of wavelengths plausible.
"""

import functools
import math
import re
import unicodedata
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from thermassim.arrays import Array
from thermassim.errors import ThermassimError
from thermassim.io.locking import LIBRARY_LOCK
from thermassim.physics.body.spectra import JANSKYS

if TYPE_CHECKING:
    from thermassim.io.formats.table import Table

KELVIN = "K"
BAND_RADIANCE = "W m-2 sr-1"
SPECTRAL_RADIANCE = "W m-2 sr-1 um-1"
WAVENUMBER_RADIANCE = "W m-2 sr-1 cm"
EXAMPLES = {False: "K or degC", True: "W/m2/sr, W/m2/sr/um, mW/cm2/sr or W/cm2/sr/cm-1"}
"""Error messages suggest these units, keyed by whether the quantity is a radiance."""
FLUX_EXAMPLES = "Jy, mJy, W/m2/um, W/m2/Hz or erg/s/cm2/Angstrom"
BAND_LIMITS_UM = (0.5, 1000.0)
"""A thermal band lies between these wavelengths."""

_Values = TypeVar("_Values", float, Array)
_SPECTRAL_FLUX = "W m-2 um-1"
_HERTZ_PER_WAVENUMBER = 2.99792458e10
_CELSIUS = re.compile(r"(?i)(deg(rees?)?|°|o)?c(elsius)?")
_KELVIN = re.compile(r"(?i)(?:deg(?:rees?)?|°)?k(?:elvins?)?|(mk|millikelvins?)")
_PREFIXES = {"kilo": "k", "centi": "c", "milli": "m", "micro": "u", "nano": "n"}
# Each pattern matches a whole word in any letter case, and gives astropy's name for it.
_ALIASES = {
    "um|micron?s?": "um",
    "nm": "nm",
    "(?-i:MM|mM)": "mm",
    "cm": "cm",
    "km": "km",
    "m": "m",
    "aa|å|[aå]ngstr(?:o|ö|oe)ms?": "Angstrom",
    "au|ua": "au",
    "ergs?": "erg",
    "hz": "Hz",
    "sr|ster|steradians?": "sr",
    "s|secs?|seconds?": "s",
    "mins?|minutes?": "min",
    "h|hrs?|hours?": "h",
    "d|days?": "d",
    "degs?|degrees?": "deg",
    "rads?|radians?": "rad",
}
# Elsewhere, a is the year and Mm the megametre.
_WAVELENGTH_ALIASES = {"a": "Angstrom", "mm": "mm"}
_PREFIXED_ALIASES = {"met(?:er|re)s?": "m", "w|watts?": "W", "jy|janskys?|janskies": "Jy"}
_POWER_OF_TEN = re.compile(
    r"(?:(?:1(?:\.0*)?[eE]|10(?:\^|\*\*)?(?=[-+({])|10(?:\^|\*\*))[({]?([-+]?\d\d?)[)}]?|(0\.0*1))"
    r"[ .*x×]*"
)
_EXPONENT = re.compile(r"\s*(?:\^|\*\*)?\s*(?:[({]([-+]?\d)[)}]|([-+]?\d))")
_RADIANCE_FACTOR = re.compile(r"[kmun]?[Ww]|[cm]?m2|sr|ster|micro(?:n|meter)|[unc]?m|Angstrom")
_UNIT_IN_NAME = re.compile(r"(?i)[_ ]([muµμn]?jy|[uµμnmk]m|angstroms?|au)$")


@dataclass(frozen=True)
class Unit:
    """A unit converts a value to the ``standard`` unit as value × scale + offset."""

    standard: str
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class FluxUnit:
    """This class describes a unit of flux density, per unit frequency or per unit wavelength."""

    scale: float
    """This factor converts to Jy, or to W m⁻² µm⁻¹ if the unit is ``per_wavelength``."""
    per_wavelength: bool = False

    def in_janskys(self, values: Array, micrometres: Array) -> Array:
        """Convert values to Jy, using F_ν = F_λ λ²/c for a unit per wavelength."""
        if self.per_wavelength:
            return values * self.scale * JANSKYS * micrometres**2
        return values * self.scale


@dataclass(frozen=True)
class SpectralUnit:
    """This class describes a unit of wavelength or of wavenumber."""

    scale: float
    """This factor converts to µm, or to cm⁻¹ if the unit is one of ``wavenumber``."""
    wavenumber: bool = False

    def in_micrometres(self, values: _Values) -> _Values:
        """Convert values to wavelengths in µm."""
        return 1e4 / (values * self.scale) if self.wavenumber else values * self.scale


JANSKY = FluxUnit(1.0)
# Advice chooses among these units. A config is checked with them too, so they need no astropy.
_USUAL_SPECTRAL_UNITS = {
    "um": ("micrometres", SpectralUnit(1.0)),
    "angstrom": ("ångströms", SpectralUnit(1e-4)),
    "nm": ("nanometres", SpectralUnit(1e-3)),
    "mm": ("millimetres", SpectralUnit(1e3)),
    "m": ("metres", SpectralUnit(1e6)),
    "cm-1": ("wavenumbers", SpectralUnit(1.0, wavenumber=True)),
}


def conversion_factor(text: str, target: str) -> float | None:
    """Return the factor from the unit ``text`` to ``target``, or None if there is no such factor.

    ``target`` is in astropy's spelling, such as "s", "h", "deg", "um" or "au". So "Radians" gives
    57.3 for "deg", and "minutes" gives None. A magnitude or a logarithm never has a factor.
    """
    return _factor(*_respell(text, "um" in target), target)


def parse_unit(text: str) -> Unit | None:
    """Parse a temperature's or a radiance's unit, such as "degC" or "mW/cm2/sr", or return None."""
    word = re.sub(r"[\s_]", "", _plain(text))
    if _CELSIUS.fullmatch(word):
        return Unit(KELVIN, 1, 273.15)
    if kelvin := _KELVIN.fullmatch(word):
        return Unit(KELVIN, 1e-3 if kelvin[1] else 1.0)
    power, spelt = _respell(text, wavelengths=True)
    spelt = _with_signs_of_a_radiance(spelt)
    standards = [BAND_RADIANCE]
    # A lone cm⁻¹ in a radiance is meant as a wavenumber more often than as a wavelength.
    if not re.search(r"\bcm(-1)?(?![-\d])", spelt):
        standards.append(SPECTRAL_RADIANCE)
    if "cm" in spelt:
        standards.append(WAVENUMBER_RADIANCE)
    if spelt in standards:
        return Unit(spelt, power)
    for standard in standards:
        if scale := _factor(power, spelt, standard):
            return Unit(standard, scale)
    if "Hz" in spelt and (scale := _factor(power, spelt, f"{BAND_RADIANCE} Hz-1")):
        return Unit(WAVENUMBER_RADIANCE, scale * _HERTZ_PER_WAVENUMBER)
    return None


def parse_flux_unit(text: str) -> FluxUnit | None:
    """Parse a unit such as "mJy" or "1e-14 W/m2/um", or return None if it is no flux density."""
    power, spelt = _respell(text, wavelengths=True)
    if spelt in (_SPECTRAL_FLUX, "W/m2/um"):
        return FluxUnit(power, per_wavelength=True)
    if scale := _factor(power, spelt, "Jy"):
        return FluxUnit(scale)
    scale = _factor(power, spelt, _SPECTRAL_FLUX)
    return FluxUnit(scale, per_wavelength=True) if scale else None


def parse_spectral_unit(text: str) -> SpectralUnit | None:
    """Parse a unit of wavelength or wavenumber, such as "Å" or "1/cm", or return None."""
    word = _plain(text.lower()).replace(" ", "")
    # Headers end these words in many ways, but an exponent of -1 makes them a wavenumber.
    if word.startswith(("micro", "nanom")) and not re.match(r"[a-z]+[*^({]*-1(?!\d)", word):
        word = "um" if word[0] == "m" else "nm"
    if word in _USUAL_SPECTRAL_UNITS:
        return _USUAL_SPECTRAL_UNITS[word][1]
    if scale := conversion_factor(text, "um"):
        return SpectralUnit(scale)
    scale = conversion_factor(text, "cm-1")
    return SpectralUnit(scale, wavenumber=True) if scale else None


def stated_unit(table: "Table", column: str) -> str | None:
    """Return the unit that a column's metadata or its name states, or None."""
    return table.unit(column) or unit_in_name(column)


def unit_in_name(column: str) -> str | None:
    """Return the unit that ends a column's name, as in flux_mjy or wavelength_nm, or None."""
    match = _UNIT_IN_NAME.search(column)
    return match[1].lower() if match else None


def micrometres(table: "Table", column: str) -> Array:
    """Return a column of wavelengths in µm, which is also the unit assumed if none is stated."""
    unit = parse_spectral_unit(stated_unit(table, column) or "um")
    if unit is None:
        raise _wrong_unit(table, column, "µm, nm, Å, mm or m")
    with np.errstate(divide="ignore"):
        return unit.in_micrometres(table.numbers(column))


def astronomical_units(table: "Table", column: str) -> Array:
    """Return a column of distances in au, which is also the unit assumed if none is stated."""
    factor = conversion_factor(stated_unit(table, column) or "au", "au")
    if factor is None:
        raise _wrong_unit(table, column, "au or km")
    return table.numbers(column) * factor


def fitting_units(
    low: float, high: float, limits: tuple[float, float] = BAND_LIMITS_UM
) -> dict[str, str]:
    """Return the usual units in which two numbers lie within ``limits``, which are in µm.

    Each comes with a phrase such as "8 to 12 µm if they are nanometres", because several units may
    fit and only the user can tell which is true.
    """
    if low <= 0:
        return {}
    fitting = {}
    for name, (words, unit) in _USUAL_SPECTRAL_UNITS.items():
        shortest, longest = sorted([unit.in_micrometres(low), unit.in_micrometres(high)])
        if limits[0] <= shortest and longest <= limits[1]:
            span = f"{shortest:.4g}" if low == high else f"{shortest:.4g} to {longest:.4g}"
            fitting[name] = f"{span} µm if they are {words}"
    return fitting


def wavelength_fault(low: float, high: float) -> str | None:
    """Return why a range of wavelengths in µm cannot be a thermal band, or None if it can."""
    if BAND_LIMITS_UM[0] <= low and high <= BAND_LIMITS_UM[1]:
        return None
    return f"{low:g} to {high:g} µm is not thermal infrared."


def unit_advice(fitting: dict[str, str], setting: str) -> str:
    """Return sentences that offer the ``fitting`` units, each as ``setting`` with {} filled in."""
    if not fitting:
        return "No usual unit fits these numbers, so check the column and its fill values."
    options = [f"{meaning} ({setting.format(name)})" for name, meaning in fitting.items()]
    return f"The numbers mean {', or '.join(options)}. State the unit in which they were written."


def _wrong_unit(table: "Table", column: str, accepted: str) -> ThermassimError:
    found = f"column {column!r} is in {stated_unit(table, column)!r}"
    return ThermassimError(f"{table.path}: {found}. Convert it to {accepted}.")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("μ", "u").replace("−", "-").strip()


def _respell(text: str, wavelengths: bool) -> tuple[float, str]:
    """Split a unit into its leading power of ten and the rest, in astropy's spelling.

    If ``wavelengths`` is true, any length in the unit may be a wavelength, so that A is Å.
    """
    plain = _plain(text).replace("°", "deg")
    power = 1.0
    if match := _POWER_OF_TEN.match(plain):
        power = float(match[2] or f"1e{match[1]}")
        plain = plain[match.end() :]
    plain = re.sub(r"^([kmunp]|milli|micro|nano) (?=(?i:jy|jansk))", r"\1", plain)
    plain = _EXPONENT.sub(lambda exponent: f"{exponent[1] or exponent[2]} ", plain)
    aliases = _ALIASES | _WAVELENGTH_ALIASES if wavelengths else _ALIASES
    plain = re.sub(r"[^\W\d_]+", lambda word: _astropy_name(word[0], aliases), plain)
    plain = re.sub(r"[\s.*·]+", " ", plain).strip()
    plain = re.sub(r" ?/ ?", "/", plain).replace(" )", ")").replace("(cm-1)-1", "cm")
    return power, plain.removeprefix("1") if plain.startswith("1/") else plain


def _astropy_name(word: str, aliases: dict[str, str]) -> str:
    for pattern, name in aliases.items():
        if re.fullmatch(pattern, word, re.IGNORECASE):
            return name
    for pattern, name in _PREFIXED_ALIASES.items():
        if match := re.fullmatch(rf"([kmunp]?|(?i:{'|'.join(_PREFIXES)}))(?i:{pattern})", word):
            return _PREFIXES.get(match[1].lower(), match[1]) + name
    return word


def _with_signs_of_a_radiance(spelt: str) -> str:
    """Rewrite a radiance in watts with the right exponents, and return any other unit unchanged.

    Only the watt can be in a radiance's numerator. So the factors' order and signs can be ignored,
    and loose spellings such as "Wm2sr" or "W/m2/sr-1/cm" have one meaning.
    """
    bare = re.sub(r"-1|[-/(){}]", " ", spelt.replace("-2", "2"))
    factors = _RADIANCE_FACTOR.findall(bare)
    watts = [factor for factor in factors if factor[-1] in "Ww"]
    lengths = [factor for factor in factors if factor not in (*watts, "sr", "ster")]
    lengths.sort(key=lambda length: "2" not in length)
    is_whole = "".join(factors) == bare.replace(" ", "")
    is_per_inverse_metre = re.search(r"^m W|/.*\bm-1|\(m-1\)", spelt)
    if not is_whole or is_per_inverse_metre or len(watts) != 1 or len(factors) != len(lengths) + 2:
        return spelt
    start = watts[0][:-1] + "W"
    match lengths:
        case [area] if "2" in area:
            return f"{start} {area[:-1]}-2 sr-1"
        case [area, "cm"] if "2" in area:
            return f"{start} {area[:-1]}-2 sr-1 cm"
        case [area, length] if "2" in area and "2" not in length:
            return f"{start} {area[:-1]}-2 sr-1 {_astropy_name(length, _ALIASES)}-1"
        case ["cm"]:  # astropy cancels a cm in W/(cm2 sr cm-1)
            return f"{start} cm-2 sr-1 cm"
    return spelt


@functools.lru_cache(maxsize=256)
def _factor(power: float, spelt: str, target: str) -> float | None:
    """Return the factor from ``power`` times a respelt unit to ``target``, or None."""
    if spelt == target:
        return power
    # A free number is a label, as in "flux (12 um)". MJy and MW are mJy and mW in capitals as often
    # as not, and "/um-1" may or may not be meant as a double negative.
    if not spelt or re.search(r"(^|[ /(])[-+]?\d|\bM(Jy|W)|/.*(?<!c)m-1", spelt):
        return None
    with LIBRARY_LOCK, warnings.catch_warnings():
        import astropy.units as u

        warnings.simplefilter("ignore", u.UnitsWarning)  # It discourages a second slash.
        try:
            unit = u.Unit(spelt)
            if not isinstance(unit, u.UnitBase):  # Magnitudes convert too, but by no factor.
                return None
            factor = power * float(unit.to(target, equivalencies=None))
        except (ValueError, TypeError):
            return None
    # Rounding errors are removed so that two spellings of one unit compare equal.
    rounded = float(f"{factor:.10g}")
    return rounded if math.isclose(factor, rounded, rel_tol=1e-14) else factor
