"""Many sites, in chunks."""
