"""The page of `wast analyse`."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

import wast_gpu
from tests.report.browser import browser, click_everything, hold_table, opened, playwright  # noqa: F401
from wast_gpu.data.table import Table
from wast_gpu.report.analysis import words
from wast_gpu.report.analysis.write import write_comparison, write_page
from wast_gpu.stats.heldout.lead import Lead, Prediction

NODES = ("<script>alert(1)</script>", "$x$ & y", "C", "D", "E", "F")


@pytest.fixture(scope="module")
def analysis():
    """Rows of two ones or of five, which neither model can give."""
    rng = np.random.default_rng(0)
    cells = (rng.random((300, 6)).argsort(1) < rng.choice([2, 5], (300, 1))).astype(np.uint8)
    labels = tuple(f"</script><img src=x onerror=alert({trait})>" for trait in range(300))
    table = Table(cells, NODES, labels, group=("<b>", "<b>", "<b>", "south", "south", "south"))
    keys = {"sampler": {"sweeps": 60, "chains": 2}, "model": {"contacts": False}}
    return wast_gpu.analyse(table, threads=1, progress=False, **keys)


def with_lead(analysis, by_trait, ripe=True):
    sets = np.arange(len(by_trait))
    first = Prediction(np.tile(by_trait, (2, 1)), sets % 4, sets)
    return replace(analysis, held_out=Lead(first, replace(first, logs=np.zeros((2, len(sets)))), ripe))


SPREAD = (-1.0) ** np.arange(300)  # its error is 17


def test_it_says_when_neither_model_fits(analysis):
    assert analysis.summary["fits"] == {"finished": False, "tree": False}
    assert words.verdict(analysis).endswith(", but neither model fits it.")
    unchecked = with_lead(replace(analysis, tree=copy(analysis.tree)), SPREAD + 1)
    unchecked.tree.checks_fit = False
    assert words.verdict(unchecked) == "Waves explain this table better than a tree does."


@pytest.mark.parametrize(("each", "verdict"), [(0.2, "wave"), (0.1, "undecided"), (-0.2, "tree")])
def test_the_verdict_follows_the_lead(analysis, each, verdict):
    found = with_lead(analysis, SPREAD + each)
    assert found.verdict == found.best == verdict and verdict in words.verdict(found).lower()[:30]


def test_the_bar_of_two_errors_is_named_only_where_it_decides(analysis):
    early, priors = with_lead(analysis, SPREAD + 0.2, ripe=False), with_lead(analysis, SPREAD / 100 + 0.02)
    for found, doubt, reason in ((early, "early", "warming up"), (priors, "priors", "could give them 10")):
        said = " ".join(words.describe(found, "run").split())
        assert found.summary["doubt"] == found.summary["best_doubt"] == doubt
        assert "undecided" in said and reason in said and "A verdict needs" not in said
    assert "3.4 standard errors. A verdict needs 2." in words.grounds(
        with_lead(analysis, SPREAD + 0.2).of_two
    )


@pytest.mark.parametrize(("others", "needed"), [(0.03, True), (0.5, False)])
def test_a_verdict_that_rests_on_constant_rows_says_so(analysis, others, needed):
    finished, constant = copy(analysis.finished), np.arange(300) < 100
    finished.table = replace(finished.table, cells=finished.table.cells | constant[:, None])
    found = with_lead(replace(analysis, finished=finished), SPREAD + np.where(constant, 0.8, others))
    summary = found.summary
    assert (summary["verdict"], summary["needs_constant_traits"]) == ("wave", needed)
    assert (summary["constant_traits"], summary["constant_lead"]) == (100, pytest.approx(80))
    assert ("does not hold without the traits that every node has" in words.verdict(found)) == needed
    assert (
        "Of the 86 nats by which the waves lead the tree, 80 come from" in words.cautions(found)[0]
    ) == needed


def test_the_nodes_of_a_linkage_and_of_a_clade_take_different_sides(analysis):
    cells = analysis.finished.table.cells
    north, south = (cells[:, part].sum(1) == cells.sum(1) for part in (slice(3), slice(3, 6)))
    parted = with_lead(analysis, 1.0 * north - south)
    sides = words.sides(parted.nodes, "node")
    assert (set(sides["waves"]), set(sides["the tree"])) == (set(NODES[:3]), set(NODES[3:]))
    assert parted.groups["lead"].tolist() == pytest.approx([north.sum(), -south.sum()])
    assert parted.verdict == "undecided"


@pytest.mark.parametrize("scored", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_first_screen_has_the_verdict_and_both_figures(analysis, scored, browser, tmp_path):  # noqa: F811
    analysis = analysis if scored else with_lead(analysis, np.full(300, np.nan), ripe=False)
    write_comparison(analysis, tmp_path)
    write_page(analysis, tmp_path, "runs/<x>")
    for name in analysis.posteriors:  # tests/runs/test_whole_files.py follows the links to the real pages
        (tmp_path / name).mkdir()
        (tmp_path / name / "report.html").touch()
    with opened(browser, tmp_path / "report.html") as page:
        page.set_viewport_size({"width": 1366, "height": 768})
        assert page.inner_text("#verdict") == words.verdict(analysis)
        assert "data.min_present=2" in page.inner_text("#notes")
        assert any("data.min_present=2" in note for note in analysis.summary["notes"])
        network, tree = (page.locator(f"#{name} img").bounding_box() for name in ("network", "tree"))
        assert abs(network["x"] - tree["x"]) > 400
        assert all(box["height"] > 200 and box["y"] + box["height"] <= 768 for box in (network, tree))
        assert "nan" not in page.inner_text("main").split()
        if scored:
            assert (
                "</script><img src=x" in page.inner_text("#traits") and page.locator("main img").count() == 4
            )
            hold_table(page, "nodes", tmp_path / "comparison_nodes.csv", ["{node}", "lead", "error"])
            hold_table(page, "for_waves", tmp_path / "comparison.csv", ["{trait}", "lead", None])

        page.set_viewport_size({"width": 390, "height": 844})
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.locator("#tree img").bounding_box()["width"] > 320
        assert click_everything(page)
