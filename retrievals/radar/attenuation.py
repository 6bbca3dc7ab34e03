"""What the air takes from a radar's signal."""

import numpy as np

from retrievals.arrays import Array
from retrievals.constants import VAPOUR_GAS_CONSTANT
from retrievals.physics.air import saturation_vapour_pressure

# Frequencies (Hz) on either side of the oxygen band, where the formulas below hold.
WINDOWS = ((1e9, 54e9), (66e9, 120e9))
# Lines of water vapour: frequency (GHz), strength, its change with temperature, width, and
# whether the mirror line counts. Those at 321 and 325 GHz, too, reach down to the windows.
_VAPOUR_LINES = (
    (22.235, 3.98, 2.23, 9.42, True),
    (183.31, 11.96, 0.7, 11.14, False),
    (321.226, 0.081, 6.44, 6.29, False),
    (325.153, 3.66, 1.6, 9.22, False),
    (380.0, 25.37, 1.09, 0.0, False),
    (448.0, 17.4, 1.46, 0.0, False),
    (557.0, 844.6, 0.17, 0.0, True),
    (752.0, 290.0, 0.41, 0.0, True),
)


def gas_attenuation(
    frequency: float, pressure: Array, temperature: Array, humidity: Array
) -> Array:
    """One-way attenuation (dB m-1) by oxygen and water vapour, within `WINDOWS`.

    Args:
        frequency: Hz.
        pressure: Pa.
        temperature: K.
        humidity: Relative humidity over water, as a fraction.

    References:
        Recommendation ITU-R P.676-10 (2013), annex 2.
    """
    vapour = humidity * saturation_vapour_pressure(temperature) / VAPOUR_GAS_CONSTANT / temperature
    ghz, p, t = frequency / 1e9, pressure / 101300, 288 / temperature
    return (_dry_air(ghz, p, t) + _vapour(ghz, p, t, 1e3 * vapour)) / 1e3


def _dry_air(ghz: float, p: Array, t: Array) -> Array:
    """In dB km-1, from pressure over 1013 hPa and 288 K over temperature."""

    def fit(a: float, b: float, c: float, d: float) -> Array:
        return np.asarray(p**a * t**b * np.exp(c * (1 - p) + d * (1 - t)))

    if ghz <= 54:
        wing = (54 - ghz) ** (1.16 * fit(0.0717, -1.8132, 0.0156, -1.6515))
        wing += 0.83 * fit(0.5146, -4.6368, -0.1921, -5.7416)
        band = 0.62 * fit(0.3414, -6.5851, 0.213, -8.5854)
        rest = 7.2 * t**2.8 / (ghz**2 + 0.34 * p**2 * t**1.6)
    else:
        wing = (ghz - 66) ** (1.4346 * fit(-0.0112, 0.0092, -0.1033, -0.0009))
        wing += 1.15 * fit(0.2705, -2.7192, -0.3016, -4.1033)
        band = 0.502 * fit(0.2445, -5.9191, 0.0422, -8.0719)
        band *= 1 - 0.0163 * fit(-0.1833, 6.5589, -0.2402, 6.131) * (ghz - 66)
        rest = 3.02e-4 * t**3.5 + 0.283 * t**3.8 / ((ghz - 118.75) ** 2 + 2.91 * p**2 * t**1.6)
    return np.asarray((band / wing + rest) * (ghz * p) ** 2 * 1e-3)


def _vapour(ghz: float, p: Array, t: Array, density: Array) -> Array:
    """The same for a vapour density in g m-3."""

    def mirror(line: float) -> float:
        return 1 + ((ghz - line) / (ghz + line)) ** 2

    width = 0.955 * p * t**0.68 + 0.006 * density
    continuum = 0.735 * p * t**0.5 + 0.0353 * t**4 * density
    total = 8.3328e4 * continuum * np.exp(0.99 * (1 - t)) / (ghz - 1780) ** 2 * mirror(1780)
    for line, strength, change, breadth, mirrored in _VAPOUR_LINES:
        shape = (mirror(line) if mirrored else 1) / ((ghz - line) ** 2 + breadth * width**2)
        total += strength * width * np.exp(change * (1 - t)) * shape
    return np.asarray(total * ghz**2 * t**2.5 * density * 1e-4)
