"""What a table's columns mean: times, angles, units, bands and measurements."""
