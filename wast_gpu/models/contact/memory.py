"""Draws that the chains have been through, and the sets of contacts that came and went together in them.

With a high B, a donor with several recipients can fit well although no part of that set does, and two such
donors can be rivals. Single births and deaths then seldom lead from one answer to the other.

So each contact that is slow to change becomes the **key** of a few **groups**. A group holds its key and
contacts that are correlated with it: those of the key's donor, or also those of one rival donor, or all with
a clear correlation. A **case** is a subset of a group that some draws had, with a normal distribution fitted
to their √flux. The move RECALL goes from a case with the key to one without it, or back.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.state import EMPTY, Draws

GROUPS, WIDEST, CASES = 96, 16, 32  # the most groups, and the most contacts and cases of each
FEWEST_DRAWS = 3  # of a case
RAREST = 0.004  # the share of the draws that must have a group's contact, and lack it
USUAL_VARIANCE, USUAL_DRAWS = 0.6, 3  # of √flux, in traits; and how many draws that guess is worth
RIVALS = 3  # other donors that each make a group with the key's
# The correlation that a member needs; that it needs whatever its donor; and that makes it no key of its own.
FAINT, CLEAR, SAME = 0.12, 0.28, 0.85
MOST_FLUX = 100.0  # that is remembered. An early draw under a high B may have any


def fluxes(draw: Draws) -> np.ndarray:
    """(slot,) as `compiled.proposal` defines them, but at most MOST_FLUX."""
    donor, logs = draw.pair // len(draw.gain), np.log1p(draw.repeat * draw.weight)
    others = np.minimum(np.bincount(donor, logs)[donor] - logs, 100)
    return np.minimum(draw.weight * np.exp(others), MOST_FLUX)


class Groups(NamedTuple):
    effort: np.ndarray  # (group,) the running sum of the weights with which a group is picked
    pair: np.ndarray  # (group, place) the key first, and EMPTY after the last
    code: np.ndarray  # (group, case) a bit for each place, set if the case has that contact
    weight: np.ndarray  # (group, case) the running sum of the weights with which a case is proposed
    mean: np.ndarray  # (group, case, place) of √flux
    factor: np.ndarray  # (group × case, place, place) the Cholesky factor of its covariance


def no_groups(problem: Problem) -> Groups:
    count = min(GROUPS, 2 * problem.vertices)
    return Groups(
        np.zeros(count),
        np.full((count, WIDEST), EMPTY),
        np.full((count, CASES), -1),
        np.zeros((count, CASES)),
        np.zeros((count, CASES, WIDEST)),
        np.zeros((count * CASES, WIDEST, WIDEST), np.float32),
    )


@dataclass(frozen=True, eq=False)
class Memory:
    """pair, flux: (chain, draw, slot), the oldest draw first."""

    problem: Problem
    pair: np.ndarray
    flux: np.ndarray

    @property
    def draws(self) -> int:
        return self.pair.shape[0] * self.pair.shape[1]

    @cached_property
    def held(self) -> np.ndarray:
        """(donor, recipient) the share of the draws that have each contact."""
        counts = np.bincount(self.pair[self.pair != EMPTY], minlength=self.problem.vertices**2)
        return counts.reshape(self.problem.allowed.shape) / max(self.draws, 1)

    def groups(self) -> Groups:
        """Those of the slowest contacts."""
        groups = no_groups(self.problem)
        rarer = np.minimum(self.held, 1 - self.held)
        pairs = np.flatnonzero(rarer * self.draws > max(FEWEST_DRAWS, RAREST * self.draws))
        if len(pairs):
            roots = self._roots(pairs)
            found = zip(range(len(groups.effort)), self._members(pairs, roots > 0), strict=False)
            for group, (members, effort) in found:
                groups.pair[group, : len(members)] = pairs[members]
                groups.effort[group] = effort * self._fit_cases(groups, group, roots[members].T)
        return groups._replace(effort=groups.effort.cumsum(), weight=groups.weight.cumsum(1))

    def _roots(self, pairs: np.ndarray) -> np.ndarray:
        """(pair, draw) √flux."""
        wanted, roots = np.isin(self.pair, pairs), np.zeros((len(pairs), self.draws))
        draw = wanted.reshape(self.draws, -1).nonzero()[0]
        roots[np.searchsorted(pairs, self.pair[wanted]), draw] = np.sqrt(self.flux[wanted])
        return roots

    def _members(self, pairs: np.ndarray, present: np.ndarray) -> Iterator[tuple[np.ndarray, float]]:
        """Each group as places among the pairs, and the effort that it is due. present: (pair, draw)."""
        spread = present - present.mean(1, keepdims=True)
        spread /= np.linalg.norm(spread, axis=1, keepdims=True) + 1e-9
        by_chain = spread.reshape(len(pairs), *self.pair.shape[:2])
        # The autocorrelation from one remembered draw to the next.
        staying = (by_chain[..., 1:] * by_chain[..., :-1]).sum((1, 2)).clip(0.01, 1)
        slowness = staying**2 / (1.1 - staying)
        donor = pairs // self.problem.vertices
        covered = np.zeros(len(pairs), bool)
        for key in np.argsort(-slowness * present.std(1), kind="stable"):
            if covered[key]:
                continue
            correlation = spread @ spread[key]
            correlation[key] = 2  # so that it comes first
            covered |= np.abs(correlation) > SAME
            order = np.argsort(-np.abs(correlation), kind="stable")
            order = order[np.abs(correlation[order]) > FAINT]
            rivals = list(dict.fromkeys([donor[key], *donor[order[correlation[order] < 0]]]))
            choices = [np.isin(donor[order], [donor[key], rival]) for rival in rivals[: 1 + RIVALS]]
            choices += [np.abs(correlation[order]) > CLEAR] * 2  # it gets twice the effort
            sets = Counter(tuple(order[chosen][:WIDEST]) for chosen in choices)
            for members, times in sets.items():
                yield np.array(members), times * slowness[key]

    def _fit_cases(self, groups: Groups, group: int, roots: np.ndarray) -> bool:
        """From (draw, place) √flux. It is False unless there are cases with the key and without it."""
        width = roots.shape[1]
        code = (roots > 0) @ (1 << np.arange(width))
        codes, counts = np.unique(code, return_counts=True)
        # The chains may have stayed too long on one side of the key, so the weights favour the other.
        with_key = (roots[:, 0] > 0).mean()
        weights = (counts >= FEWEST_DRAWS) * counts / np.sqrt(np.where(codes & 1, with_key, 1 - with_key))
        kept = np.argsort(-weights, kind="stable")[: min(np.count_nonzero(weights), CASES)]
        codes, counts = codes[kept], counts[kept, None]
        cases = len(kept)
        inside = (codes[:, None] == code).astype(float)
        mean = inside @ roots / counts
        squares = inside @ (roots[:, :, None] * roots[:, None]).reshape(len(roots), -1)
        spread = squares.reshape(cases, width, width) - (counts * mean)[:, :, None] * mean[:, None]
        # One donor's contacts carry many of the same traits, so the guess makes them correlated.
        donor, has = groups.pair[group, :width] // self.problem.vertices, mean > 0
        together = (donor[:, None] == donor) & has[:, :, None] & has[:, None]
        usual = (np.eye(width) + together) / 2 * USUAL_VARIANCE / self.problem.effective_traits
        covariance = (spread + USUAL_DRAWS * usual) / (counts[:, None] + USUAL_DRAWS - 1)
        groups.code[group, :cases] = codes
        groups.weight[group, :cases] = weights[kept]
        groups.mean[group, :cases, :width] = mean
        groups.factor[group * CASES :][:cases, :width, :width] = np.linalg.cholesky(covariance)
        return len(set(codes & 1)) == 2
