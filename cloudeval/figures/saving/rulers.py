"""An axis's ticks and labels as one artist.

Matplotlib makes five artists of each tick, and works them all out again at every question about
a panel's size. A figure that is about to be saved will not change, so once is enough.
"""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backend_bases import RendererBase
from matplotlib.path import Path
from matplotlib.transforms import IdentityTransform, ScaledTranslation

from cloudeval.figures.saving.raster import DPI, text_extent

POINT = DPI / 72
# Of DejaVu Sans, in font sizes: the height of digits, and the room that a line takes.
_DIGITS, _LINE = 0.73, 1.0


class Ruler(Artist):
    """What `axis` shows along one side of `panel`. Lengths are in points."""

    def __init__(self, axis: Axis, panel: Axes) -> None:
        super().__init__()
        self.axis, self.panel, self.level = axis, panel, isinstance(axis, XAxis)
        self.far = axis.get_label_position() in ("top", "right")
        self.side = (("left", "right"), ("bottom", "top"))[self.level][self.far]
        tick: Any = axis.get_major_ticks(1)[0]
        self._tick = tick
        self._line, self._text = (
            (tick.tick2line, tick.label2) if self.far else (tick.tick1line, tick.label1)
        )
        self._font = self._text.get_fontproperties().copy()
        self._gap = tick.get_tick_padding() + tick.get_pad()

        values = axis.get_majorticklocs()
        words = axis.get_major_formatter().format_ticks(list(values))
        scaled = axis.get_transform().transform(np.append(axis.get_view_interval(), values))
        places = (scaled[2:] - scaled[0]) / (scaled[1] - scaled[0])
        inside = np.flatnonzero(np.abs(places - 0.5) < 0.5 + 1e-9)
        self.places = places[inside]
        self.words = [words[at] if self._text.get_visible() else "" for at in inside]
        self._widths = np.array([text_extent(w, self._font)[0] / POINT for w in self.words])

    def is_faithful(self) -> bool:
        """Whether the axis has nothing that a ruler would leave out or draw otherwise."""
        tick, axis = self._tick, self.axis
        opposite = (tick.tick1line, tick.label1) if self.far else (tick.tick2line, tick.label2)
        extras = (
            *(part.get_visible() for part in (tick.gridline, *opposite)),
            len(axis.get_minorticklocs()),
            axis.get_major_formatter().get_offset(),
            self._text.get_rotation(),
            any("$" in word or "\n" in word for word in self.words),
        )
        return not any(extras)

    def overhang(self) -> float:
        """How far the last label may reach beyond the panel's end."""
        if not any(self.words):
            return 0.0
        if self.level:
            return float(self._widths[self.places.argmax()] / 2 * (self.places.max() > 0.9))
        return self._font.get_size_in_points() / 2

    def take_over(self, renderer: RendererBase) -> float:
        """Stand in for the axis from now on. Returns the room that is needed beside the panel."""
        figure: Any = self.panel.get_figure()
        self.axis.set_visible(False)
        figure.add_artist(self)
        depth = self._tick.get_tick_padding() * bool(len(self.places))
        if any(self.words):
            line = _LINE * self._font.get_size_in_points()
            depth = self._gap + (line if self.level else self._widths.max())
        label = self.axis.label
        if label.get_text():
            depth += self.axis.labelpad
            inches, edge = depth / 72 if self.far else -depth / 72, float(self.far)
            dx, dy = (0.0, inches) if self.level else (inches, 0.0)
            label.set_position((0.5, edge) if self.level else (edge, 0.5))
            label.set_transform(
                self.panel.transAxes + ScaledTranslation(dx, dy, figure.dpi_scale_trans)
            )
            depth += label.get_window_extent(renderer).size[int(self.level)] / POINT
        return float(depth)

    def draw(self, renderer: Any) -> None:
        point, outward = renderer.points_to_pixels(1.0), 1 if self.far else -1
        order = [0, 1] if self.level else [1, 0]
        corners = self.panel.bbox.get_points()[:, order]
        along = corners[0, 0] + self.places * (corners[1, 0] - corners[0, 0])
        edge = corners[int(self.far), 1]
        pen = renderer.new_gc()
        if self._line.get_visible() and len(along):
            across = edge, edge + outward * self._line.get_markersize() * point
            ends = np.stack([np.repeat(along, 2), np.tile(across, len(along))], axis=1)
            marks = Path(ends[:, order], [Path.MOVETO, Path.LINETO] * len(along))
            pen.set_foreground(self._line.get_markeredgecolor())
            pen.set_linewidth(self._line.get_markeredgewidth())
            renderer.draw_path(pen, marks, IdentityTransform())

        pen.set_foreground(self._text.get_color())
        start = edge + outward * self._gap * point
        size = self._font.get_size_in_points() * point
        for place, word, width in zip(along, self.words, self._widths * point, strict=True):
            if self.level:
                x, y = place - width / 2, start + size * (0.1 if self.far else -0.1 - _DIGITS)
            else:
                x, y = start - width * (not self.far), place - size * _DIGITS / 2
            if renderer.flipy():
                y = renderer.get_canvas_width_height()[1] - y
            if word:
                renderer.draw_text(pen, x, y, word, self._font, 0)
        pen.restore()
        self.axis.label.draw(renderer)
