rule observations:
    """Read or generate the measurements, and work out the sunlight."""
    output:
        plan.outputs("observations"),
    log:
        plan.log("observations"),
    resources:
        mem_mb=session.growing(500),
        runtime=session.growing(2),
    shell:
        session.command("observations")


rule lookup:
    """Periodic profiles from which the filter's members start."""
    output:
        plan.outputs("lookup"),
    log:
        plan.log("lookup"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(2),
    shell:
        session.command("lookup")


rule simulation:
    """One independent run of the filter."""
    input:
        plan.inputs("simulation"),
    output:
        plan.outputs("simulation"),
    log:
        plan.log("simulation"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(2),
    shell:
        session.command("simulation")


rule simulations:
    """Every simulation, without the merge."""
    input:
        plan.products("simulation"),
    localrule: True


rule merge:
    """Pool the simulations, check them and fit them to the data."""
    input:
        plan.inputs("merge"),
    output:
        plan.outputs("merge"),
    log:
        plan.log("merge"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(2),
    shell:
        session.command("merge")
