"""Moments of measured drop spectra, and the effective radius that each scheme would give them."""

import math
from dataclasses import dataclass

import numpy as np

from retrievals.arrays import Array, Fields
from retrievals.constants import WATER_DENSITY
from retrievals.droplets import radius as martin
from retrievals.droplets import two_modes as wood

# A probe whose first bin is centred above this radius (m) misses most cloud droplets.
_DROPLET_RADIUS = 11e-6
# Moeng and Curry ask for a mixing ratio, and spectra come without an air density (kg m-3).
_AIR_DENSITY = 1.2
_SIGMA_PER_MEDIAN_DEVIATION = 1.4826  # Of a normal distribution.


@dataclass(frozen=True)
class Spectra:
    """Drops counted in bins that rise in size and do not overlap.

    Attributes:
        lower: Least radius of each bin (m).
        upper: Greatest radius of each bin (m).
        number: Drops in each (spectrum, bin), in m-3. One NaN leaves a spectrum without moments.
    """

    lower: Array
    upper: Array
    number: Array

    @property
    def radius(self) -> Array:
        """The middle of each bin, where all its drops are taken to lie."""
        return (self.lower + self.upper) / 2

    @property
    def density(self) -> Array:
        """Drops per unit radius (m-4)."""
        return self.number / (self.upper - self.lower)

    @property
    def sees_droplets(self) -> bool:
        """Whether the bins reach down to cloud droplets."""
        return bool(self.radius[0] < _DROPLET_RADIUS)


def merge(first: Spectra, second: Spectra) -> Spectra:
    """Join two probes' views of the same spectra, averaging where both measure (Wood 2000)."""
    bounds = np.concatenate([first.lower, first.upper, second.lower, second.upper])
    # Rounded to a picometre, so that one edge given in two units stays one edge.
    edges = np.unique(bounds.round(12))
    middle = (edges[1:] + edges[:-1]) / 2
    total, probes = np.zeros((len(first.number), len(middle))), np.zeros(len(middle))
    for probe in first, second:
        index = np.minimum(np.searchsorted(probe.upper, middle), len(probe.upper) - 1)
        inside = (probe.lower[index] < middle) & (middle < probe.upper[index])
        total += np.where(inside, probe.density[:, index], 0)
        probes += inside
    seen = probes > 0
    number = total[:, seen] / probes[seen] * np.diff(edges)[seen]
    return Spectra(edges[:-1][seen], edges[1:][seen], number)


def moments(spectra: Spectra) -> dict[str, Array]:
    """Bulk properties of each spectrum, of its droplets alone, and phi.

    A bin that straddles 20 µm is shared between the modes by width. What the bins cannot
    show is NaN: the droplets if they start too high, and phi if either mode is out of reach.
    """
    small_share = np.clip(
        (wood.SPLIT_RADIUS - spectra.lower) / (spectra.upper - spectra.lower), 0, 1
    )
    if not spectra.sees_droplets:
        small_share = np.full_like(small_share, np.nan)
    whole = _bulk(spectra.radius, spectra.number)
    small = _bulk(spectra.radius, spectra.number * small_share)
    large = _bulk(spectra.radius, spectra.number * (1 - small_share))
    phi = large["lwc"] / np.where(small["lwc"] > 0, small["lwc"], np.nan)
    sees_drizzle = spectra.upper[-1].round(12) > wood.SPLIT_RADIUS
    return {
        **whole,
        **{f"small_{name}": small[name] for name in ("number", "volume_radius", "k")},
        "large_volume_radius": large["volume_radius"],
        "phi": phi if sees_drizzle else np.full_like(phi, np.nan),
    }


def fit_k(volume_radius: Array, k: Array) -> tuple[float, float]:
    """The k in rv^3 = k re^3 with the least absolute error in log radius, and its standard error.

    That is the median, so each spectrum has one vote. In least squares on the cubes, a few
    drizzling spectra would outweigh all others. The error takes the spectra to be independent;
    it is NaN for a single one.
    """
    k = k[np.isfinite(volume_radius * k)]
    if not k.size:
        return math.nan, math.nan
    median = float(np.median(k))
    spread = _SIGMA_PER_MEDIAN_DEVIATION * float(np.median(np.abs(k - median)))
    return median, spread * math.sqrt(math.pi / 2 / (k.size - 1)) if k.size > 1 else math.nan


def droplet_schemes(
    measured: Fields, *, air_mass: str | None, fitted_k: float, numbers: dict[str, float]
) -> dict[str, Array]:
    """Effective radius (m) of each cloud spectrum by each scheme.

    Args:
        measured: The result of `moments`.
        air_mass: If None, each spectrum is continental above 150 droplets cm-3, as in Wood.
        fitted_k: The k fitted to these spectra.
        numbers: Droplet numbers (m-3) to try in place of the measured one, by scheme name.
    """
    lwc, number = measured["lwc"], measured["number"]
    polluted = number > wood.POLLUTED_ABOVE if air_mass is None else air_mass == "continental"
    k = np.where(polluted, martin.AIR_MASSES["continental"].k, martin.AIR_MASSES["maritime"].k)
    # Where the probe sees no drizzle sizes, the measured radius holds none either.
    phi = np.where(np.isnan(measured["phi"]), 0, measured["phi"])
    return {
        "martin": martin.effective_radius(lwc, number, k=k),
        **{name: martin.effective_radius(lwc, given, k=k) for name, given in numbers.items()},
        **_shape_schemes(measured, fitted_k),
        "wood": wood.wood_effective_radius(lwc, measured["small_number"], phi),
        "fouquart": martin.fouquart_radius(lwc),
        "moeng_curry": martin.moeng_curry_radius(lwc / _AIR_DENSITY),
        "bower_choularton": np.where(
            polluted,
            martin.bower_choularton_radius(lwc, air_mass="continental"),
            martin.bower_choularton_radius(lwc, air_mass="maritime"),
        ),
    }


def drizzle_schemes(measured: Fields, *, fitted_k: float) -> dict[str, Array]:
    """The same for spectra without cloud droplets, by the schemes that need none."""
    exponential = martin.effective_radius(measured["lwc"], measured["number"], k=wood.LARGE_MODE_K)
    return {"exponential": exponential, **_shape_schemes(measured, fitted_k)}


def _shape_schemes(measured: Fields, fitted_k: float) -> dict[str, Array]:
    shapes = {"dispersion": martin.k_from_dispersion(measured["dispersion"]), "fitted": fitted_k}
    lwc, number = measured["lwc"], measured["number"]
    return {name: martin.effective_radius(lwc, number, k=k) for name, k in shapes.items()}


def _bulk(radius: Array, number: Array) -> dict[str, Array]:
    total = number.sum(axis=1)
    share = number / np.where(total > 0, total, np.nan)[:, np.newaxis]
    mean, square, cube = (share @ radius**order for order in (1, 2, 3))
    offset = radius - mean[:, np.newaxis]
    spread = np.sqrt((share * offset**2).sum(axis=1))
    several_bins = (number > 0).sum(axis=1) > 1
    return {
        "number": total,
        "lwc": 4 / 3 * math.pi * WATER_DENSITY * (number @ radius**3),
        "volume_radius": np.cbrt(cube),
        "effective_radius": cube / square,
        "dispersion": spread / mean,
        "skewness": (share * offset**3).sum(axis=1) / np.where(several_bins, spread, np.nan) ** 3,
        "k": square**3 / cube**2,
    }
