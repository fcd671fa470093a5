"""What the check of fit measures on one table, be it observed or simulated."""

from collections.abc import Iterable
from functools import cache
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from wast_gpu.base.pairs import by_pair
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.stats.spacing import evenly

QUARTET_CIRCLE = 15  # a node's quartets are made with this many of its nearest
MOST_LOCAL = 500  # traits whose isoglosses are compared
WIDE = 1000  # nodes, beyond which the similarities are kept in float32, since they fill most of the memory


class Measures(NamedTuple):
    """Of one table, or of several along a leading axis."""

    row_ones: np.ndarray  # (node + 1,) the number of rows with each count of ones
    node_ones: np.ndarray  # (node,)
    jaccard: np.ndarray  # (pair,) both / either, over the traits known at both nodes; 0 if there are none
    rare_jaccard: np.ndarray  # (pair,) the same when a trait weighs 1 / its number of ones
    delta: np.ndarray  # () the delta score
    crossing: np.ndarray  # () the share of overlapping local traits whose isoglosses cross


def measure(cells: np.ndarray) -> Measures:
    """cells: (trait, node). The weights of `rare_jaccard` keep a few widespread traits, which every pair
    shares, from drowning what the many local ones say.
    """
    has, known = (cells == PRESENT).astype(np.float32), (cells != UNKNOWN).astype(np.float32)
    ones = has.sum(1)
    both, either = _both_and_either(has, has, known)
    rare_both, rare_either = _both_and_either(has / np.maximum(ones, 1)[:, None], has, known)
    compared = known.T @ known
    precision = np.float32 if cells.shape[1] > WIDE else float
    return Measures(
        np.bincount(ones.astype(int), minlength=cells.shape[1] + 1),
        has.sum(0).astype(int),
        by_pair(both).astype(precision) / np.maximum(by_pair(either), 1),
        by_pair(rare_both / np.maximum(rare_either, 1e-9)),
        np.array(delta_score(np.where(compared > 0, (either - both) / np.maximum(compared, 1), 1))),
        np.array(crossing_share(has, known - has)),
    )


def measure_all(observed: np.ndarray, simulated: Iterable[np.ndarray], count: int) -> Measures:
    """Of the observed cells, and then of `count` simulated tables. They are filled in place, being large."""
    first = measure(observed)
    tables = Measures(*(np.empty((count + 1, *each.shape), each.dtype) for each in first))
    for table, measures in enumerate(chain([first], map(measure, simulated))):
        for stacked, values in zip(tables, measures, strict=True):
            stacked[table] = values
    return tables


def _both_and_either(weighed: np.ndarray, has: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, ...]:
    both, one = weighed.T @ has, weighed.T @ known
    return both, one + one.T - both


def crossing_share(has: np.ndarray, lacks: np.ndarray) -> float:
    """Of the pairs of local traits that share a node, the share where each has a node that the other lacks.

    has, lacks: (trait, node) as 0 or 1. On a tree the areas of two traits nest unless one was lost. A local
    trait is at two nodes or more and at no more than a third, since wider ones cross through losses alone.
    """
    ones = has.sum(1)
    local = np.flatnonzero((ones >= 2) & (ones <= max(has.shape[1] // 3, 3)))
    local = local[evenly(len(local), MOST_LOCAL)]
    overlap, beyond = has[local] @ has[local].T > 0, has[local] @ lacks[local].T > 0
    return float((overlap & beyond & beyond.T).sum() / max(overlap.sum() - len(local), 1))


def delta_score(distance: np.ndarray) -> float:
    """How far (node, node) distances are from those of a tree: 0 on a tree, and at most 1.

    Four nodes can be paired off in three ways. With the sums of the two distances in order, m₁ ≥ m₂ ≥ m₃,
    a tree has m₁ = m₂, and the quartet scores (m₁ - m₂) / (m₁ - m₃). The mean is over
    each node with every three of its nearest, which up to 16 nodes is every quartet. Nodes that are far
    apart share nothing under any model, so on a large table their quartets would only add noise.
    """
    nodes = len(distance)
    if nodes < 4:
        return 0.0
    circle = min(nodes - 1, QUARTET_CIRCLE)
    near = np.argsort(np.where(np.eye(nodes, dtype=bool), np.inf, distance), kind="stable")[:, :circle]
    spoke, rim = np.take_along_axis(distance, near, 1), distance[near[:, :, None], near[:, None, :]]
    b, c, d = _triples(circle)
    x, y, z = spoke[:, b] + rim[:, c, d], spoke[:, c] + rim[:, b, d], spoke[:, d] + rim[:, b, c]
    most, least = np.maximum(np.maximum(x, y), z), np.minimum(np.minimum(x, y), z)
    middle, span = x + y + z - most - least, most - least
    return float(np.divide(most - middle, span, out=np.zeros_like(span), where=span > 1e-6).mean(dtype=float))


@cache
def _triples(count: int) -> np.ndarray:
    return np.array(list(combinations(range(count), 3))).T
