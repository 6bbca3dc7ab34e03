"""Droplets activated at cloud base, after Cohard, Pinty and Bedos (1998).

The spectrum is Eq. 8 of Geoffroy, Brenguier and Sandu (2008), who give no values for it; these
are Meso-NH's for sea salt and for ammonium sulphate. Supersaturations are fractions.
"""

import math

import numpy as np

from evaluation.rain.rates import growth_coefficient
from retrievals.arrays import Values, elementwise
from retrievals.constants import (
    DRY_AIR_GAS_CONSTANT,
    DRY_AIR_HEAT_CAPACITY,
    GRAVITY,
    LATENT_HEAT_OF_VAPORISATION,
    VAPOUR_GAS_CONSTANT,
    WATER_DENSITY,
)
from retrievals.physics.air import air_density, saturation_specific_humidity

# k, mu and beta, with beta turned from per cent to fractions.
_SPECTRA = {"maritime": (3.251, 2.589, 621.689e4), "continental": (1.403, 0.834, 25.499e4)}
_BISECTIONS = 30


@elementwise
def active_nuclei(supersaturation: Values, nuclei: Values, *, spectrum: str) -> Values:
    """How many of all the `nuclei` (m-3) are active at a supersaturation."""
    return nuclei * _spectrum(supersaturation, spectrum, offset=1.0)


@elementwise
def peak_supersaturation(
    nuclei: Values, updraught: Values, pressure: Values, temperature: Values, *, spectrum: str
) -> Values:
    """The supersaturation at which condensation first keeps pace with an updraught (m s-1).

    This is Twomey's (1959) estimate, which errs on the high side.
    """
    from scipy.special import beta

    heating = LATENT_HEAT_OF_VAPORISATION / (DRY_AIR_HEAT_CAPACITY * temperature)
    clapeyron = LATENT_HEAT_OF_VAPORISATION / (VAPOUR_GAS_CONSTANT * temperature)
    per_metre = GRAVITY * (
        clapeyron / (DRY_AIR_HEAT_CAPACITY * temperature) - 1 / (DRY_AIR_GAS_CONSTANT * temperature)
    )
    per_condensate = 1 / saturation_specific_humidity(pressure, temperature) + heating * clapeyron
    k = _SPECTRA[spectrum][0]
    uptake = 2 * math.pi * WATER_DENSITY * per_condensate * nuclei * k * beta(k / 2, 1.5)
    supply = (per_metre * updraught / growth_coefficient(pressure, temperature)) ** 1.5
    target = air_density(pressure, temperature) * supply / uptake

    low, high = 1e-7 + 0 * target, 1 + 0 * target
    for _ in range(_BISECTIONS):
        trial = np.sqrt(low * high)
        short = trial**2 * _spectrum(trial, spectrum, offset=1.5) < target
        low, high = np.where(short, trial, low), np.where(short, high, trial)
    return np.sqrt(low * high)


@elementwise
def activated_droplets(
    nuclei: Values, updraught: Values, pressure: Values, temperature: Values, *, spectrum: str
) -> Values:
    """Droplet number (m-3) from all the `nuclei` (m-3) and the updraught at cloud base (m s-1)."""
    peak = peak_supersaturation(nuclei, updraught, pressure, temperature, spectrum=spectrum)
    return active_nuclei(peak, nuclei, spectrum=spectrum)


def _spectrum(supersaturation: Values, name: str, *, offset: float) -> Values:
    """C S^k F(mu, k/2, k/2 + offset; -beta S^2), with C such that offset 1 tends to one."""
    from scipy.special import hyp2f1

    k, mu, beta = _SPECTRA[name]
    scaled = beta * supersaturation**2
    norm = math.gamma(mu) / (math.gamma(k / 2 + 1) * math.gamma(mu - k / 2))
    return norm * scaled ** (k / 2) * hyp2f1(mu, k / 2, k / 2 + offset, -scaled)
