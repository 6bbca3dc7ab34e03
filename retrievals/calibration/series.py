"""Daily series of one kind of evidence: their slope against wetness, steps and means."""

import math
from typing import NamedTuple

import numpy as np

from retrievals.arrays import Array

# All in dB, as standard deviations. What a whole day shares, and more blocks cannot lessen:
DAY_SCATTER = {"lidar": 0.1, "velocity": 0.6, "disdrometer": 0.5}
# The error of a soaked instrument's loss, which goes with the other effects of heavy drizzle.
LOSS_ERROR = {"lidar": 0.3, "velocity": 2.0, "disdrometer": 0.8}
# A step must stand this many errors clear.
STEP_SIGNIFICANCE = 4.5
FEWEST_DAYS_FOR_LOSS = 5
# A day counts as no farther from the median than this many of its errors.
OUTLIER = 2.5


class Value(NamedTuple):
    """An estimate and its standard error; NaN with no evidence."""

    value: float = math.nan
    error: float = math.nan


def mean_of(*estimates: Value) -> Value:
    known = [estimate for estimate in estimates if estimate.error > 0]
    weight = sum(error**-2 for _, error in known)
    if not weight:
        return Value()
    return Value(sum(value / error**2 for value, error in known) / weight, weight**-0.5)


def soaked_loss(sums: Array, kind: str) -> Value:
    """The slope against wetness: within days, and between them as far as they agree.

    No change of calibration can bear on the first, but errors in wetness flatten it.
    """
    weight, wet, wet_squared, value, wet_value = sums[:, sums[0] > 0]
    spread = float((wet_squared - wet * wet / weight).sum())
    if spread < 1e-6:
        return Value()
    covariance = float((wet_value - wet * value / weight).sum())
    wet, value = wet / weight, value / weight
    if len(weight) >= FEWEST_DAYS_FOR_LOSS:
        scatter = np.var(value - covariance / spread * wet, ddof=1)
        weight = 1 / (1 / weight + max(scatter, DAY_SCATTER[kind] ** 2))
        wet = wet - np.average(wet, weights=weight)
        spread, covariance = spread + weight @ wet**2, covariance + weight @ (wet * value)
    return Value(covariance / spread, math.hypot(spread**-0.5, LOSS_ERROR[kind]))


def dry_offsets(sums: Array, loss: Value, kind: str) -> tuple[Array, Array]:
    """Each day's offset with dry instruments, and its error; NaN with no evidence."""
    weight = np.where(sums[0] > 0, sums[0], np.nan)
    wet = sums[1] / weight
    variance = 1 / weight + DAY_SCATTER[kind] ** 2 + (wet * loss.error) ** 2
    return sums[3] / weight - loss.value * wet, np.sqrt(variance)


def either(first: tuple[Array, Array], second: tuple[Array, Array]) -> tuple[Array, Array]:
    """Two daily series as one, in which a change from one kind to the other is no step."""
    apart = (second[0] - first[0])[np.isfinite(second[0] - first[0])]
    values = np.stack([first[0], second[0] - (np.median(apart) if len(apart) else 0)])
    weights = np.nan_to_num(np.stack([first[1], second[1]]) ** -2.0) * np.isfinite(values)
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    return np.nansum(values * weights, axis=0) / total, total**-0.5


def between_steps(values: Array, errors: Array, least: float) -> Array:
    """Number the stretches of days between steps. A day without evidence joins the one before."""
    known = np.flatnonzero(np.isfinite(values))
    parts = np.zeros(len(values), int)
    if len(known) < 2:
        return parts
    weight = np.cumsum(errors[known] ** -2.0)
    total = np.cumsum(values[known] * errors[known] ** -2.0)
    before, after = weight[:-1], weight[-1] - weight[:-1]
    step = abs((total[-1] - total[:-1]) / after - total[:-1] / before)
    score = np.where(step > least, step / np.sqrt(1 / before + 1 / after), 0)
    if score.max() < STEP_SIGNIFICANCE:
        return parts
    at = known[score.argmax() + 1]
    earlier, later = (
        between_steps(values[s], errors[s], least) for s in (slice(at), slice(at, None))
    )
    return np.concatenate([earlier, later + earlier[-1] + 1])


def pooled(values: Array, errors: Array, days: Array) -> Value:
    """The weighted mean, whose error grows if the days scatter more than they should."""
    used = days & np.isfinite(values)
    if not used.any():
        return Value()
    values, errors = values[used], errors[used]
    weights, middle = errors**-2.0, np.median(values)
    near = np.clip(values, middle - OUTLIER * errors, middle + OUTLIER * errors)
    mean = float(near @ weights / weights.sum())
    excess = (values - mean) ** 2 @ weights / max(len(values) - 1, 1)
    return Value(mean, math.sqrt(max(excess, 1) / weights.sum()))
