"""A channel's band, from its limits or from a throughput table."""

import re

import numpy as np

from thermassim.errors import ThermassimError
from thermassim.io.columns import complete_rows, open_table
from thermassim.io.sources import ChannelSource, ThroughputSource
from thermassim.io.units import SPECTRAL_RADIANCE, wavelength_fault
from thermassim.physics.radiometry import Band


def read_band(channel: ChannelSource, unit: str) -> Band | None:
    if channel.throughput:
        absolute = channel.quantity == "radiance" and unit != SPECTRAL_RADIANCE
        band = _from_table(channel.throughput, absolute)
    elif channel.band_um:
        band = Band.box(*channel.band_um)
    else:
        return None
    return band.per_micrometre() if unit == SPECTRAL_RADIANCE else band


def _from_table(source: ThroughputSource, absolute: bool) -> Band:
    table = open_table(source, [source.wavelength, source.column])
    values = complete_rows(table, table.numbers(source.wavelength), table.numbers(source.column))
    wavelengths, throughput = np.unique(values, axis=1)

    def fault(message: str) -> ThermassimError:
        return ThermassimError(f"{table.path}: {message}")

    stated = table.unit(source.wavelength)
    unit = stated and re.sub(r"^([µμ]m|micro.*)$", "um", re.sub("^nanom.*", "nm", stated.lower()))
    if unit and (unit not in ("um", "nm") or unit != (source.wavelength_unit or unit)):
        raise fault(f"wavelengths are in {stated!r}. Use µm or nm, and `wavelength_unit` to match.")
    wavelengths = wavelengths / (1000 if (unit or source.wavelength_unit) == "nm" else 1)
    if wavelengths.size < 2 or (np.diff(wavelengths) == 0).any():
        raise fault("give one throughput for each of two or more wavelengths.")
    # Measured curves dip a little below zero where the filter is opaque.
    if throughput.max() <= 0 or throughput.min() < -0.05 * throughput.max():
        raise fault(f"column {source.column!r} is not a throughput: it must be zero or more.")
    passing = wavelengths[throughput > 0]
    if cause := wavelength_fault(passing[0], passing[-1]) or (wavelengths[0] <= 0 and "0 µm?"):
        raise fault(f"{cause} Give positive µm, or set `wavelength_unit: nm`.")
    if absolute and throughput.max() > 1.01:
        raise fault(f"a throughput of {throughput.max():g} looks like per cent. Give 0 to 1.")
    return Band.from_throughput(wavelengths, throughput.clip(0))
