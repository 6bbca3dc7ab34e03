"""What happens below cloud base: the humidity (Fig. 8 of O'Connor et al.) and what survives."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cloudeval.figures import common
from cloudeval.figures.common import Result
from cloudeval.figures.style import OBSERVED, flux_axis, legend, panels, say


def plot_humidity(result: Result, ax: Axes | None = None) -> Figure:
    """Median relative humidity against distance below the base of warm cloud."""
    statistics = common.statistics_of(result)
    figure, [panel] = panels(ax=ax, size=(5.6, 4.4))
    distance, curves = statistics["distance"], []
    for model in common.models_with_own_cloud(statistics):
        of = statistics.sel(model=model)
        label = common.model_label(statistics, model, with_flux=False)
        label += f" (n = {int(of['model_humidity_samples'].max())})"
        curves.append(
            (of["model_humidity"], {"label": label, **common.model_style(statistics, model)})
        )
    ascents = (
        int(statistics["sonde_humidity_samples"].max()) if "sonde_humidity" in statistics else 0
    )
    if ascents:
        label = (
            f"{'simulated ' * bool(statistics.attribute('obs_simulated'))}sondes (n = {ascents})"
        )
        curves.append(
            (statistics["sonde_humidity"], {"label": label, "color": OBSERVED, "ls": "--"})
        )
    drawn = [common.curve(panel, distance, 100 * v, upright=True, **style) for v, style in curves]
    if not any(drawn):
        say(panel, "No warm cloud with humidity beneath it")
        panel.set_xlim(50, 100)
    elif not ascents:
        panel.plot([], [], " ", label="No sonde in warm cloud")
    if any(common.lacks_intervals(values) for values, _ in curves):
        panel.plot([], [], " ", label="Too few days for intervals")
    panel.set(ylim=(distance[-1], 0), ylabel="Distance below cloud base (m)")
    panel.set_xlabel("Median relative humidity (%)")
    legend(panel, loc="best")
    return common.sign(figure, statistics, ax is None)


def plot_survival(result: Result, ax: Axes | None = None) -> Figure:
    """The share of the cloud-base flux that reaches the ground, against that flux and the base."""
    statistics = common.statistics_of(result)
    models = common.models_of(statistics)
    figure, axes = panels(1, 2, ax, size=(5.2, 3.9 + 0.09 * len(models)))
    observed = common.best_observed(statistics, "survival_samples")
    views = {"survival_by_flux": "base_flux", "survival_by_height": "base_height_agl"}
    for panel, (name, axis) in zip(axes, views.items(), strict=True):
        x, drawn = statistics[axis], False
        for model in models:
            share = statistics.sel(model=model, side="model")[name]
            label, style = (
                common.model_label(statistics, model),
                common.model_style(statistics, model),
            )
            drawn |= common.curve(panel, x, 100 * share, label=label, **style)
        for model in observed:
            share = statistics.sel(model=model, side="obs")[name]
            label = common.reference_label(statistics)
            if not common.against_own_flux(statistics):
                label += f" on the grid of {common.model_label(statistics, model, with_flux=False)}"
            common.curve(panel, x, 100 * share, label=label, color=OBSERVED, ls="--", marker="x")
        if not drawn:
            say(panel, "No model drizzles at cloud base")
        elif not observed:
            panel.plot([], [], " ", label="No observations to compare with")
        if drawn and common.lacks_intervals(statistics[name]):
            panel.plot([], [], " ", label="Too few days for intervals")
        highest = np.nanmax(np.append(statistics[name][..., 0], 0)) if models else 0
        panel.set_ylim(-3, 100 * min(max(1.05 * highest, 1.05), 2))
        panel.set_ylabel("Flux that reaches the ground (%)")
    base_flux = statistics["base_flux"]
    flux_axis(axes[0], "x", "Flux at cloud base", (base_flux[0] / 2, base_flux[-1] * 2))
    axes[1].set(xlabel="Cloud base above ground (m)", xlim=(0, max(axes[1].get_xlim()[1], 1500)))
    handles, labels = axes[0].get_legend_handles_labels()
    if ax is None and handles:
        figure.legend(
            handles, labels, loc="outside lower center", ncols=2, fontsize=8, frameon=False
        )
    else:
        legend(axes[0])
    return common.sign(figure, statistics, ax is None)
