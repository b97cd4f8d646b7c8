# The boulder on Ryugu that MASCOT's radiometer MARA watched, set up as in Hamm et al. (2020).
# docs/configuration.md explains every key; docs/ryugu.md says where these values come from.
name: ryugu
seed: 1

body:
  day_length_hours: 7.62804
  distance_au: 1.2456
  subsolar_latitude: -5.27

site:
  latitude: -34.599
  hour_angle_offset: -2.954  # the archive's clock is for 317.161° E, the boulder's frame 314.207° E
  sunrise: "07:51"  # the terrain's shade, as the data show it
  sunset: "16:53"
  surroundings: observed

observations:
  file: resources/mara/mara_w10.csv
  credit: >-
    MASCOT MARA team (DLR), archived by JAXA/ISAS DARTS as
    urn:jaxa:darts:hyb2_mascot_mara:data_calibrated:mascot_mara_ryugu_science_calibrated, version 1.0.
    These values are model-transcribed from a public copy, with no checksum against the archive:
    publish from the archive's own file.
  local_time: local_time
  valid: valid
  utc: utc
  between: ["2018-10-03T08:02:30Z", "2018-10-03T15:40:11Z"]  # one day; earlier rows are of another spot
  channels:
    w10:
      quantity: brightness_temperature
      column: brightness_temperature
      sigma: [sigma_plus, sigma_minus]
      band_um: [8, 12]
  updates: {start: "17:45", step_hours: 1.5, count: 9}

parameters:  # a number is fixed, a mapping is estimated
  albedo: 0.015
  thermal_inertia:
    bounds: [150, 450]
    boundary: clip
    start: {mean: 300, between_simulations: 100, within_simulation: 100}
    random_walk: [10, 5, 5, 2, 2]
  emissivity: {normal: [1, 0.02], bounds: [0, 1], random_walk: [0.01, 0.005, 0.005, 0.002, 0.001]}
  view_factor: {normal: [0.048, 0.007], random_walk: [0.001, 0.0005, 0.0005, 0.0002, 0.0001]}
  azimuth: {bounds: [0, 360], random_walk: [10, 5, 2, 2, 1]}  # add `circular: false` for the paper's
  elevation: {normal: [80, 10], bounds: [0, 90], random_walk: [1, 0.5, 0.5, 0.5, 0.1]}

lookup:
  thermal_inertia: {start: 150, stop: 450, step: 50}
  at: {emissivity: 1, view_factor: 0, azimuth: 20, elevation: 80}

filter: {simulations: 20, members: 50, rotations: 20}

derived: {grain_density: 2420, specific_heat: 635}  # assumptions: the paper gives neither
