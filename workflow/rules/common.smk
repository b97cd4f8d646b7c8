from importlib.util import find_spec

from thermassim.pipeline.ending import report_errors, report_success
from thermassim.pipeline.rule_settings import (
    Uses,
    for_flux_parts,
    for_lookup,
    for_observations,
    for_shadows,
    lookup_sees_data,
)
from thermassim.pipeline.session import Session
from thermassim.wording import FILTER, NEEDS_RASTERIO, NO_FILTER, SAMPLER

session = Session(workflow, config)
analysis = session.analysis
OUT = session.out

# The settings that the rules use. A job is given no others.
MODEL = Uses.model(analysis)
FILTERING = MODEL.plus("seed", "lookup", "filter")
SAMPLING = MODEL.without_walks().plus("seed", "smc", "numerics")
BOTH_METHODS = FILTERING.plus("smc", "numerics")


def users_files(script):
    """Their dates do not count: their checksums are in the rule's settings."""
    return [ancient(local(path)) for path in session.files(script)]


def growing(**first):
    """Requests for resources that are four times larger at each retry."""

    def request(amount):
        return lambda wildcards, attempt: amount * 4 ** (attempt - 1)

    return {resource: request(amount) for resource, amount in first.items()}


def parts(folder, numbers):
    """Counted, never globbed: old files may lie around."""
    return [f"{OUT}/{folder}/{n}.nc" for n in numbers]


LOOKUP = [f"{OUT}/lookup.nc"] if analysis.sky.has_lookup else []
SIMULATIONS = parts("simulations", range(analysis.count("filter.simulations")))
SMC_RUNS = parts("smc_runs", range(analysis.count("smc.runs")))
FILTERED = [f"{OUT}/posterior.nc"] if FILTER in analysis.methods else []
SAMPLED = [f"{OUT}/smc.nc"] if SAMPLER in analysis.methods else []
TABLES = [f"{OUT}/{name}.{kind}" for name in ("summary", "derived") for kind in ("csv", "txt")]

# Every file of a default run is named, so that one that is deleted is made again.
ONE_SITE = [f"{OUT}/report.html", f"{OUT}/figures", *TABLES, f"{OUT}/observations.nc"]
if FILTERED:
    ONE_SITE += FILTERED + LOOKUP + SIMULATIONS
if SAMPLED:
    ONE_SITE += SAMPLED + SMC_RUNS

PREPARED = f"{OUT}/observations.nc"
if analysis.is_asteroid:
    from thermassim.analysis.flux_plan import count_parts

    PREPARED = f"{OUT}/flux_table.nc"
    FLUX_PARTS = parts("flux_parts", range(count_parts(analysis)))
    ONE_SITE += [PREPARED, f"{OUT}/shadows.nc", *FLUX_PARTS]

RASTERS = []
if analysis.is_map and find_spec("rasterio"):
    RASTERS = [f"{OUT}/map_{name}.tif" for name in analysis.parameters.free]


def planned():
    """A map's chunks are known only once its files have been read."""
    if not session.host.is_cluster_job:
        checkpoints.map_plan.get()
    return session.planned()


def once_planned(function):
    return lambda wildcards: planned() and function(wildcards)


def map_parts(wildcards):
    return parts("map_parts", planned()["chunks"])


def many_sites(wildcards):
    names = ["report.html", "figures", "map.nc", "map.csv", "derived.csv", "map.txt"]
    files = [f"{OUT}/{name}" for name in names] + map_parts(wildcards)
    if planned()["grid"]:
        files += [f"{OUT}/map_grid.nc", *RASTERS]
        if not RASTERS:
            session.last_words.add(NEEDS_RASTERIO)
    return files


wildcard_constraints:
    n=r"\d+",
    chunk=r"\d+",
