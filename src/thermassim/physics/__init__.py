"""Ground, sunlight, radiometry and material laws: arrays in, arrays out."""
