"""The headline numbers as plain text."""

from collections.abc import Sequence

from cloudeval.pipeline.day_matching import RUN_SEPARATOR
from cloudeval.results.layout import OWN_FLUX
from cloudeval.results.summary import FILES_OWN
from cloudeval.results.summary_types import ModelSummary, Summary, by_place
from cloudeval.results.verdicts import figure, percent, with_interval


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _frequency_rows(model: ModelSummary) -> list[list[str]]:
    rows = []
    for place, words in (("cloud_base", "base"), ("surface", "ground")):
        at = by_place(model)[place]
        shares = [
            f"{percent(at['frequency'][side][0])} of {count}" if count else "-"
            for side, count in at["samples"].items()
        ]
        blind = model["gauge_only"] and place == "surface"
        ratio = "no verdict: gauge only" if blind else with_interval(at["frequency_ratio"])
        rows.append([model["label"], words, *shares, ratio.replace("–", "-")])
    return rows


def format_summary(summary: Summary) -> str:
    """How often each model drizzles beside its reference, and the ranking if there is one."""
    lines = [f"{summary['title']}, {summary['first_day']} to {summary['last_day']}"]
    models = summary["models"]
    if models:
        reference = "Own flux" if summary["reference"] == OWN_FLUX else "Observed"
        rows = [["Drizzle in warm cloud", "At", "Model", reference, "Ratio (95 % interval)"]]
        lines += [
            "",
            *_aligned(rows + [row for m in models.values() for row in _frequency_rows(m)]),
        ]
        notes = [
            m
            for name, m in models.items()
            if RUN_SEPARATOR not in name and m["flux_source"] != FILES_OWN
        ]
        lines += [f"{model['label']}: {model['flux_note']}" for model in notes]
    if observed := summary["observations"]:
        base, ground = (percent(share[0]) for share in observed["frequency"].values())
        warm = observed["profiles_by_status"]["warm_cloud"]
        drizzling = f"; {base} drizzle at base, {ground} at the ground" if warm else ""
        if warm and ground != "–" and not observed["surface_by_disdrometer"]:
            drizzling += " (by gauge, which misses light drizzle)"
        lines += ["", f"Observed: {warm} warm-cloud profiles{drizzling}"]
    if summary.get("ranking"):
        rows = [["Rank", "Run", f"Distance from {summary['reference']} (decades)"]]
        rows += [
            [str(rank), models[entry["model"]]["label"], figure(entry["distance"])]
            for rank, entry in enumerate(summary["ranking"], start=1)
        ]
        lines += ["", *_aligned(rows)]
    return "\n".join(lines)
