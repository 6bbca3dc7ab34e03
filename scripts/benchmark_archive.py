"""Time and memory of `cloudeval evaluate` on a long simulated archive, beside CloudnetPy.

    python scripts/benchmark_archive.py [--days 540] [--repeats 3] [--scratch FOLDER]

Needs the cloudnetpy extra, about 4 GB of scratch space, and about 45 minutes on two cores.
The exit status is 1 if a target is missed.
"""

import argparse
import contextlib
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import netCDF4
import numpy as np
import psutil
from measuring import MISSED, judged, markdown, span

from cloudeval.demo.site import FIRST_DAY, write_site
from evaluation.simulated_models import SimulatedModel
from retrievals.simulation import IMPERFECT, Scene

DISTINCT_DAYS = 27
PEER_DAYS = 30
_MODEL = SimulatedModel(grid_length=9e3, levels=137)
MODELS = {
    "simulated-a": _MODEL,
    "simulated-b": replace(_MODEL, grid_length=40e3, scheme="ecmwf"),
    "simulated-c": replace(_MODEL, grid_length=12e3, scheme="met-office"),
    "simulated-d": replace(_MODEL, grid_length=23e3, scheme="arpege-stand-in"),
}
_PEER = """
import sys
from cloudnetpy.products import generate_drizzle
for path in sys.argv[2:]:
    generate_drizzle(path, sys.argv[1])
"""


class Cost(NamedTuple):
    """Wall time (s), and the peak of the memory of all processes together (MB)."""

    seconds: float
    megabytes: float


def measure(*arguments: object) -> Cost:
    start, peak = time.perf_counter(), 0
    command = [sys.executable, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    parent = psutil.Process(process.pid)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error, subprocess.TimeoutExpired):
            family = [parent, *parent.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(timeout=0.25)
    if process.returncode:
        raise SystemExit(f"{' '.join(command[:6])} ended with status {process.returncode}")
    return Cost(time.perf_counter() - start, peak / 1e6)


def add_day(originals: Path, archive: Path, index: int) -> None:
    """Copy one of the simulated days to a new date, which makes it a different file."""
    old, new = FIRST_DAY + index % DISTINCT_DAYS, FIRST_DAY + index
    archive.mkdir(exist_ok=True)
    for source in originals.glob(f"{_compact(old)}_*"):
        target = shutil.copy(source, archive / source.name.replace(_compact(old), _compact(new)))
        with netCDF4.Dataset(target, "a") as file:
            file.year, file.month, file.day = str(new).split("-")
            for name in {"time", "model_time"} & file.variables.keys():
                file[name].units = file[name].units.replace(str(old), str(new))


def _compact(day: np.datetime64) -> str:
    return str(day).replace("-", "")


def _megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def benchmark(scratch: Path, days: int, repeats: int) -> str:
    originals, long, short, output = (scratch / name for name in ("first", "long", "short", "out"))
    write_site(originals, DISTINCT_DAYS, scene=Scene(faults=IMPERFECT), models=MODELS)
    for index in range(days):
        add_day(originals, long, index)
    for index in range(days // 10):
        add_day(originals, short, index)

    def evaluate(archive: Path, workers: int, afresh: bool = True) -> Cost:
        if afresh:
            shutil.rmtree(output, ignore_errors=True)
        return measure("-m", "cloudeval", "evaluate", archive, "-o", output, "--workers", workers)

    runs = defaultdict(list)
    for _ in range(repeats):
        runs[f"{days // 10} days, one worker"].append(evaluate(short, 1))
        runs[f"{days} days, one worker"].append(evaluate(long, 1))
        runs[f"{days} days, two workers"].append(evaluate(long, 2))
    sizes = _megabytes(long) / days, _megabytes(output) / days
    for index in range(days, days + repeats):
        add_day(originals, long, index)
        runs["One more night"].append(evaluate(long, 2, afresh=False))
    categorize = sorted(long.glob("*_categorize.nc"))[:PEER_DAYS]
    runs[f"CloudnetPy's drizzle product of {len(categorize)} days"].append(
        measure("-c", _PEER, scratch / "drizzle.nc", *categorize)
    )
    note = "A day takes {:.1f} MB of input and {:.1f} MB of output.\n".format(*sizes)
    return "\n".join([*tables(runs, days / (days // 10)), note])


def tables(runs: dict[str, list[Cost]], length_ratio: float) -> tuple[str, str]:
    costs = {name: Cost(*np.transpose(repeated)) for name, repeated in runs.items()}
    tenth, one, two, night, peer = costs.values()
    ratios = (
        ("Time a day, ten times the days", one.seconds / tenth.seconds / length_ratio, 0, 1.2),
        ("Peak memory, ten times the days", one.megabytes / tenth.megabytes, 0, 1.25),
        ("Speed of two workers over one", one.seconds / two.seconds, 1.7, np.inf),
        ("Time of two workers over CloudnetPy's", two.seconds / peer.seconds, 0, 1),
        ("Time of one more night over the full run", night.seconds / two.seconds, 0, 0.1),
    )
    cost_rows = [[name, *(span(part, 0) for part in cost)] for name, cost in costs.items()]
    ratio_rows = [
        [
            name,
            judged(span(ratio), np.all((least <= ratio) & (ratio <= most))),
            f"at least {least}" if least else f"at most {most}",
        ]
        for name, ratio, least, most in ratios
    ]
    return (
        markdown("Costs", ("Job", "Time (s)", "Peak memory (MB)"), cost_rows),
        markdown("Ratios", ("Ratio", "Measured", "Target"), ratio_rows),
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--days", type=int, default=540)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scratch", type=Path, help="where to make the temporary folder")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as scratch:
        report = benchmark(Path(scratch), arguments.days, arguments.repeats)
    print(report, end="")
    return int(MISSED in report)


if __name__ == "__main__":
    sys.exit(main())
