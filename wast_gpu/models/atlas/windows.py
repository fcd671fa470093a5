"""The colours of the edges and of the nodes, and the window that each of them looks through.

Edges of one colour lie outside each other's windows, and nodes of one colour are not
neighbours and have no edge in each other's windows. So all of one colour can move at once, and moving them
one by one gives the same result. Any window gives an exact move, and a better one only a faster move.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from wast_gpu.models.atlas.circuits import Gate, circuit
from wast_gpu.models.atlas.problem import SLOPE, Problem

EDGE_COLOURS = 12
EDGE_WINDOW = 16  # nodes
NODE_WINDOW = 14
RING = 8  # a node's window holds no more than this many of its neighbours
MOST_LINKS = 48  # in a window, which bounds its gates where the routes are dense
_ROOT = -1

Links = list[dict[int, int]]  # for each node, its neighbours and the edges to them, the nearest first


@dataclass(frozen=True, eq=False)
class Colouring:
    """Edges or nodes in the order of their colours. A position in that order is a turn.

    The gates read and write rows: the edges' own, then a row of zeros, then RING seeds, then one for a gate.
    """

    item: np.ndarray  # (turn,) the edge or the node
    starts: np.ndarray  # (colour + 1,) the first turn of each colour
    gate_starts: np.ndarray  # (turn + 1,)
    gates: np.ndarray  # (gate, 3)
    joined: np.ndarray  # (turn, 1) the row of an edge's detours, or (turn, RING) those of a node's neighbours

    @property
    def most_gates(self) -> int:
        return int(np.diff(self.gate_starts).max())


def links_of(problem: Problem) -> Links:
    links: Links = [{} for _ in range(problem.nodes)]
    ends = problem.ends.T.tolist()
    for edge in np.argsort(problem.remoteness, kind="stable").tolist():
        a, b = ends[edge]
        links[a][b] = links[b][a] = edge
    return links


def tour(links: Links) -> list[int]:
    """The nodes, breadth first. In such an order a greedy colouring is tight, and a flood is quick."""
    seen: dict[int, None] = {}
    for start in range(len(links)):
        queue = [] if start in seen else [start]
        for node in queue:
            seen[node] = None
            fresh = [other for other in links[node] if other not in seen]
            seen.update(dict.fromkeys(fresh))
            queue += fresh
    return list(seen)


def colour_edges(problem: Problem, links: Links) -> Colouring:
    """An edge's circuit says whether its ends are joined without it."""
    ends, usual = problem.ends.T.tolist(), _usual_strengths(problem)
    windows = [_window(links, usual, pair, EDGE_WINDOW) for pair in ends]
    clashes: list[dict[int, float]] = [{} for _ in ends]
    for edge, window in enumerate(windows):
        for place, (_, _, other) in enumerate(window):
            clashes[edge][other] = clashes[other][edge] = clashes[edge].get(other, 0) + 1 / (1 + place)

    colour = [-1] * len(ends)
    for edge in dict.fromkeys(edge for node in tour(links) for edge in links[node].values()):
        harm = [0.0] * EDGE_COLOURS
        for other, weight in clashes[edge].items():
            if colour[other] >= 0:
                harm[colour[other]] += weight
        colour[edge] = harm.index(min(harm))

    empty = problem.edges
    circuits = [
        circuit([link for link in window if colour[link[2]] != own], a, [b], empty, empty + 1 + RING)
        for window, own, (a, b) in zip(windows, colour, ends, strict=True)
    ]
    return _in_turns(colour, circuits, 1, empty)


def colour_nodes(problem: Problem, links: Links) -> Colouring:
    """A node's circuit says which of its first RING neighbours are joined, without it, to one with a seed."""
    colour = [-1] * problem.nodes
    for node in sorted(range(problem.nodes), key=lambda each: -len(links[each])):
        barred = {colour[other] for other in links[node]}
        colour[node] = next(each for each in count() if each not in barred)

    usual, empty, circuits = _usual_strengths(problem), problem.edges, []
    for node, near in enumerate(links):
        ring = list(near)[:RING]
        window = _window(links, usual, ring, NODE_WINDOW, colour, colour[node])
        seeds = [(_ROOT, other, empty + 1 + slot) for slot, other in enumerate(ring)]
        circuits.append(circuit(window + seeds, _ROOT, ring, empty, empty + 1 + RING) if ring else ([], []))
    return _in_turns(colour, circuits, RING, empty)


def lots_of(links: Links, nodes: Colouring) -> np.ndarray:
    """(link, 2) the place of a link's node among its neighbour's neighbours of that colour, and their number.

    They would all change the neighbour's source at once, so they draw lots for it.
    """
    colour = np.searchsorted(nodes.starts, np.argsort(nodes.item), "right").tolist()
    rivals: dict[tuple[int, int], list[int]] = {}
    for node, near in enumerate(links):
        for other in near:
            rivals.setdefault((other, colour[node]), []).append(node)
    lists = ((node, rivals[other, colour[node]]) for node, near in enumerate(links) for other in near)
    return np.array([(each.index(node), len(each)) for node, each in lists], np.int32)


def _usual_strengths(problem: Problem) -> list[float]:
    return np.exp(-0.8 * np.exp(SLOPE[0] * problem.remoteness)).tolist()


def _window(
    links: Links,
    strength: list[float],
    core: list[int],
    size: int,
    colour: list[int] | None = None,
    barred: int = -1,
) -> list[tuple[int, int, int]]:
    """The links among `size` nodes, as two nodes and an edge, with the most useful first.

    It grows from the core, always by the node that is best linked to it, and never by one of a barred colour.
    """
    inside: set[int] = set()
    pull = dict.fromkeys(core, np.inf)
    found: list[tuple[int, int, int]] = []
    while pull and len(inside) < size:
        node = max(pull, key=pull.__getitem__)
        nearness = min(0.8 * pull.pop(node), 1)
        inside.add(node)
        for other, edge in links[node].items():
            if other in inside:
                found.append((node, other, edge))
            elif colour is None or colour[other] != barred:
                pull[other] = pull.get(other, 0) + nearness * strength[edge]
    return found[:MOST_LINKS]


def _in_turns(
    colour: list[int], circuits: list[tuple[list[Gate], list[int]]], outputs: int, empty: int
) -> Colouring:
    sizes = np.array([len(gates) for gates, _ in circuits])
    # Circuits of one length come together, so that a processor can foresee where each ends.
    item = np.lexsort(np.array([sizes, colour]))
    gates = [gate for each in item for gate in circuits[each][0]]
    joined = [circuits[each][1] + [empty] * (outputs - len(circuits[each][1])) for each in item]
    return Colouring(
        item.astype(np.int32),
        np.append(0, np.unique(colour, return_counts=True)[1].cumsum()),
        np.append(0, sizes[item].cumsum()).astype(np.int32),
        np.array(gates, np.int32).reshape(-1, 3),
        np.array(joined, np.int32),
    )
