"""Time everyday commands here and at an earlier commit, turn about, and print the ratios.

    python scripts/benchmark_release.py [COMMIT] [--repeats 3]

Needs a git clone, and about ten minutes on two cores. The exit status is 1 if a target is missed.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from measuring import MISSED, judged, markdown, seconds, span

from cloudeval.demo.site import FIRST_DAY, write_site

HERE = Path(__file__).absolute().parents[1]
FIRST_RELEASE = "2fdb1e3"
DAYS, WHATIF_DAYS = 30, 14
DEMO, MONTH, NIGHT = "The demo", f"{DAYS} days, one worker", "One more night"
WHATIF = f"`whatif`, {WHATIF_DAYS} days, one worker"
LARGEST_RATIO = {DEMO: 0.6, MONTH: 0.6, NIGHT: 0.6, WHATIF: 1.5}
COLUMNS = ("Job", "Now (s)", "Then (s)", "Ratio", "Its range", "Target")


def check_out(commit: str, folder: Path) -> Path:
    archive = folder.with_suffix(".zip")
    if subprocess.run(["git", "-C", HERE, "archive", "-o", archive, commit]).returncode:
        sys.exit(f"{commit}: cannot be checked out of {HERE}")
    shutil.unpack_archive(archive, folder)
    return folder


def timed(checkout: Path, *arguments: object) -> float:
    """Wall time (s) of a command, with the code in this checkout."""

    def run() -> None:
        command = [sys.executable, "-m", "cloudeval", *map(str, arguments)]
        # Python looks for a module in the working folder before it looks among those installed.
        done = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"{checkout}: {arguments[0]} failed.\n{done.stderr}")

    return seconds(run, repeats=1)


def jobs(files: list[Path]) -> dict[str, tuple[str, list[object]]]:
    """Each job's output folder and arguments, in the order in which they must run."""

    def first(days: int) -> list[object]:
        end = str(FIRST_DAY + days).replace("-", "")
        return [*(path for path in files if path.name < end), "--workers", 1]

    return {
        DEMO: ("demo", ["demo"]),
        MONTH: ("month", ["evaluate", *first(DAYS)]),
        NIGHT: ("month", ["evaluate", *first(DAYS + 1)]),
        WHATIF: ("whatif", ["whatif", *first(WHATIF_DAYS)]),
    }


def benchmark(scratch: Path, commit: str, repeats: int) -> str:
    sides = {"now": HERE, "then": check_out(commit, scratch / "earlier")}
    # Both sides are timed with their modules compiled.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for side, checkout in sides.items():
        timed(checkout, "demo", "--days", 1, "-o", scratch / f"warm-{side}")
    files, times = write_site(scratch / "input", DAYS + 1), defaultdict(list)
    for repeat in range(repeats):
        for name, (output, arguments) in jobs(files).items():
            for side in sorted(sides, reverse=bool(repeat % 2)):
                folder = scratch / f"{output}-{side}-{repeat}"
                times[name, side].append(timed(sides[side], *arguments, "-o", folder))
    rows = []
    for name, target in LARGEST_RATIO.items():
        now, then = (np.array(times[name, side]) for side in sides)
        ratio = np.median(now / then)
        medians = (f"{np.median(side):.1f}" for side in (now, then))
        verdict = judged(f"{ratio:.2f}", ratio <= target)
        rows.append([name, *medians, verdict, span(now / then), f"at most {target}"])
    return markdown(f"Against commit {commit}", COLUMNS, rows)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit", nargs="?", default=FIRST_RELEASE)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        report = benchmark(Path(scratch), arguments.commit, arguments.repeats)
    print(report, end="")
    return int(MISSED in report)


if __name__ == "__main__":
    sys.exit(main())
