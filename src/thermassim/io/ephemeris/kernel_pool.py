"""A pool that holds a config's SPICE kernels, and nothing else."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from thermassim.io.ephemeris.meta_kernels import kernel_files
from thermassim.io.ephemeris.spice_process import SpiceCrashError, SpiceError, spice
from thermassim.io.ephemeris.text_kernels import NO_KERNEL, kernel_text
from thermassim.io.sources import KernelSource

_PLAIN_PATH = re.compile(r"[ -#%-~]{1,200}(?<! )")  # short ASCII without $, safe for SPICE


@contextmanager
def loaded_kernels(source: KernelSource) -> Iterator[None]:
    """Within it, ``spice_process.spice`` answers from these kernels. It cannot be nested."""
    files = kernel_files(source)
    try:
        with spice.session() as folder:
            for index, path in enumerate(files):
                plain_name = re.sub(r"[^\w.]", "_", path.name[-60:], flags=re.ASCII)
                _load(source, path, folder / f"{index}_{plain_name}")
            if not spice.expool("DELTET/DELTA_AT"):
                cure = "Add one such as naif0012.tls."
                raise source.fault("kernels", f"none holds the leap seconds. {cure}")
            yield
    except (SpiceError, SpiceCrashError) as error:
        names = ", ".join(path.name for path in files)
        raise source.fault(
            "kernels", f"{error} Is one of {names} damaged? Fetch them again."
        ) from None


def _load(source: KernelSource, path: Path, stand_in: Path) -> None:
    text = kernel_text(path)
    try:
        if text is None:
            name = _safe_name(path, stand_in)
            if not _is_whole(name, path.stat().st_size):
                raise source.fault("kernels", f"{path} {NO_KERNEL}")
            spice.furnsh(name)
        else:
            stand_in.write_text(text, encoding="utf-8")
            spice.ldpool(stand_in.name)
    except (SpiceError, SpiceCrashError) as error:
        raise source.fault("kernels", f"{path} cannot be loaded: {error} Fetch it again.") from None


def _safe_name(path: Path, stand_in: Path) -> str:
    whole = str(path.absolute())
    if _PLAIN_PATH.fullmatch(whole):
        return whole
    try:
        stand_in.symlink_to(whole)
    except OSError:  # Windows allows links only to some users
        shutil.copyfile(path, stand_in)
    return stand_in.name


def _is_whole(name: str, size: int) -> bool:
    architecture = spice.getfat(name)[0]
    if architecture != "DAF":
        return bool(architecture != "?")
    handle = spice.dafopr(name)
    first_free_address = spice.dafrfr(handle)[-1]
    spice.dafcls(handle)
    return bool(size >= 8 * (first_free_address - 1))
