# The Moon's equator: recover the regolith's scale height from a generated night of temperatures.
# Every other property has its lunar default (Hayne et al. 2017); docs/ground.md lists them.
name: moon

body: {day_length_hours: 708.73416, distance_au: 1}

ground: {model: regolith}

observations:
  synthetic: {truth: {scale_height: 0.07}}
  channels:
    regolith: {quantity: surface_temperature, sigma: 0.5}
  updates: {start: "20:30", step_hours: 1, count: 9}

parameters:
  scale_height: {bounds: [0.02, 0.15]}
  albedo: 0.12
  emissivity: 0.95
