"""How a scene's faults play out over one day: wet instruments, eddies, insects and scud."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from retrievals.arrays import Array
from retrievals.constants import WATER_DENSITY
from retrievals.simulation.cloud import SCUD_DEPTH
from retrievals.simulation.faults import TIME_STEP
from retrievals.simulation.scene import HOUR, Regime, Scene, Weather

# More water than this runs off (m).
THICKEST_FILM = 30e-6
# The share of the falling water that stays on an instrument.
CATCH = 1 / 3
INSECT_HOURS = (8, 18)
INSECT_CEILING = 1000.0
LOWEST_SCUD = 220.0


@dataclass(frozen=True)
class Disturbances:
    """The first four are over time and the others on (time, height). Losses are two-way, in dB."""

    film: Array
    radome_loss: Array
    window_loss: Array
    false_lwp: Array
    updraught: Array
    insect_reflectivity: Array
    insect_velocity: Array


def draw_disturbances(
    scene: Scene, weather: Weather, height: Array, surface_flux: Array
) -> Disturbances:
    faults, random = scene.faults, np.random.default_rng([scene.seed, 2])
    film = water_film(surface_flux, faults.drying_time)
    wetness = film / THICKEST_FILM
    # Eddies stop at the ground, and just above the cloud's top.
    phase = np.pi * np.minimum(height / (1.2 * (weather.base + weather.depth)[:, None]), 1)
    phase = phase.astype(np.float32)
    eddies = sum(
        weight * _gusts(random, scene.profiles, 600.0)[:, None] * np.sin(mode * phase)
        for mode, weight in ((1, 1.2), (2, 0.7))
    )
    hour = weather.seconds / HOUR
    flying = (hour > INSECT_HOURS[0]) & (hour < INSECT_HOURS[1])
    flying &= weather.regime != Regime.COLD_RAIN
    found = random.random(phase.shape, dtype=np.float32) < faults.insects
    found &= flying[:, None] & (height < INSECT_CEILING)
    reflectivity, velocity = np.zeros((2, *phase.shape))
    reflectivity[found] = 1e-18 * 10 ** (random.normal(-29, 6, found.sum()) / 10)
    velocity[found] = random.normal(0, 0.4, found.sum())
    return Disturbances(
        film=film,
        radome_loss=faults.wet_radome * scene.radar_frequency / 94e9 * wetness,
        window_loss=faults.wet_window * wetness,
        false_lwp=faults.wet_radiometer * wetness,
        updraught=weather.updraught[:, None] + faults.eddies * eddies,
        insect_reflectivity=reflectivity,
        insect_velocity=velocity,
    )


def water_film(surface_flux: Array, drying_time: float) -> Array:
    """Depth (m) of the water on an instrument that is dry at midnight."""
    kept = float(np.exp(-TIME_STEP / drying_time))
    caught = (CATCH * surface_flux * TIME_STEP / WATER_DENSITY).tolist()
    depths = accumulate(
        caught, lambda film, new: min(kept * film + new, THICKEST_FILM), initial=0.0
    )
    return np.array(list(depths)[1:])


def draw_scud(scene: Scene, weather: Weather) -> Array:
    """How far the base of the scud lies under that of the deck (m); zero where there is none."""
    random = np.random.default_rng([scene.seed, 4])
    patches, sinking = (_gusts(random, scene.profiles, period) for period in (HOUR, 2 * HOUR))
    drop = np.minimum(220 + 70 * np.tanh(sinking), weather.base - LOWEST_SCUD)
    present = np.argsort(np.argsort(patches)) < scene.faults.scud * scene.profiles
    return np.where(present & (weather.regime == Regime.WARM) & (drop > SCUD_DEPTH), drop, 0)


def _gusts(random: np.random.Generator, profiles: int, period: float) -> Array:
    """Noise of unit variance: inertial below the period (s), and with no mean over hours."""
    samples = max(profiles, round(24 * HOUR / TIME_STEP))
    frequency = np.fft.rfftfreq(samples, TIME_STEP)
    passed = frequency / np.hypot(frequency, 1 / (2 * HOUR))
    amplitude = passed * (1 + (frequency * period) ** 2) ** (-5 / 12)
    series = np.fft.irfft(amplitude * np.fft.rfft(random.standard_normal(samples)), samples)
    return series[:profiles] / series.std()
