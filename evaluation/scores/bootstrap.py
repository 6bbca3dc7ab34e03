"""Confidence intervals from resampling blocks of whole days."""

import math

import numpy as np
from scipy.special import stdtrit

from evaluation.options import StatisticsOptions
from retrievals.arrays import Array

BOUNDS = ("estimate", "lower", "upper")
_NORMAL_QUANTILE = 1.959964
# A statistic that this share of the resamples cannot give has no interval.
_MAX_UNDEFINED = 0.1


class DayBootstrap:
    """A seeded circular block bootstrap over the days that have data.

    Every statistic is a function of sums over days. `totals` gives those sums for the data
    (row 0) and for each resample; `interval` turns the statistic's rows into bounds.

    Weather persists, so days are drawn in runs of about the square root of their number. The
    percentile interval is then too narrow, and is widened for the fewness of the runs (Student's
    t) and for the correlation that is cut at their ends, about one day's worth in each.
    """

    def __init__(self, days: Array, options: StatisticsOptions, *, stream: int = 0) -> None:
        self.days = np.unique(days)
        self._min_days = options.min_days
        count = len(self.days)
        self._weights = np.ones((options.resamples + 1, count))
        self._widening = math.nan
        if count < options.min_days:
            return
        run = max(1, min(math.isqrt(count), count // 4))
        generator = np.random.default_rng([options.seed, stream])
        starts = generator.integers(count, size=(options.resamples, -(-count // run), 1))
        drawn = (starts + np.arange(run)).reshape(options.resamples, -1)[:, :count] % count
        drawn += count * np.arange(options.resamples)[:, None]
        self._weights[1:] = np.bincount(drawn.ravel(), minlength=drawn.size).reshape(-1, count)
        runs = count / run
        student = float(stdtrit(runs - 1, 0.975))
        lost_variance = runs / (runs - 1) * (1 + 1 / run)
        self._widening = math.sqrt(lost_variance) * student / _NORMAL_QUANTILE

    def totals(self, day: Array, values: Array) -> Array:
        """Sums of values on (sample, ...) for the data and each resample: (resample, ...)."""
        per_day = np.zeros((len(self.days), *values.shape[1:]))
        np.add.at(per_day, np.searchsorted(self.days, day), values)
        return np.tensordot(self._weights, per_day, axes=1)

    def binned(self, day: Array, bin_index: Array, bins: int, values: Array | None = None) -> Array:
        """Counts, or sums of values, on (resample, bin). An index of -1 is in no bin."""
        inside = bin_index >= 0
        cell = np.searchsorted(self.days, day[inside]) * bins + bin_index[inside]
        weights = None if values is None else values[inside]
        per_day = np.bincount(cell, weights, len(self.days) * bins)
        return self._weights @ per_day.reshape(len(self.days), bins)

    def enough(self, day: Array) -> bool:
        """Whether samples on these days can bear an interval."""
        return len(np.unique(day)) >= self._min_days

    def interval(
        self, rows: Array, enough: Array | bool, *, log: bool = False, within: tuple[float, float]
    ) -> Array:
        """Estimate and 95 % bounds on a last axis. With `log` the widening is by a factor."""
        estimate = rows[0]
        ordered = np.sort(rows[1:], axis=0)
        defined = np.sum(~np.isnan(ordered), axis=0)
        ranks = np.stack([np.floor(0.025 * (defined - 1)), np.ceil(0.975 * (defined - 1))])
        bounds = np.take_along_axis(ordered, np.maximum(ranks, 0).astype(int), axis=0)
        with np.errstate(all="ignore"):
            if log:
                widened = estimate * (bounds / estimate) ** self._widening
            else:
                widened = estimate + (bounds - estimate) * self._widening
        lower, upper = np.clip(np.where(np.isnan(widened), bounds, widened), *within)
        usable = enough & (defined >= (1 - _MAX_UNDEFINED) * len(ordered)) & ~np.isnan(estimate)
        usable &= not math.isnan(self._widening)
        bounded = (np.minimum(lower, estimate), np.maximum(upper, estimate))
        return np.stack([estimate, *(np.where(usable, bound, np.nan) for bound in bounded)], -1)


ANY = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)
SHARE = (0.0, 1.0)
