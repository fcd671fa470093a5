"""One sweep of one chain: the contacts, the geography, and then the tree's numbers."""

from dataclasses import replace

import numpy as np

from wast_gpu.models.contact.compiled.moves import Move, make, new_moves, scan
from wast_gpu.models.contact.compiled.rows import Rows
from wast_gpu.models.contact.numbers import Numbers
from wast_gpu.models.contact.problem import THINNING_PRIOR, Problem
from wast_gpu.models.contact.state import EMPTY, Draws, in_slots
from wast_gpu.models.contact.tuning import Guide

THINNING_STEPS = 6


class Sweeper:
    """A thread's workspace. It keeps nothing of a chain from one sweep to the next.

    device: where torch works out the dense batch of slopes for a scan. With None, compiled code does without.
    Both give the same chain.
    """

    def __init__(self, problem: Problem, device: str | None = None) -> None:
        self.problem, self.device = problem, device
        self.rows = Rows(problem)
        self.numbers = Numbers(self.rows)
        self.moves = new_moves(problem, self.rows.work)

    def follow(self, guide: Guide) -> None:
        for name, table in guide.tables().items():
            setattr(self.moves, name, table)
        for name, table in guide.groups._asdict().items():
            setattr(self.moves.groups, name, table)

    def contacts(
        self, draw: Draws, donors: np.ndarray, tries: dict[Move, int], heat: float, rng: np.random.Generator
    ) -> Draws:
        """Scans these donors, and then makes the other moves."""
        moves, keys = self.moves, iter(rng.integers(2**63, size=len(donors) + len(tries)).tolist())
        self.rows.load(draw)
        moves.heat, moves.log_odds = heat, self.problem.log_odds(float(draw.thinning))
        slopes = self._slopes(draw, donors)
        for place, donor in enumerate(donors.tolist()):
            if slopes is not None:
                moves.slopes = slopes[place]
            scan(moves, donor, slopes is not None, next(keys))
        for move, count in tries.items():
            make(moves, move.value, count, next(keys))
        pair, weight = in_slots(self.rows.work.weight, self.problem.slots)
        return replace(draw, pair=pair, weight=weight, repeat=self.rows.work.repeat.copy())

    def _slopes(self, draw: Draws, donors: np.ndarray) -> np.ndarray | None:
        """A donor's slopes do not depend on the other donors' contacts, so one batch serves a whole scan."""
        if self.device is None or not len(donors):
            return None
        from wast_gpu.models.contact.likelihood import Likelihood

        return Likelihood(self.problem, draw, self.device).slopes(self.rows.places.shows, donors)

    def thinning(self, draw: Draws, rng: np.random.Generator) -> Draws:
        """Steps in log λ. The likelihood does not depend on it."""

        def log_density(thinning: float) -> float:
            log_odds = self.problem.log_odds(thinning)
            contacts = log_odds.flat[draw.pair[draw.pair != EMPTY]].sum() - np.logaddexp(0, log_odds).sum()
            return contacts - thinning / THINNING_PRIOR.mean + np.log(thinning)

        thinning = float(draw.thinning)
        density = log_density(thinning)
        for _ in range(THINNING_STEPS):
            new = thinning * np.exp(3 * 0.1 ** rng.random() * rng.normal())
            new_density = log_density(new)
            if accepted := np.log(rng.random()) < new_density - density:
                thinning, density = new, new_density
            self.moves.move_counts[Move.THINNING] += 1, accepted
        return replace(draw, thinning=np.array(thinning))
