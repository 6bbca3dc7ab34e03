"""The ratios that verdicts are read from, with sampling and systematic error in one interval."""

import numpy as np

from evaluation.scores import doubts
from evaluation.scores.distributions import LWP_BINS
from evaluation.scores.samples import QUANTITIES, Pair
from evaluation.warm_cloud import exceeds
from retrievals.arrays import Array
from retrievals.constants import DECIBEL, NORMAL_QUANTILE

# Each ratio's variable among the scores, and its place there.
RATIOS: dict[str, tuple[str, tuple[int, ...]]] = {
    "frequency_ratio_cloud_base": ("flux_frequency_ratio", (0,)),
    "frequency_ratio_surface": ("flux_frequency_ratio", (1,)),
    "mean_ratio_cloud_base": ("flux_mean_ratio", (0,)),
    "mean_ratio_surface": ("flux_mean_ratio", (1,)),
    "survival_ratio": ("survival_ratio", ()),
    "lwp_mean_ratio": ("lwp_mean_ratio", ()),
    "lwp_frequency_ratio": ("lwp_frequency_ratio", ()),
}
ERROR_SOURCES = ("sampling", *doubts.SOURCES)


def with_systematic_errors(scores: dict[str, Array], pair: Pair, floor: float) -> dict[str, Array]:
    """The scores with their ratios' intervals widened, and what each source of error adds.

    Each error is taken to both ends of its range in all the days at once. The shifts of a ratio's
    logarithm add in quadrature, downwards and upwards apart.
    """
    sampling = np.stack([scores[variable][at] for variable, at in RATIOS.values()])
    squares = np.zeros((len(RATIOS), len(ERROR_SOURCES), 2))
    with np.errstate(all="ignore"):
        squares[:, 0] = np.log(sampling[:, 1:] / sampling[:, :1]) ** 2
        if pair.doubts:
            used = {names: pair.used(*names) for names in (*zip(QUANTITIES), QUANTITIES[:2])}
            central = _log_ratios(pair.as_seen(), used, floor)
            squares[:, -1] = (NORMAL_QUANTILE * DECIBEL * doubts.MATCHING_BIAS) ** 2
        for doubt in pair.doubts:
            ends = [
                _log_ratios(pair.as_seen(doubt.side, by), used, floor)
                for by in (doubt.low, doubt.high)
            ]
            shifts = np.nan_to_num(np.stack(ends) - central, posinf=np.inf, neginf=-np.inf)
            extremes = np.stack([shifts.min(axis=0, initial=0), shifts.max(axis=0, initial=0)], -1)
            squares[:, ERROR_SOURCES.index(doubt.source)] += extremes**2
        bounds = sampling[:, :1] * np.exp(np.sqrt(squares.sum(axis=1)) * [-1, 1])
    # A ratio of zero or infinity has bounds of its own, which no factor moves.
    widened = (sampling[:, 0] > 0) & np.isfinite(sampling[:, 0]) & bool(pair.doubts)
    for (variable, at), interval, applies in zip(RATIOS.values(), bounds, widened, strict=True):
        if applies:
            scores[variable][at][1:] = interval
    return scores | {"ratio_sampling": sampling, "ratio_error": np.sqrt(squares) / DECIBEL}


def _log_ratios(
    pair: Pair, used: dict[tuple[str, ...], tuple[Array, Array]], floor: float
) -> Array:
    """In the order of `RATIOS`."""
    sides = []
    for index, side in enumerate(pair.sides()):
        base, ground, lwp = (side.values[name][used[name,][index]] for name in QUANTITIES)
        wet = used[QUANTITIES[:2]][index] & exceeds(side.values["lwf_cloud_base"], floor)
        survival = side.values["lwf_surface"][wet].sum() / side.values["lwf_cloud_base"][wet].sum()
        counted = (
            exceeds(base, floor),
            exceeds(ground, floor),
            base,
            ground,
            np.array([survival]),
            lwp,
            exceeds(lwp, LWP_BINS.threshold),
        )
        sides.append([values.sum() / np.float64(len(values)) for values in counted])
    return np.log(np.divide(sides[0], sides[1]))
