"""Traits drawn from the model.

Most histories leave no 1, so they are not drawn blindly. Each starts from an **anchor**, a vertex that has
the trait: the donor of a loan, or a leaf that shows a 1. A row with m ones can start from m leaves, so it is
kept with probability 1 / m. A loan is kept if it leaves any 1.
"""

from dataclasses import dataclass

import numpy as np

from wast_gpu.base.recording import Recording
from wast_gpu.base.redraw import until_recorded
from wast_gpu.models.contact.descent import misses, transitions
from wast_gpu.models.contact.problem import RATES, Problem
from wast_gpu.models.contact.state import Draws

NOBODY = -1


@dataclass
class Traits:
    cells: np.ndarray  # (trait, node)
    donor: np.ndarray  # (trait,) a vertex, or NOBODY
    borrowed: np.ndarray  # (trait, node) whether the node is at or below a recipient


class _Process:
    def __init__(self, problem: Problem, draw: Draws, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.missed = misses(draw)
        self.transition = transitions(problem, draw)
        self.present = self.transition[:, :, 0, 1].copy()  # (vertex, class)
        for vertex in reversed(range(problem.vertices - 1)):
            gained, kept = self.transition[vertex, :, :, 1].T
            self.present[vertex] = gained + (kept - gained) * self.present[problem.parent[vertex]]

        weight = draw.weights()
        self.chosen = draw.repeat * weight / (1 + draw.repeat * weight)
        # The weight of the sets S whose first recipient is v is x_uv times Π (1 + B x) over the later ones.
        self.first = (weight * (1 - self.chosen) / np.cumprod(1 - self.chosen[:, ::-1], 1)[:, ::-1]).cumsum(1)
        class_weight = draw.class_shares / (1 - self._unseen())
        stock = (class_weight * np.sqrt(RATES) * self.present)[:-1]
        descents = class_weight * self.present[: problem.nodes] * (1 - self.missed)
        loans = self.first[:-1, -1:] * stock / stock.sum(1, keepdims=True)
        self.starts = np.r_[descents, loans].ravel()  # by leaf or donor, and then by class

    def _unseen(self) -> np.ndarray:
        """(class,) P_k(all zeros)."""
        below = np.ones((self.problem.vertices + 1, len(RATES), 2))
        below[: self.problem.nodes, :, 1] = self.missed
        for vertex, above in enumerate([*self.problem.parent, -1]):
            below[above] *= (self.transition[vertex] * below[vertex, :, None]).sum(-1)
        return below[-1, :, 0]

    def _recipients(self, donor: np.ndarray) -> np.ndarray:
        """(vertex, trait) S."""
        given = np.zeros((len(donor), self.problem.vertices), bool)
        lent = donor != NOBODY
        running, vertex = self.first[donor[lent]], np.arange(self.problem.vertices)
        first = (running > self.rng.random((len(running), 1)) * running[:, -1:]).argmax(1)[:, None]
        later = (vertex > first) & (self.rng.random(running.shape) < self.chosen[donor[lent]])
        given[lent] = (vertex == first) | later
        return given.T

    def _states(self, anchor: np.ndarray, rate: np.ndarray, given: np.ndarray) -> np.ndarray:
        """(vertex, trait) up from the anchor by Bayes' rule, and then down everywhere else."""
        parent, on_path = self.problem.parent, self.problem.within[:, anchor]
        state, chance = on_path.astype(np.intp), self.rng.random(on_path.shape)
        for vertex, above in enumerate(parent):
            rows = np.flatnonzero(on_path[vertex])
            present = self.present[above, rate[rows]]
            from_absent, from_present = self.transition[vertex, rate[rows], :, state[vertex, rows]].T
            odds = present * from_present, (1 - present) * from_absent
            state[above, rows] = chance[above, rows] * sum(odds) < odds[0]
        for vertex in reversed(range(len(parent))):
            inherited = chance[vertex] < self.transition[vertex, rate, state[parent[vertex]], 1]
            state[vertex] = np.where(on_path[vertex], state[vertex], inherited | given[vertex])
        return state

    def _attempts(self, count: int) -> Traits:
        """Those of so many that are kept."""
        nodes, rng = self.problem.nodes, self.rng
        start = rng.choice(len(self.starts), count, p=self.starts / self.starts.sum())
        place, rate = np.divmod(start, len(RATES))
        donor = np.where(place < nodes, NOBODY, place - nodes)
        given = self._recipients(donor)
        state = self._states(np.where(place < nodes, place, donor), rate, given)
        cells = (state[:nodes] == 1) & (rng.random((nodes, count)) >= self.missed[rate])
        cells |= np.arange(nodes)[:, None] == place
        ones = cells.sum(0)
        kept = np.where(donor == NOBODY, rng.random(count) * ones < 1, ones > 0)
        borrowed = given[:, kept].T.astype(float) @ self.problem.members > 0
        return Traits(cells.T[kept].astype(np.uint8), donor[kept], borrowed)

    def traits(self, rows: np.ndarray) -> Traits:
        parts, lacking = [], len(rows)
        while lacking > 0:
            parts.append(vars(self._attempts(3 * lacking + 32)))
            lacking -= len(parts[-1]["donor"])
        return Traits(*(np.concatenate([part[name] for part in parts])[: len(rows)] for name in parts[0]))


def simulate_traits(
    problem: Problem, draw: Draws, unknown: np.ndarray, rule: Recording, rng: np.random.Generator
) -> Traits:
    """One recorded trait for each row of `unknown`, the (trait, node) cells to hide."""
    return until_recorded(rule, _Process(problem, draw, rng).traits, unknown, False)
