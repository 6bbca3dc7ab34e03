"""One day in the observations and in every model: Fig. 1 of O'Connor et al."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cloudeval.errors import CloudevalError
from cloudeval.figures import common, time_height
from cloudeval.figures.common import Result
from cloudeval.figures.numbers import Numbers
from cloudeval.figures.style import OBSERVED, flux_axis, legend, panels, say, small_title, ticks
from retrievals.arrays import Array
from retrievals.regrid import Cells, cells_around

_BOUNDARIES = ("cloud_base_height_agl", "cloud_top_height_agl")
_ROWS = 400


def days_of(statistics: Numbers) -> list[str]:
    """The days for which the result holds a figure's numbers."""
    days = statistics.groups().get("days")
    return [] if days is None else sorted(days.groups())


def plot_day(result: Result, ax: Axes | None = None, *, day: str | None = None) -> Figure:
    """Flux and cloud boundaries against time and height, LWP, and the flux at the ground.

    `day` ('YYYY-MM-DD') is one of the result's figure days; by default the first.
    """
    statistics = common.statistics_of(result)
    days = days_of(statistics)
    day = day or next(iter(days), "")
    if day not in days:
        raise CloudevalError(
            f"The result holds no day '{day}' to draw (it has: {', '.join(days) or 'none'}). "
            "Evaluate with that day in the setting figure_days."
        )
    groups = statistics.groups()["days"].groups()[day].groups()
    models = {g.attribute("model"): g for name, g in groups.items() if name.startswith("model_")}
    figure, axes = panels(len(models) + 3, 1, ax, size=(9.0, 1.65))
    *fields, lwp, surface = axes

    tops = [group[_BOUNDARIES[1]] for group in groups.values() if _BOUNDARIES[1] in group]
    top = max(map(time_height.ceiling, [t for t in tops if np.isfinite(t).any()] or tops))
    _observed_field(fields[0], groups)
    small_title(fields[0], common.observed_label(statistics).capitalize())
    for panel, (model, group) in zip(fields[1:], models.items(), strict=True):
        _model_field(panel, group, top)
        small_title(panel, common.model_label(statistics, model))
    for panel in fields:
        panel.set(ylim=(0, top), ylabel="Height (km\nabove ground)")
    legend(fields["observed" not in groups], ncols=2, loc="upper right", markerscale=2)
    time_height.flux_colour_bar(fields)

    _series(lwp, "lwp", statistics, groups.get("observed"), models)
    small_title(lwp, "Liquid water path")
    lwp.set_ylabel("kg m⁻²")
    lwp.set_ylim(top=1.35 * lwp.get_ylim()[1])
    legend(lwp, ncols=4, loc="upper right", fontsize=7)
    flux_axis(surface, "y", "Flux", time_height.FLUX_RANGE)
    _series(surface, "lwf_surface", statistics, groups.get("observed"), models)
    small_title(surface, "Flux at the ground")
    for panel in axes:
        panel.set_xlim(0, 24)
        ticks(panel.xaxis, range(0, 25, 3))
        panel.tick_params(labelbottom=panel is surface)
    surface.set_xlabel("Time (h UTC)")
    return common.sign(figure, statistics, ax is None, day)


def _observed_field(ax: Axes, groups: dict[str, Numbers]) -> None:
    grids = [group for name, group in groups.items() if name.startswith("grid_")]
    for grid in grids:
        flux, colours = _from(grid["lwf"], time_height.FLUX_RANGE[0]), time_height.flux_colours()
        time_height.draw_gates(ax, grid["hour"], grid["height_agl"], flux, **colours)
    if "observed" in groups:
        hours, base, top = (groups["observed"][name] for name in ("hour", *_BOUNDARIES))
        time_height.draw_boundaries(ax, hours, base, top, cells_around(hours * 3600), lw=0.7)
    if not grids:
        say(ax, "No radar and lidar on this day")


def _model_field(ax: Axes, group: Numbers, ceiling: float) -> None:
    hours, flux = group["hour"], _from(group["lwf"], time_height.FLUX_RANGE[0])
    steps = time_height.steps_around(hours)
    # Levels move from step to step, so they are painted onto rows that are finer than pixels.
    faces = np.linspace(0, ceiling * 1e3, _ROWS + 1)
    middles = (faces[:-1] + faces[1:]) / 2
    low, high = (group[f"level_{face}_agl"][..., np.newaxis] for face in ("base", "top"))
    inside = (low <= middles) & (middles < high)
    rows = np.fmax.reduce(np.where(inside, flux[..., np.newaxis], np.nan), axis=1, initial=np.nan)
    windows = Cells(*(edge + group["window_offset"] for edge in steps))
    time_height.draw_cells(ax, windows, faces, rows, **time_height.flux_colours())
    base, top = (group[name] for name in _BOUNDARIES)
    time_height.draw_boundaries(ax, hours, base, top, steps, lw=1, marker=".", markersize=3)
    if np.isnan(group["lwf"]).all():
        say(ax, "No flux in this model", corner=True)


def _from(values: Array, floor: float) -> Array:
    return np.where(values >= floor, values, np.nan)


def _series(
    ax: Axes,
    name: str,
    statistics: Numbers,
    observed: Numbers | None,
    models: dict[str, Numbers],
) -> None:
    floor = time_height.FLUX_RANGE[0] if ax.get_yscale() == "log" else -np.inf
    drawn = []
    if observed is not None and np.isfinite(observed[name]).any():
        drawn.append(_from(observed[name], floor))
        label = common.observed_label(statistics)
        ax.plot(
            observed["hour"], drawn[-1], ".", color=OBSERVED, ms=1.5, label=label, rasterized=True
        )
    for model, group in models.items():
        drawn.append(_from(group[name], floor))
        label = common.model_label(statistics, model, with_flux=False)
        hours, style = group["hour"], common.model_style(statistics, model)
        steps = time_height.steps_around(hours)
        time_height.draw_line(ax, hours, drawn[-1], steps, ms=3, label=label, **style)
    if not any(np.isfinite(values).any() for values in drawn):
        sources = [*models.values(), *([] if observed is None else [observed])]
        say(ax, "None" if any(np.isfinite(g[name]).any() for g in sources) else "No data")
