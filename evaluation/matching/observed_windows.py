"""Observed profiles averaged over windows, and the selection of those windows."""

import numpy as np

from evaluation.matching.windows import WindowMeans, Windows, divide
from evaluation.options import MatchingOptions
from evaluation.warm_cloud import ProfileStatus, WindowStatus
from retrievals.arrays import Array, Fields

# Shares are ratios of sums; one that stands exactly on its limit must not fail by rounding.
_SLACK = 1e-9
_REJECTED = (ProfileStatus.COLD_CLOUD, ProfileStatus.DEEP_CLOUD, ProfileStatus.FOG)

# What `average_observations` needs of each profile.
SERIES = (
    "seconds",
    "interval",
    "profile_status",
    "liquid_layers",
    "cloud_base_height_agl",
    "cloud_top_height_agl",
    "lwf_cloud_base",
    "lwf_cloud_base_radar_lidar",
    "lwf_surface",
    "by_disdrometer",
    "lwp",
    "droplet_concentration",
    "wind_speed",
    "wind_speed_1km",
)


def chosen_flux(observed: Fields, options: MatchingOptions) -> Array:
    """The observed cloud-base flux that the settings ask for."""
    z_law = options.cloud_base_flux == "z-law"
    return np.asarray(observed["lwf_cloud_base" if z_law else "lwf_cloud_base_radar_lidar"])


def average_observations(
    observed: Fields, windows: Windows, options: MatchingOptions
) -> dict[str, Array]:
    """Means over each window, with zeros and clear sky in them, and whether it is selected."""
    means = WindowMeans(observed["seconds"], observed["interval"], windows)
    status = np.asarray(observed["profile_status"])
    seen = means.total(status != ProfileStatus.NO_DATA)
    coverage = np.minimum(np.nan_to_num(divide(seen, windows.length)), 1)
    warm = status == ProfileStatus.WARM_CLOUD
    warm_share = divide(means.total(warm), seen)
    window_status = np.select(
        [
            seen == 0,
            coverage < options.min_coverage - _SLACK,
            means.total(status == ProfileStatus.COLD_PRECIPITATION) > 0,
            means.total(np.isin(status, _REJECTED)) > (options.max_rejected_share + _SLACK) * seen,
            warm_share < options.min_warm_share - _SLACK,
        ],
        [
            WindowStatus.NO_DATA,
            WindowStatus.TOO_LITTLE_OBSERVED,
            WindowStatus.COLD_PRECIPITATION,
            WindowStatus.DEEP_OR_COLD_CLOUD_OR_FOG,
            WindowStatus.TOO_LITTLE_WARM_CLOUD,
        ],
        WindowStatus.SELECTED,
    )

    def mean(values: Array, where: Array | bool = True) -> Array:
        """Clear sky's zeros alone must not speak for a window whose cloud went unmeasured."""
        share = options.min_valid_share
        in_cloud = means.total(np.isfinite(values) & where & warm) >= share * means.total(warm)
        return np.where(in_cloud, means.mean(values, where, needed=share * seen), np.nan)

    # A gauge's zeros would dilute the light drizzle that a disdrometer does see.
    by_disdrometer = mean(observed["lwf_surface"], observed["by_disdrometer"] == 1)
    by_anything = mean(observed["lwf_surface"])
    layered_share = divide(means.total(observed["liquid_layers"] > 1), seen)
    return {
        "coverage": coverage,
        "window_status": window_status,
        "warm_cloud": np.where(seen > 0, window_status == WindowStatus.SELECTED, np.nan),
        "cloud_cover": warm_share,
        "single_layer": np.where(seen > 0, layered_share <= options.max_rejected_share, np.nan),
        "cloud_base_height_agl": means.mean(observed["cloud_base_height_agl"], warm),
        "cloud_top_height_agl": means.mean(observed["cloud_top_height_agl"], warm),
        "lwf_cloud_base": mean(chosen_flux(observed, options)),
        "lwf_cloud_base_z_law": mean(observed["lwf_cloud_base"]),
        "lwf_cloud_base_radar_lidar": mean(observed["lwf_cloud_base_radar_lidar"]),
        "lwf_surface": np.where(np.isfinite(by_disdrometer), by_disdrometer, by_anything),
        "surface_by_disdrometer": np.where(
            np.isfinite(by_anything), np.isfinite(by_disdrometer), np.nan
        ),
        "lwp": mean(observed["lwp"]),
    }
