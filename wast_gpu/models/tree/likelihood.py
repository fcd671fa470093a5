"""The tree's likelihood in torch. This is its definition, and `compiled/` holds its fast twin.

One pass from the leaves gives three sums over the cells below each vertex, for each rate of loss r:

    here     L = Π over the children (e^(-r b) L + (1 - e^(-r b)) Z)     the trait is at the vertex
    nowhere  Z = Π over the children Z                                   it is nowhere below
    born     A = weight × L + A_left Z_right + A_right Z_left            it was born here or below

A branch's weight is (1 - e^(-r b)) / r, and the root's is s / r. With M the sum of the weights, and E the
weight of the traits that reach no leaf,

    N(D) = Σ_r w_r (A - E Z) / (M - E)          p(D) = ε g(D) + (1 - ε) N(D) / (1 - N(all zeros))

Each sum is kept as a polynomial in x, where x marks a known cell that shows a 1. A row of the table needs
only the constant term. A recording rule needs the chances of 0, 1, 2, ... ones, which are the coefficients.
"""

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.recording import Recording, fewest_ones
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.models.tree.problem import RATES, plain
from wast_gpu.models.tree.rule import parallel_unrecorded
from wast_gpu.models.tree.state import Trees, children
from wast_gpu.network.floor import log_parallel


def _times(left: Tensor, right: Tensor) -> Tensor:
    """The product of polynomials along the last axis, cut to their length."""
    terms = [(left[..., : k + 1] * right[..., : k + 1].flip(-1)).sum(-1) for k in range(left.shape[-1])]
    return torch.stack(terms, -1)


def _root(tree: Trees, here: Tensor, nowhere: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The root's A (rate, row, term) and Z (1, row, term), and the log (row,) of what they were divided by.

    here, nowhere: (node, row, term) L and Z at the leaves.
    """
    rate = torch.tensor(RATES, dtype=torch.float64)[:, None, None]
    length, unscaled = torch.as_tensor(tree.length), torch.zeros(here.shape[1], dtype=torch.float64)
    # The third sum leaves out the vertex's own branch, which its parent adds.
    sums = [
        (a[None], z[None], torch.zeros_like(a[None]), unscaled) for a, z in zip(here, nowhere, strict=True)
    ]
    for pair in children(tree.parent):
        sides = []
        for child in pair:
            at, none, under, log = sums[child]
            lost = -torch.expm1(-rate * length[child])
            above = torch.exp(-rate * length[child]) * at + lost * none
            sides.append((above, none, under + lost / rate * at, log))
        (at_1, none_1, born_1, log_1), (at_2, none_2, born_2, log_2) = sides
        at, none = _times(at_1, at_2), _times(none_1, none_2)
        under = _times(born_1, none_2) + _times(born_2, none_1)
        scale = torch.cat([at, none, under]).amax((0, 2)).clamp(min=1e-300)[:, None]
        sums.append((at / scale, none / scale, under / scale, log_1 + log_2 + scale[:, 0].log()))
    at, none, under, log = sums[-1]
    return under + torch.as_tensor(tree.stem) / rate * at, none, log


def _leaves(cells: np.ndarray, one: float) -> Tensor:
    """(node, row, 1) the chance of each cell, if it shows a 1 with chance `one`."""
    return torch.as_tensor(np.where(cells == UNKNOWN, 1, np.where(cells == PRESENT, one, 1 - one))).T[
        ..., None
    ]


def _log_descent(tree: Trees, here: Tensor, nowhere: Tensor) -> Tensor:
    """(row, term) log N."""
    blank = torch.ones(tree.nodes, 2, 1, dtype=torch.float64)
    any_heirs_then_none = blank * torch.tensor([[1.0], [0.0]])
    born, _, log = _root(tree, any_heirs_then_none, blank)
    total, barren = (born[..., 0] * log.exp()).T[..., None, None]
    born, none, log = _root(tree, here, nowhere)
    share = torch.as_tensor(tree.class_shares)[:, None, None]
    return (share * (born - barren * none) / (total - barren)).sum(0).clamp(min=0).log() + log[:, None]


def _log_cells(tree: Trees, cells: np.ndarray) -> Tensor:
    """(row,) log N."""
    return _log_descent(tree, _leaves(cells, 1 - float(tree.missed)), _leaves(cells, float(tree.stray)))[:, 0]


def _unrecorded(tree: Trees, known: np.ndarray, rule: Recording, silent: Tensor) -> Tensor:
    """(mask,) the chance that a row would have been left out, judged by the known cells (mask, node)."""
    fewest, chance = fewest_ones(rule), torch.zeros(len(known), dtype=torch.float64)
    if fewest:
        leaves = []
        for one in (1 - float(tree.missed), float(tree.stray)):
            terms = np.zeros((tree.nodes, len(known), fewest + 1))
            terms[..., 0], terms[..., 1] = np.where(known.T, 1 - one, 1), known.T * one
            leaves.append(torch.as_tensor(terms[..., :fewest]))
        chance = chance + _log_descent(tree, *leaves).exp().sum(-1) - silent
    if not rule.all_ones:
        chance = chance + _log_cells(tree, np.where(known, PRESENT, UNKNOWN)).exp()
    return torch.lerp(
        chance / (1 - silent), torch.as_tensor(parallel_unrecorded(rule, known)), float(tree.parallel)
    )


def log_rows(tree: Trees, cells: np.ndarray, rule: Recording | None = None) -> Tensor:
    """(trait,) log p(row | one tree), given that the rule recorded it. Each row of `cells` holds a 1."""
    cells, parallel = plain(cells), torch.as_tensor(tree.parallel, dtype=torch.float64)
    silent = _log_cells(tree, np.zeros((1, tree.nodes), np.uint8)).exp()
    log = torch.logaddexp(
        parallel.log() + torch.as_tensor(log_parallel(cells)),
        torch.log1p(-parallel) + _log_cells(tree, cells) - torch.log1p(-silent),
    )
    if rule is None or not rule.active:
        return log
    known, mask = np.unique(cells != UNKNOWN, axis=0, return_inverse=True)
    return log - torch.log1p(-_unrecorded(tree, known, rule, silent))[mask.ravel()]
