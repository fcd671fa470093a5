"""The compiled likelihood, as Python calls it."""

from typing import Any, NamedTuple

import numpy as np

from wast_gpu.models.contact.compiled.layout import new_work
from wast_gpu.models.contact.compiled.passes import prepare, relend
from wast_gpu.models.contact.compiled.quads import CLASSES
from wast_gpu.models.contact.descent import misses, transitions
from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.rule import ANYTHING, NOTHING
from wast_gpu.models.contact.state import Draws


class Gradient(NamedTuple):
    """The score's derivatives. Each row of T keeps its sum."""

    score: float
    gained: np.ndarray  # (vertex, class) in T(0, 1)
    lost: np.ndarray  # (vertex, class) in T(1, 0)
    missed: np.ndarray  # (class,)
    shares: np.ndarray  # (class,) in log w
    carried: np.ndarray  # (slot,) as in `Draws`
    borrowed: float


class Rows:
    """Scores a problem's rows. It keeps its workspace between calls, so each thread needs its own."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.work, self.places = new_work(problem)

    def __reduce__(self) -> tuple[Any, ...]:
        """A workspace holds addresses, which mean nothing in a copy."""
        return Rows, (self.problem,)

    def _put(self, draw: Draws) -> None:
        work = self.work
        work.transition[:-1] = np.moveaxis(transitions(self.problem, draw), 1, -1).reshape(len(draw.gain), -1)
        work.missed = misses(draw)
        work.class_shares = draw.class_shares
        work.repeat = draw.repeat
        work.weight = draw.weights()

    def load(self, draw: Draws) -> None:
        """Makes the workspace that of one draw."""
        self._put(draw)
        prepare(self.work, 0)

    def borrowed(self) -> float:
        """1 - 1 / Z, just after `load` or `gradient`."""
        loans = self.work.new_intensity - self.work.descent
        excess = max(loans[ANYTHING] - loans[NOTHING], 0)
        return excess / (1 + excess)

    def log(self, draws: Draws) -> np.ndarray:
        """(..., trait) the log probability of each row under draws (...), given that it was recorded."""
        logs = np.empty((*draws.shape, self.problem.traits))
        for index in np.ndindex(draws.shape):
            self.load(draws[index])
            logs[index] = np.log(self.work.intensity[self.places.row] / self.work.recorded[self.places.mask])
        return logs

    def carried_by(self, pairs: np.ndarray) -> np.ndarray:
        """(trait,) the chance that any of these contacts carried each trait, in the draw that is loaded."""
        work, donors = self.work, np.unique(pairs // self.problem.vertices)
        weights = work.weight.flat[pairs]
        work.weight.flat[pairs] = 0
        work.touched[: len(donors)], work.touched_count = donors, len(donors)
        relend(work, 0)
        work.weight.flat[pairs] = weights
        return (1 - work.new_intensity[self.places.row] / work.intensity[self.places.row]).clip(0, 1)

    def gradient(self, draw: Draws) -> Gradient:
        from wast_gpu.models.contact.compiled.gradient import differentiate

        back = self.work.back
        self._put(draw)
        differentiate(self.work)
        by_stays_out, by_gained, by_lost, by_kept = (
            back.by_transition[:-1].reshape(-1, 4, CLASSES).swapaxes(0, 1)
        )
        return Gradient(
            float(self.work.new_score),
            by_gained - by_stays_out,
            by_lost - by_kept,
            back.by_missed[0].copy(),
            back.by_share[0].copy(),
            back.carried.flat[draw.pair],
            self.borrowed(),
        )
