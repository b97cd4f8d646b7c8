# The Moon's regolith from the nights of 1974 at Apollo 15. The files are not shipped; put them in a
# folder apollo15 beside this file. docs/timelines.md says where to get them.
name: apollo15
timeline:
  spice:
    kernels: [apollo15/naif0012.tls, apollo15/pck00011.tpc, apollo15/de421.bsp]
    body: MOON
    frame: IAU_MOON
    eclipsed_by: [EARTH]
site: {latitude: 26.13, longitude: 3.63}
ground: {model: regolith}
observations:
  file: apollo15/a15p1f3_split.xml
  credit: >-
    Apollo 15 Heat Flow Experiment (Langseth and colleagues), restored by St. Clair, Million and
    Siegler (2020): urn:nasa:pds:a15_17_hfe_concatenated.
  utc: Time
  valid: flags
  valid_when: 0
  between: ["1974-01-01T00:00:00Z", "1975-01-01T00:00:00Z"]
  window: ["20:00", "05:00"]  # in sunlight the cable says nothing of the ground
  channels:
    cable:
      quantity: brightness_temperature
      column: TC11
      scale: 1.189207  # 2^(1/4): half of the cable's view is ground, and half is empty sky
      sigma: 0.3
      band_um: [0.5, 1000]  # bolometric
parameters:
  scale_height: {bounds: [0.02, 0.15]}
  albedo: 0.07
  misfit_amplitude: {bounds: [0.02, 5], log_uniform: true}
  misfit_hours: {bounds: [7, 350], log_uniform: true}  # elapsed hours
