"""Made-up forecast models of a simulated day, each with faults that are known."""

from dataclasses import dataclass

import numpy as np

from evaluation.matching.windows import WindowMeans, Windows, interpolate_profiles
from evaluation.rain.column import rain_out
from evaluation.rain.schemes import RainOptions
from retrievals.arrays import Array
from retrievals.constants import FREEZING_POINT
from retrievals.physics.air import air_density, relative_humidity
from retrievals.regrid import epoch_seconds
from retrievals.simulation import Regime, SimulatedDay

_LOWEST_LEVEL_DEPTH = 20.0
_MODEL_TOP = 18e3


@dataclass(frozen=True)
class SimulatedModel:
    """A model that forecasts the true cloud with random errors.

    Attributes:
        scheme: The offline scheme that rains its cloud out; with none, it has the true flux.
        error: Standard deviation of the logarithm of its errors in water and flux.
    """

    grid_length: float
    step: float = 3600.0
    levels: int = 60
    scheme: str | None = None
    error: float = 0.3


def forecast(day: SimulatedDay, model: SimulatedModel, seed: int) -> dict[str, Array]:
    """The model's profiles and fluxes from midnight to midnight, with levels running upwards."""
    random = np.random.default_rng(seed)
    truth, ground = day.truth, float(day.categorize["altitude"])
    seconds = epoch_seconds(day.categorize["time"]) % 86400
    stamps = np.arange(0, 86401, model.step)
    # Its fluxes are instantaneous, so each step stands for the half hour around it.
    means = WindowMeans(seconds, np.ones(len(seconds)), Windows(stamps, np.full(len(stamps), 1800)))

    deep = truth["regime"] == Regime.DEEP
    has_deep = means.total(deep) > 0

    def mean(name: str) -> Array:
        """A grid box holds one kind of cloud, so a deep spell takes over the steps it touches."""
        return np.where(has_deep, means.mean(truth[name], deep), means.mean(truth[name]))

    def with_error(values: Array) -> Array:
        return np.nan_to_num(values) * random.lognormal(
            -(model.error**2) / 2, model.error, len(stamps)
        )

    rising = np.linspace(0, 1, model.levels + 1)
    faces = _LOWEST_LEVEL_DEPTH * model.levels * rising + _MODEL_TOP * rising**3.5
    column = _atmosphere(day, stamps, faces, ground)
    base, top = (mean(f"cloud_{edge}_height") - ground for edge in ("base", "top"))
    # Water rises linearly from the base, so its path grows as the square of the height.
    filled = np.nan_to_num(np.clip((faces - base[:, None]) / (top - base)[:, None], 0, 1)) ** 2
    path = with_error(mean("lwp"))[:, None] * np.diff(filled, axis=1)
    density = air_density(column["pressure"], column["temperature"], column["q"])
    column["ql"] = path / (density * np.diff(faces))
    column["cloud_fraction"] = (path > 0) * means.mean(1.0 * (truth["regime"] != Regime.CLEAR))[
        :, None
    ]

    if model.scheme:
        rain = rain_out(column, RainOptions(scheme=model.scheme)).flux
    else:
        error = with_error(np.ones(len(stamps)))[:, None]
        at_base, at_ground = (mean(f"lwf_{p}")[:, None] for p in ("cloud_base", "surface"))
        base_face = np.maximum(faces[np.argmax(path > 0, axis=1)], faces[1])[:, None]
        below = at_ground + (at_base - at_ground) * np.minimum(faces / base_face, 1) ** 3
        rain = np.nan_to_num(error * below * (1 - filled) * (path.sum(axis=1) > 0)[:, None])
    cold_rain = np.nan_to_num(
        means.mean(truth["lwf_surface"] * (truth["regime"] == Regime.COLD_RAIN))
    )
    warm_face = np.pad(
        column["temperature"] >= FREEZING_POINT, ((0, 0), (1, 0)), constant_values=True
    )
    return column | {
        "seconds": stamps,
        "rain_flux": np.maximum(rain, cold_rain[:, None] * warm_face),
        "snow_flux": cold_rain[:, None] * (~warm_face & (faces < 6e3)),
    }


def _atmosphere(day: SimulatedDay, stamps: Array, faces: Array, ground: float) -> dict[str, Array]:
    heights = np.tile((faces[:-1] + faces[1:]) / 2, (len(stamps), 1))
    hours = (stamps // 3600).astype(int)
    known = np.tile(day.categorize["model_height"] - ground, (len(stamps), 1))
    column = {
        name: interpolate_profiles(known, day.categorize[name][hours], heights)
        for name in ("temperature", "pressure", "q", "uwind", "vwind")
    }
    return column | {
        "height_agl": heights,
        "face_height_agl": np.tile(faces, (len(stamps), 1)),
        "rh": relative_humidity(column["pressure"], column["temperature"], column["q"]),
    }
