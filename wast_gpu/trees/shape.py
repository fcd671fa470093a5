"""The shape of a rooted tree, as an array of the parent of every vertex but the root.

The leaves come first, in the table's order. Every vertex has a lower number than its parent, so the root is
last, and a loop in order of number meets children first.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from wast_gpu.words import series


def members(parent: np.ndarray) -> np.ndarray:
    """(vertex, node) whether each leaf is below each vertex of one tree."""
    below = np.eye(len(parent) + 1, int(parent.min()), dtype=bool)
    for vertex, above in enumerate(parent):
        below[above] |= below[vertex]
    return below


def leaf_order(parent: np.ndarray) -> list[int]:
    """The leaves as they are drawn: at each vertex, the smaller branches first."""
    nodes = int(parent.min())
    first = np.arange(len(parent) + 1)
    size = (first < nodes).astype(int)
    below: list[list[int]] = [[] for _ in first]
    for vertex, above in enumerate(parent):
        size[above] += size[vertex]
        first[above] = min(first[above], first[vertex])
        below[above].append(vertex)
    order, waiting = [], [len(parent)]
    while waiting:
        vertex = waiting.pop()
        order += [vertex] * (vertex < nodes)
        waiting += sorted(below[vertex], key=lambda child: (size[child], first[child]), reverse=True)
    return order


def listed_members(nodes: Sequence[str], inside: np.ndarray) -> str:
    return "; ".join(compress(nodes, inside))


def clade_name(nodes: Sequence[str], inside: np.ndarray, most: int = 4) -> str:
    """A clade as it reads in a sentence, by those outside it if they are far fewer."""
    within, without = (list(compress(nodes, side)) for side in (inside, ~inside))
    if len(without) <= most < len(within):
        return f"(all but {series(without, most)})"
    return f"({', '.join(within) if len(within) <= most else series(within, most)})"
