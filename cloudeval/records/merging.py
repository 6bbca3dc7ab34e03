"""Joining records along time, and parting a product's gate grids again."""

from collections.abc import Sequence

import numpy as np

from cloudeval.records.record import Record
from cloudeval.records.variables import NO_GATE
from retrievals.arrays import Array

# Axes on which two records may differ. Each value stays at its own place on their union.
_AXES = ("height", "diameter")


def concatenate(records: Sequence[Record]) -> Record:
    """One record in time order. Of samples with one stamp, that of the earlier record is kept."""
    if len(records) == 1:
        return records[0]
    time, first = np.unique(np.concatenate([r["time"] for r in records]), return_index=True)
    offsets = np.cumsum([0, *(len(record["time"]) for record in records)])
    axes = {
        axis: np.unique(np.concatenate([r[axis] for r in records if axis in r]))
        for axis in _AXES
        if any(axis in record for record in records)
    }
    sizes = {"time": len(time), **{axis: len(values) for axis, values in axes.items()}}
    joined = Record(records[0].attrs)
    for record, start, stop in zip(records, offsets, offsets[1:], strict=False):
        rows = np.flatnonzero((first >= start) & (first < stop))
        places = {"time": rows}
        places |= {
            axis: np.searchsorted(axes[axis], record[axis]) for axis in axes if axis in record
        }
        kept = record.take("time", first[rows] - start)
        for name, values in kept.items():
            dims = kept.dims[name]
            if name not in joined:
                blank = _blank(name, records, tuple(sizes[dim] for dim in dims))
                joined.put(name, dims, blank, **kept.variable_attrs[name])
            held = (places[dim][:size] for dim, size in zip(dims, values.shape, strict=True))
            joined[name][np.ix_(*held)] = values
    return joined


def _blank(name: str, records: Sequence[Record], shape: tuple[int, ...]) -> Array:
    if name == "retrieval_status":
        return np.full(shape, NO_GATE, np.int8)
    holders = [record for record in records if name in record]
    dtype = np.result_type(*(record[name].dtype for record in holders))
    # A series that every record has will have no gaps, so a status can stay an integer.
    if len(holders) == len(records) and holders[0].dims[name] == ("time",):
        return np.zeros(shape, dtype)
    return np.full(shape, np.nan, np.result_type(dtype, np.float32))


def split_by_grid(status: Array) -> list[tuple[Array, Array]]:
    """The profiles and the gates of each radar grid in a product's `retrieval_status`."""
    is_gate = np.nan_to_num(status, nan=NO_GATE) != NO_GATE
    if not is_gate.any():
        return []
    changes = np.flatnonzero((is_gate[1:] != is_gate[:-1]).any(axis=1)) + 1
    runs: dict[bytes, list[Array]] = {}
    for profiles in np.split(np.arange(len(is_gate)), changes):
        runs.setdefault(is_gate[profiles[0]].tobytes(), []).append(profiles)
    grids = [(np.concatenate(p), np.flatnonzero(is_gate[p[0][0]])) for p in runs.values()]
    return [(profiles, gates) for profiles, gates in grids if len(gates)]
