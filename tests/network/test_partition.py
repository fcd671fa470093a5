"""Groups must come from the posterior alone, and only where the network has them."""

from dataclasses import replace

import networkx
import numpy as np
import pytest

from tests.stats.truths import planar, truth
from wast_gpu.base.pairs import by_pair, square
from wast_gpu.network.groups import find_groups
from wast_gpu.network.partition import modules, partition


def groups_of(length, spread=0.0, draws=20):
    rng = np.random.default_rng(0)
    sample = truth("default", length, rng, traits=4)
    copies = sample.draws[:, np.zeros(draws, int)]
    copies.length *= rng.lognormal(0, spread, copies.length.shape)
    return find_groups(replace(sample, draws=copies))


def lengths_of(graph, length=0.6):
    return np.where(by_pair(networkx.to_numpy_array(graph)) > 0, length, np.inf)


def same(labels):
    return labels[:, None] == labels


@pytest.mark.parametrize("nodes", [12, 30, 100])
def test_identical_draws_give_probabilities_of_0_or_1(nodes):
    for length in (planar(nodes, np.random.default_rng(nodes)), lengths_of(networkx.cycle_graph(nodes))):
        groups = groups_of(length, draws=6)
        assert set(groups.together.ravel()) <= {0, 1} and set(groups.table["probability"]) == {1}


@pytest.mark.parametrize("spread", [0, 0.15])
@pytest.mark.parametrize(
    "graph",
    [*map(networkx.cycle_graph, (6, 20, 200)), networkx.path_graph(30), networkx.grid_2d_graph(10, 10)],
    ids=str,
)
def test_a_ring_a_chain_and_a_lattice_are_continua(graph, spread):
    groups = groups_of(lengths_of(graph), spread, draws=8)
    assert not groups.clear and len(groups.names) == 1 and groups.table["continuum"][0] > 0.5
    assert groups.finding.startswith("The nodes fall into no clear groups: their network is a continuum")


@pytest.mark.parametrize(("count", "size"), [(3, 4), (10, 10), (40, 5)])
def test_tight_groups_in_a_ring_are_found_however_many(count, size):
    groups = groups_of(lengths_of(networkx.ring_of_cliques(count, size)), 0.15, draws=8)
    assert groups.clear and np.array_equal(groups.membership, np.arange(count * size) // size)
    assert "continuum" not in groups.finding and groups.table["probability"].min() > 0.7


def test_a_tight_group_a_continuum_and_a_lone_node_are_each_called_what_they_are():
    graph = networkx.lollipop_graph(5, 20)
    graph.add_node("alone")
    groups = groups_of(lengths_of(graph))
    assert list(groups.table["size"]) == [5, 20, 1] and "Group 2 is a continuum" in groups.finding
    graph = networkx.cycle_graph(12)
    graph.add_node("alone")
    assert groups_of(lengths_of(graph)).finding.endswith("break. n12 stands apart from the rest.")
    assert groups_of(np.full(6, np.inf)).finding == "The nodes fall into no clear groups."


def test_the_modules_are_as_good_as_louvains_and_ignore_the_order_of_the_nodes():
    rng, shortfalls = np.random.default_rng(0), []
    for nodes in (10, 20, 40, 80, 160):
        strength = square(np.exp(-0.6 * planar(nodes, rng)))
        graph, labels, order = networkx.from_numpy_array(strength), modules(strength), rng.permutation(nodes)
        ours = [set(np.flatnonzero(labels == label)) for label in set(labels)]
        theirs = networkx.community.louvain_communities(graph, seed=0)
        shortfalls.append(np.diff([networkx.community.modularity(graph, each) for each in (ours, theirs)]))
        assert np.array_equal(same(modules(strength[order][:, order])), same(labels[order]))
        assert np.array_equal(
            same(partition(strength[order][:, order])[0]), same(partition(strength)[0][order])
        )
    assert np.mean(shortfalls) < 0.02
