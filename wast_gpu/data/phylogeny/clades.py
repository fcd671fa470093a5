"""Between `Table.tree` and its clades. A clade is an integer, whose bit i says that node i is in it."""

from collections.abc import Sequence

import numpy as np


def from_clades(clades: dict[int, str], nodes: Sequence[str]) -> tuple[np.ndarray, tuple[str, ...]]:
    """`Table.tree` and `Table.tree_labels`, from clades with their labels. Any two nest or lie apart."""
    inner = sorted((clade for clade in clades if clade.bit_count() > 1), key=lambda c: (c.bit_count(), c))
    members = [1 << node for node in range(len(nodes))] + inner
    parent = np.full(len(members), -1, np.int64)
    # The largest clade so far that starts with each node. Those that tile a new clade are its children.
    largest = list(range(len(nodes)))
    for vertex, clade in enumerate(inner, len(nodes)):
        rest = clade
        while rest:
            child = largest[_first(rest)]
            parent[child] = vertex
            rest &= ~members[child]
        largest[_first(clade)] = vertex
    return parent, (*nodes, *(clades[clade] for clade in inner))


def _first(clade: int) -> int:
    return (clade & -clade).bit_length() - 1


def pruned(
    parent: np.ndarray, labels: Sequence[str] | None, keep: np.ndarray, nodes: Sequence[str]
) -> tuple[np.ndarray, tuple[str, ...]]:
    """The tree of the nodes that are kept. keep: (node,) booleans. nodes: the names of those kept."""
    members = [0] * len(parent)
    for new, old in enumerate(np.flatnonzero(keep).tolist()):
        members[old] = 1 << new
    clades: dict[int, str] = {}
    for vertex, above in enumerate(parent.tolist()):
        if above >= 0:
            members[above] |= members[vertex]
        clades[members[vertex]] = clades.get(members[vertex]) or (labels[vertex] if labels else "")
    return from_clades(clades, nodes)
