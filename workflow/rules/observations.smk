rule observations:
    """Read or generate the measurements, and work out the sunlight."""
    input:
        settings=session.settings("observations", for_observations(analysis)),
        files=users_files("observations"),
    output:
        observations=f"{OUT}/observations.nc",
    log:
        f"{OUT}/logs/observations.log",
    resources:
        **growing(mem_mb=500, runtime=2),
    params:
        fingerprint=session.fingerprint("observations"),
    script:
        "../../scripts/observations.py"
