"""Cloud-base flux against liquid water path and droplet number, beside the published laws."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cloudeval.figures import common
from cloudeval.figures.common import Result
from cloudeval.figures.numbers import Numbers
from cloudeval.figures.style import (
    MANY_POINTS,
    MUTED,
    OBSERVED,
    decades,
    flux_axis,
    legend,
    panels,
    say,
)
from cloudeval.results.verdicts import with_interval

_LINES = ("-", "--", "-.", (0, (4, 1, 1, 1, 1, 1)))
_FLUX_RANGE = (1e-7, 1e-3)


def plot_scaling(result: Result, ax: Axes | None = None) -> Figure:
    """Means over cloud systems, observed and modelled, with fitted exponents."""
    statistics = common.statistics_of(result)
    sources = statistics.words("scaling_source")
    figure, (by_water, by_number) = panels(1, 2, ax, size=(5.2, 4.0 + 0.09 * len(sources)))
    for index, source in enumerate(sources):
        of = statistics.sel(scaling_source=source)
        label = (
            common.model_label(statistics, source) if index else common.observed_label(statistics)
        )
        style = (
            common.model_style(statistics, source) if index else {"color": OBSERVED, "marker": "x"}
        )
        _draw_systems(by_water, of, label, style)
    number = float(statistics["published_number"]) / 1e6
    for law, line in zip(statistics.words("scaling_law"), _LINES, strict=True):
        of = statistics.sel(scaling_law=law)
        flux = np.where(of["published_flux"] > 0, of["published_flux"], np.nan)
        by_water.plot(of["lwp_bin"], flux, color=MUTED, ls=line, lw=0.6, alpha=0.5)
        inside = np.where(of["published_in_range"] == 1, flux, np.nan)
        by_water.plot(
            of["lwp_bin"], inside, color=MUTED, ls=line, lw=1.6, label=f"{law}, {number:.0f} cm⁻³"
        )
    by_water.set(xscale="log", xlim=(0.01, 1), xlabel="In-cloud liquid water path (kg m⁻²)")
    decades(by_water.xaxis, powers=False)
    flux_axis(by_water, "y", "Flux at cloud base", _FLUX_RANGE)
    if np.isnan(statistics["system_flux"]).all():
        say(by_water, "No drizzling cloud system with LWP")
    _draw_number(
        by_number, statistics.sel(scaling_source=sources[0]), common.observed_label(statistics)
    )

    handles, labels = by_water.get_legend_handles_labels()
    if ax is None:
        figure.legend(
            handles, labels, loc="outside lower center", ncols=2, fontsize=8, frameon=False
        )
    else:
        legend(by_water)
    return common.sign(figure, statistics, ax is None)


def _draw_systems(ax: Axes, of: Numbers, label: str, style: dict) -> None:
    if np.isnan(of["system_flux"]).all():
        return
    exponent = of["scaling_lwp_exponent"].tolist()
    if np.isnan(of["scaling_lwp_exponent"][0]):
        label += ": too few systems for a fit"
    else:
        label += f": LWP exponent {with_interval(exponent)}"
    ax.plot(
        of["system_lwp"],
        of["system_flux"],
        ls="",
        ms=3,
        alpha=0.6,
        label=label,
        rasterized=of["system_flux"].size > MANY_POINTS,
        **style,
    )


def _draw_number(ax: Axes, of: Numbers, label: str) -> None:
    ax.set(xscale="log", xlim=(10, 1000), xlabel="Droplet number (cm⁻³)")
    decades(ax.xaxis, powers=False)
    flux_axis(ax, "y", "Flux at cloud base", _FLUX_RANGE)
    if np.isnan(of["system_number"]).all():
        say(ax, "No observed droplet number;\nmodel files give none")
        return
    if np.isnan(of["scaling_number_exponent"][0]):
        label += ":\ntoo little range in N, so LWP is fitted alone"
    else:
        exponent = of["scaling_number_exponent"].tolist()
        label += f":\nN exponent at fixed LWP {with_interval(exponent)}"
    ax.plot(of["system_number"] / 1e6, of["system_flux"], "x", ms=3, color=OBSERVED)
    ax.plot([], [], " ", label=label)
    legend(ax, loc="upper right")
