"""Time `cloudeval whatif` here and in another checkout, on the same days, and print the ratio.

Each runs on one worker into an empty folder. Times are CPU seconds, figures and report included.

Usage: python scripts/benchmark_whatif.py OTHER_CHECKOUT [--input PATH | --days 14]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from cloudeval.demo.site import write_site
from cloudeval.pipeline.workers import Workers

HERE = Path(__file__).absolute().parents[1]


def cpu_seconds(checkout: Path, inputs: list[Path], output: Path) -> float:
    command = [sys.executable, "-m", "cloudeval", "whatif", *map(str, inputs)]
    before = os.times()
    run = subprocess.run(
        [*command, "-o", str(output), "--workers", "1"],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        text=True,
        check=False,
    )
    after = os.times()
    if run.returncode:
        sys.exit(f"{checkout}: whatif failed.\n{run.stderr}")
    return (after.children_user + after.children_system) - (
        before.children_user + before.children_system
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", type=Path, help="the checkout to compare with")
    parser.add_argument("--input", type=Path, help="a site's files; else the demo's are simulated")
    parser.add_argument("--days", type=int, default=14, help="days to simulate")
    arguments = parser.parse_args()
    if not (arguments.other / "cloudeval" / "__main__.py").exists():
        parser.error(f"{arguments.other}: is not a checkout of cloudeval")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if arguments.input:
            inputs = [arguments.input.absolute()]
        else:
            inputs = write_site(folder / "input", arguments.days, workers=Workers())
        other = cpu_seconds(arguments.other.absolute(), inputs, folder / "other")
        here = cpu_seconds(HERE, inputs, folder / "here")
    print(f"Here {here:.1f} s, there {other:.1f} s: a ratio of {here / other:.2f}.")


if __name__ == "__main__":
    main()
