"""Drop size against flux: Figs. 9 and 10 of O'Connor et al."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure

from cloudeval.figures import common
from cloudeval.figures.common import Result
from cloudeval.figures.numbers import Numbers
from cloudeval.figures.style import (
    COLOURS,
    OBSERVED,
    decades,
    flux_axis,
    legend,
    panels,
    power_of_ten,
    ticks,
)

_SOURCES = {
    "radar_lidar": ("Radar-lidar", "Blues"),
    "disdrometer": ("Disdrometer", "Oranges"),
    "doppler": ("Radar alone", "Greens"),
}
_LAWS = {
    "marshall_palmer": ("Marshall-Palmer (Met Office)", COLOURS[2], "-"),
    "thompson": ("Thompson et al. (2004)", COLOURS[3], "-."),
    "constant_number_flux": ("Constant number flux", COLOURS[4], "-"),
    "oconnor": ("Fit of O'Connor et al.", COLOURS[6], ":"),
}


def _frame(ax: Axes) -> None:
    flux_axis(ax, "x", "Liquid water flux", (1e-10, 1e-2))
    ax.set(yscale="log", ylim=(0.02, 6), ylabel="Median volume diameter D₀ (mm)")
    decades(ax.yaxis, powers=False)
    ticks(ax.yaxis, [0.03, 0.1, 0.3, 1, 3])


def _draw_law(ax: Axes, statistics: Numbers, law: str) -> None:
    label, colour, line = _LAWS[law]
    flux = statistics.sel(law=law)["law_flux"]
    ax.plot(flux, statistics["d0_bin"] * 1e3, color=colour, ls=line, label=label)


def _draw_fit(ax: Axes, statistics: Numbers) -> None:
    flux = statistics.sel(law="fit")["law_flux"]
    if np.isnan(flux).all():
        ax.plot([], [], " ", label="Too few observed drop sizes for a fit")
        return
    prefactor = float(statistics["size_prefactor"][0, 0])
    exponent, lower, upper = statistics["size_exponent"][0]
    order = 10 ** np.floor(np.log10(prefactor))
    interval = (
        f"{lower:.2f} to {upper:.2f}" if np.isfinite(lower) else "too few days for an interval"
    )
    label = (
        f"Fit to the {common.observed_label(statistics)}:\n"
        f"{prefactor / order:.2f}×{power_of_ten(order)} D₀^{exponent:.2f} ({interval})"
    )
    # The fit is drawn only over the sizes that it was fitted to.
    fitted = np.flatnonzero(np.isfinite(statistics["size_mean_d0"]))
    span = slice(fitted[0], fitted[-1] + 1)
    ax.plot(
        flux[span], statistics["d0_bin"][span] * 1e3, color=OBSERVED, ls="--", lw=2, label=label
    )


def plot_drop_size(result: Result, ax: Axes | None = None) -> Figure:
    """D0 against each profile's largest flux and each disdrometer record's, with the fit."""
    statistics = common.statistics_of(result)
    figure, [panel] = panels(ax=ax, size=(6.4, 4.8))
    _frame(panel)
    for source in statistics.words("size_source") if "size_counts" in statistics else ():
        label, name = _SOURCES[source]
        counts = statistics.sel(size_source=source)["size_counts"]
        if counts.any():
            shades = ListedColormap(colormaps[name](np.linspace(0.25, 0.85, 32)))
            flux, d0 = (common.log_edges(statistics[axis]) for axis in ("size_flux", "d0_bin"))
            norm = LogNorm(1, max(float(counts.max()), 2))
            panel.pcolormesh(
                flux,
                d0 * 1e3,
                np.where(counts > 0, counts, np.nan),
                cmap=shades,
                norm=norm,
                alpha=0.8,
                rasterized=True,
            )
            label += f" (n = {int(counts.sum())}; darker is more)"
            panel.plot([], [], "s", color=shades(0.6), label=label)
    if "size_mean_d0" in statistics and np.isfinite(statistics["size_mean_d0"]).any():
        means = statistics["size_mean_flux"], statistics["size_mean_d0"] * 1e3
        panel.plot(*means, "o", ms=4, color=OBSERVED, mfc="white", label="Means in bins of D₀")
    _draw_fit(panel, statistics)
    _draw_law(panel, statistics, "marshall_palmer")
    legend(panel, loc="upper left")
    return common.sign(figure, statistics, ax is None)


def plot_size_laws(result: Result, ax: Axes | None = None) -> Figure:
    """The fit beside Marshall-Palmer, Thompson et al., constant number flux and the paper's fit."""
    statistics = common.statistics_of(result)
    figure, [panel] = panels(ax=ax, size=(6.4, 4.8))
    _frame(panel)
    _draw_fit(panel, statistics)
    for law in _LAWS:
        _draw_law(panel, statistics, law)
    legend(panel, loc="upper left")
    return common.sign(figure, statistics, ax is None)
