"""The page as a reader meets it, in headless Chromium."""
# ruff: noqa: F811

import numpy as np
import pytest

from tests.report.browser import browser, opened, playwright, read_table, unfold  # noqa: F401
from tests.report.posteriors import HOSTILE_NODES, HOSTILE_TRAITS
from wast_gpu.report.drawing.labels import overlaps


@pytest.fixture
def page(browser, results):
    with opened(browser, results / "report.html") as page:
        yield page


def test_the_threshold_decides_which_edges_are_drawn(page, posterior):
    for threshold, edges in (("0.1", 7), ("0.5", 6), ("0.82", 5), ("0.99", 0)):
        page.fill("#threshold", threshold)
        assert (posterior.edges["strength"] >= float(threshold)).sum() == edges
        for scene in ("network", "map"):
            page.check(f"[name=scene][value={scene}]")
            assert page.locator("#drawing .edge").count() == edges
    page.select_option("#measure", "probability")
    assert page.inner_text("#edge-count") == "7 edges"
    assert page.locator("#drawing .edge.unsettled").count() == 1


def test_a_picked_trait_shows_its_source_and_its_routes(page, playwright, posterior):
    histories = posterior.histories
    # One from each block of the packed records.
    for trait in (6 + histories.wave[6:100].argmax(), 260 + histories.wave[260:].argmax()):
        name = posterior.table.traits[trait]
        page.fill("#trait-search", name)
        page.select_option("#trait-list", str(trait))
        playwright.expect(page.locator("#trait-story strong")).to_have_text(name)
        source = histories.source[trait]
        assert f"{HOSTILE_NODES[source.argmax()]} ({100 * source.max():.0f}%)" in page.inner_text(
            "#trait-story"
        )
        routes = page.locator("#drawing .crossing").count()
        assert routes == (np.rint(100 * histories.carried[trait]) >= 15).sum() > 0
    page.check("[name=scene][value=network]")
    playwright.expect(page.locator("#drawing .crossing")).to_have_count(routes)


def test_tables_sort_filter_and_turn_pages(page, posterior):
    table = page.locator("[data-table=origins]")
    assert not table.is_visible()
    page.click("nav a[href='#sources']")
    ages = table.locator("tbody td:nth-child(7)")
    table.get_by_role("button", name="Age").click()
    assert ages.first.inner_text() == f"{np.nanmax(posterior.histories.age):,.0f}"
    table.get_by_role("button", name="Next").click()
    assert "9–16 of 306" in table.inner_text()
    table.get_by_role("button", name="Age").click()
    youngest = [float(text.replace(",", "")) for text in ages.all_inner_texts()]
    assert youngest == pytest.approx(np.sort(posterior.histories.age)[:8], rel=0.01)
    table.get_by_role("searchbox").fill("BOLD")
    assert table.locator("tbody td:first-child").all_inner_texts() == ["<b>bold</b>"]
    page.get_by_role("link", name="List them").click()
    assert [row[0] for row in read_table(page, "edges")] == ["–".join(HOSTILE_NODES[:2])]
    assert page.locator("[data-table=edges]").is_visible()


def test_names_stay_text(page, playwright):
    unfold(page)
    shown = page.inner_text("main")
    for text in (*HOSTILE_NODES, *HOSTILE_TRAITS, "<fiji>", "<sound>", "<b>without</b>"):
        assert text in shown
    page.locator("[data-table=origins]").get_by_role("button", name=HOSTILE_TRAITS[0]).click()
    playwright.expect(page.locator("#trait-story")).to_contain_text(
        f"{HOSTILE_TRAITS[0]} (gloss: <u>gloss</u>)"
    )
    assert page.locator("script").count() == 2
    assert page.locator("img[onerror], u").count() == 0
    assert "someone" not in page.content()


@pytest.mark.parametrize("by", ["mouse", "keyboard"])
def test_an_edge_lists_the_traits_that_crossed_it(page, playwright, posterior, by):
    page.check("[name=scene][value=network]")
    a, b = (posterior.edges[end][1] for end in "ab")
    edge = page.get_by_role("button", name=f"{a} – {b}: strength")
    if by == "mouse":
        box = edge.bounding_box()
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    else:
        page.focus(".edge[tabindex='0']")  # the strongest, which the Tab key comes to
        page.keyboard.press("ArrowRight")
        page.keyboard.press("Enter")
    playwright.expect(page.locator("#edge-story strong")).to_have_text(f"{a} – {b}")
    names = page.locator("#crossed button").all_text_contents()
    page.locator("#crossed button").first.press("Enter")
    playwright.expect(page.locator("#trait-story strong")).to_have_text(names[0])
    page.get_by_role("button", name="Back to the edge").click()
    playwright.expect(page.locator("#edge-story")).to_be_visible()
    page.keyboard.press("Escape")
    playwright.expect(page.locator("#panel .legend")).to_be_visible()


@pytest.mark.parametrize("by", ["mouse", "keyboard"])
def test_a_node_shades_the_map_by_its_reach(page, playwright, posterior, by):
    if by == "mouse":
        page.locator(".node circle").last.click()
    else:
        page.focus(".node[tabindex='0']")
        page.keyboard.press("ArrowLeft")
        page.keyboard.press("Space")
    playwright.expect(page.locator("#node-story strong")).to_have_text(HOSTILE_NODES[-1])
    reach = np.rint(100 * posterior.reach()[-1, :-1])
    red = np.array([int(area.get_attribute("fill")[1:3], 16) for area in page.locator(".area").all()[:-1]])
    assert (np.diff(red[np.argsort(reach)]) <= 0).all() and red.min() < red.max()


@pytest.mark.parametrize(("width", "height"), [(1366, 768), (390, 844)])
def test_the_first_screen_has_the_verdict_and_the_picture(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    assert page.inner_text("#verdict").startswith("The run has not converged.")
    verdict, picture = (page.locator(part).bounding_box() for part in ("#verdict", "#drawing svg"))
    assert verdict["y"] + verdict["height"] < height
    if width > height:
        assert picture["y"] + picture["height"] < height
        assert page.evaluate("document.documentElement.scrollHeight") < 3000
    for scene in ("network", "map"):
        page.check(f"[name=scene][value={scene}]")
        boxes = np.array([list(label.bounding_box().values()) for label in page.locator(".label").all()])
        boxes[:, 2:] += boxes[:, :2]
        assert overlaps(boxes, boxes).sum() == len(boxes)
    unfold(page)
    assert page.evaluate("Promise.all([...document.images].map((i) => ((i.loading = 'eager'), i.decode())))")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.locator("#methods").scroll_into_view_if_needed()
    assert page.locator("nav").bounding_box()["y"] == 0


def middle(box):
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


def test_a_node_is_found_by_name_and_the_zoom_goes_towards_it_and_stays(page, playwright):
    frame, disc = page.locator("#drawing .scroll"), page.locator(".node.chosen circle")

    def zoom():
        return page.locator("#drawing svg").bounding_box()["width"] / frame.bounding_box()["width"]

    page.fill("#node-search", "nobody")
    playwright.expect(page.locator("#panel")).to_contain_text("No node matches “nobody”.")
    page.fill("#node-search", "SUM")
    playwright.expect(page.locator("#node-story strong")).to_have_text(HOSTILE_NODES[1])
    for _ in range(4):
        page.get_by_role("button", name="Zoom in").press("Enter")
    for scene in ("map", "network"):
        page.check(f"[name=scene][value={scene}]")
        window = frame.bounding_box()
        assert zoom() == pytest.approx(1.5**4, rel=0.01)
        assert (abs(middle(disc.bounding_box()) - middle(window)) < 0.4 * window["height"]).all()

    # A drag that begins and ends on another node moves the drawing, and does not choose that node.
    other = page.locator(".node circle").nth(3)
    other.evaluate("(disc) => disc.scrollIntoView({block: 'center', inline: 'center'})")
    start = middle(other.bounding_box())
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*start + np.array([30, 20]), steps=2)
    page.mouse.up()
    assert middle(other.bounding_box()) == pytest.approx(start + np.array([30, 20]), abs=1.5)
    assert page.inner_text("#node-story strong") == HOSTILE_NODES[1]
    page.mouse.click(*middle(other.bounding_box()))
    playwright.expect(page.locator("#node-story strong")).to_have_text(HOSTILE_NODES[3])


def test_a_trait_in_a_table_is_brought_into_view(page, playwright):
    page.click("nav a[href='#fit']")
    trait = page.locator("[data-table=worst] td button").first
    trait.click()
    playwright.expect(page.locator("#trait-story strong")).to_have_text(trait.inner_text())
    playwright.expect(page.locator("#drawing")).to_be_in_viewport(ratio=0.9)
    assert page.locator("#panel .ways button").all_inner_texts() == ["Clear"]


def test_an_enlarged_figure_is_larger_and_all_of_it_can_be_seen(page):
    """A wide one fits a laptop's window. Otherwise scrolling comes to each of its corners."""
    unfold(page)
    corners = """(dialog) => [0, 1e5].map((to) => {
        dialog.scrollTo(to, to);
        return dialog.querySelector("img").getBoundingClientRect();
    })"""
    for width, height, section in ((1366, 768, "fit"), (1366, 768, "pairs"), (390, 844, "fit")):
        page.set_viewport_size({"width": width, "height": height})
        small = page.locator(f"#{section} figure img").first
        small.click()
        start, end = page.locator("dialog").evaluate(corners)
        assert start["width"] >= 1.2 * small.bounding_box()["width"]
        assert (
            min(start["left"], start["top"]) >= 0
            and end["right"] <= width + 1
            and end["bottom"] <= height + 1
        )
        assert (start == end) == (section == "fit" and width > height)
        page.keyboard.press("Escape")
