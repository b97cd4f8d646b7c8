# The Ryugu boulder from every valid row of the night: the analysis of them to quote. MARA's quoted
# error is shared by the rows, and a smooth misfit allows for what the model gets wrong.
name: ryugu_all_rows

body: {day_length_hours: 7.62804, distance_au: 1.2456, subsolar_latitude: -5.27}

site:
  latitude: -34.599
  hour_angle_offset: -2.954
  sunrise: "07:51"
  sunset: "16:53"
  surroundings: observed

observations:
  file: ../resources/mara/mara_w10.csv
  credit: >-
    MASCOT MARA team (DLR), archived by JAXA/ISAS DARTS. These values are model-transcribed from a
    public copy, with no checksum against the archive: publish from the archive's own file.
  local_time: local_time
  valid: valid
  utc: utc
  between: ["2018-10-03T08:02:30Z", "2018-10-03T15:40:11Z"]
  window: ["17:45", "05:45"]  # the span of the paper's nine points
  channels:
    w10:
      quantity: brightness_temperature
      column: brightness_temperature
      sigma: 0.09  # the scatter of the night's rows
      shared_sigma: [sigma_plus, sigma_minus]
      band_um: [8, 12]

parameters:
  thermal_inertia: {bounds: [150, 700]}
  albedo: 0.015
  emissivity: {normal: [1, 0.02], bounds: [0, 1]}
  view_factor: {normal: [0.048, 0.007]}
  azimuth: {bounds: [0, 360]}
  elevation: {normal: [80, 10], bounds: [0, 90]}
  misfit_amplitude: {bounds: [0.02, 5], log_uniform: true}  # K
  misfit_hours: {bounds: [0.25, 12], log_uniform: true}
