import json
from dataclasses import replace
from importlib.resources import files
from itertools import product

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from wast_gpu.base.pairs import pair_ends, pair_index
from wast_gpu.base.recording import Recording
from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.finished.likelihood import row_likelihood
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.reach import components
from wast_gpu.models.finished.simulate import draw_parameters, reaches, simulate_traits
from wast_gpu.models.timed import likelihood as timed_likelihood
from wast_gpu.models.timed import problem as timed_problem
from wast_gpu.models.timed import state as timed_state
from wast_gpu.network.spread import WAVE

CASES = json.loads((files("wast_gpu") / "reference/finished.json").read_text())["likelihood"]
CODES = {"0": ABSENT, "1": PRESENT, "?": UNKNOWN, "L": LOST, "N": NEVER}
RULES = [Recording(), Recording(2), Recording(all_ones=False), Recording(1, False, True)]


def posed(rows, case, **options):
    """The problem of some rows, and the parameters of a reference case."""
    cells = np.array([[CODES[cell] for cell in row] for row in rows], np.uint8)
    problem = Problem(cells, np.zeros(len(cells), int), **({"inherited": 0, "parallel": 0} | options))
    length = np.full(problem.pairs, np.inf)
    for a, b, d in case["edges"]:
        length[pair_index(problem.nodes, a, b)] = d
    values = {name: np.array(case[name], float) for name in ("mu", "births", "missed", "stray")}
    drawn = draw_parameters(problem, np.random.default_rng(0), 1)[0]
    return problem, replace(drawn, length=length, shares=np.array([case["class_shares"]], float), **values)


def chances(problem, parameters):
    return np.exp(row_likelihood(problem, parameters, np.random.default_rng(0)).log)


@pytest.mark.parametrize("case", CASES, ids=["plain", "noisy"])
def test_the_reference_likelihoods(case):
    expected = case["p_wave"] | case["p_wave_of_other_cells"]
    np.testing.assert_allclose(chances(*posed(expected, case)), list(expected.values()), rtol=1e-9, atol=0)


def test_it_is_the_limit_of_timed_waves():
    problem, parameters = posed(CASES[0]["p_wave"] | CASES[0]["p_wave_of_other_cells"], CASES[0])
    shared = {
        name: getattr(parameters, name) for name in ("inherited", "parallel", "loss", "thinning", "stretch")
    }

    def gap(horizon):
        rates = {"mu": parameters.mu[None], "nu": np.array([1e-12]), "horizon": np.array([horizon])}
        timed = timed_likelihood.row_likelihood(
            timed_problem.Problem(problem.cells, problem.kind, np.zeros(5), inherited=0, parallel=0),
            timed_state.Parameters(length=parameters.length, **shared, **rates),
            np.random.default_rng(0),
        )
        return np.abs(np.exp(timed.log) - chances(problem, parameters)).max()

    assert gap(1e5) < 1e-4 < gap(100.0)


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_simulated_rows_follow_the_likelihood(rule):
    rows = ["".join(cells) for cells in product("10", "1LN", "?", "10", "10")]
    problem, parameters = posed(rows, CASES[1], recording=rule, inherited=0.2, parallel=0.1)
    parameters = replace(parameters, missed=np.array(0.3), stray=np.array(0.1), loss=np.array(0.4))
    expected, count = chances(problem, parameters), 40_000
    assert expected.sum() == pytest.approx(1, abs=1e-12)

    def p_value(parameters):
        unknown = np.tile(problem.cells[0] == UNKNOWN, (count, 1))
        options = {"kind": np.zeros(count, int), "unknown": unknown, "marked": np.arange(5) == 1}
        cells = simulate_traits(problem, parameters, np.random.default_rng(1), **options).cells
        seen = (cells[:, None] == problem.cells).all(-1).sum(0)
        assert seen[expected > 0].sum() == count
        return chisquare(seen[expected > 0], count * expected[expected > 0]).pvalue

    assert p_value(parameters) > 1e-3
    assert p_value(replace(parameters, shares=parameters.shares[:, [1, 0, 2]])) < 1e-6


@pytest.mark.parametrize("rule", RULES[:2], ids=str)
def test_drawn_patterns_agree_with_the_sum_within_their_error(rule):
    problem, parameters = posed(["11100", "0?111"] * 400, CASES[1], recording=rule)
    drawn = row_likelihood(problem, parameters, np.random.default_rng(2), patterns=60)
    assert not drawn.exact
    ratio = np.exp(drawn.log) / chances(problem, parameters)
    assert abs(ratio.mean() - 1) < 4 * ratio.std() / np.sqrt(len(ratio))
    assert np.sqrt(np.mean((ratio * drawn.error) ** 2)) == pytest.approx(ratio.std(), rel=0.15)


def test_each_type_has_its_own_shares():
    problem, parameters = posed(["11100", "11100"], CASES[1], kinds=("a", "b"))
    shares = np.array([[0.2, 0.5, 0.3], [1, 0, 0]])
    both = chances(replace(problem, kind=np.arange(2)), replace(parameters, shares=shares))
    apart = [chances(problem, replace(parameters, shares=own[None]))[0] for own in shares]
    assert both == pytest.approx(apart) and abs(apart[0] - apart[1]) > 1e-3


def test_a_noiseless_wave_shows_its_reach():
    problem = Problem(np.ones((300, 9), np.uint8), np.zeros(300, int), missed=0, stray=0)
    rng = np.random.default_rng(3)
    parameters = draw_parameters(problem, rng, 1)[0]
    traits = simulate_traits(problem, parameters, rng)
    waves = traits.origin == WAVE
    assert waves.any() and (traits.cells == traits.reach)[waves].all()
    assert not traits.state(parameters).opened()[:, np.isinf(parameters.length)].any()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(2, 40), st.floats(0, 3), st.integers(0, 2**32))
def test_components_agree_with_scipy(nodes, degree, seed):
    rng, ends = np.random.default_rng(seed), pair_ends(nodes)
    opened, source = rng.random((6, ends.shape[1])) < degree / nodes, rng.integers(nodes, size=6)
    label = components(torch.tensor(opened), torch.tensor(ends), nodes).numpy()
    expected = reaches(opened, source, nodes)
    assert ((label == label[range(6), source, None]) == expected).all()
    assert (label[range(6), source] == expected.argmax(1)).all()
