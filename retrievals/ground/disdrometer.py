"""From a disdrometer's counts to flux, size distribution and its moments.

A record without `counts` may have the instrument's own `instrument_flux` and `number_density`.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from retrievals.arrays import Array, Fields
from retrievals.constants import WATER_DENSITY
from retrievals.physics.fall_speed import fall_speed
from retrievals.setting import Options, setting


@dataclass(frozen=True, kw_only=True)
class DisdrometerOptions(Options):
    """Which particles count as liquid, and the instrument's calibration."""

    gauge_factor: float = setting(
        1.0, "Factor on the counts, to agree with a rain gauge", low=0.1, high=10
    )
    fit_gauge_factor: bool = setting(False, "Fit that factor to the weather-station files given")
    speed_tolerance: float = setting(
        0.5, "A particle farther off a raindrop's fall speed is not liquid (fraction)", low=0.05
    )
    max_diameter: float = setting(8e-3, "A larger particle is not liquid (m)", low=1e-3, high=0.03)


class SurfaceStatus(IntEnum):
    """What a record's particles were. Only liquid ones are ever counted."""

    DRY = 0
    LIQUID = 1
    MOSTLY_SNOW_HAIL_OR_SPLASHES = 2
    NO_DATA = 3


_DEFAULTS = DisdrometerOptions()
# Snow, ice pellets, hail and their mixtures with rain, in WMO code table 4680.
_SOLID_WEATHER = (45, 46, 67, 68, *range(70, 79), 85, 86, 87, 89, 93, 96)


def _floats(record: Fields, *names: str) -> list[Array]:
    return [np.asarray(record[name], dtype=float) for name in names]


def _falls_as_rain(diameter: Array, speed: Array, options: DisdrometerOptions) -> Array:
    terminal = fall_speed(diameter)
    on_curve = np.abs(speed - terminal) <= options.speed_tolerance * terminal
    return on_curve & (diameter <= options.max_diameter)


def _is_liquid(record: Fields, options: DisdrometerOptions) -> Array:
    """Which (diameter, velocity) classes of an optical instrument lie on the fall-speed curve."""
    diameter, velocity = _floats(record, "diameter", "velocity")
    return _falls_as_rain(diameter[:, None], velocity, options)


class _Uncounted(NamedTuple):
    liquid: Array
    rejected: Array
    density: Array


def _without_counts(record: Fields, options: DisdrometerOptions) -> _Uncounted:
    """The instrument's own rate, or else that of its N(D), parted into liquid and the rest.

    The mean speed of each class tells which is which; failing that, the present weather does.
    """
    unknown = np.full(len(record["interval"]), np.nan)
    total = np.asarray(record.get("instrument_flux", unknown))
    share = ~np.isin(record.get("synop", unknown), _SOLID_WEATHER) * 1.0
    density = np.empty((len(total), 0))
    if "number_density" in record:
        density, diameter, width = _floats(record, "number_density", "diameter", "diameter_width")
        measured = np.asarray(record.get("mean_speed", np.nan)) * np.ones(density.shape)
        speed = np.where(measured > 0, measured, record.get("fall_speed", fall_speed(diameter)))
        liquid = _falls_as_rain(diameter, speed, options)
        liquid &= (measured > 0) | (share > 0)[:, None]
        carried = density * speed * _drop_mass(diameter) * width
        whole = carried.sum(axis=1)
        share = np.divide((carried * liquid).sum(axis=1), whole, out=share, where=whole > 0)
        total, density = np.where(np.isnan(total), whole, total), density * liquid
    factor = options.gauge_factor
    return _Uncounted(factor * total * share, factor * total * (1 - share), factor * density)


def _liquid_counts(record: Fields, options: DisdrometerOptions, *, per_speed: bool) -> Array:
    """Liquid drops of each size per second and square metre, or with `per_speed` per m3."""
    counts = np.asarray(record["counts"])
    if counts.ndim == 3:
        weights = _is_liquid(record, options).astype(float)
        if per_speed:
            weights /= np.asarray(record["velocity"])
        drops = np.einsum("tdv,dv->td", counts, weights)
    else:
        drops = counts / np.asarray(record["fall_speed"]) if per_speed else counts
    area, interval = _floats(record, "area", "interval")
    return options.gauge_factor * drops / (area * interval[:, None])


def _drop_mass(diameter: Array) -> Array:
    return WATER_DENSITY * np.pi / 6 * np.asarray(diameter, dtype=float) ** 3


def liquid_flux(record: Fields, options: DisdrometerOptions = _DEFAULTS) -> Array:
    """Liquid water flux (kg m-2 s-1) of each record: the drops' mass over area and interval."""
    if "counts" not in record:
        return _without_counts(record, options).liquid
    return _liquid_counts(record, options, per_speed=False) @ _drop_mass(record["diameter"])


def number_density(record: Fields, options: DisdrometerOptions = _DEFAULTS) -> Array:
    """Size distribution N(D) of liquid drops (m-4) on (time, diameter)."""
    if "counts" not in record:
        return _without_counts(record, options).density
    return _liquid_counts(record, options, per_speed=True) / np.asarray(record["diameter_width"])


def rejected_flux(record: Fields, options: DisdrometerOptions = _DEFAULTS) -> Array:
    """The flux (kg m-2 s-1) that the particles off the fall-speed curve would carry as water.

    An impact instrument measures no speed, so it rejects nothing.
    """
    if "counts" not in record:
        return _without_counts(record, options).rejected
    counts = np.asarray(record["counts"])
    if counts.ndim == 2:
        return np.zeros(len(counts))
    area, interval = _floats(record, "area", "interval")
    weights = ~_is_liquid(record, options) * (_drop_mass(record["diameter"]) / area)[:, None]
    return options.gauge_factor * np.einsum("tdv,dv->t", counts, weights) / interval


def surface_status(liquid: Array, rejected: Array) -> Array:
    """`SurfaceStatus` from the liquid and the rejected flux."""
    return np.select(
        [np.isnan(liquid), rejected > liquid, liquid > 0],
        [SurfaceStatus.NO_DATA, SurfaceStatus.MOSTLY_SNOW_HAIL_OR_SPLASHES, SurfaceStatus.LIQUID],
        SurfaceStatus.DRY,
    )


def gamma_density(
    lwc: Array, mean_diameter: Array, mu: Array, diameter: Array, width: Array | float
) -> Array:
    """N(D) (m-4) on (time, diameter) that goes as D^mu exp(-(4 + mu) D / Dm) and holds `lwc`.

    `lwc` is in kg m-3, and `mean_diameter` is the mass-weighted mean Dm (m).
    """
    scaled = diameter / np.where(mean_diameter > 0, mean_diameter, np.nan)[:, None]
    with np.errstate(all="ignore"):
        shape = scaled ** mu[:, None] * np.exp(-(4 + mu[:, None]) * scaled)
        return shape * (lwc / (shape @ (_drop_mass(diameter) * width)))[:, None]


def water_content(density: Array, diameter: Array, width: Array) -> Array:
    """Water content (kg m-3) of N(D) (m-4) in classes of a diameter and width (m)."""
    return density @ (_drop_mass(diameter) * width)


def reflectivity(density: Array, diameter: Array, width: Array) -> Array:
    """Rayleigh reflectivity (dBZ) of N(D); NaN with no drops."""
    sixth_moment = density @ (np.asarray(diameter, dtype=float) ** 6 * width)
    return 10 * np.log10(np.where(sixth_moment > 0, sixth_moment * 1e18, np.nan))


def median_volume_diameter(density: Array, diameter: Array, width: Array) -> Array:
    """The diameter (m) that halves the water of N(D), interpolated inside its class."""
    water = density * _drop_mass(diameter) * width
    running = np.cumsum(water, axis=-1)
    half = running[..., -1:] / 2
    middle = np.argmax(running >= half, axis=-1)[..., None]
    excess = np.take_along_axis(running, middle, -1) - half
    in_class = np.take_along_axis(water, middle, -1)
    above = excess / np.where(half > 0, in_class, np.nan)
    return (diameter[middle] + (0.5 - above) * width[middle])[..., 0]
