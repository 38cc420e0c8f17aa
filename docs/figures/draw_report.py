"""Photograph the demo's report for the README: its candidates, and one of them under review.

From the checkout, after ``tsardi demo``: ``python -m docs.figures.draw_report tsardi-demo``.
It needs Chromium and the ``test`` extra.
"""

import io
import sys
from pathlib import Path

from PIL import Image

from tests.report.browser import open_browser

WIDTH = 1240
SEAM = 14  # pixels of grey between the two views
PAINTING_MILLISECONDS = 2000


def photograph(page, last):
    """The page from its top to the foot of the element `last`."""
    page.wait_for_timeout(PAINTING_MILLISECONDS)
    page.evaluate("scrollTo(0, 0)")
    box = last.bounding_box()
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": box["y"] + box["height"] + 8}
    return Image.open(io.BytesIO(page.screenshot(clip=clip))).convert("RGB")


def main(folder):
    with open_browser() as browser:
        page = browser.new_page(viewport={"width": WIDTH, "height": 1000})
        page.goto((folder / "report.html").resolve().as_uri())
        page.get_by_text("Start the review").click()
        page.wait_for_selector("#star figure")
        page.keyboard.press("a")
        page.keyboard.press("n")
        page.keyboard.type("Flat bottom, no secondary")
        page.keyboard.press("Enter")
        star = photograph(page, page.locator("#star figure", has_text="Secondary eclipse"))
        page.keyboard.press("Escape")
        field = photograph(page, page.locator("table:visible").first)
    picture = Image.new("RGB", (WIDTH, field.height + SEAM + star.height), "#dde1e6")
    picture.paste(field, (0, 0))
    picture.paste(star, (0, field.height + SEAM))
    picture.quantize(256).save(Path(__file__).parents[1] / "report.png", optimize=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
