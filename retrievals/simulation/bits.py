"""Cloudnet's category and quality bits for a simulated day, with a classifier's mistakes."""

import numpy as np

from retrievals.arrays import Array
from retrievals.simulation.disturbances import Disturbances
from retrievals.simulation.instruments import Sky, as_lidar_places
from retrievals.simulation.scene import Regime, Scene
from retrievals.sky.observations import Category, Quality

MELTING_DEPTH = 250.0
# Drizzle of this flux (kg m-2 s-1) is bright enough for a lidar to take it for cloud.
HEAVY_DRIZZLE = 5e-5
FALSE_LAYER_DEPTH = 90.0
INSECTS_RECOGNISED = 0.85


def pack_bits(
    scene: Scene, sky: Sky, disturbed: Disturbances, pixels: dict[str, Array], height: Array
) -> dict[str, Array]:
    weather, random = sky.weather, np.random.default_rng([scene.seed, 6])

    def in_all_gates(low: Array) -> Array:
        return np.pad(low, ((0, 0), (0, height.size - sky.height.size)))

    echo, lit = np.isfinite(pixels["Z"]), np.isfinite(pixels["beta"])
    from_drops = sky.drop_reflectivity
    droplets = in_all_gates(_droplets(scene, sky, random))
    drops_lead = in_all_gates(from_drops > sky.cloud.reflectivity)
    insects = echo & ~droplets & in_all_gates(disturbed.insect_reflectivity > from_drops)
    insects[insects] = random.random(insects.sum()) < INSECTS_RECOGNISED
    cold = height >= weather.freezing_level
    falling = echo & (drops_lead | ~droplets) & ~insects
    thawing = ~cold & (height >= weather.freezing_level - MELTING_DEPTH)
    melting = (weather.regime == Regime.COLD_RAIN)[:, None] & thawing
    attenuated = np.logical_or.accumulate(droplets, axis=1)

    def pack(*flags: tuple[int, Array]) -> Array:
        bits = np.zeros(echo.shape, np.int16)
        for bit, on in flags:
            bits |= np.int16(bit) * on
        return bits

    return {
        "category_bits": pack(
            (Category.DROPLETS, droplets),
            (Category.FALLING, falling),
            (Category.COLD, cold),
            (Category.MELTING, melting),
            (Category.AEROSOL, lit & ~droplets & ~falling),
            (Category.INSECTS, insects),
        ),
        "quality_bits": pack(
            (Quality.RADAR_ECHO, echo),
            (Quality.LIDAR_ECHO, lit),
            (Quality.ATTENUATED | Quality.CORRECTED, attenuated),
        ),
    }


def _droplets(scene: Scene, sky: Sky, random: np.random.Generator) -> Array:
    """Where the lidar places droplets, and gates so full of them that the radar shows it."""
    weather, cover = sky.weather, sky.cloud.cover
    fooled = random.random(scene.profiles) < scene.faults.false_droplets
    fooled &= weather.base_flux > HEAVY_DRIZZLE
    middle = weather.base * random.uniform(0.3, 0.85, scene.profiles)
    false = fooled[:, None] & (abs(sky.height - middle[:, None]) < FALSE_LAYER_DEPTH / 2)
    return as_lidar_places(cover > 0, scene) | (cover > 0.5) | false
