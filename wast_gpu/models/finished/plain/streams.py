"""The random numbers of `compiled.streams`, on Python's integers."""

import numpy as np

from wast_gpu.compiled.streams import GOLDEN, MIX_1, MIX_2


def fold(key: int, number: int) -> int:
    """The key's child with this number."""
    x = (int(key) + (int(number) + 3) * GOLDEN) % 2**64
    x = (x ^ x >> 30) * MIX_1 % 2**64
    x = (x ^ x >> 27) * MIX_2 % 2**64
    return x ^ x >> 31


def uniform(key: int, use: int) -> float:
    """On (0, 1). A key gives one number for each use."""
    return (fold(key, use) % 2**52 + 0.5) / 2**52


def choose(weights: np.ndarray, u: float) -> int:
    """An index, in proportion to its weight."""
    return int(np.searchsorted(np.cumsum(weights), u * np.sum(weights), side="right"))


def generator(key: int) -> np.random.Generator:
    """For the states of edges. The compiled code draws 512 at once, so those agree only in distribution."""
    return np.random.default_rng(key % 2**64)
