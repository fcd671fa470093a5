"""A tree on which no trait is ever lost, fitted to each fold with next to no prior.

It is the limit of the tree model as its branches shrink, and a table of shared innovations lies there.
But the tree's prior expects losses, and can keep it tens of nats short of that limit. Waves that lead the
tree and not its limit therefore owe their lead to the priors.

    p(D) = Σ_clade w_clade Π_node f(cell | the node is in the clade) + w_0 Π_node f_0(cell)

A node of the clade shows a 0 with chance δ, and any other shows a 1 with chance γ. The last term ignores the
tree: f_0 gives a 1 with the table's own share of ones. EM finds w, δ and γ. The clades are the commonest rows
that do not conflict. Rows that could not have been recorded keep their mass, which can only favour the waves.
"""

import numpy as np

from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.stats.heldout.lead import Prediction
from wast_gpu.stats.spacing import evenly

MOST_ROWS = 5000  # that one fold learns from
STEPS = 30
FIRST_NOISE = 0.02
PSEUDO_COUNT = 0.5  # keeps each share off 0


def predict(cells: np.ndarray, fold: np.ndarray, sets: np.ndarray) -> Prediction:
    """It has no Monte Carlo error, so its two "chains" are alike. fold, sets: (trait,)."""
    ones = (cells == PRESENT).astype(float)
    zeros = (cells != UNKNOWN) - ones
    logs = np.empty(len(cells))
    for number in np.unique(fold):
        seen, held = np.flatnonzero(fold != number), fold == number
        seen = seen[evenly(len(seen), MOST_ROWS)]
        shares, chance = _fit(ones[seen], zeros[seen])
        logs[held] = np.logaddexp.reduce(_log_terms(ones[held], zeros[held], shares, chance), 1)
    return Prediction(np.array([logs, logs]), fold, sets)


def _clades(ones: np.ndarray) -> np.ndarray:
    """(clade, node) the leaves, the root, and the commonest rows that fit into one tree with them."""
    rows, repeats = np.unique(ones, axis=0, return_counts=True)
    nodes = ones.shape[1]
    clades = np.vstack([np.eye(nodes), np.ones(nodes)])
    for row in rows[np.argsort(-repeats, kind="stable")]:
        shared, sizes = clades @ row, clades.sum(1)
        within, around = shared == row.sum(), shared == sizes
        if ((shared == 0) | within | around).all() and not (within & around).any():
            clades = np.vstack([clades, row])
    return clades


def _log_terms(ones: np.ndarray, zeros: np.ndarray, shares: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """(row, term). chance: (term, node) that of a 1."""
    return np.log(shares) + ones @ np.log(chance).T + zeros @ np.log1p(-chance).T


def _fit(ones: np.ndarray, zeros: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(term,) shares and (term, node) chances of a 1. The last term is the one that ignores the tree."""

    def share(these: float, others: float) -> float:
        return (these + PSEUDO_COUNT) / (these + others + 2 * PSEUDO_COUNT)

    inside = _clades(ones) > 0
    anywhere = np.full(ones.shape[1], share(ones.sum(), zeros.sum()))
    shares = np.full(len(inside) + 1, 1 / (len(inside) + 1))
    chance = np.vstack([np.where(inside, 1 - FIRST_NOISE, FIRST_NOISE), anywhere])
    for _ in range(STEPS):
        terms = _log_terms(ones, zeros, shares, chance)
        belongs = np.exp(terms - terms.max(1, keepdims=True))
        belongs /= belongs.sum(1, keepdims=True)
        shares = belongs.sum(0) + PSEUDO_COUNT
        shares /= shares.sum()
        present, absent = belongs[:, :-1].T @ ones, belongs[:, :-1].T @ zeros
        missed = share(absent[inside].sum(), present[inside].sum())
        stray = share(present[~inside].sum(), absent[~inside].sum())
        chance[:-1] = np.where(inside, 1 - missed, stray)
    return shares, chance
