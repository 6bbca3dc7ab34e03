"""Everything that radar, lidar and radiometer say about the profiles of one day."""

from dataclasses import dataclass

import numpy as np

from retrievals.arrays import Array, Fields
from retrievals.drizzle.radar_lidar import retrieve_drizzle
from retrievals.drizzle.z_law import flux_from_reflectivity
from retrievals.droplets.number import retrieve_droplets
from retrievals.gates import at_gate
from retrievals.options import RetrievalOptions
from retrievals.sky.atmosphere import freezing_level, wind_speed
from retrievals.sky.boundaries import Layer, lowest_liquid_layer
from retrievals.sky.conditions import Sky, classify_sky
from retrievals.sky.lwp import clear_sky_offset, screen_lwp
from retrievals.sky.observations import Observations, prepare_observations
from retrievals.sky.targets import Targets, find_targets

UNUSED_INPUTS = ("q", "Tw")
REFERENCE_WIND_HEIGHT = 1000.0


@dataclass(frozen=True)
class Retrieved:
    """Retrieved arrays by name, and one-line messages for the user.

    Arrays on (time, height) hold only the lowest gates; nothing was retrieved above them.
    """

    fields: dict[str, Array]
    notes: list[str]


def retrieve_profiles(categorize: Fields, options: RetrievalOptions) -> Retrieved:
    """Retrieve cloud boundaries, liquid water path, drizzle and droplets.

    Args:
        categorize: The variables of a Cloudnet categorize file, in SI units with NaN for missing.
            Only `time`, `height` and `altitude` are required.
        options: Calibration and other settings.
    """
    observed = prepare_observations(categorize, options)
    layer = lowest_liquid_layer(observed)
    lwp, notes = screen_lwp(observed.optional("lwp", observed.seconds.shape))
    sky = classify_sky(observed, layer, lwp)
    targets = find_targets(observed, layer)
    wind = wind_speed(categorize, observed.height[: targets.gates])

    offset = clear_sky_offset(
        observed.seconds, lwp, sky.liquid_free, duration=options.clear_sky_duration
    )
    lwp = lwp - np.nan_to_num(offset)
    flux = _z_law_flux(observed, targets, sky, options)
    drizzle, drizzle_notes = retrieve_drizzle(
        observed, layer, sky, targets, wind=wind, has_lwp=np.isfinite(lwp), options=options
    )
    fields = {
        **_describe_column(observed, layer, sky),
        "wind_speed": at_gate(wind, layer.base_gate),
        "lwp": lwp,
        "lwp_offset": offset,
        "lwf_radar": flux,
        "lwf_cloud_base": _flux_at_base(flux, layer, sky),
        **drizzle,
        "lwf_cloud_base_radar_lidar": _flux_at_base(drizzle["lwf"], layer, sky),
        "d0_cloud_base": at_gate(drizzle["d0"], layer.base_gate - 1),
    }
    droplets, droplet_notes = retrieve_droplets(observed, layer, sky, fields, options)
    notes += _sky_notes(observed, sky) + drizzle_notes + droplet_notes
    return Retrieved(fields | droplets, notes)


def _describe_column(observed: Observations, layer: Layer, sky: Sky) -> dict[str, Array]:
    reference = np.array([observed.altitude + REFERENCE_WIND_HEIGHT])
    return {
        "cloud_base_height": layer.base_height,
        "cloud_top_height": np.where(sky.radar_works, layer.top_height, np.nan),
        "cloud_top_temperature": np.where(sky.radar_works, layer.coldest_temperature, np.nan),
        "freezing_level": freezing_level(observed.temperature, observed.height),
        "cold_precipitation": np.where(sky.radar_works, sky.cold_precipitation, np.nan),
        "fog": sky.fog.astype(np.int8),
        "observed": sky.observed.astype(np.int8),
        "liquid_layers": layer.layer_count.astype(np.int8),
        "wind_speed_1km": wind_speed(observed.source, reference)[:, 0],
    }


def _z_law_flux(
    observed: Observations, targets: Targets, sky: Sky, options: RetrievalOptions
) -> Array:
    flux = np.zeros(targets.liquid.shape, dtype=np.float32)
    flux[targets.liquid] = flux_from_reflectivity(
        observed.dbz[:, : targets.gates][targets.liquid],
        coefficient=options.z_law_coefficient,
        exponent=options.z_law_exponent,
    )
    flux[targets.ice | targets.hidden] = np.nan
    flux[~sky.radar_works] = np.nan
    return flux


def _flux_at_base(flux: Array, layer: Layer, sky: Sky) -> Array:
    """The flux in the gate beneath the base; zero in clear sky."""
    clear = ~layer.found & sky.observed & ~sky.fog & ~sky.cold_precipitation
    return np.where(clear, 0.0, at_gate(flux, layer.base_gate - 1))


def _sky_notes(observed: Observations, sky: Sky) -> list[str]:
    findings = {
        "Fog or cloud in the lowest gate in {}: it has no flux at its base.": sky.fog,
        "The radar seems to be off in {}: they count as unobserved.": ~sky.radar_works,
        "No lidar signal in {}: they count as unobserved.": ~sky.lidar_works & ~sky.observed,
        "Rain or drizzle but no cloud base in {}: they count as unobserved.": (
            sky.unexplained_echo & sky.lidar_works
        ),
        "No temperature in {}: warm cloud cannot be told from cold there.": np.isnan(
            observed.temperature[:, 0]
        ),
    }
    return [
        text.format(f"{np.count_nonzero(where)} of {where.size} profiles")
        for text, where in findings.items()
        if where.any()
    ]
