"""The report of an evaluation, and the page that compares sites."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import numpy as np
import xarray as xr

from cloudeval.figures.gallery import Drawn
from cloudeval.records.writers import write_text
from cloudeval.results import verdicts
from cloudeval.results.summary import from_json
from cloudeval.results.summary_types import Scores, Summary, by_place

_RATIO_HEADINGS = {
    "frequency_ratio_cloud_base": "Frequency at base",
    "frequency_ratio_surface": "Frequency at ground",
    "mean_ratio_cloud_base": "Mean at base",
    "mean_ratio_surface": "Mean at ground",
    "survival_ratio": "Survival",
}
_VARIANTS = {
    "fit": "The fit: largest flux of each profile, in bins of D₀",
    "every_pixel": "Every radar-lidar pixel",
    "bins_of_flux": "Bins of flux instead of D₀",
    "above_floor": "Only fluxes above the floor",
    "from_80_um": "Only drops from 80 µm",
    "radar_lidar_only": "Without the disdrometer",
}


def _day_ranges(days: Sequence[str]) -> str:
    dates = np.array(days, "datetime64[D]")
    runs = np.split(dates, np.flatnonzero(np.diff(dates).astype(int) > 1) + 1)
    return ", ".join(str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)


def _unbroken(number: str) -> str:
    """A number and its interval, which a narrow table may break only before the bracket."""
    return number.replace(" ", "\N{NO-BREAK SPACE}").replace("\N{NO-BREAK SPACE}(", " (")


def _headline_ratios(scores: Scores) -> list[Sequence[float]]:
    places = by_place(scores).values()
    ratios = [at["frequency_ratio"] for at in places] + [at["mean_ratio"] for at in places]
    return [*ratios, scores["survival"]["ratio"]]


def _render(template: str, path: Path, **context: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cloudeval.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "interval": lambda values: _unbroken(verdicts.with_interval(values)),
        "share": lambda values: _unbroken(verdicts.with_interval(values, verdicts.percent)),
        "figure": verdicts.figure,
        "judge": verdicts.judge,
        "headline_ratios": _headline_ratios,
        "day_ranges": _day_ranges,
        "words": lambda name: name.replace("_", " "),
    }
    page = environment.get_template(template).render(headings=_RATIO_HEADINGS, **context)
    write_text(page, path)


def _choices(settings: Mapping[str, Any]) -> dict[str, str]:
    matching, threshold = settings["matching"], settings["statistics"]["surface_threshold"]
    return {
        "other_window": "Advection window"
        if matching["window"] == "step"
        else "Whole step as window",
        "single_layer": "Single-layer cloud only",
        "other_flux": "Z-law flux"
        if matching["cloud_base_flux"] == "radar-lidar"
        else "Radar-lidar flux",
        "surface_threshold": f"Threshold of {threshold:g} at the ground",
    } | ({"paper": "The paper's method"} if "calibration" in settings else {})


def write_report(result: xr.DataTree, figures: Sequence[Drawn], path: Path) -> None:
    """One page that needs no other file and no network."""
    summary = from_json(result.attrs["summary"])
    _render(
        "report.html",
        path,
        summary=summary,
        figures=[(f, base64.b64encode(f.image.read_bytes()).decode()) for f in figures],
        choices=_choices(summary["settings"]),
        variants=_VARIANTS,
        sources=result.attrs["source"].splitlines(),
        input_count=len(result.attrs["inputs"].splitlines()),
    )


def write_site_comparison(
    summaries: Mapping[str, Summary], failures: Mapping[str, str], path: Path
) -> None:
    """The headline numbers of several sites, whose reports are in folders beside the page."""
    links = {name: f"{quote(name)}/report.html" for name in summaries}
    _render("sites.html", path, summaries=summaries, failures=failures, links=links)
