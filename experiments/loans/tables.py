"""Word lists that evolve on a tree by other processes than the model's own, with and without one contact."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from wast_gpu.data.table import Table
from wast_gpu.trees.shape import members

NODES, MEANINGS, TAKEN = 20, 200, 0.4
REPLACEMENTS = 0.7  # of a meaning's word from the root to a node, on average
CANDIDATES, COMMON = 30, 0.035  # the covarion's words for each meaning, and the chance that a node has one
SLOW, SWITCHES = 0.1, 0.5  # its slow state's rate beside the fast one's, and the rate between the two


@dataclass(frozen=True, eq=False)
class Case:
    table: Table
    donor: int
    recipient: int


def random_tree(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The parents and lengths of a Yule tree of height 1, whose branches then vary in their rates."""
    parent, height, tops = np.zeros(2 * NODES - 2, int), np.zeros(2 * NODES - 1), list(range(NODES))
    for vertex in range(NODES, 2 * NODES - 1):
        height[vertex] = height[vertex - 1] + rng.exponential(1 / len(tops))
        parent[[tops.pop(rng.integers(len(tops))) for _ in range(2)]] = vertex
        tops.append(vertex)
    return parent, (height[parent] - height[:-1]) / height[-1] * rng.lognormal(0, 0.3, len(parent))


def replacement(parent: np.ndarray, length: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(meaning, word, node). A lineage has one word for each meaning, and a new word replaces it."""
    rate = rng.gamma(2, REPLACEMENTS / 2, MEANINGS)
    word = np.full((len(parent) + 1, MEANINGS), len(parent))
    for vertex in reversed(range(len(parent))):
        replaced = rng.exponential(1 / rate) < length[vertex]
        word[vertex] = np.where(replaced, vertex, word[parent[vertex]])
    return word[:NODES].T[:, None] == np.arange(len(word))[:, None]


def covarion(parent: np.ndarray, length: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(meaning, word, node). Each word comes and goes by itself, and is by turns fast and slow."""
    visible = 2 * REPLACEMENTS * np.array([[-COMMON, COMMON], [1 - COMMON, COMMON - 1]])
    rates = np.kron(np.diag([1, SLOW]), visible) + np.kron(SWITCHES * np.array([[-1, 1], [1, -1]]), np.eye(2))
    state = np.zeros((len(parent) + 1, MEANINGS, CANDIDATES), int)
    state[-1] = rng.choice(4, state.shape[1:], p=np.tile([1 - COMMON, COMMON], 2) / 2)
    for vertex in reversed(range(len(parent))):
        running = expm(rates * length[vertex]).cumsum(1)[state[parent[vertex]], :-1]
        state[vertex] = (rng.random((MEANINGS, CANDIDATES, 1)) > running).sum(-1)
    return np.moveaxis(state[:NODES] % 2 == 1, 0, -1)


def case(number: int, contact: bool) -> Case:
    """Even numbers replace words, and odd ones follow a covarion. The contact crosses the root."""
    rng = np.random.default_rng([23, number])
    parent, length = random_tree(rng)
    cells = (covarion if number % 2 else replacement)(parent, length, rng)
    sides = rng.permutation(members(parent)[:-1][parent == len(parent)])
    donor, recipient = (int(rng.choice(np.flatnonzero(side))) for side in sides)
    if contact:
        taken = rng.permutation(MEANINGS)[: round(TAKEN * MEANINGS)]
        cells[taken, :, recipient] = cells[taken, :, donor]
    meaning, word = np.nonzero(cells.any(-1))
    nodes = tuple(f"n{node}" for node in range(NODES))
    table = Table(
        cells[meaning, word].astype(np.uint8),
        nodes,
        tuple(f"m{m}-{w}" for m, w in zip(meaning, word, strict=True)),
        {"meaning": tuple(f"m{m}" for m in meaning)},
        tree=np.r_[parent, -1],
        tree_labels=(*nodes, *[""] * (NODES - 1)),
    )
    return Case(table, donor, recipient)
