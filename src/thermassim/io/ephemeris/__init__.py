"""Where the sun stands, from geometry, a table, an orbit or SPICE."""
