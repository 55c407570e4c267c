"""Make the README's picture of a report, from a fresh run of the `tug` example.

    python docs/screenshot_report.py

It needs Playwright, from the extra `dev`, and `chromium` on the PATH.
"""

import io
import shutil
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

import campaign

PICTURE = Path(__file__).parent / "images" / "report.png"
WIDTH = 1100


def screenshot(report: Path) -> bytes:
    """The page's opening and its first figure, without the tables that lie between them."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 3000}, offline=True)
        page.goto(report.as_uri())
        page.wait_for_function("Bokeh.documents[0]?.is_idle")
        page.add_style_tag(
            content="section:not(:has(figure)), section > :not(figure) { display: none }"
        )
        figure = page.locator("figure").first.bounding_box()
        height = figure["y"] + figure["height"] + 10
        return page.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": height})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "tug.html")
        campaign.report(campaign.run("tug", Path(folder, "tug.zarr")), report)
        # A palette of 256 colours keeps the file small.
        Image.open(io.BytesIO(screenshot(report))).quantize().save(PICTURE, optimize=True)
