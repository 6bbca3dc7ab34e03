"""A product at a glance."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cloudeval.figures import style, time_height
from cloudeval.figures.quicklook.fields import Field, fields_of
from cloudeval.figures.style import COLOURS, decades, flux_axis, legend, panels, say, ticks
from cloudeval.records.merging import split_by_grid
from evaluation.warm_cloud import ProfileStatus
from retrievals.arrays import Array
from retrievals.regrid import cells_around
from retrievals.sky.boundaries import BaseSource

_FLUXES = {
    "lwf_cloud_base": ("Cloud base, Z law", COLOURS[0]),
    "lwf_cloud_base_best": ("Cloud base, best estimate", COLOURS[3]),
    "lwf_cloud_base_radar_lidar": ("Cloud base, radar-lidar", COLOURS[1]),
    "lwf_surface": ("Ground", COLOURS[2]),
}
_SIZES = {"d0_cloud_base": ("Cloud base", COLOURS[0]), "d0_surface": ("Ground", COLOURS[2])}
# A boundary that moves farther (m) from one profile to the next has gone to another layer.
_JUMP = 300.0


def plot_quicklook(product: xr.Dataset, ax: Axes | None = None) -> Figure:
    """What was measured, above what `cloudeval.retrieve` made of it and why profiles were rejected.

    Panels that would be empty are left out.
    """
    first_day = product["time"].values[0].astype("datetime64[D]")
    hours = (product["time"].values - first_day) / np.timedelta64(1, "h")
    drawers = [*_field_drawers(product, hours), *_series_drawers(product, hours)]
    given = np.ravel(np.asarray(ax, dtype=object))
    if len(given) > 1:
        # Callers cannot know the number of panels: spare axes are hidden, and too few get the last.
        drawers = drawers[-len(given) :]
        for spare in given[len(drawers) :]:
            spare.set_axis_off()
    place = list(given[: len(drawers)]) if len(given) > 1 else ax
    figure, axes = panels(len(drawers), 1, place, size=(10.0, 1.35 if len(drawers) > 3 else 2.1))
    margin = max(0.01 * np.ptp(hours), 1 / 120)
    for panel, draw in zip(axes, drawers, strict=True):
        draw(panel)
        panel.set_xlim(hours[0] - margin, hours[-1] + margin)
        panel.xaxis.set_major_locator(MaxNLocator(9, steps=[1, 2, 3, 5, 6, 10]))
        panel.tick_params(labelbottom=panel is axes[-1])
    axes[-1].set_xlabel(f"Hours since {first_day} 00:00 UTC")
    if ax is None:
        text, estimated = str(product.attrs.get("title", "")), _estimated(product)
        if estimated.any():
            cloudy = np.isfinite(product["cloud_base_height"].values)
            text += f" — {style.ESTIMATED_BASE} in {estimated.sum()} of {cloudy.sum()} profiles"
        style.heading(figure, text)
    return figure


def _estimated(product: xr.Dataset) -> Array:
    source = product["cloud_base_source"].values if "cloud_base_source" in product else 0
    return (source > BaseSource.LIDAR) & np.isfinite(product["cloud_base_height"].values)


def _field_drawers(product: xr.Dataset, hours: Array) -> Iterator[Callable[[Axes], None]]:
    grids = split_by_grid(product["retrieval_status"].values)
    if not grids:
        return
    low, high = _height_limits(product)
    heights = product["height"].values
    # Two gates beyond the axis, so that the picture fills it.
    shown = np.searchsorted(heights, high * 1e3) + 2
    base, top = (product[f"cloud_{edge}_height"].values for edge in ("base", "top"))
    cells, estimated = cells_around(hours * 3600), _estimated(product)

    def draw(field: Field, with_legend: bool, ax: Axes) -> None:
        for rows, gates in grids:
            gates = gates[gates < shown]
            pixels = field.values[np.ix_(rows, gates)]
            time_height.draw_gates(ax, hours[rows], heights[gates], pixels, **field.colours)
        measured = np.where(estimated, np.nan, base)
        time_height.draw_boundaries(ax, hours, measured, top, cells, jump=_JUMP, lw=0.6)
        if estimated.any():
            label = "Cloud base, estimated"
            dots = hours[estimated], base[estimated] / 1e3
            ax.plot(*dots, "k.", ms=2, mew=0, label=label, rasterized=True)
        ax.set(ylim=(low, high), ylabel="km above\nsea level")
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        style.small_title(ax, field.title)
        if np.isnan(field.values).all():
            say(ax, "Nothing retrieved")
        if with_legend:
            legend(ax, ncols=3, loc="upper right", markerscale=3, fontsize=7, borderaxespad=0.2)
        bar = time_height.colour_bar([ax], field.colours, field.marks)
        bar.set_tick_params(labelsize=8 if max(map(len, field.marks.values())) < 6 else 6)

    for index, field in enumerate(fields_of(product.isel(height=slice(shown)))):
        yield partial(draw, field, index == 0)


def _height_limits(product: xr.Dataset) -> tuple[float, float]:
    """From the ground to above the low cloud; failing that, above any cloud or echo (km)."""
    ground = float(np.nan_to_num(product["ground_height"].values).min())
    edges = (product[f"cloud_{edge}_height"].values for edge in ("base", "top"))
    tops = np.fmax(*edges) - ground
    if np.isnan(tops).all() and "Z" in product:
        tops = product["height"].values[np.nonzero(np.isfinite(product["Z"].values))[1]] - ground
    depth = time_height.ceiling(tops, lowest=0.5)
    if np.isfinite(tops).any() and not (tops < time_height.LOW_CLOUD).any():
        depth = 1.1 * np.nanmax(tops) / 1e3
    return ground / 1e3, ground / 1e3 + depth


def _series_drawers(product: xr.Dataset, hours: Array) -> Iterator[Callable[[Axes], None]]:
    def held(*names: str) -> dict[str, Array]:
        series = {name: product[name].values for name in names if name in product}
        return {name: values for name, values in series.items() if np.isfinite(values).any()}

    yield partial(_draw_fluxes, hours, held(*_FLUXES))
    if sizes := held(*_SIZES):
        yield partial(_draw_sizes, hours, sizes)
    if held("lwp"):
        yield partial(_draw_water, hours, product["lwp"].values)
    if (product["profile_status"].values != ProfileStatus.NO_DATA).any():
        yield partial(_draw_filter, hours, product["profile_status"].values)


def _points(ax: Axes, hours: Array, values: Array, label: str, colour: str) -> None:
    many = len(hours) > style.MANY_POINTS
    ax.plot(hours, values, ".", ms=2, color=colour, label=label, rasterized=many)


def _draw_fluxes(hours: Array, fluxes: dict[str, Array], ax: Axes) -> None:
    flux_axis(ax, "y", "Flux", (time_height.FLUX_RANGE[0], 1e-1), most=5)
    ax.set_ylabel(f"Flux\n({style.FLUX_UNIT})")
    for name, flux in fluxes.items():
        if (flux > 0).any():
            _points(ax, hours, np.where(flux > 0, flux, np.nan), *_FLUXES[name])
    if not any((flux > 0).any() for flux in fluxes.values()):
        say(ax, "Zero throughout" if fluxes else "No data")
    legend(ax, ncols=4, loc="upper right", markerscale=4, fontsize=7, borderaxespad=0.2)


def _draw_sizes(hours: Array, sizes: dict[str, Array], ax: Axes) -> None:
    ax.set(yscale="log", ylim=(0.02, 8), ylabel="D₀ (mm)")
    decades(ax.yaxis, powers=False)
    for name, d0 in sizes.items():
        _points(ax, hours, d0 * 1e3, *_SIZES[name])
    legend(ax, ncols=2, loc="upper right", markerscale=4, fontsize=7, borderaxespad=0.2)


def _draw_water(hours: Array, lwp: Array, ax: Axes) -> None:
    _points(ax, hours, lwp, "Liquid water path", COLOURS[0])
    ax.set_ylabel("LWP\n(kg m⁻²)")


def _draw_filter(hours: Array, status: Array, ax: Axes) -> None:
    """A row for each result that occurs. Marks, so that a lone profile shows at any scale."""
    present = [result for result in ProfileStatus if (status == result).any()]
    for row, result in enumerate(present):
        at = hours[status == result]
        colour = COLOURS[2] if result == ProfileStatus.WARM_CLOUD else style.MUTED
        many = len(at) > style.MANY_POINTS
        ax.plot(at, np.full(len(at), row), "|", ms=7, color=colour, rasterized=many)
    names = [f"{style.words_of(result)} ({(status == result).sum()})" for result in present]
    ticks(ax.yaxis, range(len(present)), names)
    ax.tick_params("y", labelsize=7)
    ax.set_ylim(len(present) - 0.4, -0.6)
    style.small_title(ax, "Profiles kept as warm cloud, and why the others were rejected")
