"""What the simulator knows beyond the rows. The rows themselves are tested in test_options.py."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import squareform

from tests.models.timed.cases import parameters_of, problem_of
from wast_gpu.base.recording import Recording
from wast_gpu.data.table import LOST, NEVER, PRESENT
from wast_gpu.errors import InputError
from wast_gpu.models.timed import simulate
from wast_gpu.models.timed.patterns import every_pattern, fresh_patterns, fresh_weights
from wast_gpu.models.timed.simulate import simulate_traits
from wast_gpu.network.spread import WAVE, arrivals


def run(parameters, count=20_000, nodes=4, problem=None, **options):
    problem = problem_of(np.zeros((count, nodes)), **problem or {})
    return simulate_traits(problem, parameters, np.random.default_rng(0), **options)


@given(st.integers(2, 12), st.floats(0, 1), st.integers(0, 10**6))
def test_arrivals_are_shortest_paths(nodes, density, seed):
    rng, pairs = np.random.default_rng(seed), nodes * (nodes - 1) // 2
    length = np.where(rng.random(pairs) < density, rng.exponential(size=pairs), np.inf)
    opened, source = rng.random((3, pairs)) < 0.7, rng.integers(nodes, size=3)
    expected = [
        dijkstra(squareform(np.where(opened[i], length, np.inf)), indices=source[i]) for i in range(3)
    ]
    np.testing.assert_allclose(arrivals(length, opened, source, nodes), expected)


def test_sources_patterns_and_classes_keep_their_priors():
    """Only the age and the cells are conditioned on survival, however quick the loss."""
    parameters = parameters_of(nu=5.0, inherited=0.2, parallel=0.1)
    drawn = run(parameters)
    patterns, chances = every_pattern(parameters.strength_by_kind())
    pattern = (drawn.state(parameters).opened()[:, None] == patterns.numpy()).all(-1).argmax(-1)
    expected = np.einsum("c,s,p->csp", [0.72, 0.18, 0.1], np.full(4, 0.25), chances[0])
    counts = np.bincount(
        np.ravel_multi_index((drawn.origin, drawn.source, pattern), expected.shape), minlength=192
    )
    assert stats.chisquare(counts, 20_000 * expected.ravel()).pvalue > 1e-4
    assert np.array_equal(np.isnan(drawn.age), drawn.origin != WAVE)


@pytest.mark.parametrize(("nu", "horizon"), [(0.7, np.inf), (0.7, 4.0), (0.3, 1.5)])
def test_ages_follow_the_chance_of_survival(nu, horizon):
    """Two nodes a step apart, whose edge is always open."""
    t = np.linspace(0, min(horizon, 40), 40_001)
    total = np.cumsum(1 - (1 - np.exp(-nu * t)) * (1 - np.exp(-nu * (t - 1)) * (t > 1)))
    age = run(parameters_of([1.0], 1e-12, nu, horizon), nodes=2).age
    assert stats.kstest(np.interp(age, t, total / total[-1]), "uniform").pvalue > 1e-4
    assert stats.kstest(np.interp(1.05 * age, t, total / total[-1]), "uniform").pvalue < 1e-4


def test_cells_fit_their_own_history(monkeypatch):
    monkeypatch.setattr(simulate, "_BLOCK_CELLS", 2000)
    parameters, age = parameters_of(), np.array([0, 1, 0, 0.2])
    drawn = run(parameters, 1000, problem={"age": age, "recording": Recording(2)}, marked=True)
    arrival = arrivals(parameters.length, drawn.state(parameters).opened(), drawn.source, 4) + age
    assert np.array_equal(drawn.cells == NEVER, arrival >= drawn.age[:, None])
    assert set(drawn.cells.ravel()) == {PRESENT, LOST, NEVER}


def test_two_sources_without_edges_give_two_ones():
    drawn = run(parameters_of(np.full(6, np.inf)), two_sources=0.3)
    twice = drawn.second_source >= 0
    assert stats.binomtest(twice.sum(), len(twice), 0.3).pvalue > 1e-4
    assert np.array_equal(drawn.cells.sum(-1), 1 + twice)
    assert (drawn.cells[twice, drawn.second_source[twice]] == PRESENT).all()


def test_a_rule_that_the_graph_cannot_meet_is_refused():
    with pytest.raises(InputError, match=r"data\.min_present=2"):
        run(parameters_of(np.full(6, np.inf)), 5, problem={"recording": Recording(2)})


def test_weighted_fresh_patterns_have_the_law_of_a_pattern():
    parameters, count = parameters_of(), 20_000
    length, mu = np.stack([parameters.length, np.full(6, np.inf)]), np.full((2, 1), 0.6)
    opened, weights = (
        fresh_patterns(length, mu, count, np.random.default_rng(0)),
        fresh_weights(length, mu, count),
    )
    patterns, chances = every_pattern(parameters.strength_by_kind())
    counts = (opened[0, 0, 1:, None] == patterns).all(-1).sum(0).numpy()
    assert counts[-1] == 0 and (opened[0, 0, 0] == patterns[-1]).all()
    assert weights[0, 0, 0] == pytest.approx(chances[0, -1])
    assert stats.chisquare(counts[:-1], chances[0, :-1] / weights[0, 0, 1]).pvalue > 1e-4
    assert not opened[1].any() and weights[1, 0, 0] == 1
