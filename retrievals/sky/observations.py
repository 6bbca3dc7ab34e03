"""A categorize file's measurements, calibrated and with its bits spelled out."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from retrievals.arrays import Array, Fields
from retrievals.constants import FREEZING_POINT
from retrievals.gates import gate_faces
from retrievals.options import RetrievalOptions
from retrievals.sky.atmosphere import forecast_on_grid

# 0.05 mm h-1, in kg m-2 s-1: enough to wet a radome or a lidar's window.
WETTING_FLUX = 1.4e-5


class Category(IntEnum):
    """Values of Cloudnet's category bits."""

    DROPLETS = 1
    FALLING = 2
    COLD = 4
    MELTING = 8
    AEROSOL = 16
    INSECTS = 32


class Quality(IntEnum):
    """Values of Cloudnet's quality bits."""

    RADAR_ECHO = 1
    LIDAR_ECHO = 2
    CLUTTER = 4
    MOLECULAR = 8
    ATTENUATED = 16
    CORRECTED = 32


@dataclass(frozen=True)
class Observations:
    """Arrays on (time, height) unless their name says otherwise; NaN where nothing was seen."""

    source: Fields
    seconds: Array
    height: Array
    faces: Array
    altitude: float
    dbz: Array
    beta: Array
    temperature: Array
    echo: Array
    hydrometeors: Array
    droplets: Array
    falling: Array
    cold: Array
    melting: Array
    clutter: Array
    quality: Array
    rain_at_ground: Array

    def optional(self, name: str, shape: tuple[int, ...] = ()) -> Array:
        """A variable of the file as it stands, or NaN in the given shape if it is absent."""
        return _optional(self.source, name, shape)

    def pixels(self, name: str) -> Array:
        """An optional variable on (time, height)."""
        return self.optional(name, self.dbz.shape)


def prepare_observations(categorize: Fields, options: RetrievalOptions) -> Observations:
    """Apply the calibration settings, and stand in for whatever the file lacks."""
    time = np.asarray(categorize["time"])
    height = np.asarray(categorize["height"], dtype=float)
    shape = (time.size, height.size)
    dbz, beta = _optional(categorize, "Z", shape), _optional(categorize, "beta", shape)
    if options.radar_offset:
        dbz = dbz + np.float32(options.radar_offset)
    if options.lidar_factor != 1:
        beta = beta * np.float32(options.lidar_factor)

    temperature = forecast_on_grid(categorize, "temperature", height)
    category = _low_bits(categorize, "category_bits", shape)
    echo = np.isfinite(dbz)
    droplets, falling = _has(category, Category.DROPLETS), _has(category, Category.FALLING)
    cold = _has(category, Category.COLD)
    if "category_bits" not in categorize:
        cold, falling = temperature < FREEZING_POINT, echo.copy()
    quality = _low_bits(categorize, "quality_bits", shape)
    clutter = _has(quality, Quality.CLUTTER)
    insects = _has(category, Category.INSECTS) & ~droplets
    raining = _optional(categorize, "rain_detected", shape[:1]) > 0
    raining |= _optional(categorize, "rain_flux", shape[:1]) > WETTING_FLUX
    # The categorization can take sleet and rain for insects, whose echo rain would drown.
    falling[raining] |= insects[raining] & echo[raining]
    insects[raining] = False
    return Observations(
        source=categorize,
        seconds=(time - time[0]) / np.timedelta64(1, "s"),
        height=height,
        faces=gate_faces(height),
        altitude=float(np.asarray(categorize["altitude"])),
        dbz=dbz,
        beta=beta,
        temperature=temperature,
        echo=echo,
        hydrometeors=echo & ~insects & ~clutter,
        droplets=droplets,
        falling=falling,
        cold=cold,
        melting=_has(category, Category.MELTING),
        clutter=clutter,
        quality=quality,
        rain_at_ground=raining,
    )


def _optional(categorize: Fields, name: str, shape: tuple[int, ...]) -> Array:
    if name in categorize:
        return np.asarray(categorize[name], dtype=np.float32)
    return np.broadcast_to(np.float32(np.nan), shape)


def _low_bits(categorize: Fields, name: str, shape: tuple[int, ...]) -> Array:
    if name not in categorize:
        return np.zeros(shape, dtype=np.uint8)
    bits = np.asarray(categorize[name])
    # A Dataset holds bits as floats when some are missing.
    return (np.nan_to_num(bits).astype(int) if bits.dtype.kind == "f" else bits).astype(np.uint8)


def _has(bits: Array, bit: int) -> Array:
    return (bits & int(bit)) != 0
