"""The geometry of small charts against time, which a template draws as SVG at almost no cost."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator

from retrievals.arrays import Array

WIDTH, HEIGHT = 360, 170
LEFT, RIGHT, TOP, BOTTOM = 38, 352, 8, 148
_LOG_TICKS = np.array([0.01, 0.03, 0.1, 0.3, 0.5, 1, 2, 3, 10, 30, 100])
_MOST_LABELS = 4

Kind = Literal["range", "whisker", "line", "applied", "dot", "square"]


class Series(NamedTuple):
    """A value for each place along the axis; for a range or whisker, both bounds."""

    label: str
    kind: Kind
    values: Array


class Chart(NamedTuple):
    """`paths` holds the label, kind and SVG path of each series that has anything to show."""

    title: str
    paths: list[tuple[str, Kind, str]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    level: float
    slot: float


def _y_ticks(values: Array, level: float, log: bool) -> Array:
    """Round numbers that span the values and the level of no fault."""
    if log:
        low, high = np.clip([values.min(initial=0.5), values.max(initial=2)], *_LOG_TICKS[[0, -1]])
        first, last = np.searchsorted(_LOG_TICKS, low, "right"), np.searchsorted(_LOG_TICKS, high)
        ticks = _LOG_TICKS[first - 1 : last + 1]
        return ticks[~np.isin(ticks, (0.5, 2))] if len(ticks) > 5 else ticks
    low, high = values.min(initial=level), values.max(initial=level + 1)
    return np.asarray(MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high))


def _path(kind: Kind, x: Array, y: Array, slot: float) -> str:
    """Each place is drawn by itself, so that no line crosses a gap."""
    if kind in ("range", "whisker"):
        return "".join(
            f"M{a:.1f} {low:.1f}V{high:.1f}" for a, (low, high) in zip(x, y, strict=True)
        )
    length = slot if kind in ("line", "applied") else 0
    return "".join(f"M{a - length / 2:.1f} {b:.1f}h{length:.2f}" for a, b in zip(x, y, strict=True))


def chart(title: str, times: Array, series: Sequence[Series], *, log: bool = False) -> Chart:
    """Series at these days or months, about 0, or with `log` about 1.

    Wide bounds do not stretch a log axis, and whatever is beyond it is drawn at its edge.
    """
    level, scale = (1.0, np.log) if log else (0.0, np.asarray)
    values = np.concatenate([s.values for s in series if s.values.ndim == 1])
    bounds = [s.values.ravel() for s in series if s.values.ndim == 2]
    spanned = np.concatenate([values, *(np.clip(b, 0.3, 3) if log else b for b in bounds)])
    ticks = _y_ticks(spanned[~np.isnan(spanned) if log else np.isfinite(spanned)], level, log)

    def height(values: Array) -> Array:
        low, high = scale(ticks[[0, -1]])
        return BOTTOM + (TOP - BOTTOM) * (scale(np.clip(values, *ticks[[0, -1]])) - low) / (
            high - low
        )

    places = (times - times[0]).astype(int)
    count = places[-1] + 1
    slot = (RIGHT - LEFT) / count
    paths = []
    for label, kind, of in series:
        known = ~np.isnan(of).reshape(len(times), -1).any(axis=1)
        if known.any():
            x = LEFT + slot * (places[known] + 0.5)
            paths.append((label, kind, _path(kind, x, height(of[known]), slot)))
    stride = -(-count // _MOST_LABELS)
    # A label at the very end would be cut off.
    labelled = np.arange(stride // 3, count - stride // 3, stride)
    return Chart(
        title,
        paths,
        [(round(LEFT + slot * (at + 0.5), 1), str(times[0] + at)) for at in labelled.tolist()],
        [(round(float(height(tick)), 1), f"{tick:g}") for tick in ticks],
        round(float(height(np.array(level))), 1),
        round(float(slot), 2),
    )
