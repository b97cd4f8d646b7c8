# The Ryugu boulder from every valid row of the night, with MARA's quoted error taken for what it
# mostly is: a calibration error that all rows share. It ends with a warning, and its thermal
# inertia is not one to quote: ryugu_all_rows.yaml adds the two lines that it lacks.
name: ryugu_shared_error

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
