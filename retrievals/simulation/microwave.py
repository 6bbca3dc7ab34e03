"""Liquid water at radar frequencies, worked out apart from the retrieval's tables."""

import numpy as np

from retrievals.arrays import Array

_SPEED_OF_LIGHT = 299792458.0


def permittivity(frequency: float, temperature: Array | float) -> Array:
    """Of water, at a frequency (Hz) and temperature (K): the two Debye terms of ITU-R P.840."""
    cooling = 300 / np.asarray(temperature) - 1
    static = 77.66 + 103.3 * cooling
    middle, optical = 0.0671 * static, 3.52
    relaxation = 1e9 * (20.20 - 146 * cooling + 316 * cooling**2)
    slow = (static - middle) / (1 - 1j * frequency / relaxation)
    return slow + (middle - optical) / (1 - 1j * frequency / (39.8 * relaxation)) + optical


def dielectric_factor(frequency: float, temperature: Array | float) -> Array:
    """|K|², to which the echo of small drops is proportional."""
    water = permittivity(frequency, temperature)
    return np.abs((water - 1) / (water + 2)) ** 2


def extinction_cross_section(diameter: Array, frequency: float, temperature: float) -> Array:
    """Of water spheres (m2), by the Mie series."""
    index = np.sqrt(permittivity(frequency, temperature))
    size = np.pi * diameter * frequency / _SPEED_OF_LIGHT
    needed = size + 4 * np.cbrt(size) + 2
    terms = int(needed.max())
    # The logarithmic derivative inside the drop is stable only downwards.
    derivative = np.zeros((int(abs(index) * size.max()) + terms + 16, size.size), complex)
    for n in range(len(derivative) - 1, 0, -1):
        ratio = n / (index * size)
        derivative[n - 1] = ratio - 1 / (derivative[n] + ratio)
    before, wave = np.exp(1j * size), -1j * np.exp(1j * size)
    total = np.zeros(size.size)
    for n in range(1, terms + 1):
        before, wave = wave, (2 * n - 1) / size * wave - before
        for inside in (derivative[n] / index + n / size, derivative[n] * index + n / size):
            coefficient = (inside * wave.real - before.real) / (inside * wave - before)
            total += np.where(n <= needed, (2 * n + 1) * coefficient.real, 0)
    return np.pi / 2 * (diameter / size) ** 2 * total
