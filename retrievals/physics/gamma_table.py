"""What radar and lidar see of a gamma distribution of drizzle, tabulated over size and shape.

Drops follow n(D) ∝ D^mu exp(-(3.67 + mu) D / D0). The table's axes are `size`, ln D0, and
`shape`, ln(3.67 + mu), along which the logarithm of every quantity is nearly straight.
"""

import functools
from dataclasses import dataclass

import numpy as np

from retrievals.arrays import Array
from retrievals.constants import MEDIAN_VOLUME_FACTOR, WATER_DENSITY
from retrievals.physics.fall_speed import fall_speed
from retrievals.physics.scattering import drop_scattering

SIZES = np.linspace(np.log(20e-6), np.log(2e-3), 96)
SHAPES = np.linspace(np.log(MEDIAN_VOLUME_FACTOR - 1.5), np.log(MEDIAN_VOLUME_FACTOR + 20), 20)
# For work with the radar alone (m).
ANY_LIDAR = 905e-9
REFERENCE_PRESSURE = 95000.0
REFERENCE_TEMPERATURE = 283.0
# Smaller drops scatter nothing, but would decide the number of a broad distribution.
SMALLEST_COUNTED = 20e-6


@dataclass(frozen=True)
class Tangent:
    """A quantity at some points, with its derivatives along size and shape."""

    value: Array
    by_size: Array
    by_shape: Array


class TablePoints:
    """Reads the table at given sizes and shapes, which must lie within its axes."""

    def __init__(self, table: dict[str, Array], size: Array, shape: Array) -> None:
        row, self._size_offset = _nearest_node(SIZES, size)
        column, self._shape_offset = _nearest_node(SHAPES, shape)
        self._table, self._node = table, row * SHAPES.size + column

    def tangent(self, name: str) -> Tangent:
        value, by_size, by_shape = self._table[name].take(self._node, axis=1)
        value += by_size * self._size_offset + by_shape * self._shape_offset
        return Tangent(value, by_size, by_shape)

    def nearest(self, name: str) -> Array:
        """The value at the nearest node, for quantities that hardly vary."""
        return self._table[name][0].take(self._node)


@functools.lru_cache(maxsize=8)
def gamma_table(radar_frequency: float, lidar_wavelength: float = ANY_LIDAR) -> dict[str, Array]:
    """The forward model for a radar (Hz) and a lidar (m), to be read through `TablePoints`.

    It holds the logarithms of `backscatter`, `lwc`, `lwf` and `number` (SI) at 0 dBZ and of
    the Doppler spectrum's `fall_speed` (m s-1)
    and `fall_variance` (m2 s-2); the `lidar_ratio` (sr); and the powers of pressure and temperature
    with which the fall speed changes from the reference air.

    Raises:
        NotTabulatedError: If the scattering table does not cover an instrument.
    """
    drop = drop_scattering(radar_frequency, lidar_wavelength)
    slope = np.exp(SHAPES)[:, None]
    scaled = drop.diameter / np.exp(SIZES)[:, None, None]
    # The bins are evenly spaced in ln D, which adds one to the power.
    exponent = (slope - MEDIAN_VOLUME_FACTOR + 1) * np.log(scaled) - slope * (scaled - 1)
    counts = np.exp(np.maximum(exponent, -200))
    counts /= (counts @ drop.reflectivity)[..., None] * 1e18

    mass = np.pi / 6 * WATER_DENSITY * drop.diameter**3
    speed = fall_speed(drop.diameter, REFERENCE_PRESSURE, REFERENCE_TEMPERATURE)
    flux = counts @ (mass * speed)
    mean_speed, mean_square = (counts @ (1e18 * drop.reflectivity * speed**n) for n in (1, 2))

    def speed_power(pressure_factor: float, temperature_factor: float) -> Array:
        air = REFERENCE_PRESSURE * pressure_factor, REFERENCE_TEMPERATURE * temperature_factor
        change = counts @ (mass * fall_speed(drop.diameter, *air)) / flux
        return np.log(change) / np.log(pressure_factor * temperature_factor)

    quantities = {
        "backscatter": np.log(counts @ drop.backscatter),
        "lidar_ratio": (counts @ drop.extinction) / (counts @ drop.backscatter),
        "fall_speed": np.log(mean_speed),
        "fall_variance": np.log(mean_square - mean_speed**2),
        "lwc": np.log(counts @ mass),
        "lwf": np.log(flux),
        "number": np.log(counts @ (drop.diameter >= SMALLEST_COUNTED)),
        "pressure_power": speed_power(0.85, 1),
        "temperature_power": speed_power(1, 1.03),
    }
    return {
        name: np.array([values, *np.gradient(values, SIZES, SHAPES)], np.float32).reshape(3, -1)
        for name, values in quantities.items()
    }


def _nearest_node(axis: Array, values: Array) -> tuple[Array, Array]:
    start, step = float(axis[0]), float(axis[1] - axis[0])
    position = (values - start) / step
    node = np.rint(position)
    return node.astype(np.intp), (position - node) * step
