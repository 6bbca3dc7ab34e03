"""Every model's headline ratios side by side."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cloudeval.figures import common
from cloudeval.figures.common import Result
from cloudeval.figures.style import MUTED, decades, panels, say, ticks

_PANELS = {
    "Frequency at base": ("flux_frequency_ratio", 0),
    "Frequency at ground": ("flux_frequency_ratio", 1),
    "Mean flux at base": ("flux_mean_ratio", 0),
    "Mean flux at ground": ("flux_mean_ratio", 1),
}
_LIMITS = (0.02, 50.0)


def plot_ratios(result: Result, ax: Axes | None = None) -> Figure:
    """Model over reference, with 95 % intervals. An arrowhead marks a ratio beyond the axis."""
    statistics = common.statistics_of(result)
    models = common.models_of(statistics)
    figure, axes = panels(1, len(_PANELS), ax, size=(2.6, 1.4 + 0.3 * max(len(models), 2)))
    for panel, (title, (name, place)) in zip(axes, _PANELS.items(), strict=True):
        ratios = statistics[name][:, place] if models else np.empty((0, 3))
        for row, (model, ratio) in enumerate(zip(models, ratios, strict=True)):
            style = common.model_style(statistics, model)
            estimate, lower, upper = np.clip(ratio, *_LIMITS)
            if estimate in _LIMITS:
                style["marker"] = "<" if estimate == _LIMITS[0] else ">"
            panel.plot([lower, upper], [row, row], color=style["color"], lw=2)
            panel.plot(estimate, row, clip_on=False, **style)
        panel.set(xscale="log", xlim=_LIMITS, ylim=(max(len(models), 1) - 0.4, -0.6))
        panel.set_title(title, fontsize=10)
        decades(panel.xaxis, powers=False)
        panel.axvline(1, color=MUTED, lw=0.8, zorder=0)
        labels = [common.model_label(statistics, m) if panel is axes[0] else "" for m in models]
        ticks(panel.yaxis, range(len(models)), labels)
        panel.tick_params("y", labelsize=8)
        panel.set_xlabel(f"Model over\n{common.reference_label(statistics)}", fontsize=8)
        if np.isnan(ratios).all():
            say(panel, "No ratio")
    return common.sign(figure, statistics, ax is None)
