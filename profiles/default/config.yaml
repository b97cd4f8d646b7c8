# Snakemake applies this profile to every run; it looks for it here, beside the Snakefile.
rerun-incomplete: true  # a killed run is finished by the next one
nolock: true  # the workflow holds a lock of its own, which a killed run does not leave behind
scheduler: greedy  # as fast as the default here, and it needs no solver binary
rerun-triggers: [mtime, params, input]  # a script's content counts, in its fingerprint, and not its date
