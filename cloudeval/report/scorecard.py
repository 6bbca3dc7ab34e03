"""The scorecard that the pages, the console and the CSV all show: models down, questions across."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from cloudeval.pipeline.matching.day import RUN_SEPARATOR
from cloudeval.results import verdicts
from cloudeval.results.layout import OWN_FLUX
from cloudeval.results.summary import FILES_OWN
from cloudeval.results.summary_types import Estimate, ModelSummary, Summary

PAPER = "paper"
UNCLEAR, WITHHELD = "cannot tell", "withheld"


class Question(NamedTuple):
    """`figure` is the name of the figure that shows it."""

    topic: str
    detail: str
    figure: str

    def __str__(self) -> str:
        return f"{self.topic} {self.detail}"


QUESTIONS = {
    "frequency_ratio_cloud_base": Question("How often", "at base", "fig04_flux_{model}"),
    "frequency_ratio_surface": Question("How often", "at ground", "fig04_flux_{model}"),
    "mean_ratio_cloud_base": Question("How much", "at base", "fig04_flux_{model}"),
    "mean_ratio_surface": Question("How much", "at ground", "fig04_flux_{model}"),
    "survival_ratio": Question("What survives", "to ground", "survival"),
    "lwp_mean_ratio": Question("LWP", "mean", "fig02_lwp"),
}
_NEEDS_DISDROMETER = ("frequency_ratio_surface", "survival_ratio")


class Cell(NamedTuple):
    """`remark` says why there is no interval; `flips` names the choices that change the verdict."""

    question: Question
    ratio: Estimate
    verdict: str
    remark: str
    flips: list[str]
    figure: str


class Row(NamedTuple):
    """`tags` qualify all of its verdicts."""

    name: str
    label: str
    tags: list[str]
    sentence: str
    cells: list[Cell]


def is_run(summary: Summary, name: str) -> bool:
    """Whether this is one of the many runs of `whatif`, which stay in the background."""
    return "ranking" in summary and RUN_SEPARATOR in name


def headline_models(summary: Summary) -> dict[str, ModelSummary]:
    return {name: model for name, model in summary["models"].items() if not is_run(summary, name)}


def flipping_choices(model: ModelSummary, ratio: str) -> list[str]:
    """The paper's method is expected to differ, so it does not count."""
    if model["verdicts"][ratio]["withheld"]:
        return []
    return [
        choice
        for choice, checks in model["checks"].items()
        if choice != PAPER and ratio in checks and checks[ratio]["flips"]
    ]


def _cell(name: str, model: ModelSummary, ratio: str) -> Cell:
    found, question, remark = model["verdicts"][ratio], QUESTIONS[ratio], ""
    estimate, lower, _ = found["ratio"]
    if found["withheld"]:
        remark = WITHHELD
    elif math.isnan(estimate):
        remark = "gauge only" if model["gauge_only"] and ratio in _NEEDS_DISDROMETER else "no ratio"
    elif math.isnan(lower):
        remark = "too few days" if 0 < estimate < math.inf else "no interval"
    flips, figure = flipping_choices(model, ratio), question.figure.format(model=name)
    return Cell(question, found["ratio"], found["verdict"], remark, flips, figure)


def _places(found: Mapping[str, str], kind: str, verdict: str) -> str:
    base, ground = (found[f"{kind}_ratio_{place}"] == verdict for place in verdicts.PLACE_WORDS)
    return (
        "" if not (base or ground) else "at " + " and ".join(["base"] * base + ["ground"] * ground)
    )


def _faults(found: Mapping[str, str], who: str) -> list[str]:
    """A clause on drizzle, one on its survival and one on LWP, where each is wrong."""
    ways: dict[str, list[str]] = {}
    for kind, verdict, words in (
        ("frequency", "higher", "too often"),
        ("frequency", "lower", "too seldom"),
        ("mean", "higher", "too much"),
        ("mean", "lower", "too little"),
    ):
        if where := _places(found, kind, verdict):
            ways.setdefault(where, []).append(words)
    how = ", and ".join(f"{' and '.join(words)} {where}" for where, words in ways.items())
    clauses = [f"{who} drizzles {how}"] if ways else []
    whose = "its" if ways else f"{who}'s"
    amounts = {"higher": "too much", "lower": "too little"}
    if amount := amounts.get(found["survival_ratio"]):
        clauses.append(f"{amount} of {whose} drizzle survives the fall")
    if amount := amounts.get(found["lwp_mean_ratio"]):
        same = ways and who == verdicts.THE_MODEL
        clauses.append(f"{'it' if same else verdicts.THE_MODEL} holds {amount} liquid water")
    return clauses


def _no_fault(model: ModelSummary, who: str, reference: str) -> str:
    found = [model["verdicts"][ratio] for ratio in QUESTIONS]
    if errors := [v["dominant_error"] for v in found if not math.isnan(v["ratio"].lower)]:
        only_lwp = all(math.isnan(v["ratio"].lower) for v in found[:-1])
        what = "the model's LWP" if only_lwp else who
        short = verdicts.too_few_spells(model) or 2 * errors.count("sampling") >= len(errors)
        helps = "; more days would help" + " little" * (not short)
        return f"we cannot tell {what} from {reference}" + helps * any(errors)
    if any(v["verdict"] == UNCLEAR for v in found):
        return f"there are too few days for a verdict on {who}"
    if any(v["withheld"] for v in found):
        return f"there is no verdict on {who}"
    at_base = model["cloud_base"]
    if at_base["samples"]["model"]:
        share = verdicts.percent(at_base["frequency"]["model"][0])
        return f"{who} drizzles at base in {share} of its warm cloud, with nothing to compare"
    if model["lwp"]["samples"]["model"]:
        return "the model has warm cloud, but no flux or LWP could be compared"
    return "none of the model's time steps with data has warm shallow cloud"


def sentence(model: ModelSummary, reference: str) -> str:
    """All that the row says of a model, or of the offline scheme that gave it a flux."""
    found = {ratio: verdict["verdict"] for ratio, verdict in model["verdicts"].items()}
    who = verdicts.THE_MODEL if model["subject"] == verdicts.THE_MODEL else "the offline scheme"
    clauses = _faults(found, who) or [_no_fault(model, who, reference)]
    if count := sum(found[ratio] == WITHHELD for ratio in QUESTIONS):
        clauses.append("1 verdict is withheld" if count == 1 else f"{count} verdicts are withheld")
    text = "; ".join(clauses) + " (cloud base estimated)" * model["estimated_base"]
    return f"{text[0].upper()}{text[1:]}."


def row_of(name: str, model: ModelSummary, reference: str) -> Row:
    tags = [] if model["flux_source"] == FILES_OWN else [model["flux_source"]]
    cells = [_cell(name, model, ratio) for ratio in QUESTIONS]
    return Row(name, model["label"], tags, sentence(model, reference), cells)


def scorecard(summary: Summary) -> list[Row]:
    """Empty where models meet only their own flux, which would give ones throughout."""
    if summary["reference"] == OWN_FLUX:
        return []
    return [row_of(*item, summary["reference"]) for item in headline_models(summary).items()]
