"""The files that a list of SPICE kernels stands for."""

import re
from collections import defaultdict
from pathlib import Path

from thermassim.io.encodings import decode
from thermassim.io.sources import SpiceSource

_LARGEST_META_KERNEL = 5_000_000
_ASSIGNMENT = re.compile(r"(\w+)\s*(\+?)=\s*(\((?:'[^']*'|[^)'])*\)|'[^']*')")


def listed_kernels(path: Path) -> list[str]:
    """What a meta-kernel loads, with its symbols replaced; nothing for any other kernel."""
    with path.open("rb") as file:
        content = file.read(_LARGEST_META_KERNEL)
    is_binary = content.startswith((b"DAF", b"DAS"))
    if is_binary or b"KERNELS_TO_LOAD" not in content.replace(b"\0", b""):
        return []
    text = decode(content, str(path))
    blocks = re.findall(r"(?ms)^\s*\\begindata\s*$(.*?)(?:^\s*\\begintext\s*$|\Z)", text)
    values: dict[str, list[str]] = defaultdict(list)
    for name, adds, given in _ASSIGNMENT.findall("\n".join(blocks)):
        joined = "\n".join(re.findall(r"'([^']*)'", given)).replace("+\n", "")
        if adds:
            values[name] += joined.split("\n")
        else:
            values[name] = joined.split("\n")
    symbols = dict(zip(values["PATH_SYMBOLS"], values["PATH_VALUES"], strict=False))
    names = values["KERNELS_TO_LOAD"]
    for symbol in sorted(symbols, key=len, reverse=True):
        names = [name.replace(f"${symbol}", symbols[symbol]) for name in names]
    return names


def kernel_files(source: SpiceSource) -> list[Path]:
    """In the order of loading. A meta-kernel's paths start from its folder, or the config's."""
    files = []
    for kernel in source.kernels:
        path = source.folder / Path(kernel).expanduser()
        files.append(path)
        for name in listed_kernels(path):
            candidates = (path.parent / name, source.folder / name)
            found = [each for each in candidates if each.is_file()]
            if not found:
                cure = "Fetch it, or mend PATH_VALUES."
                raise source.fault("kernels", f"{path.name} lists {name}, which is missing. {cure}")
            files.append(found[0])
    return files
