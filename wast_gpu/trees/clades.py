"""The clades of a sample of trees, and how often each occurs.

Outside this module a clade is known by its **number**, a Python integer with a bit for each member. So it
means the same in every sample of draws.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from wast_gpu.trees.shape import members

# Numbers are shifted past 64 bits, so that NumPy holds them all as objects and never rounds one to a float.
_SHIFT = 64


class Trees(Protocol):
    """Rooted binary trees with any leading axes, numbered as in `trees.shape`."""

    parent: np.ndarray  # (..., 2n - 2)
    length: np.ndarray  # (..., 2n - 2)

    @property
    def nodes(self) -> int: ...

    @property
    def shape(self) -> tuple[int, ...]: ...

    def flat(self) -> Self: ...


def numbers_of(inside: np.ndarray) -> np.ndarray:
    """(clade,) numbers, from (clade, node) booleans."""
    packed = np.packbits(inside, axis=-1, bitorder="little")
    return np.array([int.from_bytes(row.tobytes(), "little") << _SHIFT for row in packed], object)


def members_of(numbers: np.ndarray, nodes: int) -> np.ndarray:
    """(clade, node) booleans, from (clade,) numbers."""
    size = (nodes + 7) // 8
    packed = b"".join((int(number) >> _SHIFT).to_bytes(size, "little") for number in numbers)
    rows = np.frombuffer(packed, np.uint8).reshape(-1, size)
    return np.unpackbits(rows, axis=-1, count=nodes, bitorder="little").astype(bool)


def _leaf_prints(nodes: int) -> np.ndarray:
    return np.random.SeedSequence(0).generate_state(nodes, np.uint64)


def _fingerprints(parent: np.ndarray) -> np.ndarray:
    """(tree, n - 2) 64 bits for each inner vertex but the root, which stand for the leaves below it.

    They are the sum of the leaves' random bits. Among a million clades, two match once in 40 million samples.
    """
    trees, nodes = len(parent), parent.shape[1] // 2 + 1
    total, each = np.zeros((2 * nodes - 1, trees), np.uint64), np.arange(trees)
    total[:nodes] = _leaf_prints(nodes)[:, None]
    for vertex, above in enumerate(parent.T):
        total[above, each] += total[vertex]
    return total[nodes:-1].T


def presence(trees: Trees, inside: np.ndarray) -> np.ndarray:
    """(clade, ...) whether each of the trees (...) has each of the clades (clade, node)."""
    found = _fingerprints(trees.flat().parent)
    wanted, index = np.unique((inside * _leaf_prints(trees.nodes)).sum(-1), return_inverse=True)
    present = np.zeros((len(wanted), len(found)), bool)
    if len(wanted):
        place = np.searchsorted(wanted, found).clip(max=len(wanted) - 1)
        tree, vertex = np.nonzero(wanted[place] == found)
        present[place[tree, vertex], tree] = True
    return present[index].reshape(len(inside), *trees.shape)


@dataclass(frozen=True, eq=False)
class Clades:
    """Every group of two or more nodes, short of all, that is a clade in some draw. The likeliest come first.

    found: (chain, draw, n - 2) the clade of each inner vertex.
    first: (clade,) where each first occurs, in the flattened `found`.
    """

    trees: Trees
    found: np.ndarray
    first: np.ndarray
    probability: np.ndarray

    @classmethod
    def of(cls, trees: Trees) -> "Clades":
        """trees: (chain, draw)."""
        prints = _fingerprints(trees.flat().parent)
        _, first, found, count = np.unique(prints, return_index=True, return_inverse=True, return_counts=True)
        order = np.lexsort((first, -count))
        found = np.argsort(order)[found].reshape(*trees.shape, trees.nodes - 2)
        return cls(trees, found, first[order], count[order] / max(len(prints), 1))

    def __len__(self) -> int:
        return len(self.first)

    def members(self, clades: np.ndarray) -> np.ndarray:
        """(clade, node) booleans."""
        nodes, parent = self.trees.nodes, self.trees.flat().parent
        draw, vertex = np.divmod(self.first[clades], max(nodes - 2, 1))
        inside = np.zeros((len(draw), nodes), bool)
        for index in np.unique(draw):
            inside[draw == index] = members(parent[index])[nodes + vertex[draw == index]]
        return inside

    @cached_property
    def highest(self) -> np.ndarray:
        """(clade,) the highest probability that one chain gives."""
        best = np.zeros(len(self), int)
        for found in self.found:
            best = np.maximum(best, np.bincount(found.ravel(), minlength=len(self)))
        return best / max(self.found.shape[1], 1)

    @cached_property
    def length(self) -> np.ndarray:
        """(clade,) the mean length of the branch above each, in the draws that have it."""
        lengths = self.trees.length[..., self.trees.nodes :]
        return np.bincount(self.found.ravel(), lengths.ravel()) / np.bincount(self.found.ravel())

    def first_split(self) -> tuple[np.ndarray, float]:
        """The likeliest way to part the nodes at the root: (node,) its smaller side, and its probability."""
        nodes, parent = self.trees.nodes, self.trees.flat().parent
        # Leaves, and then clades. Either child of the root fixes the other, so the lower stands for both.
        known = np.c_[
            np.tile(np.arange(nodes), (len(parent), 1)), nodes + self.found.reshape(len(parent), -1)
        ]
        counts = np.bincount(known[parent == 2 * nodes - 2].reshape(-1, 2).min(-1))
        best = int(counts.argmax())
        side = np.arange(nodes) == best if best < nodes else self.members(np.array([best - nodes]))[0]
        return side ^ (2 * side.sum() > nodes), counts[best] / len(parent)
