"""Searches along the gates of (time, height) arrays, and along time."""

import functools

import numpy as np

from retrievals.arrays import Array

LONE_GATE_DEPTH = 30.0


def gate_faces(height: Array) -> Array:
    """Heights of the boundaries of gates, one more than their centres."""
    if height.size == 1:
        return height + np.array([-0.5, 0.5]) * LONE_GATE_DEPTH
    middle = (height[1:] + height[:-1]) / 2
    return np.concatenate([[2 * height[0] - middle[0]], middle, [2 * height[-1] - middle[-1]]])


def from_gate(start: Array, count: int) -> Array:
    """Mask of the gates from `start` up in each profile."""
    # Copying the rows of a table is three times as fast as comparing gate numbers.
    return _masks_by_start(count).take(start, axis=0, mode="clip")


@functools.lru_cache(maxsize=8)
def _masks_by_start(count: int) -> Array:
    return ~np.tri(count + 1, count, -1, dtype=bool)


def pixels_of(mask: Array) -> tuple[Array, Array]:
    """Profile and gate of each true pixel, as `np.nonzero` gives them far more slowly."""
    flat = np.flatnonzero(mask)
    row = flat // mask.shape[1]
    return row, flat - row * mask.shape[1]


def any_gate(mask: Array) -> Array:
    """Whether each profile has a true gate."""
    return np.asarray(mask.any(axis=1))


def first_gate(mask: Array, start: Array | None = None) -> Array:
    """Lowest true gate of each profile from `start` up; the number of gates where there is none."""
    if start is not None:
        mask = mask & from_gate(start, mask.shape[1])
    found = mask.argmax(axis=1)
    return np.where(mask[np.arange(len(mask)), found], found, mask.shape[1])


def between(low: Array, high: Array, count: int) -> Array:
    """Mask of the gates from `low` to `high`, both included, in each profile."""
    return from_gate(low, count) & ~from_gate(high + 1, count)


def at_gate(field: Array, gate: Array, outside: float = np.nan) -> Array:
    """The field at given gates, (time) or (time, k), and `outside` where there is no such gate."""
    rows = np.arange(len(field)).reshape((-1,) + (1,) * (gate.ndim - 1))
    inside = (gate >= 0) & (gate < field.shape[1])
    return np.where(inside, field.take(rows * field.shape[1] + gate, mode="clip"), outside)


def gates_in_use(mask: Array) -> int:
    """Number of gates up to the highest that is true in any profile; at least one."""
    used = np.flatnonzero(mask.any(axis=0))
    return int(used[-1]) + 1 if used.size else 1


def run_starts(mask: Array) -> Array:
    """The lowest gate of every unbroken run of true gates."""
    starts = mask.copy()
    starts[:, 1:] &= ~mask[:, :-1]
    return starts


def spell_numbers(mask: Array, seconds: Array, *, longest_gap: float = np.inf) -> Array:
    """Number each unbroken spell of true profiles from 1; false profiles get 0."""
    continues = np.concatenate([[False], mask[:-1] & (np.diff(seconds) <= longest_gap)])
    return np.where(mask, np.cumsum(mask & ~continues), 0)


def running_sum(values: Array, seconds: Array, half_window: float) -> Array:
    """Sum along the first axis over the profiles within `half_window` seconds of each."""
    total = np.zeros((len(values) + 1, *values.shape[1:]))
    np.cumsum(values, axis=0, out=total[1:])
    first = np.searchsorted(seconds, seconds - half_window)
    last = np.searchsorted(seconds, seconds + half_window, side="right")
    return total[last] - total[first]
