"""Aerosol backscatter inside drizzle, carried over from drizzle-free pixels nearby.

Beneath stratocumulus the air is well mixed, so the aerosol is one amount that drifts with time,
times a profile that grows as the particles swell towards cloud base.
"""

from dataclasses import dataclass

import numpy as np

from retrievals.arrays import Array
from retrievals.gates import pixels_of, running_sum

# Backscatter goes as the distance below base to the power -SWELLING, levelling off near the base.
SWELLING = 0.2
SWELLING_ERROR = 0.1
SATURATED_DEPTH = 100.0
# Pixels at one gate that it takes to move the day's profile halfway to their mean.
PROFILE_INERTIA = 30.0
HALF_WINDOW = 300.0
# Relative errors: beside a drizzle-free pixel, and at least for a guess from hours away.
NEARBY_ERROR = 0.06
DISTANT_ERROR = 0.35
MEMORY = 4 * 3600.0
# With nothing to go by: at most this (m-1 sr-1), give or take all of it.
TYPICAL_BACKSCATTER = 5e-7
FEWEST_PIXELS = 5


@dataclass(frozen=True)
class Aerosol:
    """Attenuated backscatter (m-1 sr-1) and its standard error, on (time, height)."""

    backscatter: Array
    error: Array
    measured: bool


def estimate_aerosol(beta: Array, free: Array, depth: Array, seconds: Array) -> Aerosol:
    """Estimate the aerosol in every pixel.

    Args:
        beta: Attenuated backscatter (m-1 sr-1) on (time, height); NaN where too weak to see.
        free: Where the lidar's beam met nothing but aerosol.
        depth: Distance of each pixel below cloud base (m).
        seconds: Time of each profile (s).
    """
    distance = np.log(np.maximum(depth, SATURATED_DEPTH) / SATURATED_DEPTH).astype(np.float32)
    if np.count_nonzero(free) < FEWEST_PIXELS:
        weakest = np.min(beta, where=(depth > 0) & (beta > 0), initial=np.inf)
        guess = min(TYPICAL_BACKSCATTER, float(weakest) / 2) * np.exp(-SWELLING * distance)
        return Aerosol(guess, guess, measured=False)

    row, gate = pixels_of(free)
    # Air too clean for the lidar to see is a measurement of little aerosol.
    seen = np.fmax(beta[free], 0)
    profile = np.exp(-_swelling(seen, distance[free], row) * distance)
    amount, _ = _amount(seen / profile[free], row, seconds)
    profile *= _layering(seen, amount[row] * profile[free], gate, beta.shape[1])
    amount, drift = _amount(seen / profile[free], row, seconds)

    expected = amount[row] * profile[free]
    misfit = _misfit(seen, expected, row)
    error = np.hypot(drift, max(misfit, NEARBY_ERROR) * amount)
    return Aerosol(
        backscatter=amount.astype(np.float32)[:, None] * profile,
        error=error.astype(np.float32)[:, None] * profile,
        measured=True,
    )


def _swelling(seen: Array, distance: Array, row: Array) -> float:
    """The power of distance, from the slopes within profiles, drawn towards its usual value."""
    lit = seen > 0
    row, distance, level = row[lit], distance[lit], np.log(seen[lit])
    count = np.maximum(np.bincount(row), 1)
    distance, level = (x - (np.bincount(row, x) / count)[row] for x in (distance, level))
    # A pixel scatters about the law by some 30 %.
    prior = (0.3 / SWELLING_ERROR) ** 2
    return float(
        np.clip((prior * SWELLING - distance @ level) / (prior + distance @ distance), 0, 0.6)
    )


def _layering(seen: Array, expected: Array, gate: Array, gates: int) -> Array:
    """What the day's pixels at each gate hold, over what well-mixed air would."""
    inertia = PROFILE_INERTIA * expected.mean() + np.finfo(np.float32).tiny
    return (np.bincount(gate, seen, gates) + inertia) / (
        np.bincount(gate, expected, gates) + inertia
    )


def _amount(samples: Array, row: Array, seconds: Array) -> tuple[Array, Array]:
    """The amount in each profile, and its error from the time to the nearest samples."""
    count = np.bincount(row, minlength=seconds.size)
    total = np.bincount(row, samples, seconds.size)
    known = count > 0
    sums = running_sum(np.stack([total[known], count[known]], axis=1), seconds[known], HALF_WINDOW)
    local = sums[:, 0] / sums[:, 1]
    amount = np.interp(seconds, seconds[known], local)

    # Between samples the amount wanders like a random walk tied at both ends.
    times = np.concatenate([[-np.inf], seconds[known], [np.inf]])
    after = np.searchsorted(times, seconds)
    with np.errstate(divide="ignore"):
        gap = 1 / (1 / (times[after] - seconds) + 1 / (seconds - times[after - 1]))
    spread = np.maximum(local.std(), DISTANT_ERROR * amount)
    return amount, spread * np.sqrt(-np.expm1(-2 * gap / MEMORY))


def _misfit(seen: Array, expected: Array, row: Array) -> float:
    """Relative scatter about the estimate, without the noise that differs from gate to gate."""
    residual, same = seen - expected, row[1:] == row[:-1]
    shared = (residual[1:] * residual[:-1])[same].sum()
    scale = (expected[1:] * expected[:-1])[same].sum()
    return float(np.sqrt(max(shared, 0) / scale)) if scale > 0 else DISTANT_ERROR
