"""``results/<name>/``: its lock, and the records that runs and jobs keep in it."""

import json
import re
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from thermassim.analysis.resolved import Analysis
from thermassim.errors import ThermassimError
from thermassim.io.files import read_json, write_atomically


def results_name(analysis: Analysis) -> str:
    """One site of a map goes below the map, in a folder whose name is safe and its own."""
    name = str(analysis.settings["name"])
    site = analysis.only_site
    if not site:
        return name
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", site)[:60]
    if plain != site:
        plain += f"-{zlib.crc32(site.encode()):08x}"
    return f"{name}/sites/{plain}"


class ResultsFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.run_file = self.settings_file("run")
        self._products_file = self.settings_file("products")

    def settings_file(self, name: str, chunk: str | None = None) -> Path:
        """A job with rows of its own has a file of its own."""
        return self.path / "settings" / (f"{name}-{chunk}.json" if chunk else f"{name}.json")

    def claim(self) -> None:
        """Lock the folder, and clear it of what a killed run left half written."""
        import filelock

        self.path.mkdir(parents=True, exist_ok=True)
        # Unlike Snakemake's lock, this one ends with its process, however that ends.
        lock = self.path / ".lock"
        self._lock = filelock.FileLock(lock, is_singleton=True, fallback_to_soft=False)
        try:
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            message = f"{self.path} is in use by another run. Wait for it, or change `name`."
            raise ThermassimError(message) from None
        except (OSError, NotImplementedError):
            pass  # a file system without locks; writes are atomic all the same
        for draft in self.path.rglob(".*.part"):
            with suppress(OSError):
                draft.unlink()

    def products(self) -> list[Path]:
        """What any run here could have made, be it of one site or of a map."""
        return [self.path / name for name in read_json(self._products_file).get("names", [])]

    def remember_products(self, outputs: Iterable[str]) -> None:
        known = [path.name for path in self.products()]
        names = [Path(output).name for output in outputs if Path(output).parent == self.path]
        every = list(dict.fromkeys(known + names))
        if every != known:
            write_atomically(self._products_file, json.dumps({"names": every}, indent=1))
