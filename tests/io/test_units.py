"""These tests cover the spellings of units, astropy's traps, and the advice about a wrong unit."""

import math
import re
import subprocess
import sys

import numpy as np
import pytest
from support import refusal

from thermassim.config.loading import load_analysis
from thermassim.io import units
from thermassim.io.asteroids.flux_files import read_fluxes
from thermassim.io.sources import ChannelSource, ThroughputSource
from thermassim.io.tables.bands import read_band


@pytest.mark.parametrize(
    ("text", "target", "factor"),
    [
        ("Radians", "deg", 180 / math.pi),
        ("°", "deg", 1),
        ("arcmin", "deg", 1 / 60),
        ("H", "s", 3600),
        ("minutes", "h", 1 / 60),
        ("a", "d", 365.25),
        ("A", "um", 1e-4),
        ("0.1nm", "um", 1e-4),
        ("KM", "au", 1 / 149_597_870.7),
        ("Mm", "km", 1000),
        ("mag(AB)", "Jy", None),
        ("ABmag", "Jy", None),
        ("12 um", "um", None),
        ("degrees_west", "deg", None),
        ("", "deg", None),
    ],
)
def test_factors(text, target, factor):
    assert units.conversion_factor(text, target) == (factor and pytest.approx(factor, rel=1e-14))


@pytest.mark.parametrize(
    ("text", "standard", "scale"),
    [
        ("erg/s/cm2/sr", units.BAND_RADIANCE, 1e-3),
        ("W/mm2/sr", units.BAND_RADIANCE, 1e6),
        ("erg s-1 cm-2 sr-1 Å-1", units.SPECTRAL_RADIANCE, 10),
        ("W/m2/sr/A", units.SPECTRAL_RADIANCE, 1e4),
        ("Wm-2sr-1um-1", units.SPECTRAL_RADIANCE, 1),
        ("m-2 sr-1 m-1 W", units.SPECTRAL_RADIANCE, 1e-6),
        ("W/m2/sr/cm-1", units.WAVENUMBER_RADIANCE, 1),
        ("W m-2 sr-1 cm-1", units.WAVENUMBER_RADIANCE, 1),
        ("erg/s/cm2/sr/cm-1", units.WAVENUMBER_RADIANCE, 1e-3),
        ("erg/s/cm2/sr/Hz", units.WAVENUMBER_RADIANCE, 2.99792458e7),
        ("C", units.KELVIN, 1),
    ],
)
def test_radiances_and_temperatures(text, standard, scale):
    unit = units.parse_unit(text)
    assert (unit.standard, unit.scale) == (standard, pytest.approx(scale))


@pytest.mark.parametrize(
    "text",
    ["W/m2/um", "W/(m2 sr m-1)", "erg s-1 cm-2 sr-1 cm-1", "MW/m2/sr", "Jy/sr", "2 K", "1σ", ""],
)
def test_doubtful_radiances_are_refused(text):
    assert units.parse_unit(text) is None


@pytest.mark.parametrize("text", ["MJy", "MJY", "mag", "mag(AB)", "Jy/sr", "W/m2/sr/um", "W/m2"])
def test_doubtful_flux_densities_are_refused(text):
    assert units.parse_flux_unit(text) is None


def test_spellings_of_one_unit_are_equal():
    assert units.parse_flux_unit("1e-26 ergs/s/cm2/Hz") == units.parse_flux_unit("milli Jansky")
    assert units.parse_unit("uW/cm2/sr/nm") == units.parse_unit("erg/s/cm2/sr/Angstrom")


def test_standard_units_need_no_astropy():
    code = """
import sys
import thermassim.config.channel_keys
from thermassim.io.units import *
assert all(map(parse_unit, ["K", "degC", "W/m2/sr", "W/m2/sr/um", "W/m2/sr/cm-1"]))
assert parse_flux_unit("Jy") and parse_spectral_unit("µm") and conversion_factor("AU", "au")
assert "astropy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def curve(tmp_path, per_um, header="wavelength"):
    path = tmp_path / "response.csv"
    rows = [f"{um * per_um},{passed}" for um, passed in [(7, 0), (8, 1), (17, 1), (18, 0)]]
    path.write_text("\n".join([f"{header},throughput", *rows]))
    return str(path)


def band(file, **keys):
    source = ThroughputSource(
        file=file, column="throughput", **{"wavelength": "wavelength", **keys}
    )
    return read_band(ChannelSource(quantity="radiance", sigma=1.0, throughput=source), "K")


def fluxes(tmp_path, header="wavelength", wavelength=10, **channel):
    path = tmp_path / "fluxes.csv"
    path.write_text(f"jd,a,b,c,d,e,f,{header},ir,error\n2460000.5,2,0,0,0,1,0,{wavelength},1,1\n")
    table = {"file": str(path), "utc": "jd", "time_format": "jd"}
    table |= {"to_sun": list("abc"), "to_observer": list("def")}
    spin = {"longitude": 0, "latitude": 90, "period_hours": 6}
    fixed = {"diameter_km": 1, "albedo": 0.1, "emissivity": 0.9}
    analysis = load_analysis(
        {
            "asteroid": {"shape": "sphere", "spin": spin},
            "observations": table | {"channels": {"ir": {"quantity": "flux_density", **channel}}},
            "parameters": fixed | {"thermal_inertia": {"bounds": [10, 1000]}},
        }
    )
    return read_fluxes(analysis.observations, analysis.asteroid, "values")


@pytest.mark.parametrize(
    ("header", "keys"),
    [
        ("wavelength", {"wavelength_unit": "angstrom"}),
        ("wavelength [Å]", {}),
        ("wavelength [0.1nm]", {"wavelength_unit": "AA"}),
        ("wave_angstrom", {"wavelength": "wave_angstrom"}),
    ],
)
def test_a_curve_in_angstroms_is_the_curve_in_micrometres(tmp_path, header, keys):
    expected = band(curve(tmp_path, 1))
    found = band(curve(tmp_path, 1e4, header), **keys)
    np.testing.assert_allclose(found.wavelengths, expected.wavelengths)
    np.testing.assert_allclose(found.weights, expected.weights)


@pytest.mark.parametrize(
    ("per_um", "advised"),
    [(1e4, ["angstrom", "nm"]), (1e6, []), (1e-6, ["m"]), (1e-3, ["mm"])],
)
def test_only_units_that_fit_a_curve_are_advised(tmp_path, per_um, advised):
    said = refusal(band, curve(tmp_path, per_um))
    assert re.findall("`wavelength_unit: (.*?)`", said) == advised


def test_a_leak_far_from_the_band_does_not_hide_the_true_unit(tmp_path):
    path = tmp_path / "leaky.csv"
    path.write_text("wavelength,throughput\n4000,1e-5\n19000,0\n20000,1\n23000,1\n24000,0\n")
    assert "2 to 2.3 µm if they are ångströms" in refusal(band, str(path))
    found = band(str(path), wavelength_unit="angstrom")
    assert np.average(found.wavelengths, weights=found.weights) == pytest.approx(2.15, rel=1e-3)


def test_a_curve_whose_unit_is_wrong_or_contradicted_is_refused(tmp_path):
    file = curve(tmp_path, 1e4, "wavelength [Å]")
    assert "Correct one" in refusal(band, file, wavelength_unit="nm")
    assert "no unit of wavelength" in refusal(band, file, wavelength_unit="K")


@pytest.mark.parametrize(
    ("per_um", "header", "warned"),
    [(1e4, "wavelength", True), (1e4, "wavelength [nm]", False), (1e3, "wavelength", False)],
)
def test_angstroms_declared_as_nanometres_are_warned_of(tmp_path, per_um, header, warned):
    keys = {"file": curve(tmp_path, per_um, header), "per_photon": False, "wavelength_unit": "nm"}
    assert ("angstrom" in " ".join(fluxes(tmp_path, throughput=keys).warnings)) == warned


@pytest.mark.parametrize(("wavelength", "advised"), [(1e-5, ["m"]), (1e8, ["angstrom"]), (0, [])])
def test_only_units_that_fit_a_column_of_wavelengths_are_advised(tmp_path, wavelength, advised):
    said = refusal(fluxes, tmp_path, wavelength=wavelength)
    assert re.findall(r"`wavelength \[(.*?)\]`", said) == advised


def test_band_limits_in_angstroms_are_not_taken_for_wavenumbers(tmp_path):
    said = refusal(fluxes, tmp_path, band_um=[80_000, 120_000])
    assert "8 to 12 µm if they are ångströms" in said
    assert "band_cm1" not in said


def test_a_range_after_micrometres_does_not_invert_them():
    assert units.parse_spectral_unit("microns, 8-14").in_micrometres(10) == 10


@pytest.mark.parametrize("text", ["micron-1", "microns^-1", "micrometer⁻¹", "1/micron"])
def test_inverse_micrometres_are_wavenumbers(text):
    assert units.parse_spectral_unit(text).in_micrometres(0.1) == pytest.approx(10)
