"""Follow the guide in an empty folder, and draw its pictures anew. It needs Chromium.

Each picture is saved with the figures that it shows, and a test fails when those have moved.
Run this with `make pictures`.
"""

import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo
from playwright.sync_api import sync_playwright

from support.manual import FIGURES_KEY, GUIDE, Reader, figures_behind


def _photograph(report: Path, picture: Path) -> None:
    """The first screen of a report."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1100, "height": 900})
        page.goto(report.resolve().as_uri())
        height = page.evaluate("document.getElementById('studies').offsetTop")
        page.screenshot(path=picture, clip={"x": 0, "y": 0, "width": 1100, "height": height})


def redraw(picture: Path) -> None:
    """From the file of the same name that the guide has just written."""
    drawn = Path(picture.name)
    if drawn.with_suffix(".html").exists():
        _photograph(drawn.with_suffix(".html"), drawn)
    notes = PngInfo()
    notes.add_text(FIGURES_KEY, figures_behind(picture.name))
    with Image.open(drawn) as image:
        image.save(picture, pnginfo=notes, optimize=True)


if __name__ == "__main__":
    # The guide must not reach the developer's own database, Prefect server or recipients.
    for name in [name for name in os.environ if name.startswith(("PREFECT_API", "TAGLEDGER_"))]:
        del os.environ[name]
    with tempfile.TemporaryDirectory() as folder, chdir(folder), Reader(exact=True) as reader:
        for each in GUIDE:
            reader.follow(each, redraw)
