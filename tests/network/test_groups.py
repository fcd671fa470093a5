"""Groups, glottometry and the ties that distance does not explain."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.models.timed.cases import parameters_of, table_of
from tests.models.timed.summaries.cases import jittered, lengths, problem_with, sample_of
from wast_gpu.base.pairs import pair_index
from wast_gpu.network.glottometry import glottometry
from wast_gpu.network.groups import binder_loss, find_groups, least_loss
from wast_gpu.network.prior import draw_lengths, pair_length_scale, pair_theta
from wast_gpu.network.ties import distant_ties, expected_strength
from wast_gpu.stats.posterior import Posterior

TRIANGLES = lengths(7, AB=0.1, AC=0.1, BC=0.1, DE=0.1, DF=0.1, EF=0.1)


def wandering_link():
    """Two triangles and a lone node. Each draw joins the triangles by one edge of the nine."""
    problem, draws = (
        problem_with(["1110000", "1110000", "1111110"]),
        jittered(parameters_of(TRIANGLES), (2, 450)),
    )
    step = np.arange(450)
    draws.length[:, step, pair_index(problem.nodes, step % 3, 3 + step // 3 % 3)] = (
        -np.log(0.7) / draws.mu[..., 0]
    )
    return sample_of(problem, draws)


def test_a_link_shows_between_groups_though_no_one_edge_carries_it():
    groups = find_groups(wandering_link())
    assert list(groups.table["members"]) == ["A, B, C", "D, E, F", "G"]
    assert list(groups.table["probability"]) == list(groups.table["cohesion"]) == [1, 1, 1]
    assert groups.loss == 0
    link, *others = groups.links
    assert (link["a"], link["b"], link["probability"]) == ("group 1", "group 2", 1)
    assert (link["strength"], link["best_strength"]) == pytest.approx((0.7, 0.7 / 9))
    assert [other["strength"] for other in others] == [0, 0]
    assert groups.ties[0, 1] == pytest.approx(0.7 / 3)


def test_two_edges_between_groups_open_independently():
    graph = np.fmin(TRIANGLES, lengths(7, AD=1.0, CF=2.0))
    sample = sample_of(problem_with(["1110000"]), jittered(parameters_of(graph), (1, 10), spread=0))
    expected = 1 - (1 - np.exp(-0.6)) * (1 - np.exp(-1.2))
    assert find_groups(sample).links["strength"][0] == pytest.approx(expected)


def test_a_node_between_two_groups_has_weak_support():
    sample = wandering_link()
    sample.draws.length[:, :300, pair_index(sample.problem.nodes, 0, 6)] = 0.1
    sample.draws.length[:, 300:, pair_index(sample.problem.nodes, 5, 6)] = 0.1
    groups = find_groups(sample)
    assert groups.table["members"][0] == "A, B, C, G"
    assert (groups.members["support"][6], groups.table["probability"][0]) == pytest.approx(
        (2 / 3, 2 / 3), abs=0.01
    )
    assert groups.loss == pytest.approx(6 / 3 / 21, abs=0.005)


@given(st.lists(st.lists(st.integers(0, 2), min_size=5, max_size=5), min_size=1, max_size=7))
def test_no_draw_and_no_single_move_has_less_loss(partitions):
    partitions = np.array(partitions)
    together = (partitions[:, :, None] == partitions[:, None]).mean(0)
    labels = least_loss(together, partitions)
    moved = [
        np.where(np.arange(5) == node, group, labels) for node, group in itertools.product(range(5), repeat=2)
    ]
    assert (
        binder_loss(together, labels)
        <= min(binder_loss(together, other) for other in [*partitions, *moved]) + 1e-9
    )


def test_glottometry_of_a_worked_example():
    """AB has 12 innovations of its own, AC has 4, BC has 2 and ABC has 3.

    For AB, the 12 and the 3 support it and the 4 and the 2 conflict: κ = 15 / 21.
    Nothing conflicts with ABC, since D shares nothing with only some of it.
    """
    rows = ["1100"] * 12 + ["1010"] * 4 + ["0110"] * 2 + ["1110"] * 3 + ["1000", "0001"]
    assert list(glottometry(table_of(rows)).rows()) == [
        ("A, B", 2, 12, 15, 6, pytest.approx(15 / 21), pytest.approx(12 * 15 / 21)),
        ("A, B, C", 3, 3, 3, 0, 1, 3),
        ("A, C", 2, 4, 7, 14, pytest.approx(7 / 21), pytest.approx(4 * 7 / 21)),
        ("B, C", 2, 2, 5, 16, pytest.approx(5 / 21), pytest.approx(2 * 5 / 21)),
    ]


def test_an_unknown_cell_neither_supports_nor_conflicts():
    found = {row["members"]: row for row in glottometry(table_of(["1100", "1?10", "1L10", "1111"]))}
    assert set(found) == {"A, B", "A, C"}
    assert (found["A, B"]["supporting"], found["A, B"]["conflicting"]) == (2, 1)


def test_glottometry_stands_beside_the_posterior():
    first, second = Posterior(wandering_link()).glottometry
    assert (first["members"], first["waves"], first["together"], first["probability"]) == ("A, B, C", 2, 1, 1)
    assert (second["together"], second["probability"]) == (pytest.approx(6 / 15), 0)


DISTANCE = np.array([0.3, 1.0, 3.0, 0.4, 2.5, 1.0])


@pytest.mark.parametrize("length_max", [None, 3.0])
def test_the_expected_strength_is_the_priors(length_max):
    problem, parameters = problem_with(["1100"], distance=DISTANCE, length_max=length_max), parameters_of()
    parameters.thinning, parameters.stretch = np.array(1.2), np.array(0.7)
    rng, count = np.random.default_rng(0), 40_000
    present = rng.logistic(size=(count, 6)) > pair_theta(problem, parameters.thinning)
    length = draw_lengths(problem, np.tile(pair_length_scale(problem, parameters.stretch), (count, 1)), rng)
    simulated = (present * np.exp(-0.6 * length)).mean(0)
    np.testing.assert_allclose(
        expected_strength(problem, parameters), simulated, atol=4 * 0.5 / np.sqrt(count)
    )


def test_near_neighbours_are_not_named_for_being_as_strong_as_their_like():
    draws = jittered(parameters_of(lengths(4, AB=0.3, BC=0.3, CD=0.3)), (2, 50))
    problem = problem_with(["1100"], distance=np.array([0.3, 1.7, 3.0, 0.3, 1.7, 0.3]))
    assert expected_strength(problem, draws).max() < 0.3
    assert not len(distant_ties(sample_of(problem, draws)))


def test_only_the_strong_distant_tie_is_named():
    draws = jittered(parameters_of(lengths(4, AB=0.3, BC=0.3, AD=0.6, BD=15.0)), (2, 50))
    draws.thinning[:], draws.stretch[:] = 2.0, 1.0
    ties = distant_ties(sample_of(problem_with(["1100"], distance=DISTANCE), draws))
    assert [(row["a"], row["b"], row["distance"]) for row in ties] == [("A", "D", 3.0)]
    assert distant_ties(sample_of(problem_with(["1100"]), draws)) is None
