"""PDFs of liquid water path and of flux: Figs. 2 to 7 of O'Connor et al."""

import json
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cloudeval.errors import CloudevalError
from cloudeval.figures import common
from cloudeval.figures.common import Result
from cloudeval.figures.numbers import Numbers
from cloudeval.figures.style import COLOURS, OBSERVED, decades, flux_axis, legend, panels, say
from retrievals.arrays import Array

PLACE_TITLES = {"cloud_base": "At cloud base", "surface": "At the ground"}
_PDF_LABEL = "Probability per unit log₁₀"
_FEW_DAYS = "Too few days for intervals"


def _draw_pdf(ax: Axes, of: Numbers, name: str, bins: str, label: str, **style: Any) -> Array:
    """Draw the PDF `name`_pdf over `bins` with its band, and return it."""
    pdf = of[f"{name}_pdf"]
    estimate, lower, upper = pdf.T
    if not np.isfinite(estimate).any():
        return pdf
    edges = common.log_edges(of[bins])
    if np.isfinite(lower).any():
        ax.stairs(upper, edges, baseline=lower, fill=True, color=style["color"], alpha=0.12, lw=0)
    label += f" (n = {int(of[f'{name}_samples'])})"
    ax.stairs(estimate, edges, label=label, **{"lw": 1.6, **style})
    return pdf


def _finish(ax: Axes, pdfs: list[Array], why_empty: str, remarks: list[str]) -> None:
    estimates = np.concatenate([[0], *(pdf[:, 0] for pdf in pdfs)])
    bands = np.concatenate([[0], *(pdf[:, 2] for pdf in pdfs)])
    peak = np.nanmax(estimates)
    ax.set_ylabel(_PDF_LABEL)
    if not np.isfinite(estimates[1:]).any():
        say(ax, why_empty)
    elif not peak:
        say(ax, "No sample is above the floor")
    if any(map(common.lacks_intervals, pdfs)):
        remarks = [*remarks, _FEW_DAYS]
    for remark in remarks if np.isfinite(estimates[1:]).any() else ():
        ax.plot([], [], " ", label=remark)
    legend(ax, loc="upper right")
    # Room for the legend above the curves; a wide band may run off the top.
    room = max(0.93 - 0.07 * len(ax.get_legend_handles_labels()[0]), 0.4)
    ax.set_ylim(0, max(peak / room, 1.05 * min(np.nanmax(bands), 2 * peak)) or 1)


def _flux_panel(ax: Axes, statistics: Numbers, place: str, measured: bool) -> None:
    edges = common.log_edges(statistics["flux_bin"])
    flux_axis(ax, "x", "Liquid water flux", (edges[0], edges[-1]))
    ax.set_title(PLACE_TITLES[place], loc="left", fontsize=10)
    if place == "surface" and measured:
        threshold = json.loads(statistics.attribute("settings"))["statistics"]["surface_threshold"]
        ax.axvspan(edges[0], threshold, color="#FCF6DC", zorder=0, label="Under-measured")


def plot_lwp(result: Result, ax: Axes | None = None) -> Figure:
    """PDFs of liquid water path in every model, and in the observations on one's grid."""
    statistics = common.statistics_of(result)
    figure, [panel] = panels(ax=ax, size=(6.4, 4.2))
    models = common.models_with_own_cloud(statistics)
    pdfs, remarks = [], []
    for model in models:
        of = statistics.sel(model=model, side="model")
        label = common.model_label(statistics, model, with_flux=False)
        colour = common.model_style(statistics, model)["color"]
        pdfs.append(_draw_pdf(panel, of, "lwp", "lwp_bin", label, color=colour))
    observed = common.best_observed(statistics, "lwp_samples")
    if observed and not common.against_own_flux(statistics):
        of = statistics.sel(model=observed[0], side="obs")
        grid = common.model_label(statistics, observed[0], with_flux=False)
        label = f"{common.observed_label(statistics)} on the grid of {grid}"
        pdfs.append(_draw_pdf(panel, of, "lwp", "lwp_bin", label, color=OBSERVED, ls="--"))
    else:
        remarks.append("No observed LWP")
    edges = common.log_edges(statistics["lwp_bin"])
    panel.set(xscale="log", xlim=(edges[0], edges[-1]), xlabel="Liquid water path (kg m⁻²)")
    decades(panel.xaxis, powers=False)
    _finish(panel, pdfs, "No warm cloud with LWP" if models else "No model was given", remarks)
    return common.sign(figure, statistics, ax is None)


def plot_observed_flux(result: Result, ax: Axes | None = None) -> Figure:
    """PDFs of observed flux at base and ground: single profiles, and on a model's grid."""
    statistics = common.statistics_of(result)
    figure, axes = panels(1, 2, ax)
    own_flux = common.against_own_flux(statistics)
    models = [] if own_flux else common.best_observed(statistics, "flux_samples")
    for panel, place in zip(axes, PLACE_TITLES, strict=True):
        pdfs, remarks = [], []
        if "raw_pdf" in statistics:
            of = statistics.sel(place=place)
            pdfs.append(_draw_pdf(panel, of, "raw", "flux_bin", "Single profiles", color=OBSERVED))
            if place == "surface" and not statistics["raw_surface_by_disdrometer"]:
                remarks.append("By gauge: blind to light drizzle")
        for model in models:
            of = statistics.sel(model=model, side="obs", place=place)
            label = f"On the grid of {common.model_label(statistics, model, with_flux=False)}"
            pdfs.append(_draw_pdf(panel, of, "flux", "flux_bin", label, color=COLOURS[6], ls="--"))
        _flux_panel(panel, statistics, place, any(np.isfinite(pdf).any() for pdf in pdfs))
        panel.set_title(
            f"{PLACE_TITLES[place]}: {common.observed_label(statistics)}", loc="left", fontsize=10
        )
        _finish(panel, pdfs, "No observed warm cloud with this flux", remarks)
    return common.sign(figure, statistics, ax is None)


def plot_model_flux(
    result: Result, ax: Axes | None = None, *, model: str | None = None, season: str | None = None
) -> Figure:
    """PDFs of one model's flux (by default the first's) against the observations on its grid.

    A `season` ('DJF', 'MAM', 'JJA' or 'SON') needs an evaluation that was split by season.
    """
    statistics = common.statistics_of(result)
    models = common.models_of(statistics)
    model = model or next(iter(models), "")
    if model not in models:
        raise CloudevalError(f"The result has no model '{model}'. It has: {', '.join(models)}.")
    if season and season not in statistics.words("season"):
        raise CloudevalError(f"The result has no season '{season}'. Evaluate with seasons on.")
    figure, axes = panels(1, 2, ax)
    of = statistics.sel(model=model, season=season or "")
    score = "season_flux" if season else "flux"
    colour = common.model_style(statistics, model)["color"]
    label, reference = common.model_label(statistics, model), common.reference_label(statistics)
    for panel, place in zip(axes, PLACE_TITLES, strict=True):
        modelled, observed = (of.sel(side=side, place=place) for side in ("model", "obs"))
        pdfs = [
            _draw_pdf(panel, modelled, score, "flux_bin", label, color=colour),
            _draw_pdf(panel, observed, score, "flux_bin", reference, color=OBSERVED, ls="--"),
        ]
        samples = [side[f"{score}_samples"] for side in (modelled, observed)]
        remarks = [] if samples[1] else ["No observations to compare with"]
        remarks += [] if samples[0] else ["No such flux in the model"]
        if place == "surface" and of["gauge_only"]:
            remarks.append("By gauge: blind to light drizzle")
        measured = bool(samples[1]) and not common.against_own_flux(statistics)
        _flux_panel(panel, statistics, place, measured)
        lwp_only = str(of["flux_source"]) == "LWP only"
        why = "holds no flux: LWP only" if lwp_only else "has no warm shallow cloud"
        name = common.model_label(statistics, model, with_flux=False)
        _finish(panel, pdfs, f"{name}\n{why}", remarks)
    return common.sign(figure, statistics, ax is None, season or "")
