# thermassim: from infrared measurements to thermal inertia, with error bars.
#
# snakemake --cores 4                              the analysis in config.yaml
# snakemake --cores 4 --configfile my.yaml         another one, which inherits nothing
# snakemake --cores 4 derived                      one rule, and whatever it needs

from thermassim._workflow.session import Session

session = Session(workflow)
plan = session.plan


envvars:
    "THERMASSIM_PLAN",


wildcard_constraints:
    n=r"\d+",


rule all:
    """The default run: both methods, tables, figures and the report."""
    input:
        plan.products(*plan.lineage("report")),
    localrule: True


include: "workflow/rules/filter.smk"
include: "workflow/rules/sampler.smk"
include: "workflow/rules/products.smk"
include: "workflow/rules/studies.smk"


onstart:
    session.start()


onsuccess:
    session.report_success()


onerror:
    session.report_errors()
