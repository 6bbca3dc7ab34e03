"""Binned drizzle that evaporates as it falls from cloud base.

A drop shrinks as D dD/dt = -4 G f (1 - RH), with f the ventilation. So every drop uses up its
"endurance", the integral of D v / (4 G f) over diameter, at the same rate: the integral of
1 - RH over the distance fallen, called the exposure here. Both are in metres. The number flux of
each size class is conserved until its drops vanish.
"""

from dataclasses import dataclass

import numpy as np

from retrievals.arrays import Array
from retrievals.constants import (
    LATENT_HEAT_OF_VAPORISATION,
    MEDIAN_VOLUME_FACTOR,
    VAPOUR_GAS_CONSTANT,
    WATER_DENSITY,
)
from retrievals.physics.air import air_density, air_viscosity, saturation_vapour_pressure
from retrievals.physics.fall_speed import fall_speed
from retrievals.physics.scattering import DropScattering
from retrievals.simulation.scene import Weather

SMALLEST_DRIZZLE = 40e-6
SURFACE_EDGES = np.geomspace(20e-6, 6e-3, 121)
NEGLIGIBLE_FLUX = 1e-11
VAPOUR_DIFFUSIVITY = 2.5e-5
THERMAL_CONDUCTIVITY = 2.5e-2
EXPOSURE_LEVELS = 1500
# Fall speeds are those of the air at this height above ground (m).
REFERENCE_HEIGHT = 500.0


@dataclass(frozen=True)
class Drizzle:
    """Sums over the drops, on (time, height), in SI units; zero where there are none."""

    reflectivity: Array
    fall_speed: Array
    fall_variance: Array
    extinction: Array
    backscatter: Array
    lwc: Array
    lwf: Array
    d0: Array


class Shaft:
    """The drops that leave the base of a day's cloud, followed to any depth beneath it."""

    def __init__(self, weather: Weather, scattering: DropScattering) -> None:
        self.weather, self.scattering = weather, scattering
        pressure = weather.pressure(REFERENCE_HEIGHT)
        temperature = weather.temperature(REFERENCE_HEIGHT)
        self.speed = fall_speed(scattering.diameter, pressure, temperature)
        self.mass = np.pi / 6 * WATER_DENSITY * scattering.diameter**3
        resistance = _resistance(scattering.diameter, self.speed, pressure, temperature)
        self.endurance = _from_zero(resistance * np.diff(scattering.edges))
        self.first_class = int(np.searchsorted(scattering.edges, SMALLEST_DRIZZLE))
        self.number_flux = self._base_number_flux()

    def below_base(self, height: Array) -> Drizzle:
        """The drizzle at heights above ground; inside the cloud, that at its base."""
        exposure = self._exposure(height)
        step = np.sqrt(exposure.max() + 1e-9) / (EXPOSURE_LEVELS - 1)
        level = np.rint(np.sqrt(exposure) / step).astype(int)
        per_drop, edges = self._shrunken_classes((np.arange(EXPOSURE_LEVELS) * step) ** 2)

        sums = np.zeros((per_drop.shape[1] + 1, *exposure.shape))
        raining = self.weather.base_flux > NEGLIGIBLE_FLUX
        for gate in range(height.size):
            # A gate with the same exposure as the one beneath it is in the cloud.
            new = raining & (level[:, gate] != level[:, gate - 1]) if gate else raining
            sums[:, :, gate] = sums[:, :, gate - 1]
            kernel, flux = per_drop[level[new, gate]], self.number_flux[new]
            sums[:-1, new, gate] = np.einsum("pqc,pc->qp", kernel, flux)
            sums[-1, new, gate] = _median(kernel[:, 0] * flux, edges[level[new, gate]])
        lwc, lwf, extinction, backscatter, reflectivity, first, second, d0 = sums
        weight = np.where(reflectivity > 0, reflectivity, np.inf)
        variance = np.maximum(second / weight - (first / weight) ** 2, 0)
        return Drizzle(
            reflectivity, first / weight, variance, extinction, backscatter, lwc, lwf, d0
        )

    def at_ground(self) -> Array:
        """Drops reaching the ground (m-2 s-1), on (time, bin of SURFACE_EDGES)."""
        needed = np.interp(SURFACE_EDGES, self.scattering.edges, self.endurance)
        at_base = needed + self._exposure(np.zeros(1))
        classes = self.endurance[self.first_class :]
        larger = _from_zero(self.number_flux[:, ::-1])[:, ::-1]
        counted = [
            np.interp(row, classes, total) for row, total in zip(at_base, larger, strict=True)
        ]
        return np.maximum(-np.diff(counted, axis=1), 0)

    def _exposure(self, height: Array) -> Array:
        fallen = np.maximum(self.weather.base[:, None] - height, 0)
        return self.weather.drying_rate[:, None] * fallen**2 / 2

    def _base_number_flux(self) -> Array:
        """A blend of a lognormal and a truncated exponential spectrum, on (time, class)."""
        weather, classes = self.weather, slice(self.first_class, None)
        size = self.scattering.diameter[classes] / weather.base_d0[:, None]
        lognormal = np.exp(-0.5 * (np.log(size) / weather.lognormal_width[:, None]) ** 2)
        exponential = size**4 * np.exp(-MEDIAN_VOLUME_FACTOR * size)
        share = weather.lognormal_share[:, None]
        water = share * _normalised(lognormal) + (1 - share) * _normalised(exponential)
        flux = weather.base_flux[:, None] * _normalised(water * self.speed[classes])
        return flux / self.mass[classes]

    def _shrunken_classes(self, exposure: Array) -> tuple[Array, Array]:
        """Each sum per unit number flux (exposure, sum, class), and the edges of the classes."""
        drop, speed = self.scattering, self.speed
        per_drop = (
            self.mass,
            self.mass * speed,
            drop.extinction,
            drop.backscatter,
            drop.reflectivity,
            drop.reflectivity * speed,
            drop.reflectivity * speed**2,
        )
        start = self.endurance[self.first_class :]
        left = start - exposure[:, None]
        # Integrating over each class keeps the drops that are about to vanish from being noisy.
        totals = [_from_zero(values / speed * np.diff(self.endurance)) for values in per_drop]
        means = [np.diff(np.interp(left, self.endurance, total)) for total in totals]
        return np.stack(means, axis=1) / np.diff(start), np.interp(left, self.endurance, drop.edges)


def _resistance(diameter: Array, speed: Array, pressure: float, temperature: float) -> Array:
    """Exposure needed to take a unit of diameter off a drop."""
    latent, gas = LATENT_HEAT_OF_VAPORISATION, VAPOUR_GAS_CONSTANT
    heat = (latent / (gas * temperature) - 1) * latent / (THERMAL_CONDUCTIVITY * temperature)
    vapour = gas * temperature / (VAPOUR_DIFFUSIVITY * saturation_vapour_pressure(temperature))
    viscosity = air_viscosity(temperature) / air_density(pressure, temperature)
    flow = np.cbrt(viscosity / VAPOUR_DIFFUSIVITY) * np.sqrt(speed * diameter / viscosity)
    ventilation = np.where(flow < 1.4, 1 + 0.108 * flow**2, 0.78 + 0.308 * flow)
    return diameter * speed * WATER_DENSITY * (heat + vapour) / (4 * ventilation)


def _median(water: Array, edges: Array) -> Array:
    total = _from_zero(water)
    half = total[:, -1] / 2
    row, upper = np.arange(len(total)), np.maximum((total < half[:, None]).sum(axis=1), 1)
    inside = water[row, upper - 1]
    part = (half - total[row, upper - 1]) / np.where(inside > 0, inside, np.inf)
    return edges[row, upper - 1] * (1 - part) + edges[row, upper] * part


def _from_zero(values: Array) -> Array:
    total = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=total[..., 1:])
    return total


def _normalised(values: Array) -> Array:
    return values / values.sum(axis=1, keepdims=True)
