"""Properties of moist air."""

import numpy as np

from retrievals.arrays import Values, elementwise
from retrievals.constants import DRY_AIR_GAS_CONSTANT, FREEZING_POINT, VAPOUR_GAS_CONSTANT

_EPSILON = DRY_AIR_GAS_CONSTANT / VAPOUR_GAS_CONSTANT


@elementwise
def air_density(pressure: Values, temperature: Values, specific_humidity: Values = 0.0) -> Values:
    """Density of moist air (kg m-3) from pressure (Pa), temperature (K) and humidity (kg kg-1)."""
    virtual_temperature = temperature * (1 + (1 / _EPSILON - 1) * specific_humidity)
    return pressure / (DRY_AIR_GAS_CONSTANT * virtual_temperature)


@elementwise
def air_viscosity(temperature: Values) -> Values:
    """Dynamic viscosity (Pa s) at a temperature (K), by Sutherland's law."""
    return 1.458e-6 * temperature**1.5 / (temperature + 110.4)


@elementwise
def saturation_vapour_pressure(temperature: Values) -> Values:
    """Saturation vapour pressure over liquid water (Pa) at a temperature (K); Bolton (1980)."""
    celsius = temperature - FREEZING_POINT
    return 611.2 * np.exp(17.67 * celsius / (celsius + 243.5))


@elementwise
def saturation_specific_humidity(pressure: Values, temperature: Values) -> Values:
    """Specific humidity (kg kg-1) of air saturated over liquid water."""
    vapour = np.minimum(saturation_vapour_pressure(temperature), pressure)
    return _EPSILON * vapour / (pressure - (1 - _EPSILON) * vapour)


@elementwise
def relative_humidity(pressure: Values, temperature: Values, specific_humidity: Values) -> Values:
    """Relative humidity over liquid water, as a fraction."""
    vapour = specific_humidity * pressure / (_EPSILON + (1 - _EPSILON) * specific_humidity)
    return vapour / saturation_vapour_pressure(temperature)
