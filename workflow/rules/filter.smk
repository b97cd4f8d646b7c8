rule observations:
    """Read or generate the measurements, and work out the sunlight."""
    input:
        settings("observations", for_observations(analysis)),
        session.files("observations"),
    output:
        f"{OUT}/observations.nc",
    log:
        f"{OUT}/logs/observations.log",
    resources:
        mem_mb=growing(500),
        runtime=growing(2),
    params:
        python=python,
    shell:
        JOB


rule lookup:
    """Periodic profiles from which the filter's members start."""
    input:
        settings("lookup", for_lookup(analysis)),
        session.files("lookup"),
        f"{OUT}/observations.nc" if lookup_sees_observations(analysis) else [],
    output:
        f"{OUT}/lookup.nc",
    log:
        f"{OUT}/logs/lookup.log",
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        python=python,
    shell:
        JOB


rule simulation:
    """One independent run of the filter."""
    input:
        settings("simulation", [*FILTERING, "-lookup", "-filter.simulations"]),
        f"{OUT}/observations.nc",
        f"{OUT}/lookup.nc",
    output:
        f"{OUT}/simulations/{{n}}.nc",
    log:
        f"{OUT}/logs/simulation-{{n}}.log",
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        python=python,
    shell:
        JOB


rule simulations:
    """Every simulation, without the merge."""
    input:
        SIMULATIONS,
    localrule: True


rule merge:
    """Pool the simulations, check them and fit them to the data."""
    input:
        settings("merge", FILTERING),
        f"{OUT}/observations.nc",
        SIMULATIONS,
    output:
        f"{OUT}/posterior.nc",
    log:
        f"{OUT}/logs/merge.log",
    resources:
        mem_mb=growing(400),
        runtime=growing(2),
    params:
        python=python,
    shell:
        JOB
