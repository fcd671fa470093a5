"""Sources, crossings, missed and stray cells against an enumeration of every pattern and source."""

import itertools
from collections import defaultdict
from dataclasses import replace
from functools import cache

import networkx
import numpy as np
import pytest

from tests.models.finished.samples import parameters_of, problem_of, sample_of
from wast_gpu.base.pairs import pack
from wast_gpu.errors import InputError
from wast_gpu.models.finished.problem import RESISTANCE
from wast_gpu.network import sums
from wast_gpu.network.floor import log_terms, wave_share
from wast_gpu.network.ties import expected_strength
from wast_gpu.stats.posterior import Posterior

ROWS = ["1100", "1?01", "0?1?", "1L1N", "1001", "1111", "1011"]
CASES = {
    "noisy": {"missed": 0.1, "stray": 0.05},
    "mixture": {"missed": 0.2, "stray": 0.1, "inherited": 0.2, "parallel": 0.1},
    "no noise": {"parallel": 0.2},
}
STATES = 128
# Patterns are stratified, but each state follows 3 sources drawn at random: 4 standard errors of that.
TOLERANCE = 4 * 0.5 / np.sqrt(3 * STATES) / 2


def patterns(problem, parameters):
    """Each pattern with its prior chance, and the shortest paths from every node."""
    edges = np.flatnonzero(np.isfinite(parameters.length))
    strength = np.exp(-parameters.mu * RESISTANCE[:, None] * parameters.length[edges])
    for state in itertools.product([False, True], repeat=len(edges)):
        opened = np.isin(np.arange(problem.pairs), edges[list(state)])
        graph = networkx.empty_graph(problem.nodes)
        graph.add_weighted_edges_from(
            zip(*problem.ends[:, opened].tolist(), parameters.length[opened], strict=True)
        )
        chance = parameters.shares[0] @ np.where(state, strength, 1 - strength).prod(1)
        yield opened, chance, dict(networkx.all_pairs_dijkstra_path(graph))


def enumerated(problem, parameters, row):
    """What holds given a wave, the chance of a wave, and STATES patterns spread over their posterior."""
    n, missed, stray = problem.nodes, parameters.missed, parameters.stray
    floor, share = np.exp(log_terms(row[None], parameters)).sum(), wave_share(parameters)
    found, every, weights = defaultdict(float), [], []
    for opened, chance, routes in patterns(problem, parameters):
        before = found["total"]
        for source, paths in routes.items():
            reach = np.isin(range(n), list(paths))
            one = np.where(reach, 1 - missed, stray)
            cells = np.choose(row, [1 - one, one, np.ones(n), reach * missed, ~reach * (1 - stray)])
            mass = chance * parameters.births[source] * cells.prod() / (1 - (1 - one).prod())
            crossed = np.zeros((n, n))
            for path in paths.values():
                crossed[path[:-1], path[1:]] = 1
            terms = {"total": 1, "source": np.eye(n)[source], "reached": reach, "crossed": crossed}
            terms |= {"lost": reach * np.choose(row, [1, 0, missed, 1, 0]), "one": one}
            for name, value in terms.items():
                found[name] = found[name] + mass * value
        every.append(opened)
        weights.append(share * (found["total"] - before) + chance * floor)
    marks = (np.arange(STATES) + 0.5) / STATES * sum(weights)
    with np.errstate(invalid="ignore"):
        given = {name: value / np.float64(found["total"]) for name, value in found.items()}
    wave = share * found["total"] / sum(weights)
    return given | {"wave": wave, "patterns": np.array(every)[np.searchsorted(np.cumsum(weights), marks)]}


@cache
def fitted(case):
    problem, parameters = problem_of(ROWS), parameters_of(**CASES[case])
    rows = [enumerated(problem, parameters, row) for row in problem.cells]
    truth = {name: np.array([each[name] for each in rows]) for name in rows[0]}
    return Posterior(sample_of(problem, parameters, pack(truth["patterns"].swapaxes(0, 1))[None])), truth


@pytest.mark.parametrize("case", CASES)
def test_histories_agree_with_the_enumeration(case):
    posterior, truth = fitted(case)
    found, usual = posterior.histories, truth["wave"] > 0.3
    np.testing.assert_allclose(found.wave, truth["wave"], atol=0.015)
    assert list(found.traced) == list(truth["wave"] > 0) and np.isnan(found.age).all()
    for name in ("source", "reached", "lost"):
        np.testing.assert_allclose(getattr(found, name)[usual], truth[name][usual], atol=TOLERANCE)
    a, b = posterior.problem.ends[:, found.pairs]
    np.testing.assert_allclose(found.crossed[usual, 0], truth["crossed"][usual][:, a, b], atol=TOLERANCE)
    np.testing.assert_allclose(found.crossed[usual, 1], truth["crossed"][usual][:, b, a], atol=TOLERANCE)


def test_patterns_that_ignore_the_rows_fail_the_same_bar():
    posterior, truth = fitted("noisy")
    states = posterior.sample.states
    shuffled = replace(posterior.sample, states=replace(states, pattern=states.pattern[:, :, ::-1]))
    assert np.abs(Posterior(shuffled).histories.reached - truth["reached"]).max() > 3 * TOLERANCE


def test_blocks_of_traits_change_nothing(monkeypatch):
    posterior, _ = fitted("mixture")
    model, state = posterior.model, posterior.sample.states[0, 70]
    whole = model.tally(state, np.random.default_rng(0)).toarray()
    monkeypatch.setattr(sums, "BLOCK_CELLS", 8)
    np.testing.assert_allclose(model.tally(state, np.random.default_rng(0)).toarray(), whole, atol=1e-6)


def listed(table, *keys):
    return {tuple(row[key] for key in keys): row["probability"] for row in table}


def test_the_tables_list_the_cells_and_crossings_that_are_likely():
    posterior, truth = fitted("mixture")
    cells, wave, nodes = posterior.problem.cells, truth["wave"][:, None], posterior.nodes
    chances = {
        "missed": wave * truth["lost"] * (cells == 0),
        "stray": wave * (1 - truth["reached"]) * (cells == 1),
    }
    for name, chance in chances.items():
        table = listed(getattr(posterior, name), "trait", "node")
        assert table and list(table.values()) == sorted(table.values(), reverse=True)
        for (trait, node), value in np.ndenumerate(chance):
            assert table.get((f"t{trait}", nodes[node]), min(value, 0.1)) == pytest.approx(
                value, abs=TOLERANCE
            )
    table = listed(posterior.crossings, "trait", "a", "b")
    for trait, (a, b) in itertools.product(range(len(ROWS)), posterior.problem.ends.T):
        value = wave[trait, 0] * (truth["crossed"][trait, a, b] + truth["crossed"][trait, b, a])
        found = table.get((f"t{trait}", nodes[a], nodes[b]), min(value, 0.1))
        assert found == pytest.approx(value, abs=TOLERANCE)
    assert "age" not in posterior.origins


def test_unknown_cells_are_filled_in():
    posterior, truth = fitted("noisy")
    unknown = posterior.problem.cells == 2
    np.testing.assert_allclose(posterior.unknowns["probability"], truth["one"][unknown], atol=TOLERANCE)


def test_reach_is_the_chance_of_sharing_a_component():
    posterior, _ = fitted("noisy")
    exact = sum(
        chance * np.array([np.isin(range(4), list(routes[source])) for source in range(4)])
        for _, chance, routes in patterns(posterior.problem, posterior.sample.draws[0, 0])
    )
    noise = np.sqrt(exact * (1 - exact + 1e-12) / 10_000)
    assert (np.abs(posterior.reach() - exact) <= 4 * noise).all()
    ratio = posterior.flows.pairs["reach_error"] / noise[~np.eye(4, dtype=bool)]
    assert 0.5 < ratio.mean() < 1.5
    assert np.array_equal(posterior.reach("C"), posterior.reach()[2])
    with pytest.raises(InputError, match="'Z' is not one of the nodes"):
        posterior.reach("Z")


def test_a_tie_allows_for_a_trait_having_one_class_on_all_edges():
    problem, parameters, pairs = problem_of(ROWS), parameters_of(), np.array([0, 1, 5])
    exact = sum(chance for opened, chance, _ in patterns(problem, parameters) if opened[pairs].any())
    assert parameters.any_open(pairs) == pytest.approx([exact])
    assert 1 - (1 - parameters.strength(problem.kind)[pairs]).prod() > exact + 0.02


def test_the_expected_strength_is_the_priors():
    problem, count = problem_of(ROWS), 40_000
    length = np.random.default_rng(0).exponential(size=count)
    drawn = replace(parameters_of(), length=length).strength(problem.kind) / (1 + np.exp(problem.theta))
    error = drawn.std() / np.sqrt(count)
    np.testing.assert_allclose(expected_strength(problem, parameters_of()), drawn.mean(), atol=4 * error)
