rule smc_run:
    """One independent run of sequential Monte Carlo."""
    input:
        plan.inputs("smc_run"),
    output:
        plan.outputs("smc_run"),
    log:
        plan.log("smc_run"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(10),
    shell:
        session.command("smc_run")


rule smc_runs:
    """Every run of the sampler, without the merge."""
    input:
        plan.products("smc_run"),
    localrule: True


rule smc:
    """Pool the runs into the Bayesian posterior and its evidence."""
    input:
        plan.inputs("smc"),
    output:
        plan.outputs("smc"),
    log:
        plan.log("smc"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(2),
    shell:
        session.command("smc")
