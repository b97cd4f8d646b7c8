"""A map's chunks as one."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from thermassim.analysis.resolved import Analysis
from thermassim.data.accuracy import Accuracy
from thermassim.data.site_map import LawLayer, Map, Outline
from thermassim.inference.statistics import STATISTICS
from thermassim.stages.fit.derived import apply_laws
from thermassim.stages.fit.judgement import assumptions
from thermassim.wording import FLAGS, SAMPLER

_FAILURES_SHOWN = 3


def merge_map(analysis: Analysis, outline: Outline, parts: Iterable[Map]) -> Map:
    """In the order of the table of sites. It needs one part at a time."""
    names = outline["names"]
    number = {name: row for row, name in enumerate(names)}
    whole = Map.blank(names, analysis.parameters.labels, analysis.count("smc.particles"))
    for part in parts:
        whole.take(part, [number[name] for name in part.names])
    whole.implied = dict(sorted(whole.implied.items()))
    slope = whole.implied.get("rms_slope")
    if slope:
        smooth = whole.fitted & np.isnan(slope.summary[:, 0])
        slope.members[smooth] = slope.summary[smooth] = 0
    whole.laws = _laws(analysis, whole)
    whole.assumes = assumptions(analysis)
    whole.notes = [*outline["notes"], _how_solved(whole)]
    whole.warnings = [*outline["warnings"], *_flag_counts(whole)]
    return whole


def _how_solved(whole: Map) -> str:
    interpolated = np.count_nonzero(whole.accuracy[:, 0])
    if not interpolated:
        return "Every sample is solved directly."
    worst = Accuracy(*whole.accuracy.max(axis=0))
    count = f"{interpolated:,} of {whole.fitted.sum():,}"
    return f"Predictions are interpolated at {count} fitted sites. At their posteriors {worst}."


def _flag_counts(whole: Map) -> Iterator[str]:
    counts = Counter(word for flags in whole.flags for word in flags.split())
    for word, meaning in FLAGS.items():
        if counts[word]:
            yield f"{counts[word]:,} of {whole.names.size:,} sites are flagged `{word}`: {meaning}."
    for row in np.flatnonzero(whole.failure != "")[:_FAILURES_SHOWN]:
        yield f"site {whole.names[row]!r:.60} failed: {' '.join(whole.failure[row].split())}"


def _laws(analysis: Analysis, whole: Map) -> list[LawLayer]:
    """Conductivity and porosity, wherever an ordinary analysis would give them."""
    inertia = whole.parameters.get("thermal_inertia")
    if inertia is None:
        return []
    layers: dict[tuple[str, str], LawLayer] = {}
    for row in np.flatnonzero(whole.fitted):
        lobes = 2 if "lobes" in whole.parameter_flags["thermal_inertia"][row] else 1
        found = apply_laws(analysis, SAMPLER, inertia.members[row].astype(float), lobes)
        for _, law, quantity, unit, numbers in found.rows:
            if (law, quantity) not in layers:
                blank = np.full((whole.names.size, len(STATISTICS)), np.nan)
                layers[law, quantity] = LawLayer(law, quantity, unit, blank)
            layers[law, quantity].summary[row] = list(numbers.values())
    return list(layers.values())
