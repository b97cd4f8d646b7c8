"""This module reads the keywords of ISIS, PDS3 and PDS4 labels into one kind of tree."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from thermassim.errors import ThermassimError
from thermassim.io.formats.pds_files import pds3_text, require_beside
from thermassim.io.rasters.pixels import raster_error
from thermassim.io.sources import RasterSource

_QUOTED = r"\"[^\"]*\"|'[^'\n]*'"
_COMMENT = re.compile(rf"({_QUOTED})|/\*[^\n]*?(?:\*/|$)|^[ \t]*#[^\n]*", re.MULTILINE)
_STATEMENT = re.compile(
    r"(?<![\w:^])(?:(?P<end>END(?:_OBJECT|_GROUP)?)\b(?:[ \t]*=\s*\S+)?|(?P<key>\^?[\w:]+)\s*=\s*"
    rf"(?P<value>{_QUOTED}|[({{](?:{_QUOTED}|[^\"'=)}}])*[)}}]|(?:-\n\s*|[^\s<])+)"
    r"(?:\s*<(?P<unit>[^>\n]*)>)?)",
    re.IGNORECASE,
)
_NO_VALUE = ("", "N/A", "NULL", "UNK", "NONE")


@dataclass
class Keywords:
    """This class holds one object or group of a label. All names are in upper case."""

    source: RasterSource
    name: str
    values: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    children: list["Keywords"] = field(default_factory=list)

    def walk(self) -> Iterator["Keywords"]:
        """Yield this group and all groups within it."""
        yield self
        for child in self.children:
            yield from child.walk()

    def groups(self, name: str) -> Iterator["Keywords"]:
        """Yield the groups of this name, at any depth."""
        return (group for group in self.walk() if group.name == name.upper())

    def group(self, name: str, cure: str = "Check the label.") -> "Keywords":
        """Return the first group of this name at any depth, or refuse the label."""
        if found := next(self.groups(name), None):
            return found
        raise raster_error(self.source, f"has no {name} in its label. {cure}")

    def text(self, *keys: str) -> str:
        """Return the value of the first of ``keys`` that has one, or else an empty string."""
        found = (self.values.get(key.upper(), "") for key in keys)
        return next((text for text in found if text.upper() not in _NO_VALUE), "")

    def number(self, key: str, default: float | None = None) -> float:
        """Return a finite number, which is required unless it has a default."""
        if default is not None and not self.text(key):
            return default
        try:
            number = float(self.text(key))
        except ValueError:
            raise self.unusable(key) from None
        if not math.isfinite(number):
            raise self.unusable(key)
        return number

    def unusable(self, key: str) -> ThermassimError:
        """Return the error for a keyword that is missing or has a value that cannot be read."""
        stated = f"{self.values.get(key.upper(), '')} {self.units.get(key.upper(), '')}".strip()
        what = f"{key} = {stated!r:.60}, which cannot be read," if stated else f"no {key}"
        return raster_error(
            self.source,
            f"has {what} in its label's {self.name}. Correct the label, or convert the image to "
            "a GeoTIFF in degrees.",
        )


def pvl_keywords(source: RasterSource) -> Keywords:
    """Parse an ISIS or PDS3 label, and refuse it if a pointer leads out of its folder."""
    # ISIS pads an attached label with null bytes.
    text = pds3_text(source.path).partition("\0")[0]
    open_groups = [Keywords(source, "top level")]
    for statement in _STATEMENT.finditer(_COMMENT.sub(lambda found: found[1] or "", text)):
        if statement["end"]:
            if statement["end"].upper() == "END":
                break
            open_groups = open_groups[:-1] or open_groups
            continue
        key, group = statement["key"].upper(), open_groups[-1]
        # ISIS continues a long value on the next line after a hyphen.
        value = re.sub(r"-\n\s*", "", statement["value"]).strip("\"'").strip()
        if key.startswith("^") or (key, group.name) == ("FILE_NAME", "COMPRESSED_FILE"):
            require_beside(source.path, value)
        if key in ("OBJECT", "GROUP", "BEGIN_OBJECT", "BEGIN_GROUP"):
            open_groups.append(Keywords(source, value.upper()))
            group.children.append(open_groups[-1])
        else:
            group.values[key], group.units[key] = value, statement["unit"] or ""
    return open_groups[0]


def xml_keywords(source: RasterSource, element: Element) -> Keywords:
    """Convert an element of a PDS4 label, dropping the namespaces."""
    group = Keywords(source, element.tag.rpartition("}")[2].upper())
    for child in element:
        if len(child):
            group.children.append(xml_keywords(source, child))
        else:
            key = child.tag.rpartition("}")[2].upper()
            group.values[key], group.units[key] = (child.text or "").strip(), child.get("unit", "")
    return group
