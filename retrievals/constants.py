"""Physical constants, in SI units."""

import math

# One decibel as a natural logarithm.
DECIBEL = math.log(10) / 10
# Standard deviations on either side that hold 95 % of a normal distribution.
NORMAL_QUANTILE = 1.959964
GRAVITY = 9.80665
WATER_DENSITY = 1000.0
FREEZING_POINT = 273.15
DRY_AIR_GAS_CONSTANT = 287.05
VAPOUR_GAS_CONSTANT = 461.5
DRY_AIR_HEAT_CAPACITY = 1005.0
LATENT_HEAT_OF_VAPORISATION = 2.5e6

# Slope times median volume diameter of an exponential size distribution.
MEDIAN_VOLUME_FACTOR = 3.67
