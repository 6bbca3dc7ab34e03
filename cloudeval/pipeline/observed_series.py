"""Products read back in the shape that matching needs."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cloudeval.readers import read
from cloudeval.records.merging import split_by_grid
from cloudeval.records.record import Record
from cloudeval.records.variables import PRODUCT, SurfaceSource
from evaluation.matching.level_fields import FIELDS, GriddedField
from evaluation.matching.observed_windows import SERIES
from retrievals.arrays import Array
from retrievals.regrid import epoch_seconds

_NEEDED = {
    *SERIES,
    *FIELDS,
    "height",
    "retrieval_status",
    "ground_height",
    "cloud_base_height",
    "cloud_top_height",
    "lwf_surface_source",
    "d0_surface",
    "surface_status",
}


def read_product(path: Path) -> Record:
    return read(path, skip=PRODUCT.keys() - _NEEDED)


@functools.lru_cache(maxsize=3)
def shared_product(path: Path, pass_id: str) -> Record:
    """A read-only product, kept for the three consecutive days of one pass that need it."""
    product = read_product(path)
    for values in product.values():
        values.flags.writeable = False
    return product


def _series_of(product: Record) -> dict[str, Array]:
    ground = product["ground_height"].astype(float)
    derived = {
        "seconds": epoch_seconds(product["time"]),
        "cloud_base_height_agl": product["cloud_base_height"] - ground,
        "cloud_top_height_agl": product["cloud_top_height"] - ground,
        "by_disdrometer": product["lwf_surface_source"] == SurfaceSource.DISDROMETER,
    }
    series = {name: np.asarray((derived | product)[name], dtype=float) for name in SERIES}
    series["interval"] = np.nan_to_num(series["interval"])
    return series


def observed_series(products: Sequence[Record]) -> dict[str, Array]:
    """The series of consecutive products, joined; empty if there are none."""
    parts = [_series_of(product) for product in products]
    return {name: np.concatenate([[], *(part[name] for part in parts)]) for name in SERIES}


def fields_by_grid(product: Record) -> list[tuple[Array, Array, dict[str, Array]]]:
    """For each grid of gates: its profiles, its heights above ground, and the fields on them."""
    grids = []
    for profiles, gates in split_by_grid(product["retrieval_status"]):
        ground = product["ground_height"][profiles]
        if np.isfinite(ground).any():
            whole = (len(profiles), len(gates)) == product["retrieval_status"].shape
            index = ... if whole else np.ix_(profiles, gates)
            heights = product["height"][gates].astype(float) - np.nanmedian(ground)
            grids.append((profiles, heights, {name: product[name][index] for name in FIELDS}))
    return grids


def gridded_fields(products: Sequence[Record]) -> list[GriddedField]:
    return [
        GriddedField(
            epoch_seconds(product["time"][rows]), product["interval"][rows], heights, fields
        )
        for product in products
        for rows, heights, fields in fields_by_grid(product)
    ]
