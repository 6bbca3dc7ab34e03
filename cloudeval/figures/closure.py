"""The radar's lowest sound gate against the disdrometer beneath it."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cloudeval.figures import common
from cloudeval.figures.common import Result
from cloudeval.figures.style import (
    COLOURS,
    FLUX_UNIT,
    MANY_POINTS,
    MUTED,
    decades,
    legend,
    panels,
    say,
    small_title,
    ticks,
)


class _Panel(NamedTuple):
    title: str
    unit: str
    limits: tuple[float, float]
    scale: float = 1.0
    log: bool = False


_PANELS = {
    "z": _Panel("Reflectivity (dBZ)", "dB", (-25, 30)),
    "fall_speed": _Panel("Fall speed (m s⁻¹)", "m s⁻¹", (0, 7)),
    "d0": _Panel("D₀ (mm)", "dB", (0.2, 3), 1e3, log=True),
    "lwf": _Panel(f"Flux ({FLUX_UNIT})", "dB", (5e-7, 5e-3), log=True),
}
_CLASS_COLOURS = (COLOURS[5], COLOURS[0], COLOURS[2], COLOURS[4], COLOURS[1])


def plot_closure(result: Result, ax: Axes | None = None) -> Figure:
    """Five-minute means of Z, fall speed, D0 and flux, by the intensity at the ground."""
    statistics = common.statistics_of(result)
    figure, axes = panels(2, 2, ax, size=(4.0, 3.7))
    for index, (panel, about) in enumerate(zip(axes, _PANELS.values(), strict=True)):
        scale = "log" if about.log else "linear"
        panel.set(xscale=scale, yscale=scale, xlim=about.limits, ylim=about.limits)
        panel.set(xlabel="Disdrometer", ylabel="Radar, lowest sound gate")
        panel.plot(about.limits, about.limits, color=MUTED, lw=0.8)
        small_title(panel, about.title)
        for axis in (panel.xaxis, panel.yaxis) if about.log else ():
            decades(axis, powers=about.scale == 1)
            if about.scale != 1:
                ticks(axis, [0.3, 0.5, 1, 2])
        if "closure_blocks" not in statistics:
            say(panel, "No rain with both\nradar and disdrometer")
            continue
        blocks = statistics["closure_blocks"]
        for (low, high), colour in zip(statistics["closure_flux"][1:], _CLASS_COLOURS, strict=True):
            inside = (blocks[:, -1, 1] >= low) & (blocks[:, -1, 1] < high)
            radar, ground = about.scale * blocks[inside, index].T
            label = f"from {3600 * low:.2g} mm h⁻¹" if index == 0 and inside.any() else None
            many = len(blocks) > MANY_POINTS
            panel.plot(
                ground, radar, ".", ms=4, alpha=0.7, color=colour, label=label, rasterized=many
            )
        difference, correlation = (
            statistics[f"closure_{name}"][index, 0, 0] for name in ("difference", "correlation")
        )
        if np.isfinite(difference):
            words = f"{difference:+.2f} {about.unit}, r = {correlation:.2f}"
            small_title(panel, f"{about.title}; light rain: {words}")
    legend(axes[0], loc="upper left")
    return common.sign(figure, statistics, ax is None)
