# The Ryugu boulder from the archive's own PDS4 product, which is not shipped. From JAXA/ISAS DARTS,
# fetch the label and table of
#   urn:jaxa:darts:hyb2_mascot_mara:data_calibrated:mascot_mara_ryugu_science_calibrated
# and put the label's path in `file`.
name: mara_pds4

body: {day_length_hours: 7.62804, distance_au: 1.2456, subsolar_latitude: -5.27}

site:
  latitude: -34.599
  hour_angle_offset: -2.954
  sunrise: "07:51"
  sunset: "16:53"
  surroundings: observed

observations:
  file: mascot_mara_ryugu_science_calibrated.xml
  credit: MASCOT MARA team (DLR), archived by JAXA/ISAS DARTS.
  local_time: Local Time
  utc: UTC
  valid: Valid Flag
  between: ["2018-10-03T08:02:30Z", "2018-10-03T15:40:11Z"]
  window: ["17:45", "05:45"]
  # The quoted errors are mostly calibration. Independent, they suit a few points, not every row.
  updates: {start: "17:46", step_hours: 1.4, count: 9}
  channels:
    w10:
      quantity: brightness_temperature
      column: BP8-12 determined brightness temperature
      sigma: [BP8-12 positive uncertainty, BP8-12 negative uncertainty]
      band_um: [8, 12]
    # More channels, each with an emissivity of its own:
    # b10:
    #   quantity: brightness_temperature
    #   column: BP9.5-11.5 determined brightness temperature
    #   sigma: [BP9.5-11.5 positive uncertainty, BP9.5-11.5 negative uncertainty]
    #   band_um: [9.5, 11.5]
    #   emissivity: {bounds: [0.7, 1]}
    # b13:
    #   quantity: brightness_temperature
    #   column: BP13.5-15.5 determined brightness temperature
    #   sigma: [BP13.5-15.5 positive uncertainty, BP13.5-15.5 negative uncertainty]
    #   band_um: [13.5, 15.5]
    #   emissivity: {bounds: [0.7, 1]}

parameters:
  albedo: 0.015
  thermal_inertia: {bounds: [150, 450], random_walk: [10, 5, 5, 2, 2]}
  emissivity: {normal: [1, 0.02], bounds: [0, 1], random_walk: [0.01, 0.005, 0.005, 0.002, 0.001]}
  view_factor: {normal: [0.048, 0.007], random_walk: [0.001, 0.0005, 0.0005, 0.0002, 0.0001]}
  azimuth: {bounds: [0, 360], random_walk: [10, 5, 2, 2, 1]}
  elevation: {normal: [80, 10], bounds: [0, 90], random_walk: [1, 0.5, 0.5, 0.5, 0.1]}
