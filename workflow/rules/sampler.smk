rule smc_run:
    """One independent run of the sampler."""
    input:
        settings("smc_run", [*POSTERIOR, "seed", "smc", "-smc.runs", "-smc.enabled"]),
        f"{OUT}/observations.nc",
    output:
        f"{OUT}/smc_runs/{{n}}.nc",
    log:
        f"{OUT}/logs/smc_run-{{n}}.log",
    resources:
        **growing(mem_mb=400, runtime=10),
    params:
        python=python,
    shell:
        JOB


rule smc_runs:
    """Every run of the sampler, without the merge."""
    input:
        SMC_RUNS,
    localrule: True


rule smc:
    """Pool the runs into the Bayesian posterior and its evidence."""
    input:
        settings("smc", [*POSTERIOR, "seed", "smc"]),
        f"{OUT}/observations.nc",
        SMC_RUNS,
    output:
        f"{OUT}/smc.nc",
    log:
        f"{OUT}/logs/smc.log",
    resources:
        **growing(mem_mb=400, runtime=2),
    params:
        python=python,
    shell:
        JOB
