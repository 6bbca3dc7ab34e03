"""How often the 95 % intervals hold the true value, on simulated weather that persists.

python scripts/interval_coverage.py [--trials 1000]
"""

import argparse

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

from evaluation.options import StatisticsOptions
from evaluation.scores.comparison import Comparison
from evaluation.scores.samples import Side, pair_sides

FLOOR = 1e-7
PER_DAY = 6
# Log10 of flux is normal about the floor with deviation 0.5; the model's lies 0.25 higher.
TRUTH = {
    "flux_frequency": norm.cdf(0.5),
    "flux_frequency_ratio": norm.cdf(0.5) / 0.5,
    "flux_mean_ratio": 10**0.25,
}


def weather(random: np.random.Generator, days: int, persistence: float) -> np.ndarray:
    """Unit normal noise. Half its variance is the day's, with this correlation to the next day."""
    shocks = random.normal(size=days + 30)
    daily = lfilter([np.sqrt(1 - persistence**2)], [1, -persistence], shocks)[30:]
    return (np.repeat(daily, PER_DAY) + random.normal(size=days * PER_DAY)) / np.sqrt(2)


def side(base: np.ndarray, surface: np.ndarray | None = None) -> Side:
    """Samples that are all selected; by default a quarter of their flux reaches the ground."""
    count, every = len(base), np.ones(len(base), bool)
    surface = base / 4 if surface is None else surface
    values = {"lwf_cloud_base": base, "lwf_surface": surface, "lwp": np.full(count, 0.1)}
    day = np.arange(count) // PER_DAY
    return Side(day, np.ones(count), every, every, every, np.full(count, 700), values)


def coverage(days: int, persistence: float, trials: int, paired: bool = True) -> np.ndarray:
    """The share of trials whose interval holds each value of TRUTH."""
    random, options, hits = np.random.default_rng(days), StatisticsOptions(resamples=400), []
    for _ in range(trials):
        observed, own = (weather(random, days, persistence) for _ in range(2))
        modelled = 0.6 * observed + 0.8 * own if paired else own
        model, obs = (side(FLOOR * 10 ** (z / 2)) for z in (modelled + 0.5, observed))
        found = Comparison(pair_sides(model, obs, paired), FLOOR, options).scores()
        bounds = {name: found[name].reshape(-1, 3)[0, 1:] for name in TRUTH}
        hits.append([low <= TRUTH[name] <= high for name, (low, high) in bounds.items()])
    return np.mean(hits, axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trials", type=int, default=1000)
    trials = parser.parse_args().trials
    print("| Days | Day-to-day correlation | Frequency | Ratio of frequencies | Ratio of means |")
    print("|---|---|---|---|---|")
    for days in (14, 60, 540):
        for persistence in (0.0, 0.5, 0.8):
            shares = " | ".join(f"{100 * s:.0f} %" for s in coverage(days, persistence, trials))
            print(f"| {days} | {persistence} | {shares} |")


if __name__ == "__main__":
    main()
