# A millimetre of dust on rock: recover its thickness and the rock's thermal inertia from a
# generated, noisy day.
name: dust_on_rock

body: {day_length_hours: 7.63262, solar_flux: 800}

ground: {model: layered, layers: [{name: dust, volumetric_heat_capacity: 7.0e+5}]}  # top first

observations:
  synthetic: {truth: {dust_thickness: 0.001, thermal_inertia: 600}}
  channels:
    surface: {quantity: surface_temperature, sigma: 0.5}
  updates: {start: "12:00", step_hours: 1, count: 24}

parameters:
  dust_thickness: {bounds: [1.0e-5, 1.0e-2], log_uniform: true}
  dust_thermal_inertia: 50
  thermal_inertia: {bounds: [100, 2000]}
  albedo: 0.015
