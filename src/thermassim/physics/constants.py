"""Physical constants in SI. Written out because importing scipy would double a job's cost."""

STEFAN_BOLTZMANN = 5.670374419e-8  # W m-2 K-4
FIRST_RADIATION = 1.191042972e8  # 2hc², W µm4 m-2 sr-1
SECOND_RADIATION = 14387.76877  # hc/k, µm K
SOLAR_CONSTANT = 1361.0  # W m-2 at 1 au
SKY_TEMPERATURE = 2.725  # K; gives a facet that never sees the sun a steady state above zero
AU_KM = 149_597_870.7
