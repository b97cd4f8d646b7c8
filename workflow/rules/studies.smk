rule calibration_part:
    """Both methods on a share of the known truths."""
    input:
        plan.inputs("calibration_part"),
    output:
        plan.outputs("calibration_part"),
    log:
        plan.log("calibration_part"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(20),
    shell:
        session.command("calibration_part")


rule calibration_parts:
    """Every part of the calibration, without the merge."""
    input:
        plan.products("calibration_part"),
    localrule: True


rule calibration:
    """Coverage and rank histograms."""
    input:
        plan.inputs("calibration"),
    output:
        plan.outputs("calibration"),
    log:
        plan.log("calibration"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(2),
    shell:
        session.command("calibration")


rule sweep_part:
    """A share of the grid search."""
    input:
        plan.inputs("sweep_part"),
    output:
        plan.outputs("sweep_part"),
    log:
        plan.log("sweep_part"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(10),
    shell:
        session.command("sweep_part")


rule sweep_parts:
    """Every part of the grid search, without the merge."""
    input:
        plan.products("sweep_part"),
    localrule: True


rule sweep:
    """Marginals and the best fit of the grid search."""
    input:
        plan.inputs("sweep"),
    output:
        plan.outputs("sweep"),
    log:
        plan.log("sweep"),
    resources:
        mem_mb=session.growing(400),
        runtime=session.growing(2),
    shell:
        session.command("sweep")
