"""What a back end does for the samplers that keep a pattern and a source per trait."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.tuning import Move, Tuning
from wast_gpu.models.timed.state import Draws, State
from wast_gpu.sampling.arrays import Arrays

# A chain's numbers, in the order in which an engine lays them end to end.
NUMBERS = ("length", "mu", "nu", "horizon", "shares", "geography")
SHARES, GEOGRAPHY = ("parallel", "inherited", "loss"), ("thinning", "stretch")
# The rows that a recording rule rejects get room for this many per trait at first, and at most.
UNRECORDED_ROOM = (16, 256)
# The columns of MoveCounts.crossings. Its sums are of multiples of 1 / ONE, so they are exact in any order.
TRIED, PROMISE, JUMPS = range(3)
ONE = 2**24


def most_rejected(problem: Problem, per_trait: int) -> int:
    """The room for rejected rows. Small tables get more, since their counts vary more."""
    return per_trait * problem.traits + 256 if problem.recording.active else 0


def numbers_of(state: State) -> dict[str, np.ndarray]:
    """The arrays that NUMBERS names."""
    groups = {"shares": SHARES, "geography": GEOGRAPHY}
    stacked = {name: np.stack([getattr(state, own) for own in groups[name]], -1) for name in groups}
    return {name: getattr(state, name) for name in NUMBERS if name not in groups} | stacked


def fields_of(problem: Problem, numbers: np.ndarray) -> dict[str, np.ndarray]:
    """The fields of Parameters, from NUMBERS laid end to end along the last axis."""
    *arrays, rest = np.split(numbers, problem.pairs + len(problem.kinds) * np.arange(4), axis=-1)
    return dict(zip((*NUMBERS[:4], *SHARES, *GEOGRAPHY), (*arrays, *np.moveaxis(rest, -1, 0)), strict=True))


@dataclass(eq=False)
class MoveCounts(Arrays):
    """Counts of (tried, accepted) along the last axis, for each chain."""

    moves: np.ndarray  # (chain, Move, 2); of Move.PAIR, the births and deaths
    lengths: np.ndarray  # (chain, pair, 2)
    rates: np.ndarray  # (chain, 2, kind, 2) ν and T
    room: np.ndarray  # (chain, 2) sweeps under a recording rule, and those whose rejected rows found room
    # (chain, bridge, JUMPS + node) tries; the sum of α^¼, with α the chance of acceptance; and for each
    # node the sum of √α × the squared change in the strength of its edges to the twins.
    crossings: np.ndarray

    @classmethod
    def empty(cls, problem: Problem, *chains: int, bridges: int = 0) -> "MoveCounts":
        counted = (len(Move),), (problem.pairs,), (2, len(problem.kinds)), ()
        shapes = *((*shape, 2) for shape in counted), (bridges, JUMPS + problem.nodes)
        return cls(*(np.zeros((*chains, *shape), np.int64) for shape in shapes))

    def __add__(self, other: "MoveCounts") -> "MoveCounts":
        return MoveCounts(**{name: counts + getattr(other, name) for name, counts in self.arrays().items()})

    def acceptance(self, **others: np.ndarray) -> dict[str, float]:
        """The accepted share of each move that was tried, over all chains. others: more (2,) counts."""
        counts = {move.name.lower(): self.moves[:, move].sum(0) for move in Move}
        counts |= dict(zip(("nu", "horizon"), self.rates.sum((0, 2)), strict=True))
        counts |= {"length": self.lengths.sum((0, 1)), "room": self.room.sum(0), **others}
        return {name: float(accepted / tried) for name, (tried, accepted) in counts.items() if tried}


class Engine(Protocol):
    """Sweeps chains, each with its own stream of random numbers.

    A chain at `heat` β targets the prior times Π (β (w × score + floor) + (1 - β) guess) over traits: the
    posterior at 1, and the prior at 0. A sweep depends only on the state, the tuning, the guesses, the
    chain's key and the sweep's number.
    """

    def load(self, state: State) -> None:
        """Sets each chain's state: (chain,)."""

    def state(self) -> State:
        """(chain,)."""

    def tune(self, tuning: Tuning, heat: np.ndarray) -> None:
        """heat: (chain,)."""

    def guess(self, values: np.ndarray) -> None:
        """Sets the (trait,) guesses. They start as g, each row's probability as a parallel trait."""

    def run(self, first: int, sweeps: int) -> Draws:
        """Does the sweeps numbered from `first`, and gives a draw after each: (chain, sweeps)."""

    def scores(self) -> np.ndarray:
        """(chain, trait) I / K in the present state."""

    def collect(self) -> MoveCounts:
        """The counts since the last call."""
