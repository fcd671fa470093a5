"""The majority-rule consensus tree: every clade that more than half of the draws have."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.trees.clades import Clades, Trees
from wast_gpu.trees.shape import leaf_order


@dataclass(frozen=True, eq=False)
class Consensus:
    """A rooted tree whose vertices may have many children, numbered as in `trees.shape`.

    parent, length: (vertex - 1,). A length is the mean over the draws that have the branch.
    support: (vertex,) each clade's probability, which is 1 for the leaves and the root.
    clades: the inner vertices but the root, as indices into the `Clades`.
    """

    parent: np.ndarray
    length: np.ndarray
    support: np.ndarray
    clades: np.ndarray

    @property
    def nodes(self) -> int:
        return len(self.parent) - len(self.clades)

    def leaf_order(self) -> list[int]:
        """The leaves as they are drawn: at each vertex, the smaller branches first."""
        return leaf_order(self.parent)


def consensus(clades: Clades, least: float = 0.0) -> Consensus:
    """Two clades that are each in most draws are together in one, so they always fit into one tree.

    least: a higher probability that a clade must have.
    """
    nodes = clades.trees.nodes
    chosen = np.flatnonzero((clades.probability > 0.5) & (clades.probability >= least))
    inside = clades.members(chosen)
    by_size = np.argsort(inside.sum(-1), kind="stable")
    chosen, root = chosen[by_size], nodes + len(chosen)
    parent, top = np.full(root, root), np.arange(nodes)  # top: the largest clade so far above each leaf
    for vertex, leaves in enumerate(inside[by_size], nodes):
        parent[top[leaves]] = top[leaves] = vertex
    length = np.r_[clades.trees.flat().length[:, :nodes].mean(0), clades.length[chosen]]
    return Consensus(parent, length, np.r_[np.ones(nodes), clades.probability[chosen], 1], chosen)


def consensus_parents(trees: Trees) -> np.ndarray:
    """The consensus of (chain, draw) trees, as `Table.tree` holds a tree."""
    return np.r_[consensus(Clades.of(trees)).parent, -1]
