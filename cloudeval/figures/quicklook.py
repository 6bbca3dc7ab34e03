"""A product at a glance."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from cloudeval.figures import time_height
from cloudeval.figures.style import COLOURS, MUTED, decades, flux_axis, legend, panels, plain, say
from cloudeval.records.merging import split_by_grid
from evaluation.warm_cloud import ProfileStatus
from retrievals.arrays import Array
from retrievals.status import RetrievalStatus

_FLUXES = {
    "lwf_cloud_base": "Cloud base, Z law",
    "lwf_cloud_base_radar_lidar": "Cloud base, radar-lidar",
    "lwf_surface": "Ground",
}


def plot_quicklook(product: xr.Dataset, ax: Axes | None = None) -> Figure:
    """The fields, fluxes, drop sizes, water path and filter result of `cloudeval.retrieve`."""
    first_day = product["time"].values[0].astype("datetime64[D]")
    hours = (product["time"].values - first_day) / np.timedelta64(1, "h")
    has_radar = bool(split_by_grid(product["retrieval_status"].values))
    figure, axes = panels(9 if has_radar else 3, 1, ax, size=(10.0, 1.45 if has_radar else 2.1))
    series = axes
    if has_radar:
        _fields(axes[:5], product, hours)
        _filter_result(axes[-1], product, hours)
        series = axes[5:-1]
    flux, size, water = series
    flux_axis(flux, "y", "Flux", (time_height.FLUX_RANGE[0], 1e-2))
    _points(flux, product, hours, _FLUXES, 1)
    size.set(yscale="log", ylim=(0.02, 5), ylabel="D₀ (mm)")
    decades(size.yaxis, powers=False)
    _points(size, product, hours, {"d0_cloud_base": "Cloud base", "d0_surface": "Ground"}, 1e3)
    water.set_ylabel("LWP (kg m⁻²)")
    _points(water, product, hours, {"lwp": "Liquid water path"}, 1)

    margin = max(0.01 * np.ptp(hours), 1 / 120)
    for panel in axes:
        panel.set_xlim(hours[0] - margin, hours[-1] + margin)
        panel.tick_params(labelbottom=panel is axes[-1])
    axes[-1].set_xlabel(f"Hours since {first_day} 00:00 UTC")
    if ax is None:
        figure.suptitle(plain(product.attrs.get("title", "")), fontsize=11)
    return figure


def _fields(axes: list[Axes], product: xr.Dataset, hours: Array) -> None:
    present = np.intersect1d(product["retrieval_status"].values, list(RetrievalStatus)[1:])
    status_colours = {
        "cmap": ListedColormap([COLOURS[int(code) - 1] for code in present] or ["white"]),
        "norm": BoundaryNorm(np.arange(max(len(present), 1) + 1) - 0.5, max(len(present), 1)),
    }
    status = product["retrieval_status"].values
    shown: dict[str, tuple[Array, dict[str, Any]]] = {
        "Flux by the Z law": (_positive(product["lwf_radar"]), time_height.flux_colours()),
        "Flux by radar-lidar": (_positive(product["lwf"]), time_height.flux_colours()),
        "Median volume diameter (mm)": (
            product["d0"].values * 1e3,
            {"cmap": "cividis_r", "norm": LogNorm(0.03, 1.5)},
        ),
        "Random error of the radar-lidar flux (dB)": (
            product["lwf_error"].values,
            {"cmap": "magma_r", "norm": Normalize(0, 2)},
        ),
        "Status of the radar-lidar retrieval": (
            np.where(np.isin(status, present), np.searchsorted(present, status), np.nan),
            status_colours,
        ),
    }
    ground = np.nan_to_num(product["ground_height"].values)
    base, top = (product[f"cloud_{edge}_height"].values for edge in ("base", "top"))
    limit = ground.min() / 1e3 + time_height.ceiling(top - ground)
    heights = product["height"].values
    for index, (panel, (title, (values, colours))) in enumerate(
        zip(axes, shown.items(), strict=True)
    ):
        for rows, gates in split_by_grid(status):
            gates = gates[heights[gates] < limit * 1.1e3]
            pixels = values[np.ix_(rows, gates)]
            time_height.draw_gates(panel, hours[rows], heights[gates], pixels, **colours)
        time_height.draw_boundaries(panel, hours, base, top, lw=0.6)
        panel.set(ylim=(ground.min() / 1e3, limit), ylabel="km above\nsea level")
        panel.set_title(title, loc="left", fontsize=9, pad=3)
        if np.isnan(values).all():
            say(panel, "Nothing retrieved")
        if index >= 2:
            figure: Any = panel.get_figure()
            bar = figure.colorbar(ScalarMappable(**colours), ax=panel, pad=0.01, aspect=10)
            bar.minorticks_off()
            if colours is status_colours:
                names = [RetrievalStatus(code).name.lower().replace("_", " ") for code in present]
                bar.set_ticks(range(len(present)), labels=names, fontsize=6)
            elif isinstance(colours["norm"], LogNorm):
                bar.set_ticks([0.03, 0.1, 0.3, 1], labels=["0.03", "0.1", "0.3", "1"])
    legend(axes[0], ncols=2, loc="upper right")
    time_height.flux_colour_bar(axes[:2])


def _positive(flux: xr.DataArray) -> Array:
    return flux.where(flux > 0).values


def _points(
    ax: Axes, product: xr.Dataset, hours: Array, names: dict[str, str], scale: float
) -> None:
    held = [name for name in names if product[name].notnull().any()]
    for name in held:
        colour = COLOURS[2 if name.endswith("surface") else list(names).index(name)]
        values = _positive(product[name]) if ax.get_yscale() == "log" else product[name].values
        ax.plot(hours, values * scale, ".", ms=2, color=colour, label=names[name], rasterized=True)
    if not any(product[name].any() for name in held):
        say(ax, "Zero throughout" if held else "No data")
    if len(names) > 1:
        legend(ax, ncols=3, loc="upper right", markerscale=4, fontsize=7)


def _filter_result(ax: Axes, product: xr.Dataset, hours: Array) -> None:
    ax.plot(hours, product["profile_status"], "|", ms=5, color=MUTED, rasterized=True)
    names = [status.name.lower().replace("_", " ") for status in ProfileStatus]
    ax.set_yticks(list(ProfileStatus), names, fontsize=7)
    ax.set_ylim(len(names) - 0.4, -0.6)
