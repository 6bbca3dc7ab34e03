"""Observed time-height fields averaged to a model's levels, with the window of each level."""

from collections.abc import Sequence

import numpy as np

from evaluation.matching.windows import Windows, divide, running_total
from retrievals.arrays import Array, Fields
from retrievals.regrid import expand_ranges

FIELDS = ("lwf_radar", "lwf", "lwc", "d0")
# Warm cloud lies below this height above ground (m), even in the tropics.
CEILING = 6000.0
LARGEST_CLOUDY_SHARE = 0.1


class GriddedField:
    """Observed fields on one grid of gates, summed along time once to serve every model."""

    def __init__(
        self,
        seconds: Array,
        interval: Array,
        height_agl: Array,
        fields: Fields,
        in_cloud: Array | None = None,
    ) -> None:
        self.seconds = seconds
        half_gaps = np.diff(height_agl) / 2 if len(height_agl) > 1 else np.ones(1)
        self.bottom = height_agl - np.append(half_gaps[0], half_gaps)[: len(height_agl)]
        self.top = height_agl + np.append(half_gaps, half_gaps[-1])[: len(height_agl)]
        self.totals: dict[str, tuple[Array, ...]] = {}
        if in_cloud is not None:
            gates = int(np.flatnonzero(in_cloud.any(axis=0)).max(initial=-1)) + 1
            self.totals["in_cloud"] = (running_total(in_cloud[:, :gates] * interval[:, None]),)
        for name in fields:
            valid = np.isfinite(fields[name][:, : np.count_nonzero(height_agl < CEILING)])
            # Nothing above the highest value needs summing.
            gates = int(np.flatnonzero(valid.any(axis=0)).max(initial=-1)) + 1
            weight = valid[:, :gates] * interval[:, None]
            values = np.where(valid[:, :gates], fields[name][:, :gates], 0)
            self.totals[name] = running_total(values * weight), running_total(weight)


def average_to_levels(
    grids: Sequence[GriddedField], faces_agl: Array, windows: Windows
) -> dict[str, Array]:
    """Means on (step, level), weighted by how much of each gate lies between the level's faces."""
    shape = windows.length.shape
    lower, upper = faces_agl[:, :-1].ravel(), faces_agl[:, 1:].ravel()
    flat = Windows(np.broadcast_to(windows.centre, shape).ravel(), windows.length.ravel())
    sums = {name: np.zeros((2, lower.size)) for name in (*FIELDS, "in_cloud")}
    for grid in grids:
        first, stop = flat.samples(grid.seconds)
        box, gate = expand_ranges(
            np.searchsorted(grid.top, lower, "right"), np.searchsorted(grid.bottom, upper, "left")
        )
        overlap = np.minimum(upper[box], grid.top[gate]) - np.maximum(lower[box], grid.bottom[gate])
        for name in sums:
            for row, running in enumerate(grid.totals.get(name, ())):
                held = gate < running.shape[1]
                boxes, gates = box[held], gate[held]
                in_window = running[stop[boxes], gates] - running[first[boxes], gates]
                sums[name][row] += np.bincount(boxes, in_window * overlap[held], lower.size)
    # Radar and lidar retrieve only below cloud, so in a cloudy box their dry pixels are no mean.
    in_cloud = sums.pop("in_cloud")[0]
    for name in ("lwf", "lwc"):
        sums[name][1, in_cloud > LARGEST_CLOUDY_SHARE * sums[name][1]] = 0
    return {name: divide(total, weight).reshape(shape) for name, (total, weight) in sums.items()}
