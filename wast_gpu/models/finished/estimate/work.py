"""The arrays and constants of the estimate. A **cluster** is a set of nodes that open edges have joined."""

from typing import NamedTuple

import numpy as np

# The guide only steers the particles, so these change the estimate's variance and never its mean.
UNGUIDED = 0.01  # the share of choices that follow the prior alone, which bounds each weight
ELSEWHERE = 0.1  # over the cube of the row's ones: the weight of a source away from the first node
LEAST_SHUT = 1e-6  # the guide takes no edge to be surer than this
WIDEST_ODDS = 1e60
WIDEST_GAIN = 1e8  # of one cell
# log 0. It lies far below the log of any possible row, and it cancels when it is added and taken away again.
IMPOSSIBLE = -1e6


class Graph(NamedTuple):
    """One draw. Each node's edges are edge[first[node] : first[node + 1]]."""

    first: np.ndarray  # (node + 1,)
    edge: np.ndarray  # (2 × edge,)
    neighbour: np.ndarray  # (2 × edge,)
    ends: np.ndarray  # (2, edge)
    strength: np.ndarray  # (class, edge)
    births: np.ndarray  # (node,)
    log_outside: np.ndarray  # (cell,) log f of each kind of cell outside the reach
    log_gain: np.ndarray  # (cell,) log f inside, less that
    gain: np.ndarray  # (cell,) its exponential, within WIDEST_GAIN
    shown: np.ndarray  # (node + 1,) K, by the size of the reach


# The columns of `Work.clusters`, `Work.links` and `Work.near`. REMOTE is 1 / κ, and WELCOME is h.
LOG_GAIN, GAIN, BORN, SIZE, ODDS, REMOTE = range(6)
OPEN, MESSAGE = range(2)
CHANCE, INSIDE, WELCOME, VALUE = range(4)


class Work(NamedTuple):
    """Clusters are numbered by their earliest node. The first axis of 2 is the start, then a particle.

    Each link stands in the list of its later cluster, and its message is to the earlier one.
    """

    order: np.ndarray  # (place,) nodes
    place: np.ndarray  # (node,)
    key: np.ndarray  # (node,)
    clusters: np.ndarray  # (2, place, 6)
    links: np.ndarray  # (2, edge, 2)
    head: np.ndarray  # (2, place) the first link of each list, or -1
    following: np.ndarray  # (2, edge) the next link
    earlier: np.ndarray  # (2, edge) the cluster at the link's earlier end
    back: np.ndarray  # (edge,) at the start, the message to the later end
    slot: np.ndarray  # (place,) the link that leads to each cluster from the present one, or -1
    options: np.ndarray  # (place,) those links, in the order in which they are tried
    near: np.ndarray  # (place, 4) of each option


def new_work(nodes: int, edges: int) -> Work:
    def integers(*shape: int) -> np.ndarray:
        return np.full(shape, -1, np.int64)

    return Work(
        order=integers(nodes),
        place=integers(nodes),
        key=np.zeros(nodes),
        clusters=np.zeros((2, nodes, 6)),
        links=np.zeros((2, edges, 2)),
        head=integers(2, nodes),
        following=integers(2, edges),
        earlier=integers(2, edges),
        back=np.zeros(edges),
        slot=integers(nodes),
        options=integers(nodes),
        near=np.zeros((nodes, 4)),
    )
