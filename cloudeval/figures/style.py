"""What all figures share: colours, panels, axes of flux, and remarks."""

from collections.abc import Iterable, Sequence
from enum import Enum
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import (
    FixedFormatter,
    FixedLocator,
    FuncFormatter,
    LogLocator,
    NullFormatter,
    NullLocator,
)

from cloudeval.figures.saving import save_figure as save_figure
from cloudeval.figures.saving.layout import Sheet

# Safe for colour-blind readers: Okabe and Ito's without their yellow, then Tol's muted ones.
COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9",
    "#332288", "#999933", "#882255", "#44AA99", "#AA4499", "#117733",
)  # fmt: skip
OBSERVED = "#000000"
MUTED = "#666666"
FLUX_UNIT = "kg m⁻² s⁻¹"
ESTIMATED_BASE = "CLOUD BASE ESTIMATED WITHOUT LIDAR"
# Beyond so many, points go into a PDF as an image.
MANY_POINTS = 1000
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SECONDS_PER_HOUR = 3600.0


def panels(
    rows: int = 1,
    columns: int = 1,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    size: tuple[float, float] = (4.8, 3.7),
    **subplot_options: Any,
) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, each `size` inches, row by row.

    With `ax` they are the caller's: one axes for each panel, or one whose place is shared out.
    """
    if ax is None:
        figure = Sheet(figsize=(size[0] * columns, size[1] * rows), dpi=150, layout="constrained")
        return figure, list(figure.subplots(rows, columns, squeeze=False, **subplot_options).flat)
    given = list(np.ravel(np.asarray(ax, dtype=object)))
    figure = given[0].get_figure()
    if len(given) == rows * columns:
        return figure, given
    place = given[0].get_subplotspec()
    if len(given) != 1 or place is None:
        raise ValueError(
            f"This figure has {rows * columns} panels: give one subplot, or that many."
        )
    given[0].set_axis_off()
    grid = place.subgridspec(rows, columns)
    return figure, [figure.add_subplot(grid[index]) for index in range(rows * columns)]


def plain(text: object) -> str:
    """Text from a file, kept from being read as mathematics."""
    return str(text).replace("$", r"\$")


def words_of(status: Enum) -> str:
    return status.name.lower().replace("_", " ")


def power_of_ten(value: float, _position: object = None) -> str:
    # Plain text, since Matplotlib's mathematics takes most of the time of drawing a figure.
    return "10" + str(round(np.log10(value))).translate(_SUPERSCRIPTS)


def decades(axis: Axis, *, powers: bool = True, most: int = 8) -> None:
    """Label a logarithmic axis at powers of ten, written as such or as decimals."""
    axis.set_major_locator(LogLocator(numticks=most))
    axis.set_major_formatter(FuncFormatter(power_of_ten if powers else lambda v, _: f"{v:g}"))
    axis.set_minor_locator(NullLocator())
    axis.set_minor_formatter(NullFormatter())


def ticks(axis: Axis, values: Iterable[float], labels: Sequence[str] | None = None) -> None:
    """Like `set_ticks`, which would make each tick's artists at once."""
    axis.set_major_locator(FixedLocator(list(values)))
    if labels is not None:
        axis.set_major_formatter(FixedFormatter(labels))


def flux_axis(
    ax: Axes, which: str, label: str, limits: tuple[float, float], *, most: int = 8
) -> None:
    """Make the 'x' or 'y' axis one of flux, with mm h-1 on the opposite side."""
    ax.set(**{f"{which}scale": "log", f"{which}lim": limits})
    ax.set(**{f"{which}label": f"{label} ({FLUX_UNIT})"})
    functions: Any = (lambda flux: flux * _SECONDS_PER_HOUR, lambda rate: rate / _SECONDS_PER_HOUR)
    axes: tuple[Axis, Axis]
    if which == "x":
        axes = ax.xaxis, ax.secondary_xaxis("top", functions=functions).xaxis
    else:
        axes = ax.yaxis, ax.secondary_yaxis("right", functions=functions).yaxis
    for axis in axes:
        decades(axis, most=most)
    axes[1].set_label_text("mm h⁻¹")


def say(ax: Axes, text: str, *, corner: bool = False) -> None:
    """Write why a panel is empty across its middle, or a remark in its lower left corner."""
    x, y, align = (0.02, 0.03, ("left", "bottom")) if corner else (0.5, 0.5, ("center", "center"))
    ax.text(
        x,
        y,
        text,
        transform=ax.transAxes,
        ha=align[0],
        va=align[1],
        color=MUTED,
        fontsize=8 if corner else 10,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.5},
        in_layout=False,
    )


def heading(figure: Figure, text: str) -> None:
    """A line above a figure, whose parts are joined by ' — '. It breaks there if it must."""
    # About 12 letters go to the inch.
    if len(text) > 12 * figure.get_figwidth():
        text = "\n".join(text.rsplit(" — ", 1))
    figure.suptitle(plain(text), fontsize=9, color=MUTED, x=0.01, ha="left")


def small_title(ax: Axes, text: str) -> None:
    ax.set_title(text, loc="left", fontsize=9, pad=3)


def legend(ax: Axes, **options: Any) -> None:
    """A small legend, if anything has a label."""
    if ax.get_legend_handles_labels()[0]:
        ax.legend(**{"fontsize": 8, "framealpha": 0.85, "edgecolor": "none", **options})
