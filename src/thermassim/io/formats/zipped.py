"""A zip archive that holds one table."""

import io
import re
import zipfile
from pathlib import Path

from thermassim.errors import ThermassimError
from thermassim.io.formats.companions import LABEL_SUFFIXES, files_behind, is_pds3

_MOST_FILES = 1000
_HIDDEN = re.compile(r"(^|/)(__MACOSX/|\.[^./]|~\$)")
_NO_TABLE = re.compile(
    r"(?i)(a*read_?me|licen[cs]e|citation|md5sums?|checksums?)(\.\w+)?|thumbs\.db|desktop\.ini"
    r"|.*\.(pdf|md|md5|png|jpe?g|html?|fmt)"
)


def is_workbook(content: bytes) -> bool:
    """Of any office program."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return bool({"xl/workbook.xml", "[Content_Types].xml", "mimetype"} & {*archive.namelist()})


def unpack_table(path: Path, content: bytes, folder: Path, most_bytes: int) -> Path:
    """Unpacks into ``folder``, and gives the table or its PDS label."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = [e for e in archive.infolist() if not (e.is_dir() or _HIDDEN.search(e.filename))]
        if len(entries) > _MOST_FILES:
            raise ThermassimError(f"{path}: holds {len(entries):,} files. Unpack the one you need.")
        if sum(entry.file_size for entry in entries) > most_bytes:
            raise ThermassimError(
                f"{path}: unpacks to more than 500 MB. Keep only the rows you need."
            )
        if any(entry.flag_bits & 1 for entry in entries):
            raise ThermassimError(f"{path}: needs a password. Unpack it first.")
        files = [Path(archive.extract(entry, folder)) for entry in entries]
    tables = [file for file in files if not _NO_TABLE.fullmatch(file.name)]
    labels = [file for file in tables if file.suffix.lower() in LABEL_SUFFIXES or is_pds3(file)]
    described = {data for label in labels for data in files_behind(label) if data != label}
    tables = [file for file in tables if not any(file.samefile(data) for data in described)]
    if not tables:
        raise ThermassimError(f"{path}: holds no table. Name the file that has the values.")
    if len(tables) > 1:
        names = ", ".join(repr(file.relative_to(folder).as_posix()) for file in tables[:10])
        raise ThermassimError(
            f"{path}: holds {len(tables)} files that may be tables: {names}. Unpack it, and set "
            "`file` to one."
        )
    return tables[0]
