"""The files that an analysis reads."""

import os
from pathlib import Path

from thermassim.analysis.resolved import Analysis
from thermassim.io.ephemeris.meta_kernels import kernel_files
from thermassim.io.files import checksum
from thermassim.io.formats.companions import files_behind


def input_files(analysis: Analysis) -> dict[str, Path]:
    """By their names as the config writes them, with the data files behind labels."""
    spice = analysis.has_timeline and analysis.timeline.spice
    kernels = {os.path.relpath(p, analysis.folder): p for p in kernel_files(spice)} if spice else {}
    return kernels | {
        str(Path(table.file).with_name(path.name)): path
        for table in analysis.tables
        for path in files_behind(table.path)
    }


def input_checksums(analysis: Analysis) -> dict[str, str]:
    return {name: checksum(path) for name, path in input_files(analysis).items()}
