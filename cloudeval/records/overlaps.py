"""Two files that cover the same time: one is used, and the user is told if they disagree."""

from collections.abc import Callable, Sequence

import numpy as np

from cloudeval.records.record import Record
from retrievals.arrays import Array
from retrievals.regrid import Cells, regrid_rate


def disagree(first: Array, second: Array) -> bool:
    """Whether two accounts of the same times differ by more than saving a file again would."""
    return len(first) > 1 and not np.allclose(first, second, rtol=1e-3, atol=0, equal_nan=True)


def without_overlaps(
    records: Sequence[Record],
    cells_of: Callable[[Record], Cells],
    compared: Sequence[str],
    tell: Callable[[str], None],
) -> list[Record]:
    """The records, each without the samples whose time an earlier one covers.

    A single shared sample, as at midnight, is dropped in silence.
    """
    kept: list[Record] = []
    for record in records:
        for earlier in kept:
            cells, taken = cells_of(record), cells_of(earlier)
            covered = regrid_rate(np.ones(len(taken.start)), taken, cells)[1]
            shared = covered >= (cells.end - cells.start) / 2
            if any(
                disagree(record[name][shared], regrid_rate(earlier[name], taken, cells)[0][shared])
                for name in compared
                if name in record and name in earlier
            ):
                tell(
                    f"{record.attrs['path']}: {shared.sum()} samples cover the same time as "
                    f"{earlier.attrs['path']} with other values, and are not used. "
                    "Give only the file that you want."
                )
            record = record.take("time", ~shared) if shared.any() else record
        if len(record["time"]):
            kept.append(record)
    return kept
