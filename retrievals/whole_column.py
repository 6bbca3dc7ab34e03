"""What can be said of the gates above the highest drizzle."""

import numpy as np

from retrievals.arrays import Array, Fields
from retrievals.status import RetrievalStatus

_FLUXES = ("lwf_radar", "lwf", "lwf_doppler")


def extend_upwards(fields: Fields, categorize: Fields) -> dict[str, Array]:
    """The retrieved fields, with a status for every gate and fluxes up to the freezing level.

    No liquid echo lies above the retrieved gates, so the flux there is zero in warm air.
    """
    height, known = np.asarray(categorize["height"]), fields["retrieval_status"]
    low = known.shape[1]
    status = np.full((len(known), len(height) - low), RetrievalStatus.NO_DRIZZLE, known.dtype)
    freezing_level = np.nan_to_num(fields["freezing_level"], nan=np.inf)[:, None]
    warm_gates = int(np.searchsorted(height[low:], freezing_level.max()))
    warm = height[low : low + warm_gates] < freezing_level
    if "Z" in categorize:
        status[np.isfinite(np.asarray(categorize["Z"])[:, low:])] = RetrievalStatus.ICE_OR_COLD_RAIN
        # In warm air an echo here is insects or clutter, with no drizzle above for it to hide.
        not_ice = warm & (fields["cold_precipitation"] == 0)[:, None]
        status[:, :warm_gates][not_ice] = RetrievalStatus.NO_DRIZZLE
    status[known[:, 0] == RetrievalStatus.NO_RADAR] = RetrievalStatus.NO_RADAR
    dry = warm & (status[:, :warm_gates] == RetrievalStatus.NO_DRIZZLE)
    flux = np.where(dry, np.float32(0), np.float32(np.nan))
    given = (name for name in _FLUXES if name == "lwf_radar" or not np.isnan(fields[name]).all())
    return {
        **fields,
        "retrieval_status": np.hstack([known, status]),
        **{name: np.hstack([fields[name], flux]) for name in given},
    }
