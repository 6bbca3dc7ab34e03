"""What the figures of an evaluation share: its models' names and colours, curves and bands."""

from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cloudeval.errors import CloudevalError
from cloudeval.figures.numbers import Numbers
from cloudeval.figures.style import COLOURS, ESTIMATED_BASE, heading, plain
from cloudeval.pipeline.matching.day import RUN_SEPARATOR
from cloudeval.results.layout import OWN_FLUX
from retrievals.arrays import Array

Result: TypeAlias = xr.DataTree | xr.Dataset | Numbers
# A model of these families has the same colour in every evaluation.
_FAMILIES = ("ecmwf", "met-office-global", "met-office-meso", "arpege", "icon")
_MARKERS = "osD^vP"


def statistics_of(result: Result) -> Numbers:
    statistics = result if isinstance(result, Numbers) else Numbers(result)
    if statistics.attribute("cloudeval_file_type") != "statistics":
        raise CloudevalError("This figure needs the result of cloudeval.evaluate.")
    return statistics


def models_of(statistics: Numbers) -> list[str]:
    return statistics.words("model")


def models_with_own_cloud(statistics: Numbers) -> list[str]:
    """The models without their what-if runs, which share their cloud and humidity."""
    return [model for model in models_of(statistics) if RUN_SEPARATOR not in model]


def model_style(statistics: Numbers, model: str) -> dict[str, Any]:
    """A model's colour and marker, the same in every figure."""
    models = models_of(statistics)
    slots: dict[str, int] = {}
    for slot, family in enumerate(_FAMILIES):
        if first := next((name for name in models if name.startswith(family)), None):
            slots[first] = slot
    free = (slot for slot in range(len(models) + len(_FAMILIES)) if slot not in slots.values())
    slot = (slots | dict(zip((m for m in models if m not in slots), free, strict=False)))[model]
    marker = _MARKERS[(slot + slot // len(COLOURS)) % len(_MARKERS)]
    return {"color": COLOURS[slot % len(COLOURS)], "marker": marker}


def model_label(statistics: Numbers, model: str, *, with_flux: bool = True) -> str:
    """A model's name, and where its flux comes from if that is not its file."""
    of = statistics.sel(model=model)
    label, source = str(of["model_label"]), str(of["flux_source"])
    if source.startswith("offline:") and RUN_SEPARATOR in model:
        source = "offline"
    return plain(f"{label} [{source}]" if source and with_flux else label)


def best_observed(statistics: Numbers, samples: str) -> list[str]:
    """The model whose grid has the most observed samples of a kind; none if no grid has any."""
    counts = {
        m: int(statistics.sel(model=m, side="obs")[samples].sum()) for m in models_of(statistics)
    }
    return [model for model in sorted(counts, key=lambda model: -counts[model]) if counts[model]][
        :1
    ]


def against_own_flux(statistics: Numbers) -> bool:
    return bool(statistics.attribute("reference") == OWN_FLUX)


def reference_label(statistics: Numbers) -> str:
    return str(statistics.attribute("reference")).removeprefix("the ")


def observed_label(statistics: Numbers) -> str:
    return "simulated observations" if statistics.attribute("obs_simulated") else "observations"


def log_edges(centres: Array) -> Array:
    half_bin = np.sqrt(centres[1] / centres[0])
    return np.append(centres / half_bin, centres[-1] * half_bin)


def curve(ax: Axes, x: Array, values: Array, *, upright: bool = False, **style: Any) -> bool:
    """Draw an estimate with its interval as a band. Returns whether there was anything to draw."""
    estimate, lower, upper = np.moveaxis(values, -1, 0)
    if not np.isfinite(estimate).any():
        return False
    band = ax.fill_betweenx if upright else ax.fill_between
    if np.isfinite(lower).any():
        band(x, lower, upper, color=style["color"], alpha=0.15, linewidth=0)
    ax.plot(*((estimate, x) if upright else (x, estimate)), **{"markersize": 3.5, **style})
    return True


def lacks_intervals(values: Array) -> bool:
    estimate, lower, _ = np.moveaxis(values, -1, 0)
    return bool(np.isfinite(estimate).any() and not np.isfinite(lower).any())


def sign(figure: Figure, statistics: Numbers, own_figure: bool, period: str = "") -> Figure:
    """Name the site and the period, and say so if anything is simulated or estimated."""
    period = period or " to ".join(
        dict.fromkeys(statistics.attribute(end) for end in ("first_day", "last_day"))
    )
    if own_figure:
        text = f"{statistics.attribute('location') or 'Unnamed site'}, {period}"
        text += " — SIMULATED DATA" * bool(statistics.attribute("simulated"))
        if statistics.attribute("estimated_base"):
            text += f" — {ESTIMATED_BASE}"
        heading(figure, text)
    return figure
