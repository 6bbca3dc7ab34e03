"""Binned drizzle that evaporates as it falls from cloud base.

A drop shrinks as D dD/dt = -4 G f (1 - RH), with f the ventilation. So every drop uses up its
"endurance", the integral of D v / (4 G f) over diameter, at the same rate: the integral of
1 - RH over the distance fallen, called the exposure here. Both are in metres. The number flux of
each size class is conserved until its drops vanish.
"""

from dataclasses import dataclass
from itertools import pairwise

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
from retrievals.simulation.microwave import extinction_cross_section
from retrievals.simulation.scene import Weather

SMALLEST_DRIZZLE = 40e-6
SURFACE_EDGES = np.geomspace(20e-6, 6e-3, 121)
NEGLIGIBLE_FLUX = 1e-11
VAPOUR_DIFFUSIVITY = 2.5e-5
THERMAL_CONDUCTIVITY = 2.5e-2
# The truth is given for pixels with at least this flux (kg m-2 s-1).
SMALLEST_TRUE_FLUX = 1e-8
EXPOSURE_LEVELS = 1500
FLUX_LEVELS = 256
# Fall speeds are those of the air at this height above ground (m).
REFERENCE_HEIGHT = 500.0


@dataclass(frozen=True)
class Drizzle:
    """Sums over the drops, on (time, height), in SI units; zero where there are none.

    Only the truth needs `d0`, so it is zero too where the flux is under `SMALLEST_TRUE_FLUX`.
    """

    reflectivity: Array
    fall_speed: Array
    fall_variance: Array
    extinction: Array
    backscatter: Array
    lwc: Array
    lwf: Array
    d0: Array
    radar_extinction: Array


class Shaft:
    """The drops that leave the base of a day's cloud, followed to any depth beneath it."""

    def __init__(
        self, weather: Weather, scattering: DropScattering, radar_frequency: float = 94e9
    ) -> None:
        self.weather, self.scattering = weather, scattering
        pressure = weather.pressure(REFERENCE_HEIGHT)
        temperature = weather.temperature(REFERENCE_HEIGHT)
        self.speed = fall_speed(scattering.diameter, pressure, temperature)
        self.mass = np.pi / 6 * WATER_DENSITY * scattering.diameter**3
        resistance = _resistance(scattering.diameter, self.speed, pressure, temperature)
        self.endurance = _from_zero(resistance * np.diff(scattering.edges))
        self.first_class = int(np.searchsorted(scattering.edges, SMALLEST_DRIZZLE))
        self.number_flux = self._base_number_flux()
        self.radar_extinction = extinction_cross_section(
            scattering.diameter, radar_frequency, temperature
        )

    def below_base(self, height: Array) -> Drizzle:
        """The drizzle at heights above ground; inside the cloud, that at its base."""
        exposure = self._exposure(height)
        step = np.sqrt(exposure.max() + 1e-9) / (EXPOSURE_LEVELS - 1)
        level = np.rint(np.sqrt(exposure) / step).astype(int)
        per_drop, edges = self._shrunken_classes(
            (np.arange(EXPOSURE_LEVELS) * step) ** 2, self._per_drop()
        )

        # A gate with the same exposure as the one beneath it is in the cloud, and repeats it.
        new = np.diff(level, axis=1, prepend=-1) != 0
        new &= (self.weather.base_flux > NEGLIGIBLE_FLUX)[:, None]
        found = self._sums(np.nonzero(new)[0], level[new], per_drop, edges)
        latest = np.cumsum(new).reshape(new.shape) * new[:, :1]
        sums = np.pad(found, ((0, 0), (1, 0)))[:, latest]
        lwc, lwf, extinction, backscatter, reflectivity, first, second, dimming, d0 = sums
        weight = np.where(reflectivity > 0, reflectivity, np.inf)
        variance = np.maximum(second / weight - (first / weight) ** 2, 0)
        return Drizzle(
            reflectivity, first / weight, variance, extinction, backscatter, lwc, lwf, d0, dimming
        )

    def flux_by_fall(self) -> tuple[Array, Array]:
        """The flux at equal steps of fall from the base (time, step), and each time's step (m)."""
        roots = np.linspace(0, self._exposure(np.zeros(1)).max() ** 0.5, FLUX_LEVELS)
        (mass,), _ = self._shrunken_classes(roots**2, [self.mass * self.speed])
        return self.number_flux @ mass.T, roots[1] * np.sqrt(2 / self.weather.drying_rate)

    def at_ground(self) -> Array:
        """Drops reaching the ground (m-2 s-1), on (time, bin of SURFACE_EDGES)."""
        needed = np.interp(SURFACE_EDGES, self.scattering.edges, self.endurance)
        at_base = needed + self._exposure(np.zeros(1))
        classes = self.endurance[self.first_class :]
        larger = _from_zero(self.number_flux[:, ::-1])[:, ::-1]
        counted = at_positions(larger, np.interp(at_base, classes, np.arange(classes.size)))
        return np.maximum(-np.diff(counted, axis=1), 0)

    def _sums(self, profile: Array, level: Array, per_drop: Array, edges: Array) -> Array:
        """Each sum and then D0, on (sum, pixel). The pixels of one level share a matrix product."""
        order = np.argsort(level.astype(np.int16), kind="stable")
        profile, level = profile[order], level[order]
        sums = np.zeros((level.size, len(per_drop) + 1))
        starts = np.flatnonzero(np.diff(level, prepend=-1)).tolist()
        for start, stop in pairwise([*starts, level.size]):
            flux = self.number_flux[profile[start:stop]]
            sums[start:stop, :-1] = flux @ per_drop[:, level[start]].T
        # In batches, which keep the spectra in the processor's cache.
        wanted = np.flatnonzero(sums[:, 1] >= SMALLEST_TRUE_FLUX)
        for pixels in np.array_split(wanted, 1 + wanted.size // 500):
            water = _from_zero(per_drop[0, level[pixels]] * self.number_flux[profile[pixels]])
            median = _position(water, water[:, -1:] / 2)
            sums[pixels, -1:] = at_positions(edges, median, level[pixels])
        sums[order] = sums.copy()
        return sums.T

    def _exposure(self, height: Array) -> Array:
        fallen = np.maximum(self.weather.base[:, None] - height, 0)
        return self.weather.drying_rate[:, None] * fallen**2 / 2

    def _base_number_flux(self) -> Array:
        """A blend of a lognormal and a truncated exponential spectrum, on (time, class)."""
        weather, classes = self.weather, slice(self.first_class, None)
        size = self.scattering.diameter[classes] / weather.base_d0[:, None]
        lognormal = np.exp(-0.5 * (np.log(size) / weather.lognormal_width[:, None]) ** 2)
        exponential = np.square(size**2) * np.exp(-MEDIAN_VOLUME_FACTOR * size)
        share = weather.lognormal_share[:, None]
        water = share * _normalised(lognormal) + (1 - share) * _normalised(exponential)
        flux = weather.base_flux[:, None] * _normalised(water * self.speed[classes])
        return flux / self.mass[classes]

    def _per_drop(self) -> list[Array]:
        drop, speed = self.scattering, self.speed
        return [
            self.mass,
            self.mass * speed,
            drop.extinction,
            drop.backscatter,
            drop.reflectivity,
            drop.reflectivity * speed,
            drop.reflectivity * speed**2,
            self.radar_extinction,
        ]

    def _shrunken_classes(self, exposure: Array, per_drop: list[Array]) -> tuple[Array, Array]:
        """Each sum per unit number flux (sum, exposure, class), and the edges of the classes."""
        start = self.endurance[self.first_class :]
        left = start - exposure[:, None]
        # Integrating over each class keeps the drops that are about to vanish from being noisy.
        totals = _from_zero(np.array(per_drop) / self.speed * np.diff(self.endurance))
        means = np.array([np.diff(np.interp(left, self.endurance, total)) for total in totals])
        return means / np.diff(start), np.interp(left, self.endurance, self.scattering.edges)


def at_positions(table: Array, position: Array, rows: Array | None = None) -> Array:
    """Each row of a table, or each of `rows`, at its own fractional columns (row, n)."""
    row = (np.arange(len(table)) if rows is None else rows)[:, None]
    position = np.clip(position, 0, table.shape[1] - 1)
    lower = np.minimum(position.astype(int), table.shape[1] - 2)
    part = position - lower
    return table[row, lower] * (1 - part) + table[row, lower + 1] * part


def _resistance(diameter: Array, speed: Array, pressure: float, temperature: float) -> Array:
    """Exposure needed to take a unit of diameter off a drop."""
    latent, gas = LATENT_HEAT_OF_VAPORISATION, VAPOUR_GAS_CONSTANT
    heat = (latent / (gas * temperature) - 1) * latent / (THERMAL_CONDUCTIVITY * temperature)
    vapour = gas * temperature / (VAPOUR_DIFFUSIVITY * saturation_vapour_pressure(temperature))
    viscosity = air_viscosity(temperature) / air_density(pressure, temperature)
    flow = np.cbrt(viscosity / VAPOUR_DIFFUSIVITY) * np.sqrt(speed * diameter / viscosity)
    ventilation = np.where(flow < 1.4, 1 + 0.108 * flow**2, 0.78 + 0.308 * flow)
    return diameter * speed * WATER_DENSITY * (heat + vapour) / (4 * ventilation)


def _position(total: Array, wanted: Array) -> Array:
    """The fractional column at which each rising row reaches its wanted value, as (row, 1)."""
    lower = np.clip((total < wanted).sum(axis=1, keepdims=True) - 1, 0, total.shape[1] - 2)
    below, above = (np.take_along_axis(total, lower + step, axis=1) for step in (0, 1))
    return lower + (wanted - below) / np.where(above > below, above - below, np.inf)


def _from_zero(values: Array) -> Array:
    total = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=total[..., 1:])
    return total


def _normalised(values: Array) -> Array:
    return values / values.sum(axis=1, keepdims=True)
