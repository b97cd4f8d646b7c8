# These rules fit many sites, in chunks that can run side by side.

PLANNING = SAMPLING.plus("sites")
# A chunk is given its own rows, so the tables as wholes are no concern of its job.
CHUNK = PLANNING.keeping("sites", "level", "radii_km", "members").without("smc", "runs", "enabled")
CHUNK = CHUNK.without("observations", "file", "images", "exclude_lines", "between")
if analysis.kept_members < analysis.count("smc.particles"):  # Porosity needs every sample.
    CHUNK = CHUNK.plus("derived")
MAPPING = PLANNING.plus("derived").without("sites", "jobs")
MAPS = [*analysis.parameters.free, "flags"]


rule map:
    """Make the whole map, with its tables, figures and report."""
    default_target: True
    input:
        MAP_FILES,
    localrule: True


checkpoint map_plan:
    """Read a map's input files, and divide the sites with their rows into chunks."""
    input:
        settings=session.settings("map_plan", PLANNING),
        files=user_files("map_plan"),
    output:
        index_file=f"{OUT}/map_plan/index.json",
        outline=f"{OUT}/map_plan/outline.nc",
    log:
        f"{OUT}/logs/map_plan.log",
    resources:
        **growing_requests(mem_mb=2000, runtime=15),
    params:
        fingerprint=session.fingerprint("map_plan"),
    script:
        "../../scripts/map_plan.py"


rule map_part:
    """Compute the posterior of each site in one chunk of a map."""
    input:
        # The chunk's file is no input, since each plan rewrites it. Its digest is in the settings.
        settings=once_planned(session.settings("map_part", CHUNK)),
        files=user_files("map_part"),
    output:
        part=f"{OUT}/map_parts/{{chunk}}.nc",
    log:
        f"{OUT}/logs/map_part-{{chunk}}.log",
    resources:
        **growing_requests(mem_mb=600, runtime=20),
    params:
        fingerprint=once_planned(session.fingerprint("map_part")),
    script:
        "../../scripts/map_part.py"


rule map_parts:
    """Fit every chunk of sites, without the merge."""
    input:
        chunk_files,
    localrule: True


rule map_merge:
    """Join the chunks' posteriors into one map, and derive conductivity and porosity."""
    input:
        settings=session.settings("map_merge", MAPPING, file="derived"),
        outline=f"{OUT}/map_plan/outline.nc",
        parts=chunk_files,
    output:
        map=f"{OUT}/map.nc",
        estimates=report(f"{OUT}/map.csv", category="Tables"),
        derived=report(f"{OUT}/derived.csv", category="Tables"),
        text=report(f"{OUT}/map.txt", category="Tables"),
    log:
        f"{OUT}/logs/map_merge.log",
    resources:
        **growing_requests(mem_mb=2000, runtime=10),
    params:
        fingerprint=session.fingerprint("map_merge"),
    script:
        "../../scripts/map_merge.py"


rule map_grid:
    """Write a map whose sites lie on a grid as one gridded netCDF file, and as GeoTIFFs."""
    input:
        settings=session.settings("map_grid", MAPPING),
        outline=planned_outline,
        map=f"{OUT}/map.nc",
    output:
        grid=f"{OUT}/map_grid.nc",
        rasters=RASTERS,
    log:
        f"{OUT}/logs/map_grid.log",
    resources:
        **growing_requests(mem_mb=2000, runtime=3),
    params:
        fingerprint=session.fingerprint("map_grid"),
        quantities=RASTER_QUANTITIES,
    script:
        "../../scripts/map_grid.py"


rule map_figures:
    """Draw maps of the medians, uncertainties and flags, as PNG and PDF."""
    input:
        settings=session.settings("map_figures", MAPPING, file="figures"),
        map=f"{OUT}/map.nc",
    output:
        folder=report(directory(f"{OUT}/figures"), patterns=["{name}.png"], category="Figures"),
        files=collect(f"{OUT}/figures/map_{{name}}.{{kind}}", name=MAPS, kind=["png", "pdf"]),
    log:
        f"{OUT}/logs/map_figures.log",
    # The figures may take every core, so they go first. `map_grid` then runs beside the report.
    priority: 1
    threads: 3
    resources:
        **growing_requests(mem_mb=1000, runtime=3),
    params:
        fingerprint=session.fingerprint("map_figures"),
    script:
        "../../scripts/map_figures.py"


rule map_report:
    """Write a map's report as one self-contained HTML page."""
    input:
        settings=session.settings(
            "map_report", RuleSettings.everything(analysis), file="report", shows_file_names=True
        ),
        map=f"{OUT}/map.nc",
        figures=f"{OUT}/figures",
    output:
        page=report(f"{OUT}/report.html", category="Report"),
    log:
        f"{OUT}/logs/map_report.log",
    resources:
        **growing_requests(mem_mb=1000, runtime=2),
    params:
        fingerprint=session.fingerprint("map_report"),
    script:
        "../../scripts/map_report.py"
