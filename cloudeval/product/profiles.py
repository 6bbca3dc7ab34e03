"""A categorize record, joined by the instruments beside it, made into a part of the product."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cloudeval.errors import warn
from cloudeval.product.surface import add_surface
from cloudeval.records.merging import concatenate
from cloudeval.records.record import Record
from cloudeval.records.variables import SurfaceSource, put_product
from cloudeval.settings.groups import Settings
from retrievals.arrays import Array
from retrievals.ground.disdrometer import SurfaceStatus
from retrievals.profiles import retrieve_profiles
from retrievals.regrid import Cells, cells_around, epoch_seconds, regrid_rate
from retrievals.sky.column import Column
from retrievals.sky.corrections import Corrections
from retrievals.whole_column import extend_upwards

# The last bits of a pixel are noise, which would take much of the file and of the time to write it.
_KEPT_BITS = {
    **dict.fromkeys(("lwf_radar", "lwf", "d0", "lwc", "drizzle_concentration"), 16),
    **dict.fromkeys(("mu", "d0_error", "lwf_error", "lwc_error", "d0_doppler", "lwf_doppler"), 8),
    **dict.fromkeys(("d0_doppler_error", "lwf_doppler_error"), 5),
}
# Kept for the quicklook, up to this height above ground (m).
_MEASURED, _MEASURED_DEPTH = ("Z", "v", "beta"), 4000.0


@dataclass(frozen=True)
class Beside:
    """The other instruments of a day. Those at the ground are parts of a product, best first."""

    radiometers: Sequence[Record]
    disdrometers: Sequence[Record]
    gauges: Sequence[Record]

    def lwp(self, cells: Cells) -> Array:
        measured = [r for r in self.radiometers if "lwp" in r and len(r["time"])]
        if not measured:
            return np.full(len(cells.start), np.nan)
        radiometer = concatenate(measured)
        return regrid_rate(radiometer["lwp"], profile_cells(radiometer), cells)[0]

    def joined_to(self, categorize: Record) -> dict[str, Array]:
        """The fields that the retrievals take."""
        fields, cells = dict(categorize), profile_cells(categorize)
        lwp = self.lwp(cells)
        if (given := np.isfinite(lwp)).any():
            # The categorize file's errors belong to its own values.
            for name, values in (("lwp", lwp), ("lwp_error", np.nan)):
                fields[name] = np.where(given, values, categorize.get(name, np.nan))
        ground = Record()
        put_product(ground, "lwf_surface_source", np.full(len(lwp), SurfaceSource.NONE))
        add_surface(ground, cells, [*self.disdrometers, *self.gauges])
        if "lwf_surface" in ground:
            fields["ground_flux"] = ground["lwf_surface"]
        if "number_density_surface" in ground:
            liquid = ground["surface_status"] <= SurfaceStatus.LIQUID
            fields["number_density"] = np.where(
                liquid[:, None], ground["number_density_surface"], np.nan
            )
            fields |= {name: ground[name] for name in ("diameter", "diameter_width")}
        return fields


def profile_cells(record: Record) -> Cells:
    return cells_around(epoch_seconds(record["time"]))


def stamps_only(record: Record) -> Record:
    part = Record({name: value for name, value in record.attrs.items() if name != "stamp"})
    part.put("time", ("time",), record["time"])
    return part


def retrieved_part(
    categorize: Record,
    beside: Beside,
    settings: Settings,
    corrections: Corrections,
    earlier: Column | None,
) -> Record:
    retrieved = retrieve_profiles(
        beside.joined_to(categorize),
        settings.retrieval,
        corrections,
        settings.filter.flux_floor,
        earlier,
    )
    for note in retrieved.notes:
        warn(f"{categorize.attrs['path']}: {note}")
    part = stamps_only(categorize)
    put_product(part, "height", categorize["height"])
    rounded = {name: _rounded(retrieved.fields[name], bits) for name, bits in _KEPT_BITS.items()}
    fields = extend_upwards(retrieved.fields | rounded, categorize)
    shown = slice(np.searchsorted(categorize["height"], categorize["altitude"] + _MEASURED_DEPTH))
    fields |= {n: _rounded(categorize[n][:, shown].copy(), 8) for n in _MEASURED if n in categorize}
    fields["ground_height"] = categorize["altitude"]
    for name, values in fields.items():
        put_product(part, name, values if np.ndim(values) else np.full(len(part["time"]), values))
    if "rain_flux" in categorize:
        known = np.isfinite(categorize["rain_flux"])
        put_product(part, "lwf_surface", categorize["rain_flux"])
        put_product(part, "lwf_surface_source", known * SurfaceSource.CATEGORIZE_RAIN_RATE)
    return part


def _rounded(values: Array, bits: int) -> Array:
    """To so many significant bits, of single precision's 24, by Veltkamp's splitting; in place."""
    values = values.astype(np.float32, copy=False)
    scaled = values * np.float32(2 ** (24 - bits) + 1)
    values -= scaled
    values += scaled
    return values
