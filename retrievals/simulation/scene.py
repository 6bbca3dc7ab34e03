"""What to simulate, and the weather that a seed makes of it."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from retrievals.arrays import Array, Values
from retrievals.constants import DRY_AIR_GAS_CONSTANT, FREEZING_POINT, GRAVITY
from retrievals.simulation.faults import TIME_STEP, Faults

HOUR = 3600.0
LAPSE_RATE = 6.5e-3
TROPOPAUSE = 11000.0
SURFACE_PRESSURE = 101000.0
# kg m-4; clouds reach a part of it.
ADIABATIC_GRADIENT = 2e-6


class Regime(IntEnum):
    """What is overhead."""

    WARM = 0
    CLEAR = 1
    COLD_RAIN = 2
    DEEP = 3


@dataclass(frozen=True, kw_only=True)
class Scene:
    """A site, its instruments and a day's weather. Whatever is None is drawn from the seed.

    Attributes:
        seed: Chooses the weather and the noise.
        profiles: Number of 30 s profiles from midnight.
        altitude: Height of the site (m). It lifts the scene and changes nothing else.
        gate_spacing: Depth of a gate (m).
        first_gate: Height of the first gate above ground (m).
        top_height: Height above ground at which the gates end (m).
        radar_frequency: In Hz.
        lidar_wavelength: In m.
        aerosol_factor: Multiplies the aerosol, which is 3e-7 m-1 sr-1 in dry air at 905 nm.
        turbulence_factor: Multiplies the turbulent velocities.
        drizzle_factor: Multiplies the light drizzle that a warm cloud makes; heavy levels off.
        cloud_base: Typical height of the base above ground (m).
        cloud_depth: Typical depth of the warm cloud (m).
        droplet_concentration: Typical droplet number (m-3).
        lwp_offset: Typical error of the radiometer's zero (kg m-2).
        spells: Regimes other than warm cloud, as (regime, first hour, last hour).
        persistence: Days in which the typical base, depth, droplet number and wind forget
            themselves, where each day has the seed after that of the day before.
        faults: What is wrong with the instruments.
    """

    seed: int = 0
    profiles: int = 2880
    altitude: float = 50.0
    gate_spacing: float = 30.0
    first_gate: float = 150.0
    top_height: float = 12000.0
    radar_frequency: float = 94e9
    lidar_wavelength: float = 905e-9
    aerosol_factor: float = 1.0
    turbulence_factor: float = 1.0
    drizzle_factor: float = 1.0
    cloud_base: float | None = None
    cloud_depth: float | None = None
    droplet_concentration: float | None = None
    lwp_offset: float | None = None
    spells: tuple[tuple[Regime, float, float], ...] | None = None
    persistence: float = 0.0
    faults: Faults = field(default_factory=Faults)


@dataclass(frozen=True)
class Weather:
    """The state of the boundary layer over time. Heights are above ground, units SI.

    Cloud water rises from the base as height to the power `water_exponent`. The cloud's arrays
    are filled in clear sky too, where `lwp` and `base_flux` are zero.
    """

    seconds: Array
    regime: Array
    cirrus: Array
    surface_temperature: float
    wind: Array
    base: Array
    depth: Array
    lwp: Array
    water_exponent: Array
    number: Array
    droplet_k6: Array
    base_flux: Array
    base_d0: Array
    lognormal_share: Array
    lognormal_width: Array
    drying_rate: Array
    aerosol: Array
    dissipation: Array
    updraught: Array
    lwp_offset: Array

    @property
    def freezing_level(self) -> float:
        return (self.surface_temperature - FREEZING_POINT) / LAPSE_RATE

    def temperature(self, height: Values) -> Values:
        return self.surface_temperature - LAPSE_RATE * np.minimum(height, TROPOPAUSE)

    def pressure(self, height: Values) -> Values:
        temperature = self.temperature(height)
        scale = GRAVITY / DRY_AIR_GAS_CONSTANT
        troposphere = (temperature / self.surface_temperature) ** (scale / LAPSE_RATE)
        stratosphere = np.exp(-scale * np.maximum(height - TROPOPAUSE, 0) / temperature)
        return SURFACE_PRESSURE * troposphere * stratosphere

    def humidity(self, height: Array) -> Array:
        """Relative humidity on (time, height): saturated in cloud, and dry above it."""
        base, top = self.base[:, None], (self.base + self.depth)[:, None]
        moist = 1 - self.drying_rate[:, None] * np.maximum(base - height, 0)
        moist = np.where((self.regime == Regime.CLEAR)[:, None], np.minimum(moist, 0.9), moist)
        raining = (self.regime == Regime.COLD_RAIN)[:, None]
        return np.where(height > top, np.where(raining, 0.95, 0.4), moist)


def draw_weather(scene: Scene) -> Weather:
    """Stratocumulus whose drizzle follows its water and droplet number, broken by other regimes."""
    random = np.random.default_rng([scene.seed, 0])
    seconds = (np.arange(scene.profiles) + 0.5) * TIME_STEP

    def wander(hours: float) -> Array:
        """Smooth noise of unit variance that forgets itself in about this time."""
        periods = hours * HOUR * np.exp(random.uniform(0, 2, 12))
        phases = random.uniform(0, 2 * np.pi, periods.size)
        waves = np.sin(2 * np.pi * seconds[:, None] / periods + phases)
        return waves.sum(axis=1) * np.sqrt(2 / periods.size)

    lasting = iter(_lasting_anomalies(scene))

    def typical(given: float | None, median: float, spread: float) -> float:
        drawn = median * np.exp(spread * next(lasting, random.standard_normal()))
        return float(drawn if given is None else given)

    surface_temperature = random.uniform(289.0, 293.0)
    base = np.clip(typical(scene.cloud_base, 750, 0.2) * np.exp(0.15 * wander(5)), 300, 1300)
    base += 12 * wander(0.1)
    depth = typical(scene.cloud_depth, 215, 0.22) * np.exp(0.2 * wander(3) + 0.16 * wander(0.12))
    depth = np.clip(depth, 70, 950)
    number = typical(scene.droplet_concentration, 1.9e8, 0.45) * np.exp(0.3 * wander(4))
    drawn_spells = _draw_spells(random)
    regime = np.full(seconds.size, Regime.WARM, dtype=np.int8)
    for kind, first, last in drawn_spells if scene.spells is None else scene.spells:
        regime[(seconds >= first * HOUR) & (seconds < last * HOUR)] = kind
    deep, cold, clear = (regime == kind for kind in (Regime.DEEP, Regime.COLD_RAIN, Regime.CLEAR))
    depth = np.where(deep, 1800 + 100 * np.tanh(wander(0.3)), depth)
    base = np.minimum(base, (surface_temperature - FREEZING_POINT) / LAPSE_RATE - depth - 100)

    adiabaticity = np.where(deep, 0.25, 0.8 + 0.15 * np.tanh(wander(1)))
    lwp = np.where(clear, 0, adiabaticity * ADIABATIC_GRADIENT * depth**2 / 2)
    # The law of Geoffroy et al. (2008), with scatter, levelling off at 1 mm h-1.
    flux = 890 * lwp**3.7 / (number / 1e6) ** 2.3 * np.exp(0.7 * wander(0.08))
    flux *= scene.drizzle_factor
    flux = np.where(cold, 3e-4 * np.exp(0.6 * wander(0.3)), flux / (1 + flux / 2.8e-4))
    # Drops grow with the flux as in O'Connor et al., but start at drizzle's smallest size.
    d0 = np.hypot(70e-6, 0.8 * (flux / 5.37e3) ** 0.4) * np.exp(0.15 * wander(0.2))
    drawn_offset = 0.008 * random.standard_normal()
    return Weather(
        seconds=seconds,
        regime=regime,
        cirrus=(wander(3) > 1) & ~cold,
        surface_temperature=surface_temperature,
        wind=typical(None, 8, 0.3) * np.exp(0.15 * wander(6)),
        base=base,
        depth=depth,
        lwp=lwp,
        water_exponent=0.9 + 0.15 * np.tanh(wander(0.5)),
        number=number,
        droplet_k6=2 * np.exp(0.15 * wander(2)),
        base_flux=flux,
        base_d0=d0,
        lognormal_share=(1 + np.tanh(2 * wander(1.5))) / 2,
        lognormal_width=0.42 + 0.1 * np.tanh(wander(0.7)),
        drying_rate=np.where(cold, 1.5e-4, 4e-4 * np.exp(0.25 * np.tanh(wander(3)))),
        aerosol=3e-7 * scene.aerosol_factor * np.exp(0.25 * wander(5) + 0.04 * wander(0.2)),
        dissipation=3e-4 * scene.turbulence_factor**3 * np.exp(0.9 * wander(1)),
        updraught=0.3 * scene.turbulence_factor * wander(0.03),
        lwp_offset=(drawn_offset if scene.lwp_offset is None else scene.lwp_offset)
        + 0.002 * wander(8),
    )


def _lasting_anomalies(scene: Scene) -> list[float]:
    """Red noise of unit variance over the seeds, so that no day needs the one before it."""
    if scene.persistence <= 0:
        return []
    ages = range(int(5 * scene.persistence) + 1)
    weights = np.exp(-np.array(ages) / scene.persistence)
    shocks = [np.random.default_rng([(scene.seed - age) % 2**32, 3]).normal(size=4) for age in ages]
    return list(weights @ np.array(shocks) / np.linalg.norm(weights))


def _draw_spells(random: np.random.Generator) -> list[tuple[Regime, float, float]]:
    # Regime, spells a day, and their shortest and longest length in hours.
    climate = (
        (Regime.CLEAR, 1.6, 0.7, 4),
        (Regime.DEEP, 0.4, 0.5, 2),
        (Regime.COLD_RAIN, 0.5, 1, 4),
    )
    return [
        (regime, start, start + random.uniform(shortest, longest))
        for regime, rate, shortest, longest in climate
        for start in random.uniform(-1, 23, random.poisson(rate))
    ]
