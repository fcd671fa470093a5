"""The probability of a row, in torch. This is the definition, and `compiled/` holds its twin.

A trait is in class k with share w_k. With P_k from the usual pruning, and a_k = w_k / (1 - P_k(all zeros)):

    p₀(D)   = Σ_k a_k P_k(D)
    g_uS(D) = Σ_k a_k √r_k P_k(D, present at u | made present at each v in S) / N_u
    N_u     = Σ_k a_k √r_k P_k(present at u)
    λ(D)    = p₀(D) + Σ_u Σ_S B^(|S| - 1) (Π over v in S of x_uv) g_uS(D)          S is not empty
    p(D)    = λ(D) / Σ of λ over the rows that would have been recorded

The sum over S is one pruning for each donor u, in which each recipient v adds B x_uv L_v(present) to the
message that it sends up. The terms with a loan are carried apart from those without, so B may be 0.
"""

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.recording import fewest_ones
from wast_gpu.data.table import UNKNOWN
from wast_gpu.models.contact.descent import misses, showings, transitions
from wast_gpu.models.contact.problem import RATES, Problem
from wast_gpu.models.contact.state import Draws

NOBODY = -1  # as a donor
BATCH = 1 << 22  # donors × vertices × rows in one batch of slopes, which then takes about a gigabyte


class Likelihood:
    """One draw's λ. A row is given as `shows`, (row, node, 2), from `descent.showings`."""

    def __init__(self, problem: Problem, draw: Draws, device: str = "cpu") -> None:
        self.problem, self.device = problem, device
        self.transition = self._tensor(transitions(problem, draw))
        self.missed = self._tensor(misses(draw))
        self.weight = self._tensor(draw.weights())
        self.repeat = float(draw.repeat)
        self.anything = self._tensor(np.ones((1, problem.nodes, 2)))
        self.nothing = self._tensor(showings(np.zeros((1, problem.nodes))))
        self.class_weight = self._tensor(draw.class_shares) / (1 - self._descent(self.nothing)[:, 0])

    def _tensor(self, array: np.ndarray) -> Tensor:
        return torch.as_tensor(array, device=self.device)

    def _prune(self, shows: Tensor, donors: Tensor, weight: Tensor) -> tuple[Tensor, Tensor]:
        """(donor, class, row) P_k(D, present at u), and the sum over S of the same with loans.

        weight: (donor, vertex, 1 or row) x.
        """
        below: dict[int, tuple[Tensor, Tensor]] = {}  # (donor, class, row, state), without and with a loan
        for vertex, above in enumerate([*self.problem.parent.tolist(), self.problem.vertices]):
            if vertex < self.problem.nodes:
                zero, one = shows[:, vertex].unbind(-1)
                present = zero * self.missed[:, None] + one * (1 - self.missed[:, None])
                leaf = torch.stack([zero.expand_as(present), present], -1)[None]
                below[vertex] = leaf, torch.zeros_like(leaf)
            plain, lent = below.pop(vertex)
            possible = torch.stack([donors != vertex, torch.ones_like(donors, dtype=torch.bool)], -1)
            plain, lent = plain * possible[:, None, None], lent * possible[:, None, None]
            given = weight[:, vertex, None, :, None] * (plain + self.repeat * lent)[..., 1:]
            upward = self.transition[vertex].mT.to(plain.dtype)
            plain, lent = plain @ upward, lent @ upward + given
            if above in below:
                others, others_lent = below[above]
                plain, lent = others * plain, others * lent + others_lent * (plain + self.repeat * lent)
            below[above] = plain, lent
        return plain[..., 0], lent[..., 0]

    def _descent(self, shows: Tensor) -> Tensor:
        """(class, row) P_k(D)."""
        nobody = self._tensor(np.array([NOBODY]))
        return self._prune(shows, nobody, torch.zeros_like(self.weight[:1, :, None]))[0][0]

    def _loans(self, shows: Tensor, donors: Tensor, weight: Tensor) -> Tensor:
        """(donor, row) each donor's terms of λ."""
        mobile = (self.class_weight * self._tensor(np.sqrt(RATES)))[:, None]
        stock = (mobile * self._prune(self.anything, donors, self.weight[donors, :, None])[0]).sum(1)
        return (mobile * self._prune(shows, donors, weight)[1]).sum(1) / stock

    def intensity(self, shows: Tensor) -> Tensor:
        """(row,) λ."""
        donors = self.weight.any(-1).nonzero()[:, 0]
        descent = (self.class_weight[:, None] * self._descent(shows)).sum(0)
        return descent + self._loans(shows, donors, self.weight[donors, :, None]).sum(0)

    def slopes(self, shows: np.ndarray, donors: np.ndarray) -> np.ndarray:
        """(donor, recipient, row) ∂λ / ∂x, as one dense batch. λ is linear in each x.

        Each row gets its own copy of the weights, so that one pass down gives every row's slope.
        """
        found, lenders = [], self._tensor(donors)
        for part in self._tensor(shows).split(max(BATCH // (len(donors) * self.problem.vertices), 1)):
            weight = self.weight[lenders, :, None].repeat(1, 1, len(part)).requires_grad_()
            found.append(torch.autograd.grad(self._loans(part, lenders, weight).sum(), weight)[0])
        return torch.cat(found, -1).cpu().numpy()

    def total(self) -> Tensor:
        """Z, the sum of λ over the rows with a 1."""
        return (self.intensity(self.anything) - self.intensity(self.nothing))[0]

    def recorded(self, known: np.ndarray) -> Tensor:
        """The sum of λ over the rows that the rule records, judged by these (node,) known cells."""
        rule, points = self.problem.recording, self.problem.nodes + 1
        total = self.total()
        if fewest := fewest_ones(rule):
            # With the weight z on each known 1, λ is a polynomial whose terms count those ones.
            shows = np.ones((points, self.problem.nodes, 2), complex)
            shows[:, known, 1] = np.exp(2j * np.pi * np.arange(points) / points)[:, None]
            by_ones = torch.fft.fft(self.intensity(self._tensor(shows))).real / points
            total = by_ones[fewest:].sum()
        if not rule.all_ones:
            total = total - self.intensity(self._tensor(showings(np.where(known, 1, UNKNOWN)[None])))[0]
        return total

    def log_rows(self, cells: np.ndarray) -> Tensor:
        """(trait,) log p of (trait, node) cells."""
        masks, mask = np.unique(cells != UNKNOWN, axis=0, return_inverse=True)
        recorded = torch.stack([self.recorded(known) for known in masks])[mask.ravel()]
        return (self.intensity(self._tensor(showings(cells))) / recorded).log()
