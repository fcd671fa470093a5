"""Tools for testing any model's page in Chromium. Import the fixtures `playwright` and `browser` too.

with opened(browser, folder / "report.html") as page:
    hold_table(page, "links", folder / "group_links.csv", ["{a} – {b}", "strength", None])
    assert "#panel button 'Clear'" in click_everything(page)
"""

import math
import shutil
from collections import defaultdict
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest

from wast_gpu.data.text import read_csv

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
READ_TABLE = """(holder) => {
    const [earlier, later] = holder.querySelectorAll(".tools button"), rows = [];
    while (earlier && !earlier.disabled) earlier.click();
    for (;; later.click()) {
        for (const { cells } of holder.querySelectorAll("tbody tr")) {
            rows.push([...cells].map((cell) => cell.textContent));
        }
        if (!later || later.disabled) return rows;
    }
}"""


@pytest.fixture(scope="module")
def playwright():
    return pytest.importorskip("playwright.sync_api", reason="playwright is not installed")


@pytest.fixture(scope="module")
def browser(playwright):
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if found is None:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=found, args=QUIET)
        yield browser
        browser.close()


@contextmanager
def opened(browser, path):
    """The page, which is also held to no error, no dialog and no request but its own."""
    address, troubles = path.as_uri(), []
    page = browser.new_page()
    page.on("console", lambda message: troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda ask: ask.url == address or ask.url.startswith("data:") or troubles.append(ask.url)
    )
    try:
        page.goto(address)
        yield page
    finally:
        page.close()
    assert not troubles, troubles


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")


def click_everything(page):
    """Uses one control of each sort, and then those that it brought up. Returns the sorts that it used.

    No text or attribute may ever hold "undefined", "NaN" or the like, and each link must lead somewhere.
    A control is a link, a button, a field, a fold, or anything with role="button" or data-click. A script
    that answers a click later must set aria-busy="true" on some element until it has.
    """
    used, faults = page.evaluate(Path(__file__).with_name("click_everything.js").read_text("utf-8"))
    assert not faults, faults
    for address in page.eval_on_selector_all("a[href]:not([href^='#'])", "(all) => all.map((a) => a.href)"):
        place = urlparse(address)
        assert place.scheme != "file" or Path(url2pathname(place.path)).exists(), address
    return set(used)


def agrees(shown, exact):
    """Whether a figure on the page, such as "0.35", "1,200" or "12%", is a CSV's figure rounded once."""
    if exact == "" or not math.isfinite(float(exact)):
        return shown == "–"
    if shown == "–":
        return False
    figure = Decimal(shown.replace(",", "").removesuffix("%")).scaleb(-2 * shown.endswith("%"))
    # The CSV's own figure has six digits.
    slack = 0.5 * 10.0 ** figure.as_tuple().exponent + 5e-6 * abs(float(exact))
    return abs(float(figure) - float(exact)) <= slack


def read_table(page, name):
    """The texts of every row that the table's filter lets through, from all of its pages."""
    return page.eval_on_selector(f"[data-table={name}]", READ_TABLE)


def hold_table(page, name, path, columns):
    """Each row of a table on the page must agree with a row of a CSV. Returns the page's rows.

    columns: one for each of the page's. Each is the heading of a figure, or a text such as "{a}–{b}", or a
    function from the CSV's row to a figure, or None for one that the file lacks. The first is a text.
    """

    def same(shown, column, record):
        if column is None:
            return True
        if callable(column):
            return agrees(shown, column(record))
        if "{" in column:
            return shown == column.format_map(record)
        if column == "ess" and record["ess"]:  # which is rounded down
            return -1e-3 <= float(record["ess"]) - float(shown.replace(",", "")) <= 1
        return agrees(shown, record[column])

    records = defaultdict(list)
    for record in read_csv(path):
        records[columns[0].format_map(record)].append(record)
    rows = read_table(page, name)
    assert rows
    for row in rows:
        cells = list(zip(row, columns, strict=True))
        found = records[row[0]]
        assert any(all(same(*cell, record) for cell in cells) for record in found), (name, row, found[:3])
    return rows
