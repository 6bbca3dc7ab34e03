"""One day's observations made into the daily product."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cloudeval.errors import leave_out, warn
from cloudeval.product.surface import add_surface, from_disdrometer, from_gauge, record_cells
from cloudeval.records.merging import concatenate
from cloudeval.records.overlaps import without_overlaps
from cloudeval.records.record import Record
from cloudeval.records.variables import NO_GATE, PRODUCT, SurfaceSource, put_product
from cloudeval.settings.groups import Settings
from evaluation.warm_cloud import classify_columns, warm_cloud_flag
from retrievals.arrays import Array
from retrievals.ground.disdrometer import SurfaceStatus
from retrievals.profiles import retrieve_profiles
from retrievals.regrid import Cells, cells_around, epoch_seconds, regrid_rate
from retrievals.status import DropletStatus, RetrievalStatus
from retrievals.whole_column import extend_upwards

_COMPARED = ("lwf_cloud_base", "cloud_base_height", "lwf_surface")
# The last bits of a pixel are noise, which would take much of the file and of the time to write it.
_KEPT_BITS = {
    **dict.fromkeys(("lwf_radar", "lwf", "d0", "lwc", "drizzle_concentration"), 16),
    **dict.fromkeys(("mu", "d0_error", "lwf_error", "lwc_error"), 8),
}
# Kept for the quicklook, up to this height above ground (m).
_MEASURED, _MEASURED_DEPTH = ("Z", "v", "beta"), 4000.0
_WHEN_ABSENT = {
    "observed": 0,
    "lwf_surface_source": SurfaceSource.NONE,
    "surface_status": SurfaceStatus.NO_DATA,
    "droplet_status": DropletStatus.NO_WARM_CLOUD,
    "retrieval_status": NO_GATE,
}


def build_product(
    records: Mapping[str, Sequence[Record]], day: np.datetime64, settings: Settings
) -> Record | None:
    """The product of a day from records by kind, or None if they hold nothing of that day.

    Its times are the radar's; without one, those of the disdrometer, gauge or radiometer.
    """
    stored = records.get("product", ())
    radiometers = records.get("radiometer", ())
    at_ground = [record for record in stored if "stamp" in record.attrs]
    disdrometers = _one_at_a_time(
        [from_disdrometer(r, settings.disdrometer) for r in records.get("disdrometer", ())],
        [record for record in at_ground if "diameter" in record],
    )
    gauges = _one_at_a_time(
        [from_gauge(record) for record in records.get("gauge", ())],
        [record for record in at_ground if "diameter" not in record],
    )
    profiles = _raw_before_stored(
        [_retrieve(r, radiometers, settings) for r in _within(records.get("categorize", ()), day)],
        _within([record for record in stored if "stamp" not in record.attrs], day),
        _profile_cells,
        leave_out,
    )
    drizzle = [*map(_from_drizzle_product, _within(records.get("drizzle", ()), day))]
    profiles = without_overlaps(profiles + drizzle, _profile_cells, (), warn)
    on_own_stamps = _within(disdrometers, day) or _within(gauges, day)
    parts = profiles or on_own_stamps or [*map(_stamps_only, _within(radiometers, day))]
    if not parts:
        return None

    product = concatenate([_completed(part) for part in parts])
    if parts is on_own_stamps:
        cells = record_cells(product)
    else:
        cells = _profile_cells(product)
        put_product(product, "interval", cells.end - cells.start)
        add_surface(product, cells, disdrometers + gauges)
    lwp = product["lwp"]
    put_product(product, "lwp", np.where(np.isnan(lwp), _radiometer_lwp(radiometers, cells), lwp))
    status = classify_columns(product, product["ground_height"], settings.filter)
    put_product(product, "profile_status", status)
    put_product(product, "warm_cloud", warm_cloud_flag(status))
    return product


def _profile_cells(record: Record) -> Cells:
    return cells_around(epoch_seconds(record["time"]))


def _raw_before_stored(
    raw: list[Record],
    stored: list[Record],
    cells_of: Callable[[Record], Cells],
    tell: Callable[[str], None],
) -> list[Record]:
    """Each time once. That a product gives way to the files it was made from needs no telling."""
    raw, stored = (without_overlaps(group, cells_of, _COMPARED, tell) for group in (raw, stored))
    return without_overlaps(raw + stored, cells_of, (), tell)


def _one_at_a_time(raw: list[Record], stored: list[Record]) -> list[Record]:
    """Instruments at the ground, the fullest first. A site may well have two."""
    fullest = sorted(raw, key=lambda record: -np.isfinite(record["lwf_surface"]).sum())
    return _raw_before_stored(fullest, stored, record_cells, warn)


def _within(records: Sequence[Record], day: np.datetime64) -> list[Record]:
    spans = (np.searchsorted(record["time"], [day, day + 1]) for record in records)
    return [
        record.take("time", slice(first, stop))
        for record, (first, stop) in zip(records, spans, strict=True)
        if stop > first
    ]


def _stamps_only(record: Record) -> Record:
    part = Record({name: value for name, value in record.attrs.items() if name != "stamp"})
    part.put("time", ("time",), record["time"])
    return part


def _radiometer_lwp(radiometers: Sequence[Record], cells: Cells) -> Array:
    measured = [record for record in radiometers if "lwp" in record and len(record["time"])]
    if not measured:
        return np.full(len(cells.start), np.nan)
    radiometer = concatenate(measured)
    return regrid_rate(radiometer["lwp"], _profile_cells(radiometer), cells)[0]


def _retrieve(categorize: Record, radiometers: Sequence[Record], settings: Settings) -> Record:
    lwp = _radiometer_lwp(radiometers, _profile_cells(categorize))
    given = np.isfinite(lwp)
    if given.any():
        # The categorize file's errors belong to its own values.
        for name, values in (("lwp", lwp), ("lwp_error", np.nan)):
            categorize.put(name, ("time",), np.where(given, values, categorize.get(name, np.nan)))
    retrieved = retrieve_profiles(categorize, settings.retrieval)
    for note in retrieved.notes:
        warn(f"{categorize.attrs['path']}: {note}")

    part = _stamps_only(categorize)
    put_product(part, "height", categorize["height"])
    rounded = {name: _rounded(retrieved.fields[name], bits) for name, bits in _KEPT_BITS.items()}
    fields = extend_upwards(retrieved.fields | rounded, categorize)
    shown = slice(np.searchsorted(categorize["height"], categorize["altitude"] + _MEASURED_DEPTH))
    fields |= {n: _rounded(categorize[n][:, shown], 8) for n in _MEASURED if n in categorize}
    fields["ground_height"] = categorize["altitude"]
    for name, values in fields.items():
        put_product(part, name, values if np.ndim(values) else np.full(len(part["time"]), values))
    if "rain_flux" in categorize:
        known = np.isfinite(categorize["rain_flux"])
        put_product(part, "lwf_surface", categorize["rain_flux"])
        put_product(part, "lwf_surface_source", known * SurfaceSource.CATEGORIZE_RAIN_RATE)
    return part


def _rounded(values: Array, bits: int) -> Array:
    """To so many significant bits, of single precision's 24, by Veltkamp's splitting."""
    values = values.astype(np.float32, copy=False)
    scaled = values * np.float32(2 ** (24 - bits) + 1)
    return scaled - (scaled - values)


def _from_drizzle_product(drizzle: Record) -> Record:
    """CloudnetPy's pixels as they are. With no cloud boundaries they serve only the size fit."""
    part = _stamps_only(drizzle)
    for name in ("height", "d0", "mu", "lwf", "lwc"):
        if name in drizzle:
            put_product(part, name, drizzle[name])
    shape = len(drizzle["time"]), len(drizzle["height"])
    retrieved = np.isfinite(drizzle.get("d0", np.full(shape, np.nan)))
    status = np.where(retrieved, RetrievalStatus.RETRIEVED, RetrievalStatus.NO_CLOUD_BASE)
    put_product(part, "retrieval_status", status)
    return part


def _completed(part: Record) -> Record:
    """A part with every variable of the product, in order; what it cannot give is missing."""
    whole = Record(part.attrs)
    whole.put("time", ("time",), part["time"], standard_name="time", long_name="Time (UTC)")
    sizes = {axis: len(part.get(axis, ())) for axis in ("time", "height", "diameter")}
    for name, variable in PRODUCT.items():
        if name in part:
            put_product(whole, name, part[name])
        elif "diameter" in part or "diameter" not in variable.dims:
            shape = tuple(sizes[dim] for dim in variable.dims)
            put_product(whole, name, np.full(shape, _WHEN_ABSENT.get(name, np.nan), np.float32))
    return whole
