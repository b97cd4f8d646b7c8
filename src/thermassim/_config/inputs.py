"""The files that a config reads."""

from pathlib import Path

from thermassim._config.observations import TableFile
from thermassim._config.schema import Config
from thermassim.io._files import checksum
from thermassim.io._readers.companions import files_behind


def input_files(config: Config, tables: list[TableFile] | None = None) -> dict[str, Path]:
    """By their names as the config writes them, with the data files behind PDS4 labels."""
    files = {}
    for table in config._tables().values() if tables is None else tables:
        for path in files_behind(config._path(table)):
            files[str(Path(str(table.file)).with_name(path.name))] = path
    return files


def input_checksums(config: Config) -> dict[str, str]:
    return {name: checksum(path) for name, path in input_files(config).items()}
