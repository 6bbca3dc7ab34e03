"""Plain sentences computed from the scores."""

import math
from collections.abc import Sequence
from typing import Any

from cloudeval.results.summary_types import ModelSummary, Quantity, by_place

PLACE_WORDS = {"cloud_base": "At cloud base", "surface": "At the ground"}
# A bound this near to 1 is printed as 1, and may differ from it by rounding alone.
_ROUNDING = 0.005


def judge(ratio: Sequence[float]) -> str:
    """'higher', 'lower' or 'cannot tell' from a ratio's estimate and bounds; '' with no ratio."""
    estimate, lower, upper = ratio
    if math.isnan(estimate):
        return ""
    # Comparisons with a missing bound are false, so no interval is 'cannot tell' too.
    if lower > 1 + _ROUNDING:
        return "higher"
    return "lower" if upper < 1 - _ROUNDING else "cannot tell"


def figure(value: float) -> str:
    """A number to two or three significant digits."""
    if math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞"
    if 100 <= abs(value) < 1e5:
        return f"{value:.0f}"
    return f"{value:#.2g}".rstrip(".") if abs(value) < 1 or abs(value) >= 1e5 else f"{value:#.3g}"


def percent(share: float) -> str:
    if math.isnan(share):
        return "–"
    return f"{100 * share:.1f} %" if 0 < share < 0.0995 else f"{100 * share:.0f} %"


def with_interval(values: Sequence[float], style: Any = figure) -> str:
    """'2.50 (1.90 to 3.40)', or the estimate alone where there is no interval."""
    estimate, lower, upper = values
    if math.isnan(lower):
        return str(style(estimate))
    return f"{style(estimate)} ({style(lower)} to {style(upper)})"


def _conclusion(ratio: Sequence[float], higher: str, lower: str) -> str:
    verdict = judge(ratio)
    if math.isnan(ratio[1]):
        return f"ratio {figure(ratio[0])}, but too few days bear on it, so we cannot tell"
    stated = f"ratio {figure(ratio[0])}, 95 % interval {figure(ratio[1])} to {figure(ratio[2])}"
    if verdict == "cannot tell":
        return f"{stated}, so we cannot tell whether they differ"
    return f"{stated}, so {higher if verdict == 'higher' else lower}"


def _frequency(place: str, scores: Quantity, reference: str, gauge_only: bool) -> str:
    model, observed = (scores["frequency"][side][0] for side in ("model", "obs"))
    start = f"{PLACE_WORDS[place]} it drizzles in {percent(model)} of its warm cloud"
    if math.isnan(observed):
        return f"{start}; there is nothing to compare that with."
    if gauge_only and place == "surface":
        return f"{start}. A gauge cannot see light drizzle, so there is no verdict on that."
    if model == observed == 0:
        return f"{PLACE_WORDS[place]} it never drizzles, and none is found in {reference} either."
    conclusion = _conclusion(
        scores["frequency_ratio"], "it drizzles too often", "it drizzles too seldom"
    )
    return f"{start}, against {percent(observed)} in {reference}: {conclusion}."


def sentences(scores: ModelSummary, reference: str) -> list[str]:
    """The verdict on one model. `scores` is its entry in the summary, with numbers as triples."""
    if not scores["steps"]["model"]:
        return ["None of its time steps holds data."]
    if not scores["lwp"]["samples"]["model"] and not scores["cloud_base"]["samples"]["model"]:
        return [f"None of its {scores['steps']['model']} time steps has warm shallow cloud."]
    lines = []
    if not scores["steps"]["obs"]:
        lines.append("No observed window falls on its time steps, so it is described alone.")
    for place, at in by_place(scores).items():
        words = PLACE_WORDS[place]
        if at["samples"]["model"]:
            lines.append(_frequency(place, at, reference, scores["gauge_only"]))
        if judge(at["mean_ratio"]):
            mean = _conclusion(at["mean_ratio"], "it is too large", "it is too small")
            by_gauge = scores["gauge_only"] and place == "surface"
            caveat = " (by gauge, which misses light drizzle)" * by_gauge
            lines.append(f"{words}, its mean flux against that in {reference}{caveat}: {mean}.")
    survival = scores["survival"]
    if judge(survival["ratio"]):
        model, observed = (percent(survival["share"][side][0]) for side in ("model", "obs"))
        conclusion = _conclusion(survival["ratio"], "too much survives", "too little survives")
        lines.append(
            f"Of its cloud-base flux {model} reaches the ground, against {observed} in "
            f"{reference}: {conclusion}."
        )
    if judge(scores["lwp"]["mean_ratio"]):
        lwp = _conclusion(scores["lwp"]["mean_ratio"], "it is too large", "it is too small")
        lines.append(f"Its mean liquid water path against that in {reference}: {lwp}.")
    return lines or ["It has warm cloud, but no flux or LWP could be compared."]
