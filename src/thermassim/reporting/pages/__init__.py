"""The reports, each beside its template."""
