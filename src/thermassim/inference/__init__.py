"""Filter, sampler, sweep and diagnostics, which see one forward model."""
