"""Putting a model column on one footing: from the ground up, with a face below each level."""

import numpy as np

from cloudeval.errors import InputError
from retrievals.arrays import Array

# Above this height (m) no liquid falls, and models close their columns in many ways.
HIGHEST_CHECKED = 15e3


def upward_order(heights: Array, *, what: str) -> Array:
    """Positions along the last axis of (time, level) heights that go from the ground up."""
    known = ~np.isnan(heights)
    if not known.any():
        return np.arange(heights.shape[1])
    # A level with no height at any time holds nothing that can be placed.
    used = np.flatnonzero(known.any(axis=0))
    order = used[np.argsort(np.nanmean(heights[:, used], axis=0), kind="stable")]
    ordered = heights[:, order]
    if ((np.diff(ordered, axis=1) <= 0) & (ordered[:, 1:] < HIGHEST_CHECKED)).any():
        raise InputError(
            f"{what} repeats a height, or orders its levels differently from one time to "
            "another. Check that it is the height of the levels."
        )
    return order


def midpoint_faces(heights: Array) -> Array:
    """Faces halfway between levels, with the first at the ground."""
    inner = (heights[:, 1:] + heights[:, :-1]) / 2
    lower = np.concatenate([0 * heights[:, :1], inner], axis=1)
    return with_top_face(lower, heights)


def with_top_face(lower_faces: Array, heights: Array) -> Array:
    """Close the column by a face as far above the top level as the last one is below it."""
    return np.concatenate([lower_faces, 2 * heights[:, -1:] - lower_faces[:, -1:]], axis=1)


def uncrossed(faces: Array) -> Array:
    """Faces in rising order. ECMWF's zigzag near 70 km, where two of them can cross."""
    return np.where(np.isnan(faces).any(axis=1, keepdims=True), faces, np.sort(faces, axis=1))


def levels_to_faces(values: Array) -> Array:
    """Means of neighbouring levels; the ground and the top take the nearest level's value."""
    padded = np.pad(values, ((0, 0), (1, 1)), mode="edge")
    return (padded[:, 1:] + padded[:, :-1]) / 2


def height_at_pressure(heights: Array, pressure: Array, target: Array) -> Array:
    """The height of one pressure at each time, linear in log pressure, also below the levels."""
    if heights.shape[1] < 2:
        return np.full(target.shape, np.nan)
    below = np.clip((pressure > target[:, np.newaxis]).sum(axis=1) - 1, 0, heights.shape[1] - 2)
    steps = np.arange(len(target))
    low, high = heights[steps, below], heights[steps, below + 1]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.log(pressure[steps, below] / target) / np.log(
            pressure[steps, below] / pressure[steps, below + 1]
        )
    return low + np.where(np.isfinite(share), share, np.nan) * (high - low)
