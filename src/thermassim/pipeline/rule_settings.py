"""The part of an analysis that one rule uses."""

import copy
import re
import zlib

from thermassim.analysis.resolved import Analysis, Settings

SKY = ["body", "timeline", "site", "numerics"]
DATA = ["observations", "-observations.credit", "sites", "-sites.jobs"]
MODEL = [*SKY, "ground", "parameters", *DATA]
NO_WALKS = [
    f"-{parameter}.{key}"
    for parameter in ("parameters.*", "observations.channels.*.emissivity")
    for key in ("start", "random_walk", "boundary", "circular")
]


# A chunk of a map is given its own rows, so the tables as wholes are no concern of its job.
CHUNK = [
    *(key for key in MODEL if "sites" not in key),
    *NO_WALKS,
    "seed",
    "smc",
    "-smc.runs",
    "-smc.enabled",
]
CHUNK += [f"-observations.{key}" for key in ("file", "exclude_lines", "between")]


def select(settings: Settings, keys: list[str]) -> Settings:
    """The sections that ``keys`` name, less each "-dotted.key", in which * stands for any name."""
    chosen = copy.deepcopy({key: settings[key] for key in ["name", *keys] if key in settings})
    for key in keys:
        if key.startswith("-"):
            _remove(chosen, *key[1:].split("."))
    return chosen


def _remove(section: object, key: str, *below: str) -> None:
    if isinstance(section, dict) and not below:
        section.pop(key, None)
    elif isinstance(section, dict):
        for part in section.values() if key == "*" else [section.get(key)]:
            _remove(part, *below)


def for_observations(analysis: Analysis) -> Settings:
    """Generated data depend on the model at their truth; data from a file do not."""
    if synthetic := analysis.observations.synthetic:
        keys = [*MODEL, *NO_WALKS, *["seed"] * synthetic.noise]
        return select(analysis.pinned(synthetic.truth).settings, keys)
    unused = [f"-numerics.{key}" for key in ("nodes", "skin_depths", "crater_elements")]
    unused.append("-observations.channels.*.emissivity")
    keys = [*SKY, *DATA, *unused]
    return select(analysis.settings, keys)


def sees_data(analysis: Analysis) -> bool:
    """Whether the measurements shine on the lookup's profiles, or set its dates."""
    shining = (
        analysis.site.surroundings == "observed" and analysis.lookup.at.get("view_factor") != 0
    )
    return shining or analysis.has_timeline


def for_lookup(analysis: Analysis) -> Settings:
    settings = select(analysis.settings, [*SKY, "ground"])
    return settings | {"lookup": analysis.lookup._asdict()}


def results_name(analysis: Analysis) -> str:
    """One site of a map goes below the map, in a folder whose name is safe and its own."""
    name, site = analysis.settings["name"], analysis.only_site
    if not site:
        return str(name)
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", site)[:60]
    return f"{name}/sites/{plain}" + f"-{zlib.crc32(site.encode()):08x}" * (plain != site)
