# The table needs only the geometry in the user's files, whose digest is among its settings.
# It cannot take that from an `ancient` observations.nc: Snakemake would miss its other changes.
TRACING = for_shadows(analysis, session.geometry)
TABULATING = for_flux_parts(analysis, session.geometry)


rule shadows:
    """The geometry, and what a concave body hides from itself."""
    input:
        settings=session.settings("shadows", TRACING),
    output:
        shadows=f"{OUT}/shadows.nc",
    log:
        f"{OUT}/logs/shadows.log",
    resources:
        **growing(mem_mb=800, runtime=10),
    params:
        fingerprint=session.fingerprint("shadows"),
    script:
        "../../scripts/shadows.py"


rule flux_part:
    """Fluxes at a share of the table's nodes."""
    input:
        settings=session.settings("flux_part", TABULATING),
        shadows=f"{OUT}/shadows.nc",
    output:
        part=f"{OUT}/flux_parts/{{n}}.nc",
    log:
        f"{OUT}/logs/flux_part-{{n}}.log",
    resources:
        **growing(mem_mb=1500, runtime=20),
    params:
        fingerprint=session.fingerprint("flux_part"),
    script:
        "../../scripts/flux_part.py"


rule flux_table:
    """Join the measurements and the parts of the table."""
    input:
        settings=session.settings("flux_table", MODEL),
        observations=f"{OUT}/observations.nc",
        parts=FLUX_PARTS,
    output:
        table=f"{OUT}/flux_table.nc",
    log:
        f"{OUT}/logs/flux_table.log",
    resources:
        **growing(mem_mb=1500, runtime=2),
    params:
        fingerprint=session.fingerprint("flux_table"),
    script:
        "../../scripts/flux_table.py"


for absent in ("lookup", "simulations", "merge"):

    rule:
        name:
            absent
        input:
            lambda wildcards: session.refuse(f"{NO_FILTER}."),
        localrule: True
