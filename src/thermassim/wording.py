"""How methods, flags, estimates and units are written in the terminal, tables and reports."""

import math
import re
import textwrap
from collections.abc import Iterable, Mapping

FILTER, SAMPLER = "esrf", "smc"
METHODS = {FILTER: "Ensemble filter", SAMPLER: "Bayesian posterior"}
_NEEDS = "{} need one more package: run `pip install {}`"
NEEDS_RASTERIO = _NEEDS.format("GeoTIFFs and other rasters", "rasterio") + "."
NO_GEOTIFF = f"No GeoTIFF is written. {NEEDS_RASTERIO}"
NEEDS_TRIMESH = _NEEDS.format("STL and PLY files", "trimesh") + "."
NEEDS_EMBREEX = _NEEDS.format("A mesh's shadows", "embreex") + ", or set `asteroid.shadows: false`."
NO_FILTER = (
    "the filter steps one column of ground through its measurements, and an asteroid's fluxes sum "
    "thousands, each in its own periodic state. Use the sampler"
)
FLAGS = {
    "no_rows": "they have no valid row",
    "failed": "they could not be fitted",
    "bad_fit": "χ² is too large for the stated errors",
    "unconverged": "the sampler did not settle on their posterior",
    "bad_angles": "rows whose angles do not fit the sun are left out",
    "on_bound": "an estimate ends on a bound",
    "lobes": "an estimate has separate modes",
    "unconstrained": "an estimate only echoes its prior",
}
"""The flags that a map's sites can have, with their meanings, in order of gravity."""
NOTE_MARK = "NOTE "
UNCONSTRAINED_INERTIA = "The data do not constrain the thermal inertia"
"""These words begin the note of a fit whose thermal inertia is no measurement."""
# Mean ± 2σ misleads if the 95% interval reaches twice as far on one side of the median as on the
# other, and if it also spans a factor of two.
_SKEWED, _WIDE = 2.0, 2.0
_SUPERSCRIPTS = str.maketrans("-0123456789/", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᐟ")


def rounded(value: float, spread: float) -> str:
    """Write ``value`` to the second significant digit of its uncertainty ``spread``."""
    if spread <= 1e-12 * abs(value):
        return f"{value:.4g}"
    decimals = 1 - math.floor(math.log10(spread))
    if decimals > 6:
        exponent = math.floor(math.log10(abs(value) or spread))
        digits = max(1, decimals + exponent)
        return f"{value:.{digits}e}"
    nearest = round(value, decimals) + 0.0  # the sum turns -0.0 into 0.0
    return f"{nearest:.{max(decimals, 0)}f}"


def estimate(numbers: Mapping[str, float]) -> str:
    """Write summary statistics as mean ± 2σ. If there are several modes, write their count."""
    if numbers.get("lobes", 1) > 1:
        return counted_modes(int(numbers["lobes"]))
    spread = numbers["two_sigma"]
    return f"{rounded(numbers['mean'], spread)} ± {rounded(spread, spread)}"


def counted_modes(count: int) -> str:
    """Write the number of modes of a posterior in words."""
    words = {2: "two", 3: "three"}
    return f"{words.get(count, count)} modes"


def interval(numbers: Mapping[str, float]) -> str:
    """Write the 95% interval of summary statistics."""
    low = rounded(numbers["q025"], numbers["two_sigma"])
    high = rounded(numbers["q975"], numbers["two_sigma"])
    return f"{low} to {high}"


def median_if_skewed(numbers: Mapping[str, float]) -> str:
    """Write the median if mean ± 2σ would mislead, and otherwise return an empty string."""
    low, median, high = numbers["q025"], numbers["median"], numbers["q975"]
    near, far = sorted([median - low, high - median])
    is_wide = 0 < _WIDE * low < high
    if numbers.get("lobes", 1) > 1 or far <= _SKEWED * near or not is_wide:
        return ""
    return rounded(median, numbers["two_sigma"])


def log_evidence(logarithm: float, error: float) -> str:
    """Write the log evidence to two decimals, with an error of at least 0.01 if one is known."""
    if math.isnan(error):
        return f"{logarithm:.2f}"
    return f"{logarithm:.2f} ± {max(error, 0.01):.2f}"


def calls_inertia_unconstrained(notes: Iterable[str]) -> bool:
    """Return whether one of a fit's notes says that its thermal inertia is no measurement."""
    return any(note.startswith(UNCONSTRAINED_INERTIA) for note in notes)


def pretty_unit(unit: str) -> str:
    """Write a netCDF unit with superscripts. A pure number has no unit."""
    if unit == "1":
        return ""
    if unit == "degree":
        return "degrees"
    raised = re.sub(r"-[\d/]+", lambda power: power[0].translate(_SUPERSCRIPTS), unit)
    return raised.replace("um", "µm")


def wrapped(text: str, indent: str = "") -> str:
    """Wrap text for a terminal. What stands in backticks is to be copied, so it is not broken."""
    held = re.sub(r"`[^`]*`", lambda code: code[0].replace(" ", "\0"), text)
    lines = textwrap.fill(
        held,
        100,
        initial_indent=indent,
        subsequent_indent=f"{indent}  ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return lines.replace("\0", " ")
