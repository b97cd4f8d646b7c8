# Seasons on an eccentric, tilted orbit: recover thermal inertia and albedo from a generated year
# at 60° north, with its polar night and polar day.
name: seasons
timeline:
  orbit:
    semi_major_axis_au: 1.5
    eccentricity: 0.3
    obliquity: 50
    perihelion_season: 250
    perihelion_utc: "2027-01-01T00:00:00Z"
    sidereal_hours: 1000
  between: ["2027-01-01T00:00:00Z", "2028-11-01T00:00:00Z"]
site: {latitude: 60}
observations:
  synthetic: {truth: {thermal_inertia: 200, albedo: 0.07}}
  channels:
    ir: {quantity: brightness_temperature, sigma: 1, band_um: [8, 25]}
  updates: {count: 50}
parameters:
  thermal_inertia: {bounds: [50, 800]}
  albedo: {bounds: [0, 0.3]}
  emissivity: 0.95
