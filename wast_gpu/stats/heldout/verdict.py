"""Which account of a table the held-out traits support: "wave", "tree", "contact" or none."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.stats.heldout.lead import ERRORS_APART, Lead, Prediction

WAVE, UNDECIDED = "wave", "undecided"
DOUBTS = ("early", "small", "priors", "chains")  # where several hold, the first is named


def priors_lead(nodes: int) -> float:
    """The lead of waves that the priors alone could give: one nat for each branch of a tree.

    A model that is right still predicts worse than the truth, since it must learn its numbers. With four
    folds each number costs from 4 × ½ log(4/3) = 0.58 nats to 4 log(4/3) = 1.15, the latter where the truth
    is at the end of its range, as when nothing is ever lost. That cost does not shrink with more traits, and
    the error over traits does not show it. So waves can lead by about that much on a table that a tree made.
    """
    return 2.0 * nodes - 2


def constant_rows(cells: np.ndarray) -> np.ndarray:
    """(trait,) whether every node has the trait, as far as is known."""
    return np.asarray(((cells == PRESENT) | (cells == UNKNOWN)).all(1))


def treelike(cells: np.ndarray) -> bool:
    """Whether there is a tree on which every trait arose once and was never lost.

    Without unknown cells, that is so exactly when no two traits conflict: the nodes of any two are nested or
    apart. It splits the nodes from the top. A trait that no node of a clade lacks may lie above it. The
    others tie their nodes together, and the clade must still fall into two or more parts.
    """
    rows = np.unique(cells, axis=0)
    clades = [rows]
    while clades:
        rows = clades.pop()
        has = rows == PRESENT
        below = (has.sum(1) > 1) & ~constant_rows(rows)
        if below.any():
            ties = csr_array(has[below], dtype=np.int32)
            parts, part = connected_components(ties.T @ ties, directed=False)
            if parts == 1:
                return False
            owner = part[has[below].argmax(1)]
            clades += [rows[below][owner == each][:, part == each] for each in np.unique(owner)]
    return True


@dataclass(frozen=True, eq=False)
class Verdict:
    """A model that leads, and its weakest lead over a model that gives another account of the table.

    account: the leader's. leader, follower: the two models' names. doubt: why nothing is decided, if so.
    over_lossless: the lead of waves over the tree of `lossless.py`, if it is that which leaves the doubt.
    """

    account: str
    leader: str
    follower: str
    lead: Lead
    doubt: str | None
    over_lossless: Lead | None = None

    @property
    def answer(self) -> str:
        return UNDECIDED if self.doubt else self.account


def judge(
    cells: np.ndarray,
    predictions: Mapping[str, Prediction],
    accounts: Mapping[str, str],
    ripe: bool = True,
    lossless: Prediction | None = None,
) -> Verdict:
    """The model that predicts best must clearly lead every model that gives another account.

    predictions, accounts: by the models' names. There must be two accounts or more.
    lossless: from `lossless.predict`. Waves must clearly lead it too.
    """
    leader = max(predictions, key=lambda name: predictions[name].pointwise.sum())
    account = accounts[leader]
    priors = priors_lead(cells.shape[1]) if account == WAVE else 0.0
    leads = {
        name: Lead(predictions[leader], predictions[name], ripe, priors)
        for name in predictions
        if accounts[name] != account
    }
    follower = min(leads, key=lambda name: ((*DOUBTS, None).index(leads[name].doubt), leads[name].value))
    found = Verdict(account, leader, follower, leads[follower], leads[follower].doubt)
    if treelike(cells):
        return replace(found, doubt="treelike")
    if lossless and account == WAVE and found.doubt in (None, "chains"):
        over = Lead(predictions[leader], lossless, ripe, priors)
        if not over.value > max(ERRORS_APART * over.error, priors):
            return replace(found, doubt="priors", over_lossless=over)
    return found


def without_constant_rows(
    cells: np.ndarray,
    predictions: Mapping[str, Prediction],
    accounts: Mapping[str, str],
    lossless: Prediction | None = None,
) -> Verdict | None:
    """The same by the other traits alone. None if no row is constant, or too few others are left."""
    varying = ~constant_rows(cells)
    if varying.all() or len(np.unique(next(iter(predictions.values())).sets[varying])) < 2:
        return None
    rest = {name: each.only(varying) for name, each in predictions.items()}
    return judge(cells[varying], rest, accounts, lossless=lossless and lossless.only(varying))
