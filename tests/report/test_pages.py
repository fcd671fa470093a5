"""The page of each wave model says what its CSVs say, wherever the reader clicks."""
# ruff: noqa: F811

import re
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from tests.models.finished.samples import simulated_posterior
from tests.report.browser import (  # noqa: F401
    agrees,
    browser,
    click_everything,
    hold_table,
    opened,
    playwright,
    read_table,
)
from tests.report.posteriors import made_up, weakly_joined
from wast_gpu.data.table import PRESENT
from wast_gpu.data.text import read_csv
from wast_gpu.report import look
from wast_gpu.report.page.listings import column
from wast_gpu.report.page.render import render
from wast_gpu.report.tables import write_columns
from wast_gpu.report.write import write_results
from wast_gpu.stats.posterior import Posterior

NODES = ("Hiw", "Lo-Toga", "Lehali", "Löyöp", "Mota", "Nume", "Dorig", "Koro", "Lakon")
TRAITS = ("fear-1", "earth-1", "ear-1", *(f"t{trait}" for trait in range(3, 60)))
SHARES = ["wave", "inherited", "parallel"]
# Each table's file and columns.
TABLES = {
    "edges": ("edges", ["{a}–{b}", "strength", "probability", "length", "error", "rhat", "ess"]),
    "links": ("group_links", ["{a} – {b}", "strength", "probability", "{best_a}–{best_b}", "best_strength"]),
    "groups": ("groups", ["{group}", "{members}", "cohesion", "probability"]),
    "crossings": ("flow_edges", ["{a}–{b}", "crossings", "forward", "backward", "crossings_error"]),
    "statistics": ("fit", ["{statistic}", "misfit", "expected", "p_value", "{level}"]),
    "glottometry": (
        "glottometry",
        ["{members}", "size", "exclusive", "cohesiveness", "subgroupiness", "waves", "together"],
    ),
}
ORIGINS = ["wave", "{source}", "source_probability", "{group}", "group_probability"]
# Clicks each element, and reads the panel and the drawing that it brings.
READ_VIEWS = """async (elements) => {
    const texts = (holder, which) => [...holder.querySelectorAll(which)].map((each) => each.textContent);
    const views = [];
    for (const element of elements) {
        element.selected = true;
        element.dispatchEvent(new Event("click"));
        element.closest("select")?.dispatchEvent(new Event("change"));
        while (document.querySelector("[aria-busy=true]")) await new Promise((done) => setTimeout(done));
        const [name] = texts(document, "#panel strong");
        const [story] = texts(document, "#panel p");
        const lines = [...document.querySelectorAll("#panel li")].map((line) =>
            ["b", "button", ".from", ".forms"].map((part) => texts(line, part).join("")));
        const arrows = [...document.querySelectorAll(".crossing")].map((arrow) =>
            [arrow.textContent, Boolean(arrow.querySelector(".head"))]);
        views.push({name, story, lines, arrows});
    }
    return views;
}"""


def form(trait, node):
    return f"<{trait}-in-{node}>"


def written(posterior, folder):
    """Its tables and its page. The figures are blank, since drawing is slow."""
    view = posterior.model.view(posterior)
    write_results(posterior, folder, core_only=True)
    for stem, columns in posterior.tables().items():
        write_columns(columns, folder / f"{stem}.csv")
    (folder / "figures").mkdir()
    pictures = {name: folder / "figures" / f"{name}.png" for name in view.figures()}
    for path in pictures.values():
        Image.new("RGB", (30, 20)).save(path, dpi=(10, 10))
    with look.using(look.Look(formats=("png",))):
        (folder / "report.html").write_text(render(view, pictures), "utf-8")
    return folder


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """The results of finished waves, with word forms."""
    sample = weakly_joined(simulated_posterior(9, 60, (4, 30)), weak=4, split=4).sample
    words = {
        trait: {node: form(trait, node) for node, cell in zip(NODES, row, strict=True) if cell == PRESENT}
        for trait, row in zip(TRAITS, sample.table.cells, strict=True)
    }
    posterior = Posterior(
        replace(sample, table=replace(sample.table, nodes=NODES, traits=TRAITS, words=words))
    )
    return written(posterior, tmp_path_factory.mktemp("finished"))


@pytest.fixture(scope="module")
def finished_page(browser, finished):
    with opened(browser, finished / "report.html") as page:
        yield page


def views(page, selector):
    return page.eval_on_selector_all(selector, READ_VIEWS)


def source(crossing):
    """The node that a row of crossings.csv came from, if that is more than three times as likely."""
    forward, backward = float(crossing["forward"]), float(crossing["backward"])
    if max(forward, backward) <= 3.0001 * min(forward, backward):  # at six digits, three to one is not exact
        return None
    return crossing["a"] if forward > backward else crossing["b"]


def hold_interval(story, row):
    shown = re.search(r"open to (\S+) of traits \(90% interval (\S+) to (\S+)\)", story).groups()
    assert all(map(agrees, shown, (row[f"strength{end}"] for end in ("", "_low", "_high")))), (story, row)


def hold_edges(page, folder):
    edges = {f"{row['a']} – {row['b']}": row for row in read_csv(folder / "edges.csv")}
    crossings, directions = read_csv(folder / "crossings.csv"), set()
    for view in views(page, "#drawing .edge"):
        hold_interval(view["story"], edges[view["name"]])
        rows = {row["trait"]: row for row in crossings if f"{row['a']} – {row['b']}" == view["name"]}
        assert sorted(line[1] for line in view["lines"]) == sorted(rows)
        for percent, trait, note, _ in view["lines"]:
            came_from = source(rows[trait])
            assert agrees(percent, rows[trait]["probability"])
            assert note == (f"from {came_from}" if came_from else ""), rows[trait]
            directions.add({rows[trait]["a"]: "forward", rows[trait]["b"]: "backward"}.get(came_from))
        if likely := sum(float(row["probability"]) >= 0.5 for row in rows.values()):
            assert re.search(rf" {likely} traits? probably crossed", view["story"])
    assert directions == {"forward", "backward", None}


def hold_nodes(page, folder):
    reach = {(row["source"], row["target"]): row["reach"] for row in read_csv(folder / "flow_pairs.csv")}
    shown = {(view["name"], line[1]): line[0] for view in views(page, ".node") for line in view["lines"]}
    assert shown.keys() == reach.keys() and all(agrees(shown[pair], reach[pair]) for pair in reach)


def hold_traits(page, folder):
    crossings = read_csv(folder / "crossings.csv")
    origins, sources = (
        {row["trait"]: row for row in read_csv(folder / f"{stem}.csv")} for stem in ("origins", "sources")
    )
    for view in views(page, "#trait-list option:nth-child(-n + 40)"):
        expected = {}
        for row in (row for row in crossings if row["trait"] == view["name"]):
            ends = [row["b"], row["a"]] if source(row) == row["b"] else [row["a"], row["b"]]
            expected[(" → " if source(row) else " – ").join(ends)] = row["probability"]
        drawn = {title.rpartition(": ")[0]: title.rpartition(": ")[2] for title, _ in view["arrows"]}
        assert {name for name, chance in expected.items() if float(chance) >= 0.15} <= drawn.keys()
        assert all(agrees(percent, expected[name]) for name, percent in drawn.items())
        assert all(head == (" → " in title) for title, head in view["arrows"])

        origin = origins[view["name"]]
        began, _, lost = view["story"].partition("probably lost in ")
        assert bool(lost) == bool(origin["lost_in"])
        for node, chance in sources[view["name"]].items():
            if named := re.search(rf" {re.escape(node)} \((\d+%)\)", began):
                assert agrees(named[1], chance)
        if wave := re.search(r"a wave (?:with probability |\()(\d+%)", began):
            assert agrees(wave[1], origin["wave"])
        if age := re.search(r"age is about ([\d,.]*\d)", began):
            assert float(age[1].replace(",", "")) == float(f"{float(origin['age']):.2g}")


def hold_page(page, folder, tables):
    """Every figure in the tables and the views, and then a click on everything."""
    for name, (stem, columns) in (TABLES | tables).items():
        hold_table(page, name, folder / f"{stem}.csv", columns)
    unheld = set(page.eval_on_selector_all("[data-table]", "(all) => all.map((each) => each.dataset.table)"))
    assert unheld - TABLES.keys() - tables.keys() == {"parameters"}
    files = [
        [row[key] for key in ("mean", "low", "high", "rhat")] for row in read_csv(folder / "parameters.csv")
    ]
    for row in read_table(page, "parameters"):
        assert any(all(map(agrees, row[2:], figures)) for figures in files), row
    for hold in (hold_edges, hold_nodes, hold_traits):
        hold(page, folder)
    used = click_everything(page)
    assert {"#panel button 'Back to the edge'", "origins button td", "dialog button 'Close'"} <= used
    return used


def test_the_page_of_timed_waves(browser, results):
    misfits = ["{trait}", "ones", "log_probability", *SHARES]
    tables = {
        "origins": ("origins", ["{trait}", *ORIGINS, "age", "age_sd"]),
        "members": ("group_members", ["{node}", "{group}", None, "support", None, None, None]),
        "types": ("edges", ["{a}–{b}", "strength", "strength ($word$)", "strength (<sound>)"]),
        "distant": ("distant_ties", ["{a}–{b}", "distance", "strength", "expected", "probability"]),
        "unknowns": ("unknowns", ["{trait}", "{node}", "probability"]),
        "worst": ("fit_traits", misfits),
        "not_waves": ("fit_traits", ["{trait}", "ones", *SHARES]),
    }
    with opened(browser, results / "report.html") as page:
        assert "#network input map" in hold_page(page, results, tables)


def test_the_page_of_finished_waves(browser, finished):
    cells = ["{trait}", None, "{node}", "probability"]
    tables = {
        "origins": ("origins", ["{trait}", None, *ORIGINS]),
        "members": ("group_members", ["{node}", "{group}", "support", None, None, None]),
        "missed": ("missed", cells),
        "stray": ("stray", cells),
        "worst": ("fit_traits", ["{trait}", None, "ones", "log_probability", *SHARES]),
        "not_waves": ("fit_traits", ["{trait}", None, "ones", *SHARES]),
    }
    with opened(browser, finished / "report.html") as page:
        assert "#drawing g.band svg" in hold_page(page, finished, tables)


def test_the_checks_fail_when_they_should(browser, tmp_path):
    assert agrees("0.12", "0.12496") and not agrees("0.13", "0.12496")
    assert column("", "share", np.array([0.124962]))["values"] == [0.124962]
    path = tmp_path / "page.html"
    second = "<button onclick=this.title=0/0>Back</button>"
    for content, fault in (
        (f"""<p id=a><button onclick="b.innerHTML='{second}'">Go</button><p id=b>""", "NaN.*Back"),
        ("<p id=a><a href=#gone>Go</a>", "#gone leads nowhere"),
        ("<a href=gone.csv>Go</a>", "gone.csv"),
    ):
        path.write_text(content)
        with opened(browser, path) as page, pytest.raises(AssertionError, match=fault):
            click_everything(page)


def test_only_probable_cells_are_listed_as_probable(finished_page, finished):
    findings = finished_page.inner_text("#summary")
    for name, noun in (("missed", "zeros"), ("stray", "ones")):
        chances = [float(row["probability"]) for row in read_csv(finished / f"{name}.csv")]
        probable = sum(chance >= 0.5 for chance in chances)
        assert 0 < len(read_table(finished_page, name)) == probable < len(chances)
        assert f" {probable} of the {noun} probably" in findings


def test_what_is_sure_is_drawn_however_weak(finished_page, finished):
    (weak,) = (row for row in read_csv(finished / "edges.csv") if (row["a"], row["b"]) == NODES[5:7])
    assert float(weak["strength"]) < 0.1
    edge = finished_page.get_by_role("button", name="Nume – Dorig: strength")
    assert edge.count() == 1
    (band,) = views(finished_page, "#drawing .band")
    (link,) = (
        row for row in read_csv(finished / "group_links.csv") if band["name"] == f"{row['a']} – {row['b']}"
    )
    hold_interval(band["story"], link)
    finished_page.uncheck("#sure")
    assert edge.count() == 0
    finished_page.check("#sure")


def test_a_filter_takes_either_order_ranks_whole_words_and_says_when_nothing_matches(finished_page):
    def filtered(table, query):
        finished_page.locator(f"[data-table={table}] [type=search]").fill(query, force=True)
        return [row[0] for row in read_table(finished_page, table)]

    for fold in ("edges", "sources"):
        finished_page.click(f"nav a[href='#{fold}']")
    for query in ("Hiw-Lehali", "lehali–hiw", "Lehali Hiw"):
        assert filtered("edges", query) == ["Hiw–Lehali"]
    assert filtered("edges", "loyop-lo-toga") == ["Lo-Toga–Löyöp"]
    assert filtered("edges", "Paris (") == ["No row matches."]
    assert filtered("origins", "ear") == ["ear-1", "earth-1", "fear-1"]
    assert len(filtered("origins", "")) == len(TRAITS)
    for query, first in (("ear", "ear-1 · "), ("Paris", "No trait matches."), ("", "fear-1 · ")):
        finished_page.fill("#trait-search", query)
        assert finished_page.locator("#trait-list option").first.inner_text().startswith(first)


def test_word_forms_stand_beside_the_traits(finished_page):
    for trait, words, node, _ in read_table(finished_page, "stray"):
        assert words == form(trait, node)
    for table in ("origins", "worst", "not_waves", "missed"):
        assert all(words.startswith(f"<{trait}-in-") for trait, words, *_ in read_table(finished_page, table))
    edge = views(finished_page, "#drawing .edge")[-1]
    a, b = edge["name"].split(" – ")
    assert any(words == f"{form(trait, a)} / {form(trait, b)}" for _, trait, _, words in edge["lines"])
    (trait,) = views(finished_page, "#trait-list option:first-child")
    assert trait["lines"] and all(line[3].startswith("<fear-1-in-") for line in trait["lines"])


def test_the_only_group_has_no_number_and_a_node_without_a_place_is_named(browser, tmp_path):
    places = {"latitude": np.array([-16.6, -16.8, np.nan]), "longitude": np.array([179.3, 179.9, np.nan])}
    folder = written(made_up(NODES[:3], 20, table=places, shape=(4, 30)), tmp_path)
    with opened(browser, folder / "report.html") as page:
        assert page.locator(".node").all_text_contents() == [
            2 * node for node in NODES[:3]
        ]  # title and label
        assert "group" not in page.inner_text("#panel") + page.text_content("[data-table=origins]")
        page.check("[name=scene][value=map]")
        assert "for want of coordinates, with their edges: Lehali." in page.inner_text("#network")
