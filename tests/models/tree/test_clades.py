"""Clades and the consensus, against sets of leaves that are counted one by one."""

from collections import Counter

import numpy as np
import pytest

from tests.models.tree.cases import blank
from wast_gpu.models.tree.model import Tree
from wast_gpu.models.tree.prior import draw_prior
from wast_gpu.models.tree.state import Draws
from wast_gpu.runs.monitor import Monitor
from wast_gpu.stats.diagnostics import diagnose
from wast_gpu.trees.clades import Clades, members_of, numbers_of, presence
from wast_gpu.trees.consensus import consensus


def leaf_sets(parent, nodes):
    below = [frozenset([vertex] * (vertex < nodes)) for vertex in range(len(parent) + 1)]
    for vertex, above in enumerate(parent):
        below[above] |= below[vertex]
    return below


def sample(nodes, picks):
    """Draws whose parameters are independent, and whose shapes are the (chain, draw) picks among a few."""
    trees = draw_prior(blank(nodes, 1), np.random.default_rng(nodes), 8)[picks]
    rng = np.random.default_rng(0)
    trees.missed, trees.stray, trees.parallel = rng.random((3, *picks.shape))
    return Draws(**trees.arrays(), log_score=rng.random(picks.shape))


@pytest.mark.parametrize("nodes", [3, 5, 64, 105])
def test_probabilities_lengths_and_the_consensus(nodes):
    draws = sample(nodes, np.array([[0, 0, 0, 1, 2], [0, 3, 0, 0, 4]]))
    trees = [leaf_sets(parent, nodes) for parent in draws.flat().parent]
    counts = Counter(clade for tree in trees for clade in tree[nodes:-1])
    clades = Clades.of(draws)
    inside = clades.members(np.arange(len(clades)))
    found = [frozenset(np.flatnonzero(row)) for row in inside]
    assert dict(zip(found, 10 * clades.probability, strict=True)) == pytest.approx(counts)
    assert np.array_equal(members_of(numbers_of(inside), nodes), inside)
    expected = [[clade in tree for tree in trees] for clade in found]
    assert presence(draws, inside).reshape(len(found), -1).tolist() == expected

    summary = consensus(clades)
    kept = leaf_sets(summary.parent, nodes)[:-1]
    assert set(kept[nodes:]) == {clade for clade, count in counts.items() if count > 5}
    for clade, length in zip(kept, summary.length, strict=True):
        each = zip(trees, draws.flat().length, strict=True)
        assert length == pytest.approx(np.mean([b[tree.index(clade)] for tree, b in each if clade in tree]))
        rows = [summary.leaf_order().index(leaf) for leaf in clade]
        assert max(rows) - min(rows) == len(clade) - 1

    side, probability = clades.first_split()
    first = [
        {trees[i][v] for v in np.flatnonzero(p == 2 * nodes - 2)} for i, p in enumerate(draws.flat().parent)
    ]
    assert probability == np.mean([frozenset(np.flatnonzero(side)) in pair for pair in first]) >= 0.6


def test_two_clades_of_one_half_are_both_left_out():
    draws = sample(12, np.array([[0, 1]]))
    shared = set.intersection(*(set(leaf_sets(parent, 12)[12:-1]) for parent in draws.parent[0]))
    assert len(consensus(Clades.of(draws)).clades) == len(shared)


@pytest.mark.parametrize("nodes", [10, 105])
def test_chains_in_different_trees_have_not_converged(nodes):
    model, mixed = Tree(blank(nodes, 1)), np.random.default_rng(0).integers(2, size=(4, 300))
    stuck = np.zeros((4, 300), int)
    assert diagnose(sample(nodes, stuck), model).converged
    stuck[3] = 1
    monitor = Monitor(model)
    for picks, converged in ((stuck, False), (stuck, False), (mixed, True)):
        assert monitor.converged(sample(nodes, picks)) == converged
