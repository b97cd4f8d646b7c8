rule lookup:
    """Periodic profiles from which the filter's members start."""
    input:
        settings=session.settings("lookup", for_lookup(analysis)),
        files=users_files("lookup"),
        observations=[f"{OUT}/observations.nc"] if lookup_sees_data(analysis) else [],
    output:
        lookup=f"{OUT}/lookup.nc",
    log:
        f"{OUT}/logs/lookup.log",
    resources:
        **growing(mem_mb=400, runtime=2),
    params:
        fingerprint=session.fingerprint("lookup"),
    script:
        "../../scripts/lookup.py"


rule simulation:
    """One independent run of the filter."""
    input:
        settings=session.settings(
            "simulation", FILTERING.less("lookup").without("filter", "simulations", "enabled")
        ),
        observations=f"{OUT}/observations.nc",
        lookup=LOOKUP,
    output:
        run=f"{OUT}/simulations/{{n}}.nc",
    log:
        f"{OUT}/logs/simulation-{{n}}.log",
    resources:
        **growing(mem_mb=400, runtime=2),
    params:
        fingerprint=session.fingerprint("simulation"),
    script:
        "../../scripts/simulation.py"


rule simulations:
    """Every simulation, without the merge."""
    input:
        SIMULATIONS,
    localrule: True


rule merge:
    """Pool the simulations, check them and fit them to the data."""
    input:
        settings=session.settings("merge", FILTERING),
        observations=f"{OUT}/observations.nc",
        runs=SIMULATIONS,
    output:
        posterior=f"{OUT}/posterior.nc",
    log:
        f"{OUT}/logs/merge.log",
    resources:
        **growing(mem_mb=400, runtime=2),
    params:
        fingerprint=session.fingerprint("merge"),
    script:
        "../../scripts/merge.py"
