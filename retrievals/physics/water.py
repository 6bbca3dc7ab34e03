"""What liquid water does to a radar's beam, and water vapour to a lidar's."""

import numpy as np

from retrievals.arrays import Array, Values
from retrievals.constants import FREEZING_POINT

SPEED_OF_LIGHT = 299792458.0
# Ceilometers near 905 nm lie in a band of water vapour (m).
VAPOUR_BAND = (895e-9, 925e-9)


def water_permittivity(frequency: float, temperature: Values) -> Values:
    """Double Debye model of Liebe, Hufford and Manabe (1991), with a constant optical limit.

    Frequency is in Hz and temperature in K.
    """
    theta = 300 / temperature - 1
    static = 77.66 + 103.3 * theta
    middle, optical = 0.0671 * static, 3.52
    primary = (20.20 - 146.4 * theta + 316 * theta**2) * 1e9
    secondary = 39.8 * primary
    return (
        (static - middle) / (1 + 1j * frequency / primary)
        + (middle - optical) / (1 + 1j * frequency / secondary)
        + optical
    )


def _dielectric(frequency: float, temperature: Values) -> Values:
    permittivity = water_permittivity(frequency, temperature)
    return (permittivity - 1) / (permittivity + 2)


def dielectric_excess(frequency: float, temperature: Values) -> Values:
    """How much brighter (dB) drops are than at 273 K, to which Cloudnet refers its Z."""
    ratio = _dielectric(frequency, temperature) / _dielectric(frequency, FREEZING_POINT)
    return 20 * np.log10(abs(ratio))


def liquid_absorption(frequency: float, temperature: Values) -> Values:
    """Two-way loss (dB) in 1 kg m-2 of small drops."""
    per_volume = (
        6 * np.pi * frequency / SPEED_OF_LIGHT * abs(_dielectric(frequency, temperature).imag)
    )
    return 20 / np.log(10) * per_volume / 1000


def vapour_transmission(path: Array) -> Array:
    """Two-way transmission in `VAPOUR_BAND` through a vapour path (kg m-2).

    The band's strong lines saturate, so the loss grows as a square root. The coefficient is
    ours, and gives the 15 % that is usual beneath stratocumulus.
    """
    return 1 - 0.054 * np.sqrt(path)
