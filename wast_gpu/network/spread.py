"""What the simulators and summaries of both wave models share: patterns, paths and the floor's rows."""

import numpy as np

from wast_gpu.base.pairs import square
from wast_gpu.data.table import LOST, NEVER

CLASSES = ("wave", "inherited", "parallel")
WAVE, INHERITED, PARALLEL = range(3)


def draw_patterns(strength: np.ndarray, kind: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(trait, pair) open edges, from strength (kind, pair)."""
    edges = np.flatnonzero(strength.any(0))
    opened = np.zeros((len(kind), strength.shape[-1]), bool)
    opened[:, edges] = rng.random((len(kind), len(edges))) < strength[:, edges][kind]
    return opened


def arrivals(length: np.ndarray, opened: np.ndarray, source: np.ndarray, nodes: int) -> np.ndarray:
    """(row, node) shortest paths from each source, given length (pair,) and opened (row, pair)."""
    pair = square(np.arange(len(length)))
    joined = np.isfinite(length)[pair] & ~np.eye(nodes, dtype=bool)
    # Each node's neighbours, padded to one width with nodes that it is not joined to.
    near = np.argsort(~joined, axis=1, kind="stable")[:, : max(1, joined.sum(1).max())]
    edge = np.take_along_axis(pair, near, 1)
    usable = opened.T[edge] & np.take_along_axis(joined, near, 1)[..., None]
    step = np.where(usable, length[edge][..., None], np.inf)
    arrival = np.where(np.arange(nodes)[:, None] == source, 0.0, np.inf)
    while True:
        shorter = np.minimum(arrival, (arrival[near] + step).min(1))
        if np.array_equal(shorter, arrival):
            return arrival.T
        arrival = shorter


def inherited_rows(rng: np.random.Generator, count: int, nodes: int, loss: float) -> np.ndarray:
    # The first node to keep the trait is a truncated geometric, and those after it are free.
    weight = loss ** np.arange(nodes)
    first = rng.choice(nodes, (count, 1), p=weight / weight.sum())
    place = np.arange(nodes)
    return np.where((place == first) | ((place > first) & (rng.random((count, nodes)) >= loss)), 1, LOST)


def parallel_rows(rng: np.random.Generator, count: int, nodes: int) -> np.ndarray:
    present = rng.random((count, nodes)).argsort(-1) <= rng.integers(nodes, size=(count, 1))
    return np.where(present, 1, rng.choice([LOST, NEVER], (count, nodes)))
