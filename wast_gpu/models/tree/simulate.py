"""Traits drawn from a tree, step by step as the model tells it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wast_gpu.base.recording import Recording, known_needed, recorded
from wast_gpu.data.table import UNKNOWN
from wast_gpu.errors import InputError
from wast_gpu.models.tree.problem import RATES
from wast_gpu.models.tree.state import Trees

PARALLEL = -1
_MOST_TRIES = 2**18  # draws in a row that fail before a condition is given up
_BLOCK_CELLS = 2**20


class Traits(NamedTuple):
    cells: np.ndarray  # (trait, node)
    birth: np.ndarray  # (trait,) the vertex below the branch on which it was born, or PARALLEL
    rate: np.ndarray  # (trait,) index into RATES, or PARALLEL


def _until(draw: Callable[[np.ndarray], tuple[Traits, np.ndarray]], count: int, wanted: str) -> Traits:
    """Each row's first draw that succeeds. draw: from row numbers, their traits and which of them succeed."""
    traits, good = draw(np.arange(count))
    pending, copies, fruitless = np.flatnonzero(~good), 1, 0
    while len(pending):
        copies = min(2 * copies, max(1, _BLOCK_CELLS // traits.cells.shape[1] // len(pending)))
        tries, good = draw(np.repeat(pending, copies))
        good = good.reshape(-1, copies)
        done = good.any(-1)
        first = (np.arange(len(pending)) * copies + good.argmax(-1))[done]
        for kept, tried in zip(traits, tries, strict=True):
            kept[pending[done]] = tried[first]
        pending, fruitless = pending[~done], 0 if done.any() else fruitless + good.size
        if fruitless > _MOST_TRIES:
            raise InputError(f"This tree almost never gives {wanted}: none came in {fruitless:,} tries.")
    return traits


def _heirs(tree: Trees, rate: np.ndarray, rng: np.random.Generator) -> Traits:
    """The leaves that traits of the given classes reach, given that they reach one."""
    rates, root = np.array(RATES)[:, None], len(tree.parent)
    weight = np.cumsum(np.c_[-np.expm1(-rates * tree.length), np.full(3, tree.stem)], -1)
    survival = np.exp(-rates * tree.length)

    def draw(rows: np.ndarray) -> tuple[Traits, np.ndarray]:
        own = rate[rows]
        birth = (weight[own] < rng.random((len(rows), 1)) * weight[own, -1:]).sum(-1)
        alive = np.arange(root + 1)[:, None] == birth
        for vertex in reversed(range(root)):
            alive[vertex] |= alive[tree.parent[vertex]] & (rng.random(len(rows)) < survival[own, vertex])
        heirs = alive[: tree.nodes].T
        return Traits(heirs, birth, own), heirs.any(-1)

    return _until(draw, len(rate), "a trait that reaches a node")


def _draw_traits(tree: Trees, count: int, rng: np.random.Generator) -> Traits:
    """Rows with a 1 somewhere, before any cell is hidden."""

    def draw(rows: np.ndarray) -> tuple[Traits, np.ndarray]:
        heirs, birth, rate = _heirs(tree, rng.choice(3, len(rows), p=tree.class_shares), rng)
        shown = rng.random(heirs.shape) < np.where(heirs, 1 - tree.missed, tree.stray)
        return Traits(shown.astype(np.uint8), birth, rate), np.asarray(shown.any(-1))

    traits = _until(draw, count, "a trait that shows in a node")
    parallel = np.flatnonzero(rng.random(count) < tree.parallel)
    ones = rng.integers(1, tree.nodes + 1, (len(parallel), 1))
    traits.cells[parallel] = rng.permuted(np.arange(tree.nodes) < ones, axis=1)
    traits.birth[parallel] = traits.rate[parallel] = PARALLEL
    return traits


def simulate_traits(tree: Trees, unknown: np.ndarray, rule: Recording, rng: np.random.Generator) -> Traits:
    """Rows that the rule would have kept, from one tree (no leading axis).

    unknown: (trait, node) cells to hide. Unless the rule forbids it, a row's only ones may be hidden.
    """
    needed = known_needed(rule)
    if ((~unknown).sum(-1) < needed).any():
        raise InputError(f"The recording rule needs {needed} known cells in each row, and one has fewer.")

    def draw(rows: np.ndarray) -> tuple[Traits, np.ndarray]:
        traits = _draw_traits(tree, len(rows), rng)
        traits.cells[unknown[rows]] = UNKNOWN
        return traits, recorded(rule, traits.cells)

    return _until(draw, len(unknown), "a row that the recording rule keeps")
