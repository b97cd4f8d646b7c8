HISTOGRAMS = [f"histogram_{name}" for name in [*analysis.parameters.free, *analysis.implied]]
FIGURES = [*HISTOGRAMS, "residuals", "convergence", "corner", "day", "depth_time"]


rule summary:
    """Estimates and warnings."""
    input:
        settings("summary", BOTH_METHODS),
        f"{OUT}/observations.nc",
        POSTERIORS,
    output:
        f"{OUT}/summary.csv",
        f"{OUT}/summary.txt",
    log:
        f"{OUT}/logs/summary.log",
    resources:
        **growing(mem_mb=300, runtime=2),
    params:
        python=python,
    shell:
        JOB


rule derived:
    """Conductivity and porosity."""
    input:
        settings("derived", [*BOTH_METHODS, "derived"]),
        POSTERIORS,
    output:
        f"{OUT}/derived.csv",
        f"{OUT}/derived.txt",
    log:
        f"{OUT}/logs/derived.log",
    resources:
        **growing(mem_mb=300, runtime=2),
    params:
        python=python,
    shell:
        JOB


rule figures:
    """Figures, as PNG and PDF."""
    input:
        settings("figures", BOTH_METHODS),
        POSTERIORS,
    output:
        directory(f"{OUT}/figures"),
        collect(f"{OUT}/figures/{{name}}.{{kind}}", name=FIGURES, kind=["png", "pdf"]),
    log:
        f"{OUT}/logs/figures.log",
    threads: 3
    resources:
        **growing(mem_mb=800, runtime=3),
    params:
        python=python,
    shell:
        JOB


rule report:
    """One self-contained page."""
    input:
        settings(
            "report", [key for key in analysis.settings if key not in ("calibration", "sweep")]
        ),
        REPORTED,
    output:
        f"{OUT}/report.html",
    log:
        f"{OUT}/logs/report.log",
    resources:
        **growing(mem_mb=300, runtime=2),
    params:
        python=python,
    shell:
        JOB
