"""A whole asteroid, from a telescope's fluxes."""
