"""The simulated liquid cloud: the deck, any scud under it, and their truth at any height."""

from dataclasses import dataclass, replace

import numpy as np

from retrievals.arrays import Array, Fields
from retrievals.constants import WATER_DENSITY
from retrievals.simulation.drops import at_positions
from retrievals.simulation.scene import Regime, Weather

DROPLET_K = 0.8
D0_AT_CLOUD_TOP = 60e-6
SCUD_DEPTH = 80.0
SCUD_LWP = 0.005


@dataclass(frozen=True)
class Cloud:
    """Means over each gate on (time, height), in SI units."""

    cover: Array
    reflectivity: Array
    extinction: Array
    drizzle_size: Array
    drizzle_water: Array


def fill_cloud(weather: Weather, scud_drop: Array, faces: Array) -> Cloud:
    """The deck, and scud whose base is `scud_drop` (m) under the deck's where that is not zero."""
    deck = _fill_layer(weather, faces)
    if not scud_drop.any():
        return deck
    thin = np.full(scud_drop.size, SCUD_DEPTH)
    lowered = replace(
        weather, base=weather.base - scud_drop, depth=thin, lwp=SCUD_LWP * (scud_drop > 0)
    )
    scud = _fill_layer(lowered, faces)
    return replace(
        deck,
        cover=deck.cover + scud.cover,
        reflectivity=deck.reflectivity + scud.reflectivity,
        extinction=deck.extinction + scud.extinction,
    )


def cloud_below(truth: Fields, height: Array) -> tuple[Array, Array]:
    """The true depth of cloud (m) and water path (kg m-2) under heights above sea level."""
    has_scud = (truth["scud_drop"] > 0)[:, None]
    rise = 1 + truth["water_exponent"][:, None]
    level, depth = _level_in_deck(truth, height)
    in_scud = np.clip((height - truth["cloud_base_height"][:, None]) / SCUD_DEPTH, 0, 1)
    in_scud = np.where(has_scud, in_scud, 0)
    deck_path = truth["lwp"][:, None] - SCUD_LWP * has_scud
    path = deck_path * level**rise + SCUD_LWP * in_scud**rise
    return level * depth + in_scud * SCUD_DEPTH, path


def flux_through(truth: Fields, height: Array) -> Array:
    """The true flux (kg m-2 s-1) at heights above sea level. Cold rain has no top."""
    base = np.nan_to_num(truth["cloud_base_height"] + truth["scud_drop"])[:, None]
    flux = at_positions(truth["lwf_by_fall"], (base - height) / truth["fall_step"][:, None])
    level, _ = _level_in_deck(truth, height)
    level[truth["regime"] == Regime.COLD_RAIN] = 0
    size, water = _drizzle_in_cloud(level, truth["d0_deck_base"])
    # Drizzle's fall speed goes as its size.
    return flux * size * water


def _level_in_deck(truth: Fields, height: Array) -> tuple[Array, Array]:
    """From 0 at the deck's base to 1 at its top, and its depth; both are 0 in clear sky."""
    base = (truth["cloud_base_height"] + truth["scud_drop"])[:, None]
    depth = truth["cloud_top_height"][:, None] - base
    return np.nan_to_num(np.clip((height - base) / depth, 0, 1)), np.nan_to_num(depth)


def _drizzle_in_cloud(level: Array, base_d0: Array) -> tuple[Array, Array]:
    """Size and water over those at the base: it starts small, and soon has its water content."""
    smallest = np.minimum(D0_AT_CLOUD_TOP / base_d0[:, None], 1)
    return 1 - (1 - smallest) * level, 1 - np.square(level**2)


def _fill_layer(weather: Weather, faces: Array) -> Cloud:
    """Droplets between the gates' faces, and the drizzle relative to that at the base."""
    base, depth = weather.base[:, None], weather.depth[:, None]
    level = np.clip((faces - base) / depth, 0, 1)
    exponent = weather.water_exponent[:, None]
    top_water = (1 + exponent) * weather.lwp[:, None] / depth / WATER_DENSITY

    def mean_of_water(power: float) -> Array:
        rise = 1 + power * exponent
        return top_water**power * np.diff(level**rise) / rise * depth / np.diff(faces)

    number = weather.number[:, None]
    area = 2 * np.pi * np.cbrt(DROPLET_K * number) * (3 / (4 * np.pi)) ** (2 / 3)
    middle = (level[:, 1:] + level[:, :-1]) / 2
    # Cold rain comes from above, and passes through.
    middle[weather.regime == Regime.COLD_RAIN] = 0
    size, water = _drizzle_in_cloud(middle, weather.base_d0)
    return Cloud(
        cover=np.diff(level) * depth / np.diff(faces) * (weather.lwp > 0)[:, None],
        reflectivity=36 * weather.droplet_k6[:, None] / (np.pi**2 * number) * mean_of_water(2),
        extinction=area * mean_of_water(2 / 3),
        drizzle_size=size,
        drizzle_water=water,
    )
