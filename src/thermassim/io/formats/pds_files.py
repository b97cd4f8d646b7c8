"""This module finds the data files to which a PDS3 or PDS4 label points.

The `pds` reader needs them, and the workflow lists them as inputs so that a changed data file
causes a rerun. The module is apart from `pds` so that listing inputs imports no reader.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from thermassim.errors import ThermassimError

LABEL_SUFFIXES = (".xml", ".lblx")
POINTER = re.compile(r'\^(\w*(?:TABLE|SERIES|SPREADSHEET|STRUCTURE))\s*=\s*\(?\s*"([^"]+)"')
MAX_BYTES = 500_000_000
_MAX_LABEL_BYTES = 20_000_000


def require_beside(label: Path, name: str) -> None:
    """Refuse a name that leads out of the label's folder, such as a path or a URL."""
    if set(name) & set("/\\:"):
        raise ThermassimError(f"{label}: {name!r} must be the name of a file beside the label.")


def linked_file(label: Path, name: str, other_folders: Sequence[Path] = ()) -> Path:
    """Find the file that a label names, beside the label or else in ``other_folders``.

    Archives do not preserve letter case, so upper and lower case are tried too.
    """
    require_beside(label, name)
    for folder in (label.parent, *other_folders):
        for spelling in (name, name.lower(), name.upper()):
            if (folder / spelling).is_file():
                return folder / spelling
    raise ThermassimError(f"{label}: its file {name} is missing. Put it beside the label.")


def pds4_root(label: Path) -> ElementTree.Element:
    """Parse a PDS4 label, and return its root element."""
    if label.stat().st_size > _MAX_LABEL_BYTES:
        raise ThermassimError(f"{label}: over 20 MB, which is too large for a PDS4 label.")
    try:
        return ElementTree.parse(label).getroot()
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise ThermassimError(
            f"{label}: not valid XML ({error}). Download the label again."
        ) from None


def file_areas(label: Path) -> dict[Path, ElementTree.Element]:
    """Map each table file of a PDS4 label to the File_Area element that describes it."""
    areas = {}
    for area in pds4_root(label):
        name = (area.findtext("{*}File/{*}file_name") or "").strip()
        require_beside(label, name)
        if name and any("Table_" in part.tag for part in area):
            areas[label.with_name(name)] = area
    if not areas:
        raise ThermassimError(
            f"{label}: not the PDS4 label of a table. Name the product's own label. Any table "
            "that Python can read may be given from Python as `data`."
        )
    for path in areas:
        if not path.is_file():
            raise ThermassimError(
                f"{label}: its data file {path.name} is missing. Put it beside the label."
            )
    return areas


def is_pds3(path: Path) -> bool:
    """Return whether a file begins with a PDS3 label."""
    with path.open("rb") as file:
        start = file.read(1000)
    if start.startswith(b"PK\x03\x04"):  # a zip may hold a label without compressing it
        return False
    return bool(re.search(rb"(?m)^(\xef\xbb\xbf)?\s*PDS_VERSION_ID\s*=", start))


def is_label(path: Path) -> bool:
    """Return whether a file is a PDS label. One of PDS4 is known by its suffix."""
    return path.suffix.lower() in LABEL_SUFFIXES or is_pds3(path)


def pds3_text(label: Path) -> str:
    """Return the text of a PDS3 label up to its END statement, after which data may follow."""
    with label.open("rb") as file:
        text = file.read(_MAX_LABEL_BYTES).removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    return re.split(r"(?m)^END\s*$|^END\W", text.replace("\r\n", "\n"), maxsplit=1)[0]


def pds3_files(label: Path) -> dict[str, Path]:
    """Map the name of each data or format file in a PDS3 label to its path.

    Format files are also looked for in a LABEL folder at or above the label's own.
    """
    files = {}
    for _, name in POINTER.findall(pds3_text(label)):
        folders = []
        if name.lower().endswith(".fmt"):
            for parent in label.absolute().parents:
                folders += [parent / "LABEL", parent / "label"]
        files[name] = linked_file(label, name, folders)
    return files


def file_and_linked_files(path: Path, in_blocks: bool = False) -> list[Path]:
    """Return the file itself and, if it is a PDS label, the files to which it points.

    A file over 500 MB is refused, unless it is to be read ``in_blocks``.
    """
    files = [path]
    if path.suffix.lower() in LABEL_SUFFIXES:
        files.extend(file_areas(path))
    if is_pds3(path):
        files.extend(pds3_files(path).values())
    for file in files:
        if file.stat().st_size > MAX_BYTES and not in_blocks:
            raise ThermassimError(
                f"{file}: larger than 500 MB. Keep only the rows and columns you need."
            )
    return files
