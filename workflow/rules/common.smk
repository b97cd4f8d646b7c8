# This file loads the analysis, and defines the settings and lists of files that the rules share.

from importlib.util import find_spec

from thermassim.physics.materials import LAWS
from thermassim.pipeline.ending import report_errors, report_success
from thermassim.pipeline.rule_settings import (
    RuleSettings,
    for_flux_parts,
    for_lookup,
    for_observations,
    for_shadows,
    lookup_sees_data,
)
from thermassim.pipeline.session import Session
from thermassim.stages.targets import target_of
from thermassim.wording import FILTER, NO_FILTER, NO_GEOTIFF, SAMPLER

session = Session(workflow, config)
analysis = session.analysis
target = target_of(analysis)
OUT = session.out

# These are the settings that the rules use. A job is given no others.
MODEL = RuleSettings.model(analysis)
FILTERING = MODEL.plus("seed", "lookup", "filter")
SAMPLING = MODEL.without_random_walks().plus("seed", "smc", "numerics")
BOTH_METHODS = FILTERING.plus("smc", "numerics")


def user_files(script):
    """List the user's files that a script reads. Their checksums count, and their dates do not."""
    return [ancient(local(path)) for path in session.files(script)]


def growing_requests(**first):
    """Request these resources at a job's first attempt, and four times as much at each retry."""

    def request(amount):
        return lambda wildcards, attempt: amount * 4 ** (attempt - 1)

    return {resource: request(amount) for resource, amount in first.items()}


def parts(folder, numbers):
    """List a scattered rule's outputs by number. A search of the folder could find old files."""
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

PREPARED = f"{OUT}/{target.prepared_by}.nc"

RASTER_QUANTITIES = []
if analysis.is_map and find_spec("rasterio"):
    RASTER_QUANTITIES = [*analysis.parameters.free, *analysis.implied]
    if "thermal_inertia" in analysis.parameters.free:
        RASTER_QUANTITIES += [
            f"{name}_{law}" for law in LAWS for name in ("conductivity", "porosity")
        ]
RASTERS = [f"{OUT}/map_{name}.tif" for name in RASTER_QUANTITIES]


def map_index():
    """Return the index of a map's chunks. Snakemake postpones the caller until `map_plan` has run."""
    if not session.process.is_cluster_job:
        checkpoints.map_plan.get()
    return session.map_index()


def once_planned(function):
    """Wrap an input function that needs the digest of a chunk's rows."""
    return lambda wildcards: map_index() and function(wildcards)


def chunk_files(wildcards):
    """List the posteriors of a map's chunks."""
    return parts("map_parts", map_index()["chunks"])


def note_rasters():
    """Have the run end by saying which rasters it cannot write, or on which body it wrote them."""
    index = map_index()
    session.closing_notes.update(index.get("raster_notes", []))
    if index["grid"] and not RASTERS:
        session.closing_notes.add(NO_GEOTIFF)


def planned_outline(wildcards):
    """Name the outline, which tells `map_grid` the body of the input rasters."""
    note_rasters()
    return f"{OUT}/map_plan/outline.nc"


def grid_files(wildcards):
    """List the gridded map and its GeoTIFFs, if the sites lie on a grid."""
    note_rasters()
    return [f"{OUT}/map_grid.nc", *RASTERS] if map_index()["grid"] else []


# The files that need no plan are named outright, so that `--until` and dry runs find their rules.
MAP_NAMES = ["report.html", "figures", "map.nc", "map.csv", "derived.csv", "map.txt"]
MAP_FILES = [*(f"{OUT}/{name}" for name in MAP_NAMES), chunk_files, grid_files]


wildcard_constraints:
    n=r"\d+",
    chunk=r"\d+",
