"""Which echoes are cloud and precipitation, and where the cloud begins, with no lidar to tell."""

from dataclasses import dataclass

import numpy as np

from retrievals.arrays import Array
from retrievals.gates import at_gate, between, first_gate, gates_in_use, run_starts, spell_numbers

# Drops are round, so a warm echo that depolarises more (dB) is an insect.
INSECT_LDR = -15.0
# Cloud fills most of the beam's time, and its velocity changes little (m s-1) from gate to gate.
STEADY_FILL = 0.6
ROUGH_VELOCITY = 0.35
# Under the cloud, drops fall (m s-1), and their echo grows little (dB) from one gate to the next.
SLOWEST_FALL = 0.1
LARGEST_GROWTH = 5.0
# A smooth echo stronger than this (dBZ) is drizzle even in an updraught; droplets stay below it.
DRIZZLE_ECHO = -20.0
# Beneath its cloud, drizzle has evaporated where it is this much (dB) under its peak.
FADING = 3.0
# A shaft that is cut off from its cloud is known by its depth (m) and fall speed (m s-1).
SHAFT_DEPTH = 200.0
SHAFT_SPEED = 1.0
# Ground clutter stands still (m s-1), in the lowest gates (m), for this share of the day.
CLUTTER_SPEED = 0.05
CLUTTER_DEPTH = 500.0
CLUTTER_SHARE = 0.2
# Echo this deep (m) does not vanish between two steps, and return, unless the radar stops.
ABRUPT_DEPTH = 300.0
SHORTEST_OUTAGE = 10


@dataclass(frozen=True)
class Moments:
    """Averaged echoes on (time, height), NaN where there is none; see `average_profiles`."""

    dbz: Array
    velocity: Array
    ldr: Array
    fill: Array
    height: Array
    faces: Array


def find_clutter(moments: Moments) -> Array:
    """Still echo in the low gates that hold it much of the time, and more than the gates above."""
    low = int(np.searchsorted(moments.height, moments.height[0] + CLUTTER_DEPTH))
    still = abs(moments.velocity[:, :low]) < CLUTTER_SPEED
    share = still.mean(axis=0)
    clutter = np.zeros(moments.dbz.shape, dtype=bool)
    clutter[:, :low] = still & (share > CLUTTER_SHARE + np.median(share))
    return clutter


def find_hydrometeors(moments: Moments, echo: Array, cold: Array, condensation: Array) -> Array:
    """Cloud at or above the gate `condensation`, and what falls from it. The rest is insects."""
    echo = echo & (cold | ~(moments.ldr > INSECT_LDR))
    pixel = np.flatnonzero(echo)
    row, gate = np.divmod(pixel, echo.shape[1])
    starts = run_starts(echo).take(pixel)
    run = np.cumsum(starts) - 1
    velocity = moments.velocity.take(pixel)

    def mean(values: Array, where: Array) -> Array:
        where = where & np.isfinite(values)
        return np.bincount(run, np.where(where, values, 0)) / np.maximum(np.bincount(run, where), 1)

    steady = moments.fill.take(pixel) > STEADY_FILL
    aloft, frozen = gate >= condensation[row], cold.take(pixel)
    smooth = mean(abs(np.diff(velocity, prepend=np.nan)), ~starts & steady) < ROUGH_VELOCITY
    solid = np.bincount(run, steady & aloft) >= 2
    cloud = solid & (smooth | (np.bincount(run, frozen) > 0))
    depth = np.bincount(run, np.diff(moments.faces)[gate] * steady)
    shaft = smooth & (depth >= SHAFT_DEPTH) & (mean(velocity, steady) < -SHAFT_SPEED)
    shaft &= mean(moments.dbz.take(pixel), steady) > DRIZZLE_ECHO

    found = np.zeros_like(echo)
    found.put(pixel[(cloud[run] & aloft) | shaft[run]], True)
    _follow_downwards(found, moments, echo, int(condensation.max()))
    return found


def _follow_downwards(found: Array, moments: Moments, echo: Array, highest: int) -> None:
    """Add the echoes that continue those above them. Wind shear slants a shaft by a step or so."""
    for gate in range(min(highest, echo.shape[1] - 1))[::-1]:
        above = np.pad(np.where(found[:, gate + 1], moments.dbz[:, gate + 1], -np.inf), 1, "edge")
        strongest = np.maximum.reduce([above[:-2], above[1:-1], above[2:]])
        dbz = moments.dbz[:, gate]
        falls = ~(moments.velocity[:, gate] > -SLOWEST_FALL) | (dbz > DRIZZLE_ECHO)
        found[:, gate] |= echo[:, gate] & falls & (dbz < strongest + LARGEST_GROWTH)


def lowest_cloud(moments: Moments, hydrometeors: Array, condensation: Array) -> tuple[Array, Array]:
    """First and last gate of the lowest echo that reaches the gate `condensation`.

    Where there is none, the first lies above the last.
    """
    used = gates_in_use(hydrometeors)
    bottom = first_gate(hydrometeors, condensation)
    top = first_gate(~hydrometeors, bottom) - 1
    dbz = np.where(between(bottom, top, used), moments.dbz[:, :used], -np.inf)
    peak = dbz.max(axis=1)
    # Drizzle grows as long as it falls through cloud, so where it has faded it has left it.
    unfaded = first_gate(dbz >= peak[:, None] - FADING)
    base = np.where(peak > DRIZZLE_ECHO, unfaded, bottom)
    # Drizzle that reaches the ground moistens the air there, which then feigns fog.
    falls = at_gate(moments.velocity, base) < -SLOWEST_FALL
    return base + ((base == 0) & (top > 0) & (peak > DRIZZLE_ECHO) & falls), top


def find_outages(moments: Moments, seconds: Array) -> Array:
    """Profiles in a silence that cuts through deep echo: a file marks no outage as such."""
    depth = np.isfinite(moments.dbz) @ np.diff(moments.faces).astype(np.float32)
    spell = spell_numbers(depth == 0, seconds)
    # Before the first profile and after the last there is nothing to speak against an outage.
    deep = np.pad((depth == 0) | (depth >= ABRUPT_DEPTH), 1, constant_values=True)
    gradual = np.bincount(spell, ~(deep[:-2] & deep[2:])) > 0
    return (spell > 0) & depth.any() & (~gradual & (np.bincount(spell) >= SHORTEST_OUTAGE))[spell]
