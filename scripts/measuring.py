"""Errors, times and memory, and their Markdown, for the benchmarks."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import netCDF4
import numpy as np

from retrievals.arrays import Array

Arrays = dict[str, Array]

REPEATS = 5
# A child starts with its parent's peak memory, so a small process does the measuring.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
MISSED = " (missed)"


def judged(text: str, met: bool | np.bool) -> str:
    return text if met else text + MISSED


def load(path: Path) -> Arrays:
    with netCDF4.Dataset(path) as file:
        return {
            name: np.ma.filled(np.ma.asarray(variable[:], dtype=float), np.nan)
            for name, variable in file.variables.items()
        }


def error_db(retrieved: Array, true: Array) -> Array:
    return 10 * np.log10(np.where(retrieved > 0, retrieved, np.nan) / true)


def rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


def within(error: Array, stated: Array) -> float:
    """The share of the retrieved pixels that lie within their stated error."""
    return float(np.mean((abs(error) <= stated)[np.isfinite(error)]))


def percentages(shares: Sequence[float]) -> str:
    return ", ".join(f"{100 * share:.0f}" for share in shares)


def span(values: Sequence[float] | Array, digits: int = 2) -> str:
    low, high = (f"{value:.{digits}f}" for value in (np.min(values), np.max(values)))
    return low if low == high else f"{low}–{high}"


def seconds(work: Callable[[], object], repeats: int = REPEATS) -> float:
    """The median time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def as_process(*command: str | Path, repeats: int = REPEATS) -> tuple[float, float]:
    """Median wall time (s) and peak memory (MB) of a command."""
    meter = [sys.executable, "-c", METER, *map(str, command)]
    runs = [subprocess.check_output(meter, text=True).split() for _ in range(repeats)]
    elapsed, peak = np.median(np.array(runs, dtype=float), axis=0)
    return elapsed, peak / (1e6 if sys.platform == "darwin" else 1e3)


def markdown(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    heading, *lines = (f"| {' | '.join(line)} |\n" for line in (columns, *rows))
    return f"### {title}\n\n{heading}{'|---' * len(columns)}|\n{''.join(lines)}"
