"""The definition, its compiled twin and the simulator, against answers that were found in other ways."""

import copy
from dataclasses import replace
from itertools import product
from math import comb

import numpy as np
import pytest
from scipy.stats import chisquare

from tests.models.tree.cases import REFERENCE, blank, cases, cells_of, from_prior
from wast_gpu.base.recording import Recording, recorded
from wast_gpu.data.table import UNKNOWN
from wast_gpu.models.tree import likelihood
from wast_gpu.models.tree.compiled.layout import load_tree
from wast_gpu.models.tree.compiled.rows import Rows, log_rows, ready_work
from wast_gpu.models.tree.compiled.score import score
from wast_gpu.models.tree.given import read_tree
from wast_gpu.models.tree.prior import draw_prior
from wast_gpu.models.tree.problem import RATES, Problem
from wast_gpu.models.tree.sampler import TreeSampler
from wast_gpu.models.tree.simulate import simulate_traits
from wast_gpu.models.tree.state import Trees

RULES = [Recording(), Recording(2), Recording(1, False), Recording(unknown_hides=True), Recording(3, False)]
ROWS = np.array(list(product((0, 1), repeat=5)), np.uint8)


def total(problem, tree):
    """As the sampler finds it, which rescales only if it must."""
    work = ready_work(problem)[0]
    load_tree(work.new, tree)
    score(work, 1)
    return float(work.log_score)


def enumerated(tree):
    """The chance of each of ROWS, from every birth and every set of branches that lose the trait."""
    root, chance = len(tree.parent), np.zeros(len(ROWS))
    for rate, share in zip(RATES, tree.class_shares, strict=True):
        survival, heirs = np.exp(-rate * tree.length), np.zeros(len(ROWS))
        weight = np.r_[1 - survival, tree.stem] / rate
        for birth, kept in product(range(root + 1), product((False, True), repeat=root)):
            alive = np.arange(root + 1) == birth
            for vertex in reversed(range(root)):
                alive[vertex] |= alive[tree.parent[vertex]] and kept[vertex]
            heirs[alive[:5] @ 2 ** np.arange(4, -1, -1)] += weight[birth] * np.prod(
                np.where(kept, survival, 1 - survival)
            )
        one = np.where(ROWS[1:, None], 1 - tree.missed, tree.stray)
        chance += share * heirs[1:] / heirs[1:].sum() @ np.where(ROWS, one, 1 - one).prod(-1)
    parallel = np.array([1 / (5 * comb(5, ones)) for ones in ROWS.sum(-1)])
    return np.r_[0, (tree.parallel * parallel + (1 - tree.parallel) * chance / chance[1:].sum())[1:]]


@pytest.fixture(scope="module")
def tree():
    drawn = draw_prior(blank(5, 1), np.random.default_rng(3), 1)[0]
    return replace(drawn, missed=np.array(0.1), stray=np.array(0.04), parallel=np.array(0.1))


@pytest.fixture(scope="module")
def exact(tree):
    return enumerated(tree)


def as_seen(exact, hidden, rule):
    """Each row that can be recorded with these cells hidden, and its chance."""
    seen, index = np.unique(np.where(hidden, UNKNOWN, ROWS).astype(np.uint8), axis=0, return_inverse=True)
    chance = np.bincount(index.ravel(), exact) * recorded(rule, seen)
    return seen[chance > 0], chance[chance > 0] / chance.sum()


@pytest.mark.parametrize("case", REFERENCE["likelihood"])
def test_the_reference_likelihoods(case):
    _, parent, length = read_tree(case["newick"], "ABCDE")
    numbers = (np.array(case[name], float) for name in ("stem", "class_shares", "missed", "stray"))
    tree, rows = (
        Trees(parent, length, *numbers, np.array(0.0)),
        case["p_tree"] | case["p_tree_of_other_cells"],
    )
    problem, logs = Problem(cells_of(rows)), np.log(list(rows.values()))
    assert likelihood.log_rows(tree, problem.cells).numpy() == pytest.approx(logs, abs=1e-12)
    assert log_rows(problem, tree) == pytest.approx(logs, abs=1e-12)
    assert total(problem, tree) == pytest.approx(logs.sum(), abs=1e-10)


@pytest.mark.parametrize("rule", RULES)
def test_unknown_cells_and_rules_agree_with_enumeration(tree, exact, rule):
    parts = [as_seen(exact, np.arange(5) == node, rule) for node in (-1, 0, 3)]
    parts += [as_seen(exact, np.arange(5) < 2, rule)] * (rule.min_present < 3)
    cells, chance = map(np.concatenate, zip(*parts, strict=True))
    cells, logs = cells[(cells == 1).any(-1)], np.log(chance[(cells == 1).any(-1)])
    problem = Problem(cells, recording=rule)
    assert likelihood.log_rows(tree, cells, rule).numpy() == pytest.approx(logs, abs=1e-12)
    assert log_rows(problem, tree) == pytest.approx(logs, abs=1e-12)
    assert total(problem, tree) == pytest.approx(logs.sum(), abs=1e-10)


@pytest.mark.parametrize("rule", RULES)
def test_the_simulator_agrees_with_enumeration(tree, exact, rule):
    hidden = np.arange(5) == 1
    seen, chance = as_seen(exact, hidden, rule)

    def p_value(tree):
        cells = simulate_traits(tree, np.tile(hidden, (40_000, 1)), rule, np.random.default_rng(0)).cells
        counts = (cells[:, None] == seen).all(-1).sum(0)
        return chisquare(counts, chance * len(cells)).pvalue

    assert p_value(tree) > 1e-3
    assert p_value(replace(tree, length=tree.length * 1.5)) < 1e-6


def test_rows_that_would_underflow_are_rescaled():
    rng = np.random.default_rng(0)
    problem = Problem(rng.integers(2, size=(3, 500), dtype=np.uint8), parallel=0.0)
    tree = replace(draw_prior(problem, rng, 1)[0], missed=np.array(1e-4), stray=np.array(1e-4))
    tree.length /= 100
    logs = likelihood.log_rows(tree, problem.cells).numpy()
    assert (logs < -750).all() and np.isfinite(logs).all()
    assert log_rows(problem, tree) == pytest.approx(logs, rel=1e-12)
    assert total(problem, tree) == pytest.approx(logs.sum(), rel=1e-12)


@pytest.mark.parametrize("case", ["default", "rule", "no noise"])
@pytest.mark.parametrize("nodes", [4, 9, 30])
def test_a_score_that_was_only_ever_updated_is_the_true_one(case, nodes):
    """With few traits most proposals are accepted, so sums are often owed. Without noise, 30 are rescaled."""
    tree, problem = from_prior(cases(nodes, 6)[case], np.random.default_rng(nodes))
    draws = TreeSampler(problem, 1, 20, 0, start=tree[None]).advance(150)[0]
    assert len(np.unique(draws.parent, axis=0)) > 5
    assert draws.log_score == pytest.approx(log_rows(problem, draws).sum(-1), abs=1e-8)
    defined = likelihood.log_rows(draws[-1], problem.cells, problem.recording)
    assert draws.log_score[-1] == pytest.approx(float(defined.sum()), abs=1e-8)


def test_a_copy_of_the_scorer_has_its_own_workspace(tree, exact):
    rows = Rows(Problem(ROWS[1:]))
    other = copy.deepcopy(rows)
    del rows
    assert np.exp(other.log(tree)) == pytest.approx(exact[1:])
    with pytest.raises(ValueError, match="5 leaves, and the rows 4 cells"):
        Rows(Problem(ROWS[16:, :4])).log(tree)
