CALIBRATING = [*BOTH_METHODS, "calibration", "-smc.runs", "-smc.enabled"]
CALIBRATION_PARTS = parts("calibration_parts", "calibration.jobs", "calibration.truths")
SWEEP_PARTS = parts("sweep_parts", "sweep.jobs")


rule calibration_part:
    """Both methods on a share of the known truths."""
    input:
        settings("calibration_part", CALIBRATING),
        f"{OUT}/observations.nc",
        LOOKUP,
    output:
        f"{OUT}/calibration_parts/{{n}}.nc",
    log:
        f"{OUT}/logs/calibration_part-{{n}}.log",
    resources:
        **growing(mem_mb=400, runtime=20),
    params:
        python=python,
    shell:
        JOB


rule calibration_parts:
    """Every part of the calibration, without the merge."""
    input:
        CALIBRATION_PARTS,
    localrule: True


rule calibration:
    """Coverage and rank histograms."""
    input:
        settings("calibration", CALIBRATING),
        CALIBRATION_PARTS,
    output:
        multiext(f"{OUT}/calibration", ".nc", ".csv", ".png"),
    log:
        f"{OUT}/logs/calibration.log",
    resources:
        **growing(mem_mb=400, runtime=2),
    params:
        python=python,
    shell:
        JOB


rule sweep_part:
    """A share of the grid search."""
    input:
        settings("sweep_part", [*POSTERIOR, "sweep"]),
        f"{OUT}/observations.nc",
    output:
        f"{OUT}/sweep_parts/{{n}}.nc",
    log:
        f"{OUT}/logs/sweep_part-{{n}}.log",
    resources:
        **growing(mem_mb=400, runtime=10),
    params:
        python=python,
    shell:
        JOB


rule sweep_parts:
    """Every part of the grid search, without the merge."""
    input:
        SWEEP_PARTS,
    localrule: True


rule sweep:
    """Marginals and the best fit of the grid search."""
    input:
        settings("sweep", [*POSTERIOR, "sweep"]),
        SWEEP_PARTS,
    output:
        multiext(f"{OUT}/sweep", ".nc", ".csv", ".png"),
    log:
        f"{OUT}/logs/sweep.log",
    resources:
        **growing(mem_mb=400, runtime=2),
    params:
        python=python,
    shell:
        JOB
