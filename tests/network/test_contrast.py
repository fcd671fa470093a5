"""`wast contrast` names a difference where there is one, and nowhere else."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wast_gpu
from tests.report.browser import browser, click_everything, opened, playwright, read_table  # noqa: F401
from wast_gpu.data.text import read_csv

TIMED = Path(__file__).parents[1] / "runs/fixtures/format-2"
NODES = ["<b>A</b>", *"BCDEFGH"]
QUIET = {"model": "finished", "report": False, "progress": False, "threads": 1, "wandb": "disabled"}


def halves(seed, moved, traits=200):
    """Two fits on a random tree with two more edges. In the second, a strong edge may have a new end."""
    rng = np.random.default_rng(seed)
    pairs = [(int(rng.integers(node)), node) for node in range(1, len(NODES))]
    free = [(a, b) for b in range(len(NODES)) for a in range(b) if (a, b) not in pairs]
    pairs += [free.pop(rng.integers(len(free))) for _ in range(2)]
    lengths, strong = rng.uniform(0.3, 1.5, len(pairs)), rng.integers(len(pairs))
    lengths[strong] = 0.3
    others = [pair for pair in free if set(pair) & set(pairs[strong])]
    after = [
        *pairs[:strong],
        others[rng.integers(len(others))] if moved else pairs[strong],
        *pairs[strong + 1 :],
    ]
    fits = []
    for half, own in enumerate((pairs, after)):
        graph = [(NODES[a], NODES[b], length) for (a, b), length in zip(own, lengths, strict=True)]
        table = wast_gpu.simulate(graph, traits, model="finished", mu=1, nodes=NODES, seed=2 * seed + half)
        fits.append(wast_gpu.fit(table, seed=seed, **QUIET))
    return fits, *(tuple(NODES[end] for end in own[strong]) for own in (pairs, after))


def named(found):
    return set(zip(found.different["a"], found.different["b"], strict=True))


@pytest.fixture(scope="module")
def changed():
    return halves(0, moved=True)


def test_a_moved_edge_is_named_and_one_that_stays_is_not(changed):
    fits, before, after = changed
    found = wast_gpu.contrast(nouns=fits[0], verbs=fits[1])
    assert before in named(found) <= {before, after} and "–".join(before) in found.verdict
    assert not found.cautions() and len(found.shared)
    same = wast_gpu.contrast(fits[0], wast_gpu.fit(fits[0].table, seed=1, sampler={"sweeps": 300}, **QUIET))
    assert not named(same) and "no edge's strength clearly differs" in same.verdict


def test_differs_is_the_chance_of_lying_above_the_first_run_whatever_the_order_of_the_nodes(changed):
    first, other = changed[0]
    turned = replace(other.table, cells=other.table.cells[:, ::-1], nodes=other.nodes[::-1])
    other = wast_gpu.fit(turned, sampler={"sweeps": 300}, **QUIET)
    for row in wast_gpu.contrast(first=first, other=other).table.take(slice(1, None, 2)):
        ours, theirs = (run.tie(row["a"], row["b"]).draws.ravel() for run in (other, first))
        assert row["run"] == "other" and row["strength"] == pytest.approx(ours.mean())
        assert row["differs"] == pytest.approx((ours[:, None] > theirs).mean(), abs=0.02)


def test_it_says_when_a_run_has_not_converged_or_is_on_another_scale():
    timed = wast_gpu.load(TIMED)
    found = wast_gpu.contrast(
        timed=timed, finished=wast_gpu.fit(timed.table, sampler={"sweeps": 20}, **QUIET)
    )
    assert "finished have not converged" in found.verdict and "not on one scale" in found.verdict
    assert "clearly differ" not in found.verdict and not len(found.different)


def test_runs_that_cannot_be_contrasted_are_refused(changed):
    tree = wast_gpu.load(TIMED.with_name("format-2-analysis") / "tree")
    for others, message in (([], "at least two"), ([TIMED], "not on the same nodes"), ([tree], "no edges")):
        with pytest.raises(wast_gpu.InputError, match=message):
            wast_gpu.contrast(changed[0][0], *others)


def test_the_page_shows_what_the_file_holds(changed, tmp_path, browser):  # noqa: F811
    wast_gpu.contrast(out=tmp_path, **dict(zip(("<i>nouns", "verbs"), changed[0], strict=True)))
    rows = list(read_csv(tmp_path / "contrast.csv"))
    with opened(browser, tmp_path / "contrast.html") as page:
        for shown, *runs in zip(read_table(page, "edges"), rows[::2], rows[1::2], strict=True):
            assert shown[0] == "{a}–{b}".format_map(runs[0])
            assert shown[1:] == [f"{float(run['strength']):.2f}" for run in runs]
        assert ["–".join(changed[1]), "<i>nouns"] in [row[:2] for row in read_table(page, "different")]
        assert click_everything(page)


@pytest.mark.slow
def test_how_often_a_difference_is_reported():
    false = found = 0
    for seed in range(100, 120):
        false += bool(named(wast_gpu.contrast(*halves(seed, moved=False)[0])))
        fits, before, _ = halves(seed, moved=True)
        found += before in named(wast_gpu.contrast(*fits))
    print(f"{false} of 20 false differences, and {found} of 20 moved edges named")
    assert false <= 2 and found >= 16
