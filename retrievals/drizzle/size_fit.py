"""The gamma distribution that best explains each pixel's reflectivity, backscatter and width.

This is the radar-lidar method of O'Connor, Hogan and Illingworth (2005), J. Appl. Meteorol., 44,
14-27, solved as an optimal estimate for all pixels at once. Reflectivity over backscatter gives
the size and the Doppler width the shape; where aerosol drowns the drizzle's backscatter, the width
takes over the size. Errors here are standard deviations of natural logarithms.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from retrievals.arrays import Array
from retrievals.constants import MEDIAN_VOLUME_FACTOR
from retrievals.physics.gamma_table import (
    REFERENCE_PRESSURE,
    REFERENCE_TEMPERATURE,
    SHAPES,
    SIZES,
    TablePoints,
    Tangent,
)

# One decibel as a natural logarithm.
DECIBEL = float(np.log(10) / 10)
PRIOR_SIZE, PRIOR_SIZE_ERROR = float(np.log(200e-6)), 0.9
# mu = 2, and from -0.2 to 5.7 within one standard deviation.
PRIOR_SHAPE, PRIOR_SHAPE_ERROR = float(np.log(MEDIAN_VOLUME_FACTOR + 2)), 0.5
WIDTH_ERROR = 0.06
# Of the optical depth: the lidar ratio, and light scattered forward that stays in the beam.
OPTICAL_DEPTH_ERROR = 0.1
LEAST_TRANSMISSION = 0.1
ITERATIONS = 4
LONGEST_STEP = 0.5
# A fit whose squared misfit exceeds this is not drizzle as modelled.
WORST_MISFIT = 25.0


@dataclass(frozen=True)
class Pixels:
    """Measurements in drizzle, one value for each pixel, in SI units.

    Attributes:
        log_z: ln of reflectivity in mm6 m-3.
        beta: Backscatter, still attenuated by the drizzle.
        aerosol_error: Absolute, unlike the other errors.
        width: Doppler width; NaN where there is none.
        broadening: Variance that air motion adds to the spectrum.
        integrate: Integrates a value over the pixels from the ground up to each.
    """

    log_z: Array
    z_error: Array
    beta: Array
    beta_error: Array
    aerosol: Array
    aerosol_error: Array
    width: Array
    broadening: Array
    broadening_error: Array
    pressure: Array
    temperature: Array
    integrate: Callable[[Array], Array]


@dataclass(frozen=True)
class Estimate:
    """A quantity, its error, and the powers with which it follows each calibration."""

    value: Array
    error: Array
    radar_power: Array
    lidar_power: Array


@dataclass(frozen=True)
class Fit:
    """The result for each pixel. It holds only where `lit` and `fits`."""

    estimates: dict[str, Estimate]
    mu: Array
    drizzle_share: Array
    lit: Array
    fits: Array


@dataclass(frozen=True)
class _Misfit:
    """Measured minus modelled logarithm, its weight, and the model's derivatives."""

    residual: Array
    weight: Array | float
    by_size: Array | float
    by_shape: Array | float


def fit_sizes(table: dict[str, Array], pixels: Pixels) -> Fit:
    """Gauss-Newton iteration, with the lidar's attenuation brought up to date at each step."""
    size, shape = _first_guess(table, pixels)
    points = TablePoints(table, size, shape)
    log_speed = _log_speed_factor(points, pixels)
    share = np.maximum(1 - pixels.aerosol / pixels.beta, 0)
    for iteration in range(ITERATIONS + 1):
        extinction = points.tangent("lidar_ratio").value * share * pixels.beta
        transmission = 1 - 2 * pixels.integrate(extinction)
        lidar, share = _lidar_misfit(points, pixels, np.maximum(transmission, LEAST_TRANSMISSION))
        measured = (lidar, _width_misfit(points, pixels, log_speed))
        priors = (
            _Misfit(PRIOR_SIZE - size, PRIOR_SIZE_ERROR**-2, 1.0, 0.0),
            _Misfit(PRIOR_SHAPE - shape, PRIOR_SHAPE_ERROR**-2, 0.0, 1.0),
        )
        covariance, step = _solve(priors + measured)
        if iteration < ITERATIONS:
            scale = LONGEST_STEP / np.maximum(np.maximum(*map(abs, step)), LONGEST_STEP)
            size = np.clip(size + scale * step[0], float(SIZES[0]), float(SIZES[-1]))
            shape = np.clip(shape + scale * step[1], float(SHAPES[0]), float(SHAPES[-1]))
            points = TablePoints(table, size, shape)

    # The backscatter also says a little about the noise in the reflectivity.
    z_gain = pixels.z_error**2 * share * lidar.weight
    log_z = pixels.log_z + z_gain * lidar.residual

    def estimate(quantity: Tangent, z_power: int, log_factor: Array | float = 0.0) -> Estimate:
        by_size = quantity.by_size - z_power * z_gain * lidar.by_size
        by_shape = quantity.by_shape - z_power * z_gain * lidar.by_shape
        along = _times(covariance, by_size, by_shape)
        variance = by_size * along[0] + by_shape * along[1]
        variance += z_power * pixels.z_error**2 * (1 - z_gain * share)
        gain = lidar.weight * (lidar.by_size * along[0] + lidar.by_shape * along[1])
        lidar_power = share * (gain + z_power * z_gain)
        value = np.exp(quantity.value + z_power * log_z + log_factor)
        return Estimate(value, np.sqrt(variance), z_power - lidar_power, lidar_power)

    misfit = sum(term.weight * term.residual**2 for term in measured)
    return Fit(
        estimates={
            "d0": estimate(Tangent(size, np.ones_like(size), np.zeros_like(size)), 0),
            "lwc": estimate(points.tangent("lwc"), 1),
            "lwf": estimate(points.tangent("lwf"), 1, _log_speed_factor(points, pixels)),
            "number": estimate(points.tangent("number"), 1),
        },
        mu=np.exp(shape) - MEDIAN_VOLUME_FACTOR,
        drizzle_share=share,
        lit=transmission > LEAST_TRANSMISSION,
        fits=(misfit < WORST_MISFIT) & (size > SIZES[1]) & (size < SIZES[-2]),
    )


def _first_guess(table: dict[str, Array], pixels: Pixels) -> tuple[Array, Array]:
    usual = TablePoints(table, SIZES, np.full(SIZES.size, PRIOR_SHAPE))
    # At 94 GHz the ratio turns round in rain; stay on the branch of drizzle.
    ratio = np.maximum.accumulate(-usual.tangent("backscatter").value)
    drizzle = np.maximum(
        pixels.beta - pixels.aerosol, np.minimum(pixels.aerosol_error, pixels.beta)
    )
    size = np.interp(pixels.log_z - np.log(drizzle), ratio, SIZES).astype(np.float32)
    size = np.clip(size, float(SIZES[0]), float(np.log(1e-3)))
    return size, np.full_like(size, PRIOR_SHAPE)


def _log_speed_factor(points: TablePoints, pixels: Pixels) -> Array:
    by_pressure = points.nearest("pressure_power") * np.log(pixels.pressure / REFERENCE_PRESSURE)
    warmth = np.log(pixels.temperature / REFERENCE_TEMPERATURE)
    return by_pressure + points.nearest("temperature_power") * warmth


def _lidar_misfit(
    points: TablePoints, pixels: Pixels, transmission: Array
) -> tuple[_Misfit, Array]:
    """The misfit in backscatter, and the drizzle's share of the modelled backscatter."""
    model = points.tangent("backscatter")
    drizzle = np.exp(model.value + pixels.log_z)
    total = drizzle + pixels.aerosol
    share = drizzle / total
    variance = (
        pixels.beta_error**2
        + (share * pixels.z_error) ** 2
        + (pixels.aerosol_error / total) ** 2
        + (OPTICAL_DEPTH_ERROR * (1 / transmission - 1)) ** 2
    )
    residual = np.log(pixels.beta / (transmission * total))
    return _Misfit(residual, 1 / variance, share * model.by_size, share * model.by_shape), share


def _width_misfit(points: TablePoints, pixels: Pixels, log_speed: Array) -> _Misfit:
    model = points.tangent("fall_variance")
    falling = np.exp(model.value + 2 * log_speed)
    total = falling + pixels.broadening
    variance = WIDTH_ERROR**2 + (pixels.broadening_error / (2 * total)) ** 2
    known = pixels.width > 0
    residual = np.log(np.where(known, pixels.width**2 / total, 1)) / 2
    share = falling / (2 * total)
    return _Misfit(residual, known / variance, share * model.by_size, share * model.by_shape)


def _solve(terms: tuple[_Misfit, ...]) -> tuple[tuple[Array, Array, Array], tuple[Array, Array]]:
    """The covariance (size, cross, shape) of a weighted least-squares step, and the step."""
    zero: Array = np.zeros(1, dtype=np.float32)
    size = cross = shape = size_pull = shape_pull = zero
    for term in terms:
        by_size, by_shape = term.weight * term.by_size, term.weight * term.by_shape
        size, cross = size + by_size * term.by_size, cross + by_size * term.by_shape
        shape = shape + by_shape * term.by_shape
        size_pull = size_pull + by_size * term.residual
        shape_pull = shape_pull + by_shape * term.residual
    determinant = size * shape - cross**2
    covariance = (shape / determinant, -cross / determinant, size / determinant)
    return covariance, _times(covariance, size_pull, shape_pull)


def _times(
    covariance: tuple[Array, Array, Array], size: Array, shape: Array
) -> tuple[Array, Array]:
    return covariance[0] * size + covariance[1] * shape, covariance[1] * size + covariance[
        2
    ] * shape
