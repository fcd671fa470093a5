"""Where a wave goes in a pattern: its component, and its shortest paths. The work follows the edges."""

import math
from typing import NamedTuple

import numpy as np

from wast_gpu.compiled.jit import entry


class Edges(NamedTuple):
    """One graph. Node j's edges are edge[first[j] : first[j + 1]], and lead to the same of `neighbour`."""

    pairs: np.ndarray  # (edge,)
    length: np.ndarray  # (edge,)
    first: np.ndarray
    edge: np.ndarray
    neighbour: np.ndarray


def edges_of(length: np.ndarray, ends: np.ndarray, nodes: int | None = None) -> Edges:
    """From (pair,) lengths that are inf where there is no edge, and the (2, pair) nodes of each pair.

    nodes: how many there are, if the last is in no pair.
    """
    pairs = np.flatnonzero(np.isfinite(length))
    node = ends[:, pairs].ravel()
    order = np.argsort(node, kind="stable")
    return Edges(
        pairs=pairs,
        length=length[pairs].astype(float),
        first=np.searchsorted(node[order], np.arange((nodes or ends[1].max() + 1) + 1)),
        edge=np.tile(np.arange(len(pairs)), 2)[order],
        neighbour=ends[::-1, pairs].ravel()[order],
    )


def open_edges(pattern: np.ndarray, edges: Edges) -> np.ndarray:
    """(trait, edge) booleans, from patterns that are packed over all pairs."""
    return (pattern.take(edges.pairs >> 3, axis=1) & (1 << (edges.pairs & 7)).astype(np.uint8)) != 0


def components(edges: Edges, opened: np.ndarray) -> np.ndarray:
    """(row, node) the lowest node of each node's component, from opened (row, edge)."""
    nodes = len(edges.first) - 1
    label = np.full((len(opened), nodes), -1)
    _flood(edges, np.ascontiguousarray(opened), label, np.empty(nodes, int))
    return label


def givers(edges: Edges, opened: np.ndarray, source: np.ndarray) -> np.ndarray:
    """(row, node) the node before each on its shortest open path; -1 at the source and beyond the reach."""
    nodes = len(edges.first) - 1
    giver = np.full((len(opened), nodes), -1)
    opened, source = np.ascontiguousarray(opened), np.ascontiguousarray(source, int)
    _dijkstra(edges, opened, source, giver, np.empty(nodes), np.empty(nodes, int))
    return giver


@entry
def _flood(edges: Edges, opened: np.ndarray, label: np.ndarray, waiting: np.ndarray) -> None:
    for row in range(len(label)):
        for lowest in range(len(waiting)):
            if label[row, lowest] >= 0:
                continue
            label[row, lowest], waiting[0], size = lowest, lowest, 1
            while size:
                size -= 1
                node = waiting[size]
                for slot in range(edges.first[node], edges.first[node + 1]):
                    other = edges.neighbour[slot]
                    if opened[row, edges.edge[slot]] and label[row, other] < 0:
                        label[row, other], waiting[size] = lowest, other
                        size += 1


@entry
def _dijkstra(
    edges: Edges,
    opened: np.ndarray,
    source: np.ndarray,
    giver: np.ndarray,
    travel: np.ndarray,
    front: np.ndarray,
) -> None:
    """A wave's front is a few nodes wide, so a scan of it is quicker than a heap."""
    for row in range(len(giver)):
        for node in range(len(travel)):
            travel[node] = math.inf
        travel[source[row]], front[0], size = 0.0, source[row], 1
        while size:
            best = 0
            for place in range(1, size):
                if travel[front[place]] < travel[front[best]]:
                    best = place
            node = front[best]
            size -= 1
            front[best] = front[size]
            for slot in range(edges.first[node], edges.first[node + 1]):
                other, edge = edges.neighbour[slot], edges.edge[slot]
                if opened[row, edge] and travel[node] + edges.length[edge] < travel[other]:
                    if travel[other] == math.inf:
                        front[size] = other
                        size += 1
                    travel[other], giver[row, other] = travel[node] + edges.length[edge], node
