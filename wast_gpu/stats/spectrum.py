"""The leading eigenvectors, which cut a network in two and lay it out."""

import numpy as np
from scipy.sparse.linalg import eigsh

DIRECT_UP_TO = 256  # rows. Finding every eigenvector is cubic in them


def two_largest(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A symmetric matrix's two largest eigenvalues, the lesser first, and their (row, 2) vectors."""
    if len(matrix) > DIRECT_UP_TO:
        start = np.random.default_rng(0).random(len(matrix))
        return eigsh(matrix, 2, which="LA", v0=start, ncv=48, tol=1e-9)
    values, vectors = np.linalg.eigh(matrix)
    return values[-2:], vectors[:, -2:]
