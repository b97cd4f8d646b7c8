import sys

from thermassim.pipeline.ending import report_errors, report_success
from thermassim.pipeline.rule_settings import (
    CHUNK,
    MODEL,
    NO_WALKS,
    for_lookup,
    for_observations,
    sees_data,
)
from thermassim.pipeline.session import Session

session = Session(workflow, config)
analysis, settings, OUT = session.analysis, session.settings, session.folder

# The settings that the rules use. A job is given no others.
FILTERING = [*MODEL, "seed", "lookup", "filter"]
BOTH_METHODS = [*FILTERING, "smc"]
POSTERIOR = [*MODEL, *NO_WALKS]

# The first input, the rule's settings, names the module of thermassim.stages that runs.
JOB = (
    "{params.python:q} -Pm thermassim.pipeline.job {input:q} --output {output:q} --log {log:q}"
    " --threads {threads}"
)


def python(wildcards, input):
    """As a function of the input, its path does not count as a changed parameter."""
    return sys.executable


def growing(**first):
    """Requests for resources that are four times larger at each retry."""
    return {key: lambda wildcards, attempt, n=n: n * 4 ** (attempt - 1) for key, n in first.items()}


def parts(folder, *counts):
    """Counted, never globbed: old files may lie around."""
    return [f"{OUT}/{folder}/{n}.nc" for n in range(min(map(analysis.count, counts)))]


SAMPLING = analysis.settings["smc"]["enabled"]
LOOKUP = [] if analysis.has_timeline else [f"{OUT}/lookup.nc"]
SIMULATIONS = parts("simulations", "filter.simulations")
SMC_RUNS = parts("smc_runs", "smc.runs")
POSTERIORS = [f"{OUT}/posterior.nc"] + [f"{OUT}/smc.nc"] * SAMPLING
TABLES = [f"{OUT}/{name}.{kind}" for name in ("summary", "derived") for kind in ("csv", "txt")]
REPORTED = [f"{OUT}/observations.nc", *POSTERIORS, *TABLES, f"{OUT}/figures"]


ONE_SITE = [f"{OUT}/report.html", *REPORTED, *LOOKUP, *SIMULATIONS, *SMC_RUNS * SAMPLING]
MAP_PARTS = [f"{OUT}/map_parts/{chunk}.nc" for chunk in session.chunks]
MAP = [f"{OUT}/{name}" for name in ("map.nc", "map.csv", "derived.csv", "map.txt")]
MANY_SITES = [f"{OUT}/report.html", *MAP, f"{OUT}/figures", *MAP_PARTS]


wildcard_constraints:
    n=r"\d+",
    chunk=r"\d+",
