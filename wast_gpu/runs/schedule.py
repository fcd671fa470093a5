"""Which sweeps are kept and which are checked.

Everything here is a function of the number of sweeps alone. So the result does not depend on the clock, the
threads, or where a run was stopped and resumed.
"""

from dataclasses import dataclass
from typing import Generic, Self

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.sampling.arrays import P

MOST_DRAWS = 16384
FEWEST_DRAWS = 2048  # half as many are left after a thinning, and fewer can fail the bar by chance alone
MOST_STATES = 256
DRAW_BYTES = 128 << 20
STATE_BYTES = 64 << 20
FIRST_CHECK = 100  # sweeps after the warm-up
SHORTEST = 20  # with fewer sweeps than this after the warm-up, the warm-up's own draws say more


def first_fifth(done: int) -> int:
    """So many sweeps are discarded, however short the warm-up was."""
    return done // 5


@dataclass(frozen=True)
class Schedule:
    """draws, states: the most that are kept per chain. state_chains: the chains whose states are kept.

    Sweeps count from 1. After `done` sweeps, sweep s is in the sample if s > discarded(done) and
    thin(done) divides it. The thinning doubles whenever there would be too many.
    """

    warmup: int
    draws: int
    states: int
    state_chains: int

    @classmethod
    def plan(cls, model: Model, chains: int, warmup: int) -> Self:
        draws = min(MOST_DRAWS, max(DRAW_BYTES // model.bytes_of(model.Draws), FEWEST_DRAWS))
        states = max(min(MOST_STATES, STATE_BYTES // model.bytes_of(model.State)), 8)
        state_chains = min(chains, states // 2)
        return cls(warmup, max(draws // chains, 128), states // state_chains, state_chains)

    def in_warmup(self, done: int) -> bool:
        return done < self.warmup + min(self.warmup, SHORTEST)

    def discarded(self, done: int) -> int:
        return done // 2 if self.in_warmup(done) else max(self.warmup, first_fifth(done))

    def thin(self, done: int, most: int) -> int:
        return 1 << (max(done - self.discarded(done) - 1, 0) // most).bit_length()

    def sampled(self, sweeps: np.ndarray, done: int, most: int) -> np.ndarray:
        return (sweeps > self.discarded(done)) & (sweeps % self.thin(done, most) == 0)

    def needed(self, sweeps: np.ndarray, done: int, most: int) -> np.ndarray:
        """Whether each sweep is in the sample now, or may be later."""
        return self.sampled(sweeps, done, most) | (self.in_warmup(done) & (sweeps > self.warmup))

    def next_state(self, done: int) -> int:
        """The next sweep whose state may be needed."""
        if self.in_warmup(done + 1) and done >= self.warmup:
            return done + 1
        thin = self.thin(done + 1, self.states)
        following = (done // thin + 1) * thin
        return min(following, self.warmup + 1) if done <= self.warmup else following

    def next_check(self, done: int) -> int:
        """The next sweep at which the run may stop as converged. They lie a tenth apart."""
        sweep = self.warmup + FIRST_CHECK
        while sweep <= done:
            sweep += sweep // 10
        return sweep


@dataclass(frozen=True, eq=False)
class Kept(Generic[P]):
    """values: (chain, kept), from the sweeps (kept,)."""

    sweeps: np.ndarray
    values: P

    def where(self, mask: np.ndarray) -> "Kept[P]":
        return self if mask.all() else Kept(self.sweeps[mask], self.values[:, mask])


class Store(Generic[P]):
    """Collects draws or states, and lets go of those that the schedule no longer needs."""

    def __init__(self, schedule: Schedule, most: int, earlier: Kept[P] | None) -> None:
        self._schedule, self._most = schedule, most
        self._parts = [] if earlier is None else [earlier]
        self._added = 0

    def add(self, values: P, done: int) -> None:
        """values: (chain, sweep) of the sweeps up to `done`."""
        sweeps = np.arange(done - values.shape[1], done) + 1
        needed = self._schedule.needed(sweeps, done, self._most)
        if needed.any():
            # Indexing copies, so the sampler is free to use its arrays again.
            self._parts.append(Kept(sweeps[needed], values[:, needed].compact()))
            self._added += int(needed.sum())
        if self._added > self._most // 4:
            self.kept(done)

    def kept(self, done: int) -> Kept[P] | None:
        if not self._parts:
            return None
        parts = [part.where(self._schedule.needed(part.sweeps, done, self._most)) for part in self._parts]
        if len(parts) > 1:
            values = type(parts[0].values).concatenate([part.values for part in parts], axis=1)
            parts = [Kept(np.concatenate([part.sweeps for part in parts]), values)]
        self._parts, self._added = parts, 0
        return parts[0]
