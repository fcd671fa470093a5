"""The lists that follow from the lengths, and the prior of one pair."""

import math

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import entry, inline, inner
from wast_gpu.models.finished.compiled.bits import DIGITS, signed
from wast_gpu.models.finished.compiled.layout import CLASSES, GROUPS, MU, STRETCH, THINNING
from wast_gpu.models.finished.problem import RESISTANCE

CERTAIN = 2**DIGITS
STRENGTHS, EDGES, ALL = range(3)  # the depths of `list_edges`
_RATES = np.array([0, 0.3, 0.8, 1.8, np.inf])  # the values of μ d at which the groups part


@inline
def pair_theta(chain: Bundle, pair: int) -> float:
    return chain.model.theta[pair] + chain.numbers.scalars[THINNING] * chain.model.remoteness[pair]


@inline
def length_scale(chain: Bundle, pair: int) -> float:
    """The mean or the bound of the pair's length."""
    stretch = chain.numbers.scalars[STRETCH] * chain.model.remoteness[pair]
    return chain.model.length * (math.exp(min(stretch, 600.0)) if stretch else 1.0)


@inline
def log_shape(model: Bundle, relative: float) -> float:
    """The log prior density of a length that is given in units of its scale."""
    if model.bounded:
        return 0.0 if relative <= 1 else -np.inf
    return -relative


@inline
def as_cut(chance: float) -> int:
    return min(int(chance * CERTAIN), CERTAIN - 1)


@inline
def set_cuts(graph: Bundle, pair: int, rate: float) -> None:
    for grade in range(CLASSES):
        graph.cut[pair, grade] = as_cut(math.exp(-rate * RESISTANCE[grade]))


@inner
def add_neighbour(graph: Bundle, node: int, other: int, pair: int) -> None:
    place = signed(graph.degree[node])
    graph.degree[node] += 1
    while place and graph.near[node, place - 1] > other:
        graph.near[node, place] = graph.near[node, place - 1]
        graph.link[node, place] = graph.link[node, place - 1]
        place -= 1
    graph.near[node, place] = other
    graph.link[node, place] = pair


@inner
def drop_neighbour(graph: Bundle, node: int, other: int) -> None:
    graph.degree[node] -= 1
    for place in range(signed(graph.degree[node])):
        if graph.near[node, place] >= other:
            graph.near[node, place] = graph.near[node, place + 1]
            graph.link[node, place] = graph.link[node, place + 1]


@inner
def _order_nodes(graph: Bundle) -> None:
    """In the order in which Prim's algorithm adds them to a shortest spanning forest."""
    nearest = graph.nearest
    nodes = len(graph.degree)
    for node in range(nodes):
        nearest[node] = 1e308
    for index in range(nodes):
        best = 0
        least = np.inf
        for node in range(nodes):
            if nearest[node] < least:
                best = node
                least = nearest[node]
        graph.order[1, index] = graph.order[0, nodes - 1 - index] = best
        graph.rank[best] = index
        nearest[best] = np.inf
        for place in range(signed(graph.degree[best])):
            other = signed(graph.near[best, place])
            if nearest[other] < np.inf:
                nearest[other] = min(nearest[other], graph.length[graph.link[best, place]])


@inner
def _group_edges(chain: Bundle) -> None:
    """Lists the edges in groups from strong to weak, each in the order of the tree. μ has no say in that."""
    graph = chain.graph
    total = 0.0
    count = 0
    for node in range(len(graph.degree)):
        for place in range(signed(graph.degree[node])):
            pair = signed(graph.link[node, place])
            if graph.near[node, place] > node:
                total = total + chain.model.centre[pair] - math.log(graph.length[pair])
                count += 1
    graph.usual_mu = math.exp(total / max(count, 1))
    count = 0
    for group in range(GROUPS):
        low = _RATES[group] / graph.usual_mu
        high = _RATES[group + 1] / graph.usual_mu
        for index in range(len(graph.degree)):
            node = signed(graph.order[1, index])
            for place in range(signed(graph.degree[node])):
                pair = signed(graph.link[node, place])
                leads_back = graph.rank[graph.near[node, place]] < index  # so that each edge comes once
                in_group = (low <= graph.length[pair]) & (graph.length[pair] < high)
                if leads_back & in_group:
                    graph.edges[count] = pair
                    count += 1
        graph.starts[group + 1] = graph.count = count


@entry
def list_edges(chain: Bundle, depth: int) -> None:
    """Works out the strengths, or the list of edges, or all that follows from the lengths."""
    graph = chain.graph
    ends = chain.model.ends
    if depth == ALL:
        for node in range(len(graph.degree)):
            graph.degree[node] = 0
        for pair in range(len(graph.length)):
            if graph.length[pair] < np.inf:
                add_neighbour(graph, signed(ends[pair, 0]), signed(ends[pair, 1]), pair)
                add_neighbour(graph, signed(ends[pair, 1]), signed(ends[pair, 0]), pair)
    if depth != STRENGTHS:
        _order_nodes(graph)
        _group_edges(chain)
    if depth != EDGES:
        for index in range(graph.count):
            pair = signed(graph.edges[index])
            set_cuts(graph, pair, chain.numbers.scalars[MU] * graph.length[pair])
