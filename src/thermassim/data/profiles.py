"""Temperatures below the surface."""

from dataclasses import dataclass

from thermassim.arrays import Array, Stamps
from thermassim.data.labels import Label


@dataclass(frozen=True)
class Profiles:
    """The ground under one member."""

    stamps: Stamps
    temperature: Array
    """(stamps, nodes)."""
    depth: Array
    depth_label: Label
