"""Why a value was, or was not, retrieved. The names become CF flag meanings."""

from enum import IntEnum


class RetrievalStatus(IntEnum):
    """Outcome of the radar-lidar retrieval in one pixel. Codes 1 to 5 and 14 carry values."""

    NO_DRIZZLE = 0
    RETRIEVED = 1
    RETRIEVED_WITHOUT_WIDTH = 2
    RETRIEVED_WITH_WEAK_LIDAR_SIGNAL = 3
    RETRIEVED_IN_RAIN_AT_GROUND = 4
    RETRIEVED_WITHOUT_LWP = 5
    IN_OR_ABOVE_CLOUD = 6
    NO_LIDAR_SIGNAL = 7
    NO_SIZE_FITS = 8
    ICE_OR_COLD_RAIN = 9
    HIDDEN_BY_INSECTS_OR_CLUTTER = 10
    NO_CLOUD_BASE = 11
    INSTRUMENT_NOT_IN_TABLES = 12
    NO_RADAR = 13
    RETRIEVED_IN_HAZE_UNDER_BASE = 14


class DropletStatus(IntEnum):
    """Outcome of the droplet retrieval in one profile. Codes 1 to 4 and 10 carry values."""

    NO_WARM_CLOUD = 0
    RETRIEVED = 1
    RETRIEVED_WITH_DRIZZLE_REMOVED = 2
    NUMBER_FROM_SETTING = 3
    NUMBER_FROM_AEROSOL = 4
    DRIZZLE_DOMINATES = 5
    NO_USABLE_LWP = 6
    TOO_FEW_RADAR_GATES = 7
    SEVERAL_LIQUID_LAYERS = 8
    IMPLAUSIBLE = 9
    NUMBER_FROM_NEIGHBOURS = 10


class FluxSource(IntEnum):
    """What gave the best flux at cloud base."""

    NONE = 0
    NO_DRIZZLE = 1
    RADAR_LIDAR = 2
    DOPPLER = 3
    SITE_Z_LAW = 4
    PAPER_Z_LAW = 5
