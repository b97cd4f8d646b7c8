"""The units in which measurements arrive."""

import re
from dataclasses import dataclass

KELVIN, BAND_RADIANCE, SPECTRAL_RADIANCE = "K", "W m-2 sr-1", "W m-2 sr-1 um-1"
EXAMPLES = {False: "K or degC", True: "W/m2/sr, W/m2/sr/um, mW/cm2/sr or W/m2/sr/nm"}
"""By whether the quantity is a radiance."""
_WAVELENGTHS_UM = (0.5, 1000.0)


@dataclass(frozen=True)
class Unit:
    """value × scale + offset is in ``standard``."""

    standard: str
    scale: float = 1.0
    offset: float = 0.0


_TEMPERATURES = {
    r"(deg(rees?)?|°)?k(elvins?)?": Unit(KELVIN),
    r"mk|millikelvins?": Unit(KELVIN, 1e-3),
    r"(deg(rees?)?|°|º)?c(elsius)?|℃": Unit(KELVIN, 1, 273.15),
}
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_PER_MICROMETRE = {"um": 1.0, "micron": 1.0, "micrometer": 1.0, "nm": 1e3, "m": 1e-6}
_WAVELENGTH = "|".join(_PER_MICROMETRE)
_RADIANCE = re.compile(rf"([kmun]?)[Ww](c?)m2({_WAVELENGTH})?(?:sr|ster)({_WAVELENGTH})?")


def parse_unit(text: str) -> Unit | None:
    plain = re.sub("[µμ]", "u", text).replace("²", "2")
    for pattern, unit in _TEMPERATURES.items():
        if re.fullmatch(pattern, re.sub(r"[\s_]", "", plain.lower())):
            return unit
    match = _RADIANCE.fullmatch(re.sub(r"[-−⁻]\s*[1¹]|[-−⁻\s/*^(){}·.]", "", plain))
    if not match or (match[3] and match[4]):
        return None
    scale = _PREFIXES[match[1]] * (1e4 if match[2] else 1)
    if wavelength := match[3] or match[4]:
        return Unit(SPECTRAL_RADIANCE, scale * _PER_MICROMETRE[wavelength])
    return Unit(BAND_RADIANCE, scale)


def wavelength_fault(low: float, high: float) -> str | None:
    """Why wavelengths in µm cannot be those of a thermal infrared band, if so."""
    if _WAVELENGTHS_UM[0] <= low and high <= _WAVELENGTHS_UM[1]:
        return None
    likely = "nanometres or wavenumbers" if high > _WAVELENGTHS_UM[1] else "metres or millimetres"
    return f"{low:g} to {high:g} µm is not thermal infrared; these look like {likely}."
