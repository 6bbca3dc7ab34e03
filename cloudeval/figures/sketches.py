"""Drawing one figure of a result to its files, or keeping the earlier one if it is current."""

import gc
import hashlib
import json
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
import xarray as xr
from matplotlib.figure import Figure

from cloudeval.figures.numbers import Numbers, Reading
from cloudeval.figures.saving import bears, figure_files, save_figure, saved_note
from cloudeval.records.writers import atomic
from cloudeval.version import __version__


class Sketch(NamedTuple):
    """A figure to be drawn: its files without their suffix, its function and its title."""

    stem: Path
    draw: Callable[..., Figure]
    title: str


def draw_sketch(result: xr.DataTree, sketch: Sketch) -> list[Path]:
    statistics = Numbers(result)
    with _freed_at_once():
        return _save(sketch.draw(statistics), statistics, sketch)


def _save(figure: Figure, statistics: Numbers, sketch: Sketch) -> list[Path]:
    readings = statistics.readings()
    mark = _mark(statistics, readings, sketch.title)
    return save_figure(figure, sketch.stem, mark=mark, note=json.dumps(readings))


def draw_from_file(source: Path, run: uuid.UUID, sketch: Sketch) -> list[Path]:
    return draw_sketch(_opened(source, run), sketch)


@lru_cache(maxsize=1)
def _opened(source: Path, _run: uuid.UUID) -> xr.DataTree:
    """A worker reads the file once a run; the next run's has the same path."""
    with xr.open_datatree(source, engine="netcdf4", decode_timedelta=False) as tree:
        return tree.load()


def _mark(statistics: Numbers, readings: list[Reading], title: str) -> str:
    """A checksum of all that decides how a figure comes out."""
    parts = __version__, matplotlib.__version__, title, statistics.digest(readings)
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def copy_if_current(earlier: Path, stem: Path, statistics: Numbers, title: str) -> bool:
    try:
        readings = [
            Reading(kind, group, name, tuple(map(tuple, labels)))
            for kind, group, name, labels in json.loads(saved_note(earlier))
        ]
    except (TypeError, ValueError):
        return False
    if not bears(earlier, _mark(statistics, readings, title)):
        return False
    for old, new in zip(figure_files(earlier), figure_files(stem), strict=True):
        with atomic(new) as copy:
            shutil.copyfile(old, copy)
    return True


@contextmanager
def _freed_at_once() -> Iterator[None]:
    """Keep all that the block makes in the youngest generation, which is quick to collect.

    A drawn day holds over 100 MB of images, in cycles that only the collector frees.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.collect(0)
        if was_enabled:
            gc.enable()
