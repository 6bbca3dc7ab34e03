"""Idealised stratocumulus columns, for trying a scheme on a cloud of chosen water path."""

import numpy as np

from evaluation.laws.scaling import ADIABATIC_GRADIENT, adiabatic_depth
from retrievals.arrays import Array, Values
from retrievals.constants import DRY_AIR_GAS_CONSTANT, GRAVITY
from retrievals.physics.air import air_density

_SURFACE_TEMPERATURE = 288.0
_SURFACE_PRESSURE = 101325.0
_LAPSE_RATE = 8e-3
# About what a well-mixed layer loses in relative humidity with each metre below cloud base.
_DRYING = 5e-4


def adiabatic_columns(lwp: Values, faces: Array, *, base: float = 500.0) -> dict[str, Array]:
    """One overcast column for each water path (kg m-2), as `rain_out` takes them.

    Args:
        lwp: Water paths; water rises linearly from the base to the top.
        faces: Heights of the level faces above ground (m), from zero to above the deepest cloud.
        base: Height of cloud base (m).
    """
    depth = adiabatic_depth(np.atleast_1d(lwp))[:, np.newaxis]
    if base + depth.max() > faces[-1]:
        raise ValueError(f"the faces end at {faces[-1]:g} m, below the top of the deepest cloud")
    height = (faces[1:] + faces[:-1]) / 2
    temperature = np.maximum(_SURFACE_TEMPERATURE - _LAPSE_RATE * height, 220.0)
    thickness = GRAVITY * np.diff(faces) / (DRY_AIR_GAS_CONSTANT * temperature)
    pressure = _SURFACE_PRESSURE * np.exp(thickness / 2 - np.cumsum(thickness))
    cloud_below = np.clip(faces - base, 0, depth)
    lwc = ADIABATIC_GRADIENT / 2 * np.diff(cloud_below**2) / np.diff(faces)
    levels = {
        "height_agl": height,
        "temperature": temperature,
        "pressure": pressure,
        "rh": np.clip(1 - _DRYING * (base - height), 0.1, 1),
        "ql": lwc / air_density(pressure, temperature),
        # By volume, so that a level which the cloud only enters does not dilute its water.
        "cloud_fraction": np.diff(cloud_below) / np.diff(faces),
    }
    columns = {
        name: np.array(np.broadcast_to(values, lwc.shape)) for name, values in levels.items()
    }
    return columns | {"face_height_agl": np.tile(faces, (len(depth), 1))}
