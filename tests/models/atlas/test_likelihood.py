"""The definition against exact values, and the simulator against the definition."""

import json
from importlib.resources import files
from itertools import product

import numpy as np
import pytest
from scipy.stats import chisquare

import wast_gpu
from wast_gpu.data.table import SYMBOLS, Table

REFERENCE = json.loads(files("wast_gpu").joinpath("reference/atlas.json").read_text())["likelihood"]
NODES = tuple("01234")
GRAPH = [(str(a), str(b), rate) for a, b, rate in REFERENCE["edges_and_rates"]]
NUMBERS = {name: REFERENCE[name] for name in ("sources", "missed", "stray")}
NUMBERS |= {"classes": REFERENCE["class_shares"], "model": "atlas"}


def likelihood(rows, **keys):
    cells = np.array([[SYMBOLS.index(cell) for cell in row] for row in rows], np.uint8)
    return wast_gpu.log_likelihood(Table(cells, NODES, tuple(rows)), GRAPH, **NUMBERS | keys)


def test_it_gives_the_reference_probabilities():
    expected = REFERENCE["p"] | REFERENCE["p_of_other_cells"]
    found = likelihood(list(expected))
    assert found.exact and found.error == 0
    np.testing.assert_allclose(np.exp(found.by_trait), list(expected.values()), rtol=1e-9)


@pytest.mark.parametrize(("missed", "stray"), [(0, 0), (0.6, 0), (0, 0.3), (0.9, 0.001)])
def test_all_rows_add_up_to_one(missed, stray):
    rows = list(REFERENCE["p"])
    assert np.exp(likelihood(rows, missed=missed, stray=stray).by_trait).sum() == pytest.approx(1, abs=1e-9)


def test_a_zero_is_a_loss_or_an_absence():
    zero, lost, never = np.exp(likelihood(["10?10", "1L?10", "1N?10"]).by_trait)
    assert zero == pytest.approx(lost + never) and lost > 0


def test_drawn_patterns_agree_with_the_sum():
    rows = list(REFERENCE["p"])
    estimates = [likelihood(rows, patterns=63, seed=seed) for seed in range(20)]
    scores = np.array([(each - likelihood(rows)) / each.error for each in estimates])
    assert not estimates[0].exact and 0.5 < np.sqrt(np.mean(scores**2)) < 2


def test_the_simulator_draws_rows_at_their_probabilities():
    traits = 40_000
    table = wast_gpu.simulate(GRAPH, traits, nodes=NODES, seed=1, **NUMBERS)
    rows = ["".join(row) for row in product("01", repeat=5)][1:]
    counts = np.bincount(table.cells @ 2 ** np.arange(5)[::-1], minlength=32)
    assert counts[0] == 0
    right, wrong = (np.exp(likelihood(rows, sources=sources).by_trait) for sources in (1.3, 1.15))
    assert chisquare(counts[1:], traits * wrong).pvalue < 1e-3 < chisquare(counts[1:], traits * right).pvalue


def test_marks_tell_where_the_trait_came():
    table = wast_gpu.simulate(GRAPH, 20_000, nodes=NODES, seed=2, marked=1, **NUMBERS)
    rows = ["1LNNN", "1NNNN", "11L11"]
    expected = 20_000 * np.exp(likelihood(rows).by_trait)
    counts = [(table.cells == [SYMBOLS.index(cell) for cell in row]).all(1).sum() for row in rows]
    assert np.abs((counts - expected) / np.sqrt(expected)).max() < 4


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mu": 1}, "mu has no meaning with model=atlas"),
        ({"sources": 0}, "sources must be a positive number"),
        ({"classes": [1, 2]}, "a share for each of the three classes"),
        ({"classes": [0, 0, 0]}, "must not all be 0"),
    ],
)
def test_bad_parameters_are_refused(keys, message):
    with pytest.raises(wast_gpu.InputError, match=message):
        wast_gpu.simulate(GRAPH, model="atlas", **keys)
