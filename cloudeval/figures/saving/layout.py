"""Placing a figure's panels in one pass, where constrained layout measures it all many times."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

from cloudeval.figures.saving.rulers import POINT, Ruler
from retrievals.arrays import Array

# In points: around each panel, and the width of a colour bar and its distance from the panel.
_PAD, _BAR, _BAR_GAP = 4.0, 10.0, 7.0


class Sheet(Figure):
    """A figure that knows the panels to the right of which each colour bar stands."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.bars: dict[Axes, list[Axes]] = {}

    def colorbar(self, mappable: Any, *arguments: Any, **options: Any) -> Colorbar:
        bar = super().colorbar(mappable, *arguments, **options)
        if "ax" in options and bar.ax.yaxis.get_label_position() == "right":
            self.bars[bar.ax] = list(np.ravel(options["ax"]))
        return bar


def settle(figure: Figure, renderer: RendererBase) -> None:
    """Fix the layout for all formats: quickly if it is a plain grid, else by its engine."""
    engine = figure.get_layout_engine()
    figure.set_layout_engine(None)
    if isinstance(figure, Sheet) and _is_plain_grid(figure, renderer):
        rulers = [ruler for panel in figure.axes for ruler in _rulers(panel, figure)]
        if all(ruler.is_faithful() for ruler in rulers):
            _arrange(figure, rulers, renderer)
            return
    if engine:
        engine.execute(figure)


def _is_plain_grid(figure: Sheet, renderer: RendererBase) -> bool:
    """One grid, with only axes, titles and bars around its panels, a heading, and legends below."""
    panels = [panel for panel in figure.axes if panel not in figure.bars]
    grids = {panel.get_gridspec() for panel in panels}
    return (
        len(grids) == 1
        and None not in grids
        and all(map(_is_plain_panel, panels))
        and all(text.get_text() == figure.get_suptitle() for text in figure.texts)
        and all(key.get_window_extent(renderer).y0 < 3 * _PAD * POINT for key in figure.legends)
    )


def _is_plain_panel(panel: Axes) -> bool:
    key = panel.get_legend()
    return (
        panel.name == "rectilinear"
        and panel.axison
        and panel.get_visible()
        and panel.get_aspect() == "auto"
        and (key is None or key.get_bbox_to_anchor() is panel.bbox)
        and not any(text.get_in_layout() for text in panel.texts)
        # A secondary axis is no Axes, but an inset is.
        and not any(isinstance(child, Axes) for child in panel.child_axes)
    )


def _rulers(panel: Axes, figure: Sheet) -> list[Ruler]:
    axes: list[Any] = [panel.yaxis] if panel in figure.bars else [panel.xaxis, panel.yaxis]
    for secondary in panel.child_axes:
        # This gives it its parent's limits.
        secondary.apply_aspect()
        on_top = secondary.spines["top"].get_visible() or secondary.spines["bottom"].get_visible()
        axes.append(secondary.xaxis if on_top else secondary.yaxis)
    return [Ruler(axis, panel) for axis in axes if axis.get_visible()]


def _arrange(figure: Sheet, rulers: list[Ruler], renderer: RendererBase) -> None:
    room: dict[tuple[Axes, str], float] = defaultdict(float)
    for ruler in rulers:
        room[ruler.panel, ruler.side] = ruler.take_over(renderer)
    panels = [panel for panel in figure.axes if panel not in figure.bars]
    for panel in panels:
        room[panel, "top"] += _lift_titles(panel, room[panel, "top"], renderer)
        for secondary in panel.child_axes:
            secondary.set_visible(False)
    bar_starts = {}
    for bar, beside in figure.bars.items():
        bar_starts[bar] = max(room[panel, "right"] for panel in beside) + _BAR_GAP
        for panel in beside:
            room[panel, "right"] = bar_starts[bar] + _BAR + room[bar, "right"]
    for ruler in rulers:
        end = ruler.panel, "right" if ruler.level else "top"
        room[end] = max(room[end], ruler.overhang())

    width, height = figure.get_size_inches() * 72
    top, bottom = _heading_room(figure, renderer), _legend_room(figure, renderer)
    cells: dict[Axes, Any] = {panel: panel.get_subplotspec() for panel in panels}
    grid = cells[panels[0]].get_gridspec()
    across, down = np.zeros((grid.ncols, 2)), np.zeros((grid.nrows, 2))
    for panel, cell in cells.items():
        for margins, span, sides in (
            (across, cell.colspan, ("left", "right")),
            (down, cell.rowspan, ("top", "bottom")),
        ):
            at = [span[0], span[-1]], [0, 1]
            margins[at] = np.maximum(margins[at], [room[panel, side] for side in sides])
    x = _share_out(width, across, grid.get_width_ratios()) / width
    y = 1 - (top + _share_out(height - top - bottom, down, grid.get_height_ratios())) / height
    for panel, cell in cells.items():
        left, right = x[cell.colspan[0], 0], x[cell.colspan[-1], 1]
        high, low = y[cell.rowspan[0], 0], y[cell.rowspan[-1], 1]
        panel.set_position((left, low, right - left, high - low))
    for bar, beside in figure.bars.items():
        boxes = np.array([panel.get_position().extents for panel in beside])
        (_, low, _, _), (_, _, right, high) = boxes.min(axis=0), boxes.max(axis=0)
        bar.set_axes_locator(None)  # type: ignore[arg-type]
        bar.set_box_aspect(None)
        bar.xaxis.set_visible(False)
        bar.set_position((right + bar_starts[bar] / width, low, _BAR / width, high - low))


def _share_out(length: float, margins: Array, shares: list[float]) -> Array:
    """Start and end of each row or column, given the room that it needs before and after it."""
    margins = margins + _PAD
    # Labels that are too long for the figure lose their ends; the panels must stay.
    margins *= min(1, 0.8 * length / margins.sum())
    sizes = (length - margins.sum()) * np.array(shares) / sum(shares)
    steps = np.column_stack([margins[:, 0], sizes, margins[:, 1]])
    return steps.cumsum().reshape(-1, 3)[:, :2]


def _lift_titles(panel: Axes, by: float, renderer: RendererBase) -> float:
    """Set the titles `by` points higher, clear of an axis on top. Returns the room they take."""
    figure: Any = panel.get_figure()
    lift, room = ScaledTranslation(0, by / 72, figure.dpi_scale_trans), 0.0
    for title in panel.get_children():
        if isinstance(title, Text) and title.get_text() and title not in panel.texts:
            room = max(room, (title.get_window_extent(renderer).y1 - panel.bbox.y1) / POINT)
            # As plain text, since Matplotlib seeks a title's place anew at each drawing.
            fixed = figure.text(*title.get_position(), title.get_text())
            fixed.update_from(title)
            fixed.set_transform(title.get_transform() + lift)
            title.set_text("")
    return room


def _heading_room(figure: Figure, renderer: RendererBase) -> float:
    if not figure.get_suptitle():
        return 0.0
    heading = figure.texts[0]
    heading.set_y(1 - _PAD * POINT / figure.bbox.height)
    return _PAD + heading.get_window_extent(renderer).height / POINT


def _legend_room(figure: Figure, renderer: RendererBase) -> float:
    return max((key.get_window_extent(renderer).y1 / POINT for key in figure.legends), default=0.0)
