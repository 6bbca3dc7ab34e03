"""All figures of an evaluation, with their captions."""

import gc
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from cloudeval import figures
from cloudeval.figures.common import models_of, statistics_of
from cloudeval.figures.day import day_digest, days_of
from cloudeval.figures.style import figure_files, save_figure
from cloudeval.progress import tracked
from cloudeval.records.writers import atomic

_DAY_FIGURE = "fig01_day_{}"
_BANDS = "Bands are 95 % intervals."
_AREA = "The area under a curve is the share of selected samples that drizzle."


class Drawn(NamedTuple):
    """A figure's PNG file, title and caption."""

    image: Path
    title: str
    caption: str


def _contents(result: xr.DataTree) -> Iterator[tuple[str, Callable[..., Figure], str, str]]:
    statistics = statistics_of(result)
    yield (
        "ratios",
        figures.plot_ratios,
        "Headline ratios",
        "Each model over its reference, with 95 % intervals. One that spans 1 is no verdict.",
    )
    for day in days_of(result):
        yield (
            _DAY_FIGURE.format(day),
            partial(figures.plot_day, day=day),
            f"One day: {day}",
            "Liquid water flux with the base and top of the lowest liquid layer, then liquid water "
            "path and the flux at the ground. Nothing is filtered out here.",
        )
    yield (
        "fig02_lwp",
        figures.plot_lwp,
        "Liquid water path",
        f"Distributions in warm shallow cloud. If they agree, cloud water does not explain a "
        f"difference in drizzle. {_BANDS}",
    )
    yield (
        "fig03_observed_flux",
        figures.plot_observed_flux,
        "Observed flux",
        f"Single warm-cloud profiles, and means over the windows of a model's grid. {_AREA} "
        f"In the shaded range an instrument at the ground misses much of the water. {_BANDS}",
    )
    for model in models_of(statistics):
        of = statistics.sel(model=model)
        caption = f"The model against {statistics.attrs['reference']} on its grid. {_AREA} {_BANDS}"
        draw = partial(figures.plot_model_flux, model=model)
        yield f"fig04_flux_{model}", draw, f"Flux in {of['model_label'].item()}", caption
        for season in statistics["season"].values if "season" in statistics else ():
            if of["season_flux_samples"].sel(season=season).any():
                title = f"Flux in {of['model_label'].item()}, {season}"
                yield f"fig04_flux_{model}_{season}", partial(draw, season=season), title, caption
    yield (
        "survival",
        figures.plot_survival,
        "What reaches the ground",
        "Flux at the ground over flux at cloud base, each summed over the samples that drizzle at "
        f"base. The observed share is too low for light drizzle, which is under-measured. {_BANDS}",
    )
    yield (
        "fig08_humidity",
        figures.plot_humidity,
        "Humidity below cloud base",
        f"If a model is as dry as the sondes, humidity does not explain its drizzle. {_BANDS}",
    )
    yield (
        "fig09_drop_size",
        figures.plot_drop_size,
        "Drop size against flux",
        "The largest flux of each warm profile, and every disdrometer record of rain. The fit runs "
        "through the means of log flux in bins of log D₀; its law is in SI units.",
    )
    yield (
        "fig10_size_laws",
        figures.plot_size_laws,
        "Size distributions",
        "A line above the fit gives drops that are too large, which evaporate too slowly. Constant "
        "number flux fixes only a shape: it is hung on the fit (else on the paper's) at 0.3 mm.",
    )
    yield (
        "scaling",
        figures.plot_scaling,
        "Flux against cloud water and droplet number",
        "Each point is a mean over the cloudy part of a few hours that drizzle. Published laws are "
        "bold only within the data behind them. Model files give no droplet number, so models are "
        "fitted against LWP alone. Brackets hold 95 % intervals.",
    )


def draw_all(result: xr.DataTree, folder: Path, earlier: Path | None = None) -> list[Drawn]:
    """Write every figure as PNG and PDF.

    Day figures are the slowest and seldom change, so unchanged ones are taken from `earlier`.
    """
    marks = {_DAY_FIGURE.format(day): day_digest(result, day) for day in days_of(result)}
    contents, drawn = list(_contents(result)), []
    for name, draw, title, caption in tracked(contents, len(contents), "Drawing"):
        files = figure_files(folder / name)
        if earlier and name in marks and _bears(figure_files(earlier / name), marks[name]):
            for file in files:
                with atomic(file) as copy:
                    shutil.copyfile(earlier / file.name, copy)
        else:
            save_figure(draw(result), folder / name, mark=marks.get(name))
            if name in marks:
                # A drawn day holds over 100 MB of images, in cycles that only the collector frees.
                gc.collect()
        drawn.append(Drawn(files[0], title, caption))
    return drawn


def _bears(files: list[Path], mark: str) -> bool:
    return all(map(Path.is_file, files)) and mark.encode() in files[0].read_bytes()
