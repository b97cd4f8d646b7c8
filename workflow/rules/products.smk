rule summary:
    """Estimates and warnings."""
    input:
        plan.inputs("summary"),
    output:
        plan.outputs("summary"),
    log:
        plan.log("summary"),
    resources:
        mem_mb=session.growing(300),
        runtime=session.growing(2),
    shell:
        session.command("summary")


rule derived:
    """Conductivity and porosity."""
    input:
        plan.inputs("derived"),
    output:
        plan.outputs("derived"),
    log:
        plan.log("derived"),
    resources:
        mem_mb=session.growing(300),
        runtime=session.growing(2),
    shell:
        session.command("derived")


rule figures:
    """Figures, as PNG and PDF."""
    input:
        plan.inputs("figures"),
    output:
        directory(plan.files("figures")[0]),
        plan.receipt("figures"),
    log:
        plan.log("figures"),
    resources:
        mem_mb=session.growing(600),
        runtime=session.growing(3),
    shell:
        session.command("figures")


rule report:
    """One self-contained page."""
    input:
        plan.inputs("report"),
    output:
        plan.outputs("report"),
    log:
        plan.log("report"),
    resources:
        mem_mb=session.growing(300),
        runtime=session.growing(2),
    shell:
        session.command("report")
