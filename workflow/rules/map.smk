MAPPING = [*MODEL, *NO_WALKS, "seed", "smc", "derived"]
MAPS = [*analysis.parameters.free, "flags"]


rule map:
    """The whole map: posteriors, tables, figures and the report."""
    default_target: True
    input:
        MANY_SITES,
    localrule: True


rule map_part:
    """The posteriors of one chunk of sites."""
    input:
        settings("map_part", CHUNK),
        session.files("map_part"),
    output:
        f"{OUT}/map_parts/{{chunk}}.nc",
    log:
        f"{OUT}/logs/map_part-{{chunk}}.log",
    resources:
        **growing(mem_mb=500, runtime=20),
    params:
        python=python,
    shell:
        JOB


rule map_merge:
    """Join the chunks, and derive conductivity and porosity."""
    input:
        settings("map_merge", MAPPING),
        MAP_PARTS,
    output:
        MAP,
    log:
        f"{OUT}/logs/map_merge.log",
    resources:
        **growing(mem_mb=1000, runtime=5),
    params:
        python=python,
    shell:
        JOB


rule map_figures:
    """Medians, uncertainties and flags, as PNG and PDF."""
    input:
        settings("map_figures", MAPPING),
        f"{OUT}/map.nc",
    output:
        directory(f"{OUT}/figures"),
        collect(f"{OUT}/figures/map_{{name}}.{{kind}}", name=MAPS, kind=["png", "pdf"]),
    log:
        f"{OUT}/logs/map_figures.log",
    threads: 3
    resources:
        **growing(mem_mb=1000, runtime=3),
    params:
        python=python,
    shell:
        JOB


rule map_report:
    """One self-contained page."""
    input:
        settings("map_report", [*analysis.settings]),
        f"{OUT}/map.nc",
        f"{OUT}/figures",
    output:
        f"{OUT}/report.html",
    log:
        f"{OUT}/logs/map_report.log",
    resources:
        **growing(mem_mb=1000, runtime=2),
    params:
        python=python,
    shell:
        JOB
