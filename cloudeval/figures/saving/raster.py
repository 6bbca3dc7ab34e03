"""Pixels for a PNG. Setting text is most of the work, and figures repeat most of their text."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from PIL import Image, PngImagePlugin

from retrievals.arrays import Array

DPI = 150
# Pixels around a text, for glyphs that reach beyond their stated box.
_BORDER = 4
# Characters beyond which a PNG's note is compressed.
_LONG = 200
# Making a renderer takes longer than setting a line.
_SCRATCH = RendererAgg(1200, 48, DPI)


class Raster(RendererAgg):
    """Matplotlib's renderer, but each text is measured and set only once in a process."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__(round(width), round(height), DPI)

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        return text_extent(s, prop.copy(), ismath)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        if ismath or angle not in (0, 90):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        pixels, baseline = _stamp(s, prop.copy(), tuple(gc.get_rgb()))
        left, below = _BORDER, baseline
        if angle:
            pixels, left, below = np.rot90(pixels, -1), len(pixels) - baseline, _BORDER
        self.draw_image(gc, round(x) - left, round(self.height - y) - below, pixels)

    def write_png(self, path: Path, texts: dict[str, str]) -> None:
        notes = PngImagePlugin.PngInfo()
        for key, text in texts.items():
            notes.add_text(key, text, zip=len(text) > _LONG)
        image = Image.fromarray(np.asarray(self.buffer_rgba())).convert("RGB")
        image.save(path, format="png", dpi=(DPI, DPI), pnginfo=notes, compress_level=2)


@lru_cache(maxsize=4096)
def text_extent(text: str, font: FontProperties, ismath: Any = False) -> tuple[float, float, float]:
    """Width, height and descent of a line of text, in pixels."""
    return _SCRATCH.get_text_width_height_descent(text, font, ismath)


@lru_cache(maxsize=512)
def _stamp(text: str, font: FontProperties, colour: Any) -> tuple[Array, int]:
    """A text's pixels from the bottom row up, and the row of its baseline."""
    width, height, descent = map(math.ceil, text_extent(text, font))
    columns = width + _BORDER + math.ceil(font.get_size_in_points() * DPI / 72)
    rows = height + 2 * _BORDER
    fits = columns <= _SCRATCH.width and rows <= _SCRATCH.height
    renderer = _SCRATCH if fits else RendererAgg(columns, rows, DPI)
    renderer.clear()
    pen = renderer.new_gc()
    pen.set_foreground(colour, isRGBA=True)
    baseline = descent + _BORDER
    renderer.draw_text(pen, _BORDER, renderer.height - baseline, text, font, 0)
    return np.asarray(renderer.buffer_rgba())[::-1][:rows, :columns].copy(), baseline
