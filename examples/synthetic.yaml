# The first experiment of Hamm et al. (2020): recover a thermal inertia of 300 from 15 surface
# temperatures that the model generates itself.
name: synthetic
seed: 1

body: {day_length_hours: 7.63262, solar_flux: 800}

observations:
  synthetic:
    truth: {thermal_inertia: 300}
    noise: false  # true adds scatter of `sigma`
  channels:
    surface: {quantity: surface_temperature, sigma: 1}
  updates: {start: "12:00", step_hours: 1.6, count: 15}

parameters:
  albedo: 0.015
  emissivity: 1
  thermal_inertia:
    bounds: [100, 500]  # the paper states none; this is the range of its lookup
    start: {mean: 250, between_simulations: 100, within_simulation: 20}
    random_walk: [10, 5, 1, 0.5, 0.2]

lookup:
  thermal_inertia: {start: 100, stop: 500, step: 50}
