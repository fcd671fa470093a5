"""The tree's unknowns, as NumPy arrays with any leading axes, such as (chain,) or (chain, draw).

With n nodes, vertices 0 to n - 1 are the leaves, in the table's order. Every vertex has a lower number than
its parent, so the root is 2n - 2, and a loop in order of number meets children first.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wast_gpu.models.tree.problem import LONGEST, MIDDLE_CLASS, NOISE, SHORTEST, Problem
from wast_gpu.sampling.arrays import Arrays
from wast_gpu.sampling.snapshot import require
from wast_gpu.trees.shape import members as members


@dataclass(eq=False)
class Trees(Arrays):
    """Rooted binary trees with their parameters."""

    parent: np.ndarray  # (..., 2n - 2) int32, of every vertex but the root
    length: np.ndarray  # (..., 2n - 2) of the branch above it, in expected losses
    stem: np.ndarray  # (...) s, the weight of being present at the root
    class_shares: np.ndarray  # (..., 3) w
    missed: np.ndarray  # (...) δ
    stray: np.ndarray  # (...) γ
    parallel: np.ndarray  # (...) ε

    @property
    def nodes(self) -> int:
        return self.parent.shape[-1] // 2 + 1

    def flat(self) -> Self:
        """With the leading axes made into one."""
        return self.map(lambda array: array.reshape(self.stem.size, *array.shape[self.stem.ndim :]))


@dataclass(eq=False)
class Draws(Trees):
    """Trees along (chain, draw)."""

    log_score: np.ndarray  # (...) the log likelihood


def children(parent: np.ndarray) -> np.ndarray:
    """(..., n - 1, 2) the children of vertices n to 2n - 2."""
    return np.argsort(parent, axis=-1, kind="stable").reshape(*parent.shape[:-1], parent.shape[-1] // 2, 2)


def check_shapes(trees: Trees) -> None:
    """Raises a ValueError unless each is a binary tree, numbered as above."""
    parent, branches = trees.parent, trees.parent.shape[-1]
    twice_each = np.repeat(np.arange(branches // 2 + 1, branches + 1), 2)
    require(
        {"tree": bool((parent > np.arange(branches)).all() and (np.sort(parent, -1) == twice_each).all())}
    )


def check_trees(problem: Problem, trees: Trees) -> None:
    """Raises a ValueError unless the trees are states of this problem. Compiled code trusts its indices."""
    check_shapes(trees)
    shares = trees.class_shares
    checks = {
        "tree": trees.parent.shape[-1] == problem.branches,
        "length": ((trees.length > SHORTEST) & (trees.length < LONGEST)).all(),
        "stem": ((trees.stem > 0) & (trees.stem < np.inf)).all(),
        "share of a class": (shares > 0).all() and np.allclose(shares.sum(-1), 1)
        if problem.classes
        else (shares == MIDDLE_CLASS).all(),
    }
    for name in NOISE:
        values, fixed = getattr(trees, name), getattr(problem, name)
        checks[name] = ((values > 0) & (values < 1) if fixed is None else values == fixed).all()
    require(checks)
