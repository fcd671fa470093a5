"""The rule that turns held-out traits into an answer."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN
from wast_gpu.stats.heldout import lossless
from wast_gpu.stats.heldout.lead import Prediction
from wast_gpu.stats.heldout.verdict import judge, treelike, without_constant_rows

ACCOUNTS = {"finished": "wave", "tree": "tree", "contact": "contact"}


def no_conflict(cells):
    sets = [set(np.flatnonzero(row)) for row in cells]
    return all(a <= b or b <= a or not a & b for a, b in combinations(sets, 2))


@given(arrays(np.uint8, (4, 5), elements=st.sampled_from([ABSENT, PRESENT]), fill=st.nothing()), st.data())
def test_a_table_is_treelike_if_some_way_of_filling_it_leaves_no_conflict(cells, data):
    assert treelike(cells) == no_conflict(cells)
    cells.flat[data.draw(st.lists(st.integers(0, cells.size - 1), max_size=6))] = UNKNOWN
    unknown, filled, fits = cells == UNKNOWN, cells.copy(), []
    for filling in product((ABSENT, PRESENT), repeat=unknown.sum()):
        filled[unknown] = filling
        fits.append(no_conflict(filled))
    assert treelike(cells) == any(fits)


def chain_of(nodes):
    """100 rows, in which each node shares traits with the next."""
    return (np.eye(nodes, dtype=np.uint8) + np.eye(nodes, k=1, dtype=np.uint8))[np.arange(100) % nodes]


def predictions(**leads):
    """Any two differ with an error between 1 and 2.1."""
    traits = np.arange(100)
    spread = {name: 0.1 * (-1.0) ** (traits >> bit) for bit, name in enumerate(ACCOUNTS)}
    return {
        name: Prediction(np.tile(spread[name] + x / 100, (4, 1)), traits % 4, traits)
        for name, x in leads.items()
    }


@pytest.mark.parametrize("nodes", [10, 100])
def test_waves_must_lead_by_more_than_the_priors_could_give(nodes):
    def answer(lead):
        found = judge(chain_of(nodes), predictions(finished=lead, tree=0), ACCOUNTS)
        return found.answer, found.doubt

    branches = 2 * nodes - 2
    assert answer(branches + 1) == ("wave", None)
    assert answer(branches - 1) == answer(5) == ("undecided", "priors")
    assert answer(1) == answer(-1) == ("undecided", "small")
    assert answer(-5) == ("tree", None)


@pytest.mark.parametrize("nodes", [10, 100])
@pytest.mark.parametrize("leads", [{"finished": 900}, {"finished": -900}, {"finished": 0, "contact": 900}])
def test_no_lead_decides_on_a_table_with_no_conflict(nodes, leads):
    nested = np.tri(nodes, dtype=np.uint8)[np.arange(100) % nodes]
    found = judge(nested, predictions(tree=0, **leads), ACCOUNTS)
    assert (found.answer, found.doubt) == ("undecided", "treelike")


@pytest.mark.parametrize(
    ("waves", "contact", "sure", "answer", "doubt"),
    [
        (50, 20, True, "wave", None),
        (50, 40, True, "undecided", "priors"),
        (50, 49, True, "undecided", "small"),
        (50, 70, True, "contact", None),
        (50, 70, False, "tree", None),
        (-50, 1, True, "undecided", "small"),
        (-50, 1, False, "tree", None),
        (-50, -20, True, "tree", None),
    ],
)
def test_the_best_of_three_must_lead_each_that_gives_another_account(waves, contact, sure, answer, doubt):
    accounts = ACCOUNTS | {"contact": "contact" if sure else "tree"}
    found = judge(chain_of(10), predictions(finished=waves, tree=0, contact=contact), accounts)
    assert (found.answer, found.doubt) == (answer, doubt)


def innovations(rng, traits, wrong):
    """Rows that mark the clades of a ladder of 10 nodes, and the log probability of each."""
    clades = np.tri(10, dtype=bool)[1:-1]
    rows = rng.choice(clades, traits) ^ (rng.random((traits, 10)) < wrong)
    misses = (rows[:, None] != clades).sum(-1)
    return rows.astype(np.uint8), np.log((wrong**misses * (1 - wrong) ** (10 - misses)).mean(1))


def test_the_lossless_tree_predicts_shared_innovations_nearly_as_well_as_the_truth():
    cells, truth = innovations(np.random.default_rng(0), 2000, 0.02)
    traits = np.arange(2000)
    found = lossless.predict(cells, traits % 4, traits).pointwise
    assert -2 * 22 < (found - truth).sum() < 0  # it learns 22 numbers
    cells[4::4] = cells[4::4, ::-1]  # the other rows of the first row's fold
    again = lossless.predict(cells, traits % 4, traits).pointwise
    assert again[0] == found[0] and again[1] != found[1]


@pytest.mark.parametrize(("over_the_truth", "answer"), [(0, "undecided"), (1, "wave")])
def test_waves_that_beat_only_the_trees_prior_do_not_win(over_the_truth, answer):
    cells, truth = innovations(np.random.default_rng(1), 100, 0.02)
    found = predictions(finished=100 * over_the_truth, tree=-50)
    for each in found.values():
        each.logs[:] += truth
    limit = lossless.predict(cells, found["tree"].fold, found["tree"].sets)
    assert judge(cells, found, ACCOUNTS).answer == "wave"
    assert judge(cells, found, ACCOUNTS, lossless=limit).answer == answer


def test_the_constant_rows_can_be_left_out():
    cells, found = chain_of(10), predictions(finished=0, tree=0)
    assert without_constant_rows(cells, found, ACCOUNTS) is None
    cells[:40], cells[:20, 0] = PRESENT, UNKNOWN
    found["finished"].logs[:, :40] += 1
    assert judge(cells, found, ACCOUNTS).answer == "wave"
    assert without_constant_rows(cells, found, ACCOUNTS).doubt == "small"
