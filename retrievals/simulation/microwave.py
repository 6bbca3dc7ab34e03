"""Liquid water at radar frequencies, worked out apart from the retrieval's tables."""

import numpy as np

from retrievals.arrays import Array
from retrievals.physics.water import SPEED_OF_LIGHT, water_permittivity


def dielectric_factor(frequency: float, temperature: Array | float) -> Array:
    """|K|², to which the echo of small drops is proportional."""
    water = water_permittivity(frequency, temperature)
    return np.asarray(np.abs((water - 1) / (water + 2)) ** 2)


def extinction_cross_section(diameter: Array, frequency: float, temperature: float) -> Array:
    """Of water spheres (m2), by the Mie series."""
    # The series takes absorption as a positive imaginary part.
    index = np.sqrt(np.conj(water_permittivity(frequency, temperature)))
    size = np.pi * diameter * frequency / SPEED_OF_LIGHT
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
