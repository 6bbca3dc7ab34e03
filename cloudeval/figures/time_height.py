"""Time-height panels, for the day figure and the quicklook."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.image import PcolorImage
from matplotlib.ticker import NullLocator

from cloudeval.figures.style import FLUX_UNIT, power_of_ten, ticks
from retrievals.arrays import Array
from retrievals.regrid import Cells, cells_around

FLUX_RANGE = (1e-8, 1e-3)
# The highest top (m above ground) to which a height axis is fitted, while there are lower ones.
LOW_CLOUD = 3500.0


def flux_colours() -> dict[str, Any]:
    return {"cmap": "viridis_r", "norm": LogNorm(*FLUX_RANGE)}


def draw_gates(ax: Axes, hours: Array, heights: Array, values: Array, **colours: Any) -> None:
    """A radar's pixels, with gaps in time left blank. Heights in m are drawn in km."""
    if len(heights) < 2:
        return
    middles = (heights[:-1] + heights[1:]) / 2
    faces = np.concatenate(
        [[2 * heights[0] - middles[0]], middles, [2 * heights[-1] - middles[-1]]]
    )
    draw_cells(ax, cells_around(hours * 3600), faces, values, **colours)


def draw_cells(ax: Axes, cells: Cells, faces: Array, values: Array, **colours: Any) -> None:
    """Values on (time, height), over spans of seconds and between faces in m."""
    after_gap = _after_gaps(cells)
    edges = np.insert(np.append(cells.start, cells.end[-1]), after_gap, cells.end[after_gap - 1])
    values = np.insert(values.astype(np.float32), after_gap, np.nan, axis=0)
    # An image of uneven cells draws far faster than a mesh.
    x, y = edges / 3600, faces / 1e3
    extent = x[0], x[-1], y[0], y[-1]
    ax.add_image(PcolorImage(ax, x, y, np.ma.masked_invalid(values.T), extent=extent, **colours))


def _after_gaps(cells: Cells) -> Array:
    return np.flatnonzero(cells.start[1:] > cells.end[:-1] + 1) + 1


def steps_around(hours: Array) -> Cells:
    """The seconds that each step of a model stands for."""
    half_step = 3600 * np.median(np.diff(hours)) / 2 if len(hours) > 1 else 1800
    return Cells(hours * 3600 - half_step, hours * 3600 + half_step)


def draw_line(
    ax: Axes, hours: Array, values: Array, cells: Cells, jump: float = np.inf, **style: Any
) -> None:
    """A series in time, broken where its samples' cells leave a gap or it moves by over `jump`."""
    breaks = np.union1d(_after_gaps(cells), np.flatnonzero(np.abs(np.diff(values)) > jump) + 1)
    ax.plot(*(np.insert(a.astype(float), breaks, np.nan) for a in (hours, values)), **style)


def draw_boundaries(
    ax: Axes,
    hours: Array,
    base: Array,
    top: Array,
    cells: Cells,
    jump: float = np.inf,
    **style: Any,
) -> None:
    """Cloud base and top. They and `jump` are in m, and are drawn in km."""
    for heights, colour, label in (base, "black", "Cloud base"), (top, "#D55E00", "Cloud top"):
        if np.isfinite(heights).any():
            draw_line(
                ax, hours, heights / 1e3, cells, jump / 1e3, color=colour, label=label, **style
            )


def colour_bar(axes: list[Axes], colours: dict[str, Any], marks: dict[float, str]) -> Axis:
    """One bar to the right of the panels, labelled at the `marks`."""
    figure: Any = axes[0].get_figure()
    bar = figure.colorbar(ScalarMappable(**colours), ax=axes, pad=0.01, aspect=12 * len(axes))
    bar.ax.yaxis.set_minor_locator(NullLocator())
    ticks(bar.ax.yaxis, marks, list(marks.values()))
    return bar.ax.yaxis


def flux_colour_bar(axes: list[Axes]) -> None:
    """One bar for several panels, in both units."""
    fluxes = 10.0 ** np.arange(np.log10(FLUX_RANGE[0]), np.log10(FLUX_RANGE[1]) + 1)
    marks = {flux: f"{power_of_ten(flux)} ({flux * 3600:f}".rstrip("0") + ")" for flux in fluxes}
    colour_bar(axes, flux_colours(), marks).set_label_text(f"Flux in {FLUX_UNIT} (mm h⁻¹)")


def ceiling(tops: Array, lowest: float = 1.5) -> float:
    """The height (km) up to which low cloud with these tops (m above ground) is worth drawing."""
    low = tops[tops < LOW_CLOUD]
    return float(np.clip(np.percentile(low, 98) / 1e3 * 1.25, lowest, 4)) if len(low) else 3.0
