"""Confidence intervals from resampling blocks of whole days."""

import functools
import math
from collections.abc import Iterable

import numpy as np
from scipy.special import stdtrit

from evaluation.options import StatisticsOptions
from retrievals.arrays import Array
from retrievals.constants import NORMAL_QUANTILE

BOUNDS = ("estimate", "lower", "upper")
# The correlation of one day with the next that is assumed, as surely as so many days would show it.
USUAL_PERSISTENCE, _ITS_DAYS = 0.5, 15
_MOST_PERSISTENT = 0.9
# A statistic that this share of the resamples cannot give has no interval.
_MAX_UNDEFINED = 0.1


def _variance_of_sum(count: int, persistence: float) -> float:
    """Of so many days in a row, over that of as many independent ones."""
    lags = np.arange(1, count)
    return float(1 + 2 * (1 - lags / max(count, 1)) @ persistence**lags)


@functools.lru_cache(maxsize=8)
def _weights(count: int, run: int, resamples: int, seed: int, stream: int) -> Array:
    """How often each day is drawn, on (resample, day); row 0 is the data."""
    generator = np.random.default_rng([seed, stream])
    starts = generator.integers(count, size=(resamples, -(-count // run), 1))
    drawn = (starts + np.arange(run)).reshape(resamples, -1)[:, :count] % count
    drawn += count * np.arange(resamples)[:, None]
    return np.vstack(
        [np.ones(count), np.bincount(drawn.ravel(), minlength=drawn.size).reshape(-1, count)]
    )


def persistence_of(series: Iterable[Array]) -> float:
    """The day-to-day correlation of the most persistent of some daily series, with gaps as NaN."""
    found = []
    for values in series:
        known = values[np.isfinite(values)]
        count, anomaly = len(known), known - known.mean() if len(known) else known
        if count > 3 and anomaly @ anomaly > 1e-12:
            raw = anomaly[1:] @ anomaly[:-1] / (anomaly @ anomaly)
            # A short series understates its own persistence.
            unbiased = raw + (1 + 4 * raw) / count
            found.append((count * unbiased + _ITS_DAYS * USUAL_PERSISTENCE) / (count + _ITS_DAYS))
    return float(np.clip(max(found, default=USUAL_PERSISTENCE), 0, _MOST_PERSISTENT))


class DayBootstrap:
    """A seeded circular block bootstrap over the days that have data.

    Every statistic is a function of sums over days. `totals` gives those sums for the data
    (row 0) and for each resample; `interval` turns the statistic's rows into bounds.

    Weather persists, so days are drawn in runs, the longer the larger `persistence`, the
    correlation from one day to the next. The percentile interval is then too narrow, and is
    widened for the correlation that is cut at the runs' ends, and for their fewness (Student's t).

    Attributes:
        spells: How many independent days the days are worth.
    """

    def __init__(
        self,
        days: Array,
        options: StatisticsOptions,
        *,
        stream: int = 0,
        persistence: float = USUAL_PERSISTENCE,
    ) -> None:
        self.days = np.unique(days)
        self._min_days = options.min_days
        count = len(self.days)
        self.spells = count / _variance_of_sum(count, persistence)
        self._weights = np.ones((options.resamples + 1, count))
        self._widening = math.nan
        if count < options.min_days:
            return
        # The length that errs least for an autoregression of the first order.
        best = (2 * persistence / (1 - persistence**2)) ** (2 / 3) * (1.5 * count) ** (1 / 3)
        run = max(1, min(round(best), count // 4))
        self._weights = _weights(count, run, options.resamples, options.seed, stream)
        true = _variance_of_sum(count, persistence)
        resampled = _variance_of_sum(run, persistence) - run / count * true
        freedom = max(min(count / run - 1, 1.5 * self.spells), 2)
        self._widening = (
            math.sqrt(true / resampled) * float(stdtrit(freedom, 0.975)) / NORMAL_QUANTILE
        )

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
