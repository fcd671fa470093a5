"""Opens the pages of some runs in Chromium, on a laptop's screen and on a phone's, and tries their controls.

    python -m scripts.check_pages RUN ... --pictures FOLDER

It prints a line for each page and screen, and exits with 1 if anything is wrong. The pictures are of the
first screen and of each click. Look at them too, since a tree's labels are inside an image.
"""

import argparse
import shutil
import sys
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Error, expect, sync_playwright

from tests.report.browser import QUIET, unfold
from wast_gpu.report.drawing.labels import overlaps

SCREENS = {"laptop": (1366, 768), "phone": (390, 844)}
# The middle of the topmost such shape that nothing covers there. The strongest edges are on top.
UNCOVERED = """(shapes) => shapes.map((shape) => {
    const box = shape.getBoundingClientRect(), x = box.x + box.width / 2, y = box.y + box.height / 2;
    return shape.contains(document.elementFromPoint(x, y)) && [x, y];
}).findLast(Boolean)"""
# Each label's text and its white rim. The browser's own box allows for a rim twice as wide.
PAINTED = """(labels) => labels.map((label) => {
    const {x, y, width, height} = label.getBBox(), rim = parseFloat(getComputedStyle(label).strokeWidth) / 2;
    return [x - rim, y - rim, x + width + rim, y + height + rim];
})"""


def first_screen(page, width, height):
    verdict = page.locator("#verdict").bounding_box()
    if verdict["y"] + verdict["height"] > height:
        yield "the verdict is not on the first screen"
    picture = page.locator("#drawing svg, main img").first.bounding_box()
    # A picture of many nodes keeps its names legible, so it may fill the screen and run on below it.
    if width > height and picture["y"] + min(picture["height"], 0.7 * height) > height:
        yield "the picture is not on the first screen"


def labels(page):
    """Ends on the scene that the page opened with."""
    scenes = sorted(page.locator("[name=scene]").all(), key=lambda scene: scene.is_checked())
    for scene in scenes or [None]:
        if scene:
            scene.check()
        boxes = np.array(page.eval_on_selector_all(".label", PAINTED))
        if pairs := (overlaps(boxes, boxes).sum() - len(boxes)) // 2:
            yield f"{pairs} pairs of labels overlap"


def clicks(page, picture):
    def choose(kind, by):
        page.keyboard.press("Escape")
        expect(page.locator("#panel .legend")).to_be_visible()
        page.locator("#drawing").scroll_into_view_if_needed()
        if by == "mouse":
            page.mouse.click(*page.eval_on_selector_all(kind.replace("node", "node circle"), UNCOVERED))
        else:
            page.focus(f"{kind}[tabindex='0']")
            page.keyboard.press("Enter")

    for by in ("mouse", "keyboard"):
        choose("#drawing .node", by)
        expect(page.locator("#reached button").first).to_be_attached()
        picture("node")
        choose("#drawing .edge", by)
        trait = page.locator("#crossed button").first
        name = trait.text_content()
        picture("edge")
        trait.click() if by == "mouse" else trait.press("Enter")
        expect(page.locator("#trait-story strong")).to_have_text(name)
        picture("trait")


def check(browser, run, screen, pictures):
    """The page's height in pixels, the seconds that it took to open, and what is wrong with it."""
    (width, height), faults = SCREENS[screen], []
    page = browser.new_page(viewport={"width": width, "height": height})
    page.set_default_timeout(10_000)
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))

    def picture(name):
        if pictures:
            page.screenshot(path=pictures / f"{'-'.join(run.resolve().parts[-2:])}-{screen}-{name}.png")

    began = time.monotonic()
    page.goto((run / "report.html").resolve().as_uri())
    page.wait_for_selector("#drawing svg, main img")
    seconds, pixels = time.monotonic() - began, page.evaluate("document.documentElement.scrollHeight")
    picture("first")
    faults += first_screen(page, width, height)
    if page.locator("#drawing").count():
        faults += labels(page)
        try:
            clicks(page, picture)
        except (AssertionError, Error) as error:
            faults.append(f"a click failed: {error}")
    unfold(page)
    if page.evaluate("document.documentElement.scrollWidth") > width:
        faults.append("it is wider than the screen")
    page.close()
    return pixels, seconds, faults


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("runs", type=Path, nargs="+")
    parser.add_argument("--pictures", type=Path)
    given, failed = parser.parse_args(), False
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        for run in given.runs:
            for screen in SCREENS:
                pixels, seconds, faults = check(browser, run, screen, given.pictures)
                print(f"{run}, {screen}: {pixels:,} px, {seconds:.1f} s,", "; ".join(faults) or "no fault")
                failed |= bool(faults)
    return failed


if __name__ == "__main__":
    sys.exit(main())
