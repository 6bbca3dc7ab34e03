"""One row for each model step: the model's column beside the observations on its grid."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evaluation.matching.humidity import humidity_below_base
from evaluation.matching.level_fields import CEILING, GriddedField, average_to_levels
from evaluation.matching.observed_windows import average_observations
from evaluation.matching.same_depth import Levels, on_model_levels
from evaluation.matching.steps import Steps
from evaluation.matching.windows import WindowMeans, Windows, interpolate_profiles, window_length
from evaluation.models.columns import ground_height, summarise_model
from evaluation.options import FilterOptions, MatchingOptions, ModelOptions
from evaluation.warm_cloud import classify_columns, warm_cloud_flag
from retrievals.arrays import Array, Fields

_FALLBACK_WIND_HEIGHT = 1000.0
_UNDER_OTHER_WINDOW = ("lwf_cloud_base", "lwf_surface", "lwp", "surface_by_disdrometer")


@dataclass(frozen=True)
class Observations:
    """The profiles around a day: their series, and their fields on each grid of gates."""

    series: Fields
    grids: Sequence[GriddedField] = ()


def model_rows(
    model: Fields, steps: Steps, options: ModelOptions, filter_options: FilterOptions
) -> dict[str, Array]:
    """The model's side of the rows."""
    summary = summarise_model(model, options, filter_options)
    ground = ground_height(model)
    status = classify_columns(summary, ground, filter_options)
    base = summary["cloud_base_height"] - ground
    layers = summary["liquid_layers"]
    faces = low_faces(model)
    rows = {
        "time": steps.seconds,
        "model_profile_status": status,
        "model_warm_cloud": warm_cloud_flag(status),
        "model_cloud_base_height_agl": base,
        "model_cloud_top_height_agl": summary["cloud_top_height"] - ground,
        "model_single_layer": np.where(np.isnan(layers), np.nan, layers <= 1),
        "model_rh_below_base": humidity_below_base(model, base),
        "lowest_cloudy_level_agl": summary["lowest_cloudy_level_agl"],
        "level_base_agl": faces[:, :-1],
        "level_top_agl": faces[:, 1:],
    }
    for name in ("lwf_cloud_base", "lwf_surface", "lwp", "cloud_cover"):
        rows[f"model_{name}"] = summary[name]
    if "lead_time" in model:
        rows["lead_time"] = np.asarray(model["lead_time"])
    if "rain_flux" in model:
        rows["model_lwf"] = np.maximum(np.asarray(model["rain_flux"])[:, : faces.shape[1] - 1], 0)
    return rows


def low_faces(model: Fields) -> Array:
    """The faces (m above ground) of the levels that warm cloud can reach."""
    faces = np.asarray(model["face_height_agl"], dtype=float)
    levels = max(int((faces[:, :-1] < CEILING).sum(axis=1).max()), 1)
    return faces[:, : levels + 1]


def observed_rows(
    model: Fields,
    steps: Steps,
    model_cloud_agl: Array,
    observations: Observations,
    options: MatchingOptions,
    levels: Levels,
) -> dict[str, Array]:
    """The observations' side of the rows, over windows from the model's wind.

    The wind is taken at the observed cloud base, else at `model_cloud_agl`, else 1 km up.
    """
    series = observations.series
    heights = np.asarray(model["height_agl"], dtype=float)
    speed = np.full(heights.shape, np.nan)
    if "uwind" in model and "vwind" in model:
        speed = np.hypot(np.asarray(model["uwind"], dtype=float), np.asarray(model["vwind"]))
    nearby = _around(steps, series, options)
    level = _first_known(
        nearby.mean(series["cloud_base_height_agl"]), model_cloud_agl, _FALLBACK_WIND_HEIGHT
    )
    wind = _first_known(
        interpolate_profiles(heights, speed, level[:, None])[:, 0], _observed_wind(nearby, series)
    )
    rows = _column_rows(steps, wind, observations, options, levels)

    faces = levels.faces
    level_wind = _first_known(speed[:, : faces.shape[1] - 1], wind[:, None])
    length = window_length(steps.grid_length[:, None], level_wind, options)
    if options.window == "step":
        length = np.full_like(length, steps.length)
    fields = average_to_levels(observations.grids, faces, Windows(steps.centre[:, None], length))
    return {**rows, "level_window": length, **{f"obs_{k}": v for k, v in fields.items()}}


def unpaired_rows(
    steps: Steps, observations: Observations, options: MatchingOptions, levels: Levels
) -> dict[str, Array]:
    """Observations on a model's grid at times for which it has no wind: theirs is used."""
    series = observations.series
    wind = _observed_wind(_around(steps, series, options), series)
    return {"time": steps.seconds, **_column_rows(steps, wind, observations, options, levels)}


def _around(steps: Steps, series: Fields, options: MatchingOptions) -> WindowMeans:
    longest = Windows(steps.centre, np.full(len(steps.seconds), options.max_window))
    return WindowMeans(series["seconds"], series["interval"], longest)


def _observed_wind(nearby: WindowMeans, series: Fields) -> Array:
    return _first_known(nearby.mean(series["wind_speed"]), nearby.mean(series["wind_speed_1km"]))


def _first_known(values: Array, *fallbacks: Array | float) -> Array:
    for fallback in fallbacks:
        values = np.where(np.isnan(values), fallback, values)
    return values


def _column_rows(
    steps: Steps, wind: Array, observations: Observations, options: MatchingOptions, levels: Levels
) -> dict[str, Array]:
    advection = window_length(steps.grid_length, wind, options)
    whole_step = np.full(len(wind), steps.length)
    chosen, other = (whole_step, advection) if options.window == "step" else (advection, whole_step)

    def averaged(length: Array) -> dict[str, Array]:
        windows = Windows(steps.centre, length)
        means = average_observations(observations.series, windows, options)
        moved = on_model_levels(means, observations.series, observations.grids, windows, levels)
        return {**means, "paper_status": means["window_status"], **moved}

    means = averaged(chosen)
    rows = {"window": chosen, "window_offset": steps.centre - steps.seconds}
    rows |= {
        "paper_status": means.pop("paper_status"),
        "paper_lwf_cloud_base": means.pop("lwf_cloud_base_paper"),
        "paper_lwp": means.pop("lwp_uncorrected"),
    }
    rows |= {f"obs_{name}": values for name, values in means.items()}
    # The whole step is a reasonable window only for fluxes that are means over it.
    if steps.flux_is_mean or options.window == "step":
        means = averaged(other)
        rows |= {f"other_window_{name}": means[name] for name in _UNDER_OTHER_WINDOW}
        rows["other_window_status"] = means["window_status"]
    return rows
