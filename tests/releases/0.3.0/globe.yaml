body: {day_length_hours: 7.6, distance_au: 1.2}
sites: {latitude: lat, longitude: lon}
observations:
  file: globe.nc
  local_time: local_time
  channels:
    tb: {quantity: brightness_temperature, band_um: [9.99, 10.01], sigma: 1}
parameters:
  thermal_inertia: {bounds: [30, 1000]}
  albedo: {bounds: [0, 0.4]}
  emissivity: 0.95
smc: {particles: 100}
