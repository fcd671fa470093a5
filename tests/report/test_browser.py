"""The page as a reader meets it, in headless Chromium."""
# ruff: noqa: F811

import numpy as np
import pytest

from tests.report.browser import browser, click_everything, opened, playwright, unfold  # noqa: F401
from tests.report.posteriors import HOSTILE_NODES, HOSTILE_TRAITS
from wast_gpu.report.drawing.labels import overlaps


@pytest.fixture
def page(browser, results):
    with opened(browser, results / "report.html") as page:
        yield page


def test_everything_can_be_clicked(page):
    used = click_everything(page)
    assert "#panel button 'Back to the edge'" in used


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
        ends = np.array(HOSTILE_NODES)[posterior.problem.ends[:, histories.pairs]]
        percents = np.rint(100 * histories.crossed[trait])
        routes = {
            f"{ends[way, edge]} → {ends[1 - way, edge]}: {percents[way, edge]:.0f}%"
            for way, edge in np.argwhere(percents >= 15)
        }
        assert routes
        assert set(page.locator("#drawing .crossing title").all_text_contents()) == routes
    page.check("[name=scene][value=network]")
    playwright.expect(page.locator("#drawing .crossing")).to_have_count(len(routes))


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
    crossings = posterior.crossings.take((posterior.crossings["a"] == a) & (posterior.crossings["b"] == b))
    names, percents = (page.locator(f"#crossed {tag}").all_text_contents() for tag in ("button", "b"))
    assert len(names) > 20
    expected = {row["trait"]: f"{np.rint(100 * row['probability']):.0f}%" for row in crossings}
    assert dict(zip(names, percents, strict=True)) == expected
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
    names, percents = (page.locator(f"#reached {tag}").all_text_contents() for tag in ("button", "b"))
    assert dict(zip(names, percents, strict=True)) == {
        name: f"{share:.0f}%" for name, share in zip(HOSTILE_NODES, reach, strict=False)
    }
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
