PLANNING = SAMPLING.plus("sites")
# A chunk is given its own rows, so the tables as wholes are no concern of its job.
CHUNK = PLANNING.keeping("sites", "level", "radii_km", "members").without("smc", "runs", "enabled")
CHUNK = CHUNK.without("observations", "file", "exclude_lines", "between")
if analysis.kept_members < analysis.count("smc.particles"):  # the laws need them all
    CHUNK = CHUNK.plus("derived")
MAPPING = PLANNING.plus("derived").without("sites", "jobs")
MAPS = [*analysis.parameters.free, "flags"]


rule map:
    """The whole map: posteriors, tables, figures and the report."""
    default_target: True
    input:
        many_sites,
    localrule: True


checkpoint map_plan:
    """Read the files, and deal the sites with their rows into chunks."""
    input:
        settings=session.settings("map_plan", PLANNING),
        files=users_files("map_plan"),
    output:
        index_file=f"{OUT}/map_plan/index.json",
        outline=f"{OUT}/map_plan/outline.nc",
    log:
        f"{OUT}/logs/map_plan.log",
    resources:
        **growing(mem_mb=2000, runtime=15),
    params:
        fingerprint=session.fingerprint("map_plan"),
    script:
        "../../scripts/map_plan.py"


rule map_part:
    """The posteriors of one chunk of sites."""
    input:
        # Its rows are no input: each plan rewrites them, and their digest is among the settings.
        settings=once_planned(session.settings("map_part", CHUNK)),
        files=users_files("map_part"),
    output:
        part=f"{OUT}/map_parts/{{chunk}}.nc",
    log:
        f"{OUT}/logs/map_part-{{chunk}}.log",
    resources:
        **growing(mem_mb=600, runtime=20),
    params:
        fingerprint=once_planned(session.fingerprint("map_part")),
    script:
        "../../scripts/map_part.py"


rule map_merge:
    """Join the chunks, and derive conductivity and porosity."""
    input:
        settings=session.settings("map_merge", MAPPING, file="derived"),
        outline=f"{OUT}/map_plan/outline.nc",
        parts=map_parts,
    output:
        map=f"{OUT}/map.nc",
        estimates=f"{OUT}/map.csv",
        derived=f"{OUT}/derived.csv",
        text=f"{OUT}/map.txt",
    log:
        f"{OUT}/logs/map_merge.log",
    resources:
        **growing(mem_mb=2000, runtime=10),
    params:
        fingerprint=session.fingerprint("map_merge"),
    script:
        "../../scripts/map_merge.py"


rule map_grid:
    """For sites on a grid: the map over latitude and longitude, and as GeoTIFFs."""
    input:
        settings=session.settings("map_grid", MAPPING),
        map=f"{OUT}/map.nc",
    output:
        grid=f"{OUT}/map_grid.nc",
        rasters=RASTERS,
    log:
        f"{OUT}/logs/map_grid.log",
    resources:
        **growing(mem_mb=2000, runtime=3),
    params:
        fingerprint=session.fingerprint("map_grid"),
    script:
        "../../scripts/map_grid.py"


rule map_figures:
    """Medians, uncertainties and flags, as PNG and PDF."""
    input:
        settings=session.settings("map_figures", MAPPING, file="figures"),
        map=f"{OUT}/map.nc",
    output:
        folder=directory(f"{OUT}/figures"),
        files=collect(f"{OUT}/figures/map_{{name}}.{{kind}}", name=MAPS, kind=["png", "pdf"]),
    log:
        f"{OUT}/logs/map_figures.log",
    threads: 3
    resources:
        **growing(mem_mb=1000, runtime=3),
    params:
        fingerprint=session.fingerprint("map_figures"),
    script:
        "../../scripts/map_figures.py"


rule map_report:
    """A map's self-contained page."""
    input:
        settings=session.settings("map_report", Uses.everything(analysis), file="report"),
        map=f"{OUT}/map.nc",
        figures=f"{OUT}/figures",
    output:
        page=f"{OUT}/report.html",
    log:
        f"{OUT}/logs/map_report.log",
    resources:
        **growing(mem_mb=1000, runtime=2),
    params:
        fingerprint=session.fingerprint("map_report"),
    script:
        "../../scripts/map_report.py"
