"""Drizzle below cloud base from radar and lidar: which pixels, with what errors and status."""

from collections.abc import Callable

import numpy as np

from retrievals.arrays import Array
from retrievals.drizzle.aerosol import Aerosol, estimate_aerosol
from retrievals.drizzle.size_fit import DECIBEL, Fit, Pixels, fit_sizes
from retrievals.gates import gates_in_use
from retrievals.options import RetrievalOptions
from retrievals.physics.gamma_table import gamma_table
from retrievals.physics.scattering import NotTabulatedError
from retrievals.physics.turbulence import broadening_variance
from retrievals.sky.atmosphere import forecast_on_grid, standard_pressure, standard_temperature
from retrievals.sky.boundaries import Layer
from retrievals.sky.conditions import Sky
from retrievals.sky.observations import Observations
from retrievals.sky.targets import Targets
from retrievals.status import RetrievalStatus as Status

WITH_ERRORS = ("d0", "lwf", "lwc")
# Errors in dB. Those of Z and backscatter stand in where the file gives none.
USUAL_Z_ERROR = 0.5
USUAL_BETA_ERROR = 0.5
# Files state the radar's precision alone, but it does not sample the same drops as the lidar.
LEAST_Z_ERROR = 0.2
# Allowances for a wet radome and window, and for liquid in the beam with no radiometer to tell.
WET_INSTRUMENT_ERROR = 0.25
UNKNOWN_LIQUID_ERROR = 0.3
# Real spectra are not gamma distributions. This is the error at mu = 0 for the simulator's
# lognormal and evaporated spectra; it fades for narrow ones, and D0 hardly feels it.
FORM_ERROR = {"d0": 0.05, "lwf": 0.28, "lwc": 0.25}
# Relative errors of the broadening: from v_sigma, and from a usual value (m s-1) in its place.
BROADENING_ERROR, GUESSED_BROADENING_ERROR = 0.4, 1.5
USUAL_V_SIGMA = 0.2
USUAL_WIND = 8.0
# Even in a calm, eddies carry the air through the beam (m s-1).
LEAST_WIND = 1.0
AEROSOL_LIDAR_RATIO = 30.0
# A pixel is aerosol if its echo (dBZ) and backscatter are weaker than these, and it lies this
# far (m) below the base.
NEGLIGIBLE_ECHO = -48.0
BRIGHTEST_AEROSOL = 1e-5
CLOUD_MARGIN = 60.0


def retrieve_drizzle(
    observed: Observations,
    layer: Layer,
    sky: Sky,
    targets: Targets,
    *,
    wind: Array,
    has_lwp: Array,
    options: RetrievalOptions,
) -> tuple[dict[str, Array], list[str]]:
    """Fields on the gates of `targets` and their calibration biases, and notes for the user."""
    status = _screen(observed, layer, sky, targets)
    chosen = status == Status.RETRIEVED
    names = (
        *WITH_ERRORS,
        *(f"{name}_error" for name in WITH_ERRORS),
        "mu",
        "drizzle_concentration",
    )
    fields = {name: np.full(status.shape, np.nan, dtype=np.float32) for name in names}
    for name in ("lwf", "lwc", "drizzle_concentration"):
        fields[name][status == Status.NO_DRIZZLE] = 0
    fields |= {f"{name}_bias": np.array(np.nan) for name in WITH_ERRORS}
    fields["retrieval_status"] = status
    if not chosen.any():
        return fields, []
    try:
        table = gamma_table(
            float(observed.optional("radar_frequency")),
            float(observed.optional("lidar_wavelength")),
        )
    except NotTabulatedError as error:
        status[chosen] = Status.INSTRUMENT_NOT_IN_TABLES
        return fields, [f"{error}: drizzle flux comes from the Z law alone, with no drop size."]

    chosen = chosen[:, : gates_in_use(chosen)]
    row, gate = np.nonzero(chosen)
    aerosol = _aerosol(observed, layer, sky, targets, chosen.shape[1])
    pixels = _gather(observed, chosen, aerosol, wind, has_lwp, options)
    fit = fit_sizes(table, pixels)
    status[row, gate] = _outcome(fit, pixels, observed.rain_at_ground[row], has_lwp[row])
    _store(fields, fit, observed, row, gate)
    return fields, _notes(fit, pixels, aerosol)


def _screen(observed: Observations, layer: Layer, sky: Sky, targets: Targets) -> Array:
    """The status as far as it is known beforehand; later reasons overrule earlier ones."""
    liquid = targets.liquid
    status = liquid.astype(np.int8) * np.int8(Status.RETRIEVED)
    for where, reason in (
        (liquid & ~(observed.beta[:, : targets.gates] > 0), Status.NO_LIDAR_SIGNAL),
        (liquid & ~targets.below_base, Status.IN_OR_ABOVE_CLOUD),
        (liquid & ~layer.found[:, None], Status.NO_CLOUD_BASE),
        (targets.hidden, Status.HIDDEN_BY_INSECTS_OR_CLUTTER),
        (targets.ice | (liquid & sky.cold_precipitation[:, None]), Status.ICE_OR_COLD_RAIN),
        (~sky.radar_works, Status.NO_RADAR),
    ):
        status[where] = reason
    return status


def _aerosol(
    observed: Observations, layer: Layer, sky: Sky, targets: Targets, gates: int
) -> Aerosol:
    # Under clear sky the mixed layer is taken to be as deep as under the clouds on either side.
    seconds, beta = observed.seconds, observed.beta[:, :gates]
    base = np.interp(seconds, seconds[layer.found], layer.base_height[layer.found])
    depth = (base[:, None] - observed.height[:gates]).astype(np.float32)
    wet = targets.liquid[:, :gates] & (observed.dbz[:, :gates] > NEGLIGIBLE_ECHO)
    wet |= (targets.ice | targets.hidden)[:, :gates] | (beta > BRIGHTEST_AEROSOL)
    usable = sky.observed & ~(sky.fog | sky.cold_precipitation | observed.rain_at_ground)
    # A gate that never has a signal is one that the lidar does not cover.
    covered = (beta > 0).any(axis=0)
    return estimate_aerosol(
        beta, ~wet & (depth > CLOUD_MARGIN) & usable[:, None] & covered, depth, seconds
    )


def _gather(
    observed: Observations,
    chosen: Array,
    aerosol: Aerosol,
    wind: Array,
    has_lwp: Array,
    options: RetrievalOptions,
) -> Pixels:
    row, gate = np.nonzero(chosen)
    height = observed.height[: chosen.shape[1]].astype(np.float32)

    def pick(field: Array, default: Array | float = np.nan) -> Array:
        values = field[:, : height.size][chosen].astype(np.float32, copy=False)
        np.copyto(values, default, where=np.isnan(values))
        return values

    integrate_all = _integrator(observed, height.size)
    clearness = np.exp(-2 * AEROSOL_LIDAR_RATIO * integrate_all(aerosol.backscatter)[chosen])

    def integrate(values: Array) -> Array:
        field = np.zeros(chosen.shape, dtype=np.float32)
        field[chosen] = values
        field[:, 0] *= _brightening_below(field[:, 0] * max(height[0] - observed.altitude, 0))
        return integrate_all(field)[chosen]

    wet = WET_INSTRUMENT_ERROR**2 * observed.rain_at_ground[row]
    z_error = np.maximum(pick(observed.pixels("Z_error"), USUAL_Z_ERROR), LEAST_Z_ERROR)
    z_variance = z_error**2 + wet
    z_variance += UNKNOWN_LIQUID_ERROR**2 * ~has_lwp[row]
    beta_error = np.nan_to_num(observed.optional("beta_error"), nan=USUAL_BETA_ERROR)
    v_sigma = pick(observed.pixels("v_sigma"))
    guessed = np.isnan(v_sigma)
    broadening = broadening_variance(
        np.where(guessed, USUAL_V_SIGMA, v_sigma),
        np.maximum(pick(wind, USUAL_WIND), LEAST_WIND),
        np.maximum(height - observed.altitude, 0)[gate],
        dwell=options.dwell,
        beam_width=options.beam_width,
    ).astype(np.float32)
    pressure = forecast_on_grid(observed.source, "pressure", height)
    return Pixels(
        log_z=pick(observed.dbz) * DECIBEL,
        z_error=np.sqrt(z_variance, dtype=np.float32) * DECIBEL,
        beta=pick(observed.beta) / clearness,
        beta_error=np.sqrt(beta_error**2 + wet, dtype=np.float32) * DECIBEL,
        aerosol=pick(aerosol.backscatter) / clearness,
        aerosol_error=pick(aerosol.error) / clearness,
        width=pick(observed.pixels("width")),
        broadening=broadening,
        broadening_error=broadening
        * np.where(guessed, np.float32(GUESSED_BROADENING_ERROR), np.float32(BROADENING_ERROR)),
        pressure=pick(pressure, standard_pressure(height)[gate]),
        temperature=pick(observed.temperature, standard_temperature(height)[gate]),
        integrate=integrate,
    )


def _integrator(observed: Observations, gates: int) -> Callable[[Array], Array]:
    """Integrates (time, height) from the ground to each gate; the first stands for those unseen."""
    faces = observed.faces[: gates + 1].copy()
    faces[0] = min(faces[0], observed.altitude)
    depth = np.diff(faces).astype(np.float32)
    upper_part = (faces[1:] - observed.height[:gates]).astype(np.float32)
    return lambda field: np.cumsum(field * depth, axis=1) - field * upper_part


def _brightening_below(apparent_depth: Array) -> Array:
    """Mean attenuated signal of uniform drizzle beneath the first gate, over that in the gate."""
    apparent = np.clip(2 * apparent_depth, 1e-6, 1 / np.e)
    two_way = apparent * np.exp(apparent * np.exp(apparent * np.exp(apparent)))
    return np.expm1(two_way) / two_way


def _outcome(fit: Fit, pixels: Pixels, raining: Array, has_lwp: Array) -> Array:
    reasons = {
        Status.NO_LIDAR_SIGNAL: ~fit.lit,
        Status.NO_SIZE_FITS: ~fit.fits,
        Status.RETRIEVED_WITHOUT_WIDTH: ~(pixels.width > 0),
        Status.RETRIEVED_WITH_WEAK_LIDAR_SIGNAL: fit.drizzle_share < 0.5,
        Status.RETRIEVED_IN_RAIN_AT_GROUND: raining,
        Status.RETRIEVED_WITHOUT_LWP: ~has_lwp,
    }
    return np.select(list(reasons.values()), list(reasons), Status.RETRIEVED)


def _store(
    fields: dict[str, Array], fit: Fit, observed: Observations, row: Array, gate: Array
) -> None:
    good = fit.lit & fit.fits
    if not good.any():
        return
    where = np.ravel_multi_index((row[good], gate[good]), fields["mu"].shape)
    fields["mu"].put(where, fit.mu[good])
    fields["drizzle_concentration"].put(where, fit.estimates["number"].value[good])
    radar_bias, lidar_bias = observed.optional("Z_bias"), observed.optional("beta_bias")
    breadth = (4 / (4 + fit.mu[good])) ** 4
    for name in WITH_ERRORS:
        estimate = fit.estimates[name]
        fields[name].put(where, estimate.value[good])
        variance = (estimate.error[good] / DECIBEL) ** 2 + (FORM_ERROR[name] * breadth) ** 2
        fields[f"{name}_error"].put(where, np.sqrt(variance))
        bias = (estimate.radar_power * radar_bias) ** 2 + (estimate.lidar_power * lidar_bias) ** 2
        fields[f"{name}_bias"] = np.array(np.sqrt(bias[good].mean()), dtype=float)


def _notes(fit: Fit, pixels: Pixels, aerosol: Aerosol) -> list[str]:
    failed = np.mean(~(fit.fits & fit.lit))
    findings = {
        "No Doppler width: the shape of the drizzle spectrum is assumed, and errors are larger.": (
            not (pixels.width > 0).any()
        ),
        "No drizzle-free air to measure the aerosol in: it is assumed, and errors are larger.": (
            not aerosol.measured
        ),
        f"Radar and lidar fit no drizzle spectrum in {failed:.0%} of the pixels: check their "
        "calibration (radar_offset, lidar_factor), dwell and beam_width.": failed > 0.2,
    }
    return [text for text, applies in findings.items() if applies]
