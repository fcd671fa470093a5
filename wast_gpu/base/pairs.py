"""The order of the pairs of nodes, in an array that has them all: (0, 1), (0, 2), …, (1, 2), …"""

import math

import numpy as np


def pair_ends(nodes: int) -> np.ndarray:
    """(2, pair) the lower and the higher node of each pair."""
    return np.array(np.triu_indices(nodes, 1))


def pair_index(nodes: int, first: np.ndarray | int, second: np.ndarray | int) -> np.ndarray:
    """Where the pair of two different nodes, in either order, stands."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    return low * (2 * nodes - low - 3) // 2 + high - 1


def by_pair(matrix: np.ndarray) -> np.ndarray:
    """(..., pair) from (..., node, node)."""
    return matrix[..., *pair_ends(matrix.shape[-1])]


def square(values: np.ndarray) -> np.ndarray:
    """(..., node, node) symmetric matrices from (..., pair), with 0 on the diagonal."""
    nodes = math.isqrt(2 * values.shape[-1]) + 1
    first, second = pair_ends(nodes)
    matrix = np.zeros((*values.shape[:-1], nodes, nodes), values.dtype)
    matrix[..., first, second] = matrix[..., second, first] = values
    return matrix


def pack(opened: np.ndarray) -> np.ndarray:
    """Packs (..., pair) booleans eight to a byte."""
    return np.packbits(opened, axis=-1, bitorder="little")


def unpack(pattern: np.ndarray, pairs: int) -> np.ndarray:
    """(..., pair) booleans, from `pack`."""
    return np.unpackbits(pattern, axis=-1, count=pairs, bitorder="little").view(bool)
