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
        **growing(mem_mb=500, runtime=2),
    params:
        python=python,
    shell:
        JOB


rule lookup:
    """Periodic profiles from which the filter's members start."""
    input:
        settings("lookup", for_lookup(analysis)),
        session.files("lookup"),
        f"{OUT}/observations.nc" if sees_data(analysis) else [],
    output:
        f"{OUT}/lookup.nc",
    log:
        f"{OUT}/logs/lookup.log",
    resources:
        **growing(mem_mb=400, runtime=2),
    params:
        python=python,
    shell:
        JOB


rule simulation:
    """One independent run of the filter."""
    input:
        settings("simulation", [*FILTERING, "-lookup", "-filter.simulations"]),
        f"{OUT}/observations.nc",
        LOOKUP,
    output:
        f"{OUT}/simulations/{{n}}.nc",
    log:
        f"{OUT}/logs/simulation-{{n}}.log",
    resources:
        **growing(mem_mb=400, runtime=2),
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
        **growing(mem_mb=400, runtime=2),
    params:
        python=python,
    shell:
        JOB
