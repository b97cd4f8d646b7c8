"""The files that a list of SPICE kernels stands for."""

import functools
import os
from pathlib import Path

from thermassim.io.ephemeris.spice_process import SpiceCrashError, SpiceError, spice
from thermassim.io.ephemeris.text_kernels import is_meta_kernel, kernel_text
from thermassim.io.sources import KernelSource

_LIST_VARIABLES = ("KERNELS_TO_LOAD", "PATH_SYMBOLS", "PATH_VALUES")


def kernel_files(source: KernelSource) -> list[Path]:
    """In the order of loading. A meta-kernel's paths start from its folder, or the config's."""
    files = []
    for kernel in source.kernels:
        path = source.folder / Path(kernel).expanduser()
        files.append(path)
        for name in _listed_kernels(source, path):
            candidates = (path.parent / name, source.folder / name)
            # Path.is_file fails on a name that is too long for the system.
            found = [each for each in candidates if os.path.isfile(each)]  # noqa: PTH113
            if not found:
                cure = "Fetch it, or mend PATH_VALUES."
                raise source.fault("kernels", f"{path.name} lists {name}, which is missing. {cure}")
            if is_meta_kernel(kernel_text(found[0]) or ""):
                raise source.fault(
                    "kernels",
                    f"{path.name} lists the meta-kernel {name}, which SPICE forbids. "
                    "Take it out, and name each meta-kernel here.",
                )
            files.append(found[0])
    return files


def _listed_kernels(source: KernelSource, path: Path) -> list[str]:
    """With its symbols replaced; nothing for any other kernel.

    SPICE would replace them only while loading, from the working directory and in short paths.
    """
    text = kernel_text(path)
    if not text or not is_meta_kernel(text):
        return []
    try:
        names, symbols, values = _lists(text)
    except (SpiceError, SpiceCrashError) as error:
        raise source.fault("kernels", f"{path} cannot be read: {error} Mend it.") from None
    if len(symbols) != len(values):
        raise source.fault(
            "kernels",
            f"{path} has {len(symbols)} PATH_SYMBOLS for {len(values)} PATH_VALUES. Pair them.",
        )
    for symbol in sorted(symbols, key=len, reverse=True):
        names = [name.replace(f"${symbol}", values[symbols.index(symbol)]) for name in names]
    return names


@functools.lru_cache(maxsize=16)
def _lists(text: str) -> list[list[str]]:
    with spice.session() as folder:
        (folder / "meta-kernel").write_text(text, encoding="utf-8")
        spice.ldpool("meta-kernel")
        return [_strings(name) for name in _LIST_VARIABLES]


def _strings(variable: str) -> list[str]:
    """With those that end in + joined to the next."""
    if variable not in spice.gnpool("*", 0, 30_000, 33):
        return []
    count, kind = spice.dtpool(variable)
    if kind != "C":
        raise SpiceError(f"{variable} must hold text in single quotes.")
    return "\n".join(spice.gcpool(variable, 0, count)).replace("+\n", "").split("\n")
