# An orbiter's view of a rough, Bennu-like surface: recover thermal inertia and roughness from
# generated daytime data, seen from three directions in two bands.
name: bennu_orbiter
body: {day_length_hours: 4.296, distance_au: 1.13}
site: {latitude: 15}
observations:
  synthetic:
    truth: {thermal_inertia: 300, crater_fraction: 0.7}
    views: [[0, 90], [0, 45], [180, 45]]  # azimuth and elevation: above, from the east, from the west
  channels:
    short: {quantity: brightness_temperature, sigma: 1, band_um: [6, 8]}
    long: {quantity: brightness_temperature, sigma: 1, band_um: [15, 25]}
  updates: {start: "08:00", step_hours: 2, count: 5}
parameters:
  thermal_inertia: {bounds: [100, 700]}
  crater_fraction: {bounds: [0, 1]}
  albedo: 0.02
  emissivity: 0.95

filter: false  # the sampler alone
