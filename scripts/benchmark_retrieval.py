"""Run cloudeval and CloudnetPy on simulated days of known truth, and print Markdown tables.

Needs the `cloudnetpy` extra, a Unix system, and about five minutes:

    python scripts/benchmark_retrieval.py [SAMPLE_FOLDER]

The sample folder, if given, holds simulated/*_categorize.nc with *_truth.nc beside each.
The exit status is 1 if a target is missed.
"""

import argparse
import dataclasses
import os
import platform
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

import netCDF4
import numpy as np

from cloudeval.demo.files import write_categorize
from cloudeval.jobs.retrieve import retrieve_to
from cloudeval.settings.groups import Settings
from retrievals.arrays import Array
from retrievals.simulation import Regime, Scene, simulate_day

DRIZZLY = Scene(cloud_depth=330.0, droplet_concentration=1e8)
SCENES = {
    "94 GHz, 905 nm": dataclasses.replace(DRIZZLY, seed=101),
    "35 GHz": dataclasses.replace(DRIZZLY, seed=102, radar_frequency=35e9),
    "1064 nm": dataclasses.replace(DRIZZLY, seed=103, lidar_wavelength=1064e-9),
    "60 m gates": dataclasses.replace(DRIZZLY, seed=104, gate_spacing=60.0),
    "3 × aerosol": dataclasses.replace(DRIZZLY, seed=105, aerosol_factor=3.0),
    "All four": dataclasses.replace(
        DRIZZLY,
        seed=106,
        radar_frequency=35e9,
        lidar_wavelength=1064e-9,
        gate_spacing=60.0,
        aerosol_factor=3.0,
    ),
}
PEER_NAMES = {"d0": "Do", "lwf": "drizzle_lwf", "lwc": "drizzle_lwc"}
LARGEST_ERROR_RATIO = {"d0": 1 / 3, "lwf": 2 / 3, "lwc": 1 / 3}
NEEDED_PIXELS = ("Z", "Z_error", "v", "width", "v_sigma", "beta", "category_bits", "quality_bits")
REPEATS = 5
PEER = "import sys; from cloudnetpy.products import generate_drizzle as run; run(*sys.argv[1:])"
# A child starts with its parent's peak memory, so a small process does the measuring.
METER = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
HEADINGS = {
    "Root-mean-square error in dB, ours / CloudnetPy's": ("D0", "Flux", "LWC", "Pixels retrieved"),
    "The same, on the pixels that both retrieve": ("D0", "Flux", "LWC"),
    "Stated errors": (
        "D0 within 1 σ",
        "Flux within 1 σ",
        "D0, least / most sure third",
        "Flux, least / most sure third",
    ),
    "Speed and memory, ours / CloudnetPy's": (
        "Warm (s)",
        "Times faster",
        "Times reading",
        "Process (s)",
        "Times faster",
        "Peak (MB)",
    ),
    "Droplet number": ("Warm profiles given", "Median ratio to truth", "Correlation of logarithms"),
}
MISSED = " (missed)"


def judged(text: str, met: bool | np.bool) -> str:
    return text if met else text + MISSED


def load(path: Path) -> dict[str, Array]:
    with netCDF4.Dataset(path) as file:
        return {
            name: np.ma.filled(np.ma.asarray(variable[:], dtype=float), np.nan)
            for name, variable in file.variables.items()
        }


def error_db(retrieved: Array, true: Array) -> Array:
    return 10 * np.log10(np.where(retrieved > 0, retrieved, np.nan) / true)


def rms(values: Array) -> float:
    return float(np.sqrt(np.nanmean(values**2)))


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


def read_only(path: Path) -> None:
    """The limit on speed: decompress the pixels that the retrieval needs, and nothing else."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        for name in NEEDED_PIXELS:
            file[name][:]


def speed_row(path: Path, ours: Path, theirs: Path) -> list[str]:
    from cloudnetpy.products import generate_drizzle

    warm = seconds(lambda: retrieve_to([path], ours, Settings()))
    peer_warm = seconds(lambda: generate_drizzle(path, theirs), repeats=1)
    command = Path(sys.executable).with_name("cloudeval")
    process, memory = as_process(command, "retrieve", path, "-o", ours)
    peer_process, peer_memory = as_process(sys.executable, "-c", PEER, path, theirs, repeats=1)
    return [
        f"{warm:.2f} / {peer_warm:.1f}",
        judged(f"{peer_warm / warm:.1f}", peer_warm >= 30 * warm),
        f"{warm / seconds(lambda: read_only(path)):.1f}",
        f"{process:.2f} / {peer_process:.1f}",
        judged(f"{peer_process / process:.1f}", peer_process >= 12 * process),
        judged(f"{memory:.0f} / {peer_memory:.0f}", memory <= peer_memory / 2),
    ]


def accuracy_rows(
    ours: dict[str, Array], theirs: dict[str, Array], truth: dict[str, Array]
) -> list[list[str]]:
    own, shared, within, ranking = [], [], [], []
    for name, peer_name in PEER_NAMES.items():
        error, peer = error_db(ours[name], truth[name]), error_db(theirs[peer_name], truth[name])
        met = rms(error) <= LARGEST_ERROR_RATIO[name] * rms(peer)
        own.append(judged(f"{rms(error):.2f} / {rms(peer):.2f}", met))
        both = np.isfinite(error + peer)
        shared.append(f"{rms(error[both]):.2f} / {rms(peer[both]):.2f}")
        if name != "lwc":
            stated, error = ours[f"{name}_error"][np.isfinite(error)], error[np.isfinite(error)]
            covered = np.mean(abs(error) <= stated)
            within.append(judged(f"{covered:.0%}", 0.6 <= covered <= 0.8))
            surest, _, least_sure = map(rms, np.array_split(error[np.argsort(stated)], 3))
            ranking.append(judged(f"{least_sure / surest:.1f}", least_sure >= 1.3 * surest))
    true = np.isfinite(truth["d0"])
    found, peer_found = np.mean(ours["d0"][true] > 0), np.mean(theirs["Do"][true] > 0)
    own.append(judged(f"{found:.1%} / {peer_found:.0%}", found >= 0.95))
    return [own, shared, within + ranking]


def droplet_row(ours: dict[str, Array], truth: dict[str, Array]) -> list[str]:
    warm = truth["regime"] == Regime.WARM
    number, true = ours["droplet_concentration"][warm], truth["droplet_concentration"][warm]
    given = np.isfinite(number)
    correlation = np.corrcoef(np.log(number[given]), np.log(true[given]))[0, 1]
    return [f"{given.mean():.0%}", f"{np.nanmedian(number / true):.2f}", f"{correlation:.2f}"]


def cases(samples: Path | None, folder: Path) -> Iterator[tuple[str, Path, dict[str, Array]]]:
    for path in sorted(samples.glob("simulated/*_categorize.nc")) if samples else ():
        yield "Sample day", path, load(path.with_name(path.name.replace("categorize", "truth")))
    for name, scene in SCENES.items():
        day = simulate_day(np.datetime64("2020-06-01"), scene)
        path = folder / f"{scene.seed}_categorize.nc"
        write_categorize(path, day.categorize)
        yield name, path, day.truth


def markdown(title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [("Case", *columns), ["---"] * (len(columns) + 1), *rows]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def main() -> int:
    parser = argparse.ArgumentParser(description="Compare cloudeval's drizzle with CloudnetPy's.")
    parser.add_argument("samples", type=Path, nargs="?", help="folder that holds simulated/")
    samples = parser.parse_args().samples
    if samples and not any(samples.glob("simulated/*_categorize.nc")):
        parser.error(f"{samples} holds no simulated/*_categorize.nc")
    warnings.simplefilter("ignore")

    results = []
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = Path(scratch, "ours.nc"), Path(scratch, "theirs.nc")
        for name, path, truth in cases(samples, Path(scratch)):
            print(f"{name} ...", file=sys.stderr)
            speed = speed_row(path, ours, theirs)
            product = load(ours)
            rows = [
                *accuracy_rows(product, load(theirs), truth),
                speed,
                droplet_row(product, truth),
            ]
            results.append([[name, *row] for row in rows])

    print(
        f"cloudeval {version('cloudeval')} and CloudnetPy {version('cloudnetpy')}, on Python "
        f"{platform.python_version()}, {platform.system()} {platform.machine()}, "
        f"{os.cpu_count()} cores. The truth is simulated.\n"
    )
    tables = zip(HEADINGS.items(), zip(*results, strict=True), strict=True)
    report = "\n".join(markdown(title, columns, rows) for (title, columns), rows in tables)
    print(report, end="")
    return int(MISSED in report)


if __name__ == "__main__":
    sys.exit(main())
