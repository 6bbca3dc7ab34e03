"""Save the first screen of the demo's report as `docs/report.png`.

Usage: python scripts/screenshot_report.py [REPORT.html]. Without a report it runs the demo.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

TARGET = Path(__file__).parents[1] / "docs" / "report.png"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")


def screenshot(report: Path) -> None:
    with sync_playwright() as playwright:
        installed = next(filter(None, map(shutil.which, BROWSERS)), None)
        browser = playwright.chromium.launch(executable_path=installed, args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": 1280, "height": 800}, offline=True)
        page.goto(report.absolute().as_uri())
        image = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(TARGET, optimize=True)


if __name__ == "__main__":
    if sys.argv[1:]:
        screenshot(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([sys.executable, "-m", "cloudeval", "demo", "-o", folder], check=True)
            screenshot(Path(folder) / "report.html")
