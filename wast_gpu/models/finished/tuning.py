"""What warm-up may change about the moves. Any tuning gives the right posterior, once warm-up is over."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from wast_gpu.base.pairs import by_pair, square
from wast_gpu.data.table import LOST, PRESENT, UNKNOWN
from wast_gpu.models.finished.problem import Problem
from wast_gpu.sampling.arrays import Arrays


class Move(IntEnum):
    PAIR = 0  # the birth or death of an edge
    LENGTH = 1
    SLIDE = 2  # strength passes from one of a node's pairs to another
    SCALE = 3  # μ at fixed lengths
    SOURCE = 4
    CLASS = 5
    SHARES = 6  # w
    BIRTHS = 7  # π
    NOISE = 8  # δ and γ
    FLOOR = 9  # ε, φ and ρ
    UNIT = 10  # μ at fixed strengths
    GEOGRAPHY = 11
    PATTERN = 12  # fresh states of a few edges, in every trait


LONGEST_TOUR = 4  # visits in a sweep, over the nodes
HARDLY_EVER = 1e-9  # the chance of a visit to a pair that may not be an edge
EDGES_AT_ONCE = 12  # how many edges one try of Move.PATTERN takes, on average


@dataclass(eq=False)
class Tuning(Arrays):
    """The same for all chains."""

    repeats: np.ndarray  # (Move,) how often each move is tried at its turn; 0 turns it off
    tour: np.ndarray  # (visit,) the nodes whose edges a sweep updates, in order
    visit: np.ndarray  # (pair,) the chance that a pair with no edge is looked at, in (0, 1]
    likeness: np.ndarray  # (pair,) above 0: how readily an edge slides from one of the two nodes to the other
    centre: np.ndarray  # (pair,) where log(μ d) usually lies when there is an edge
    spread: np.ndarray  # (pair,) its deviation there
    inverse_temperature: np.ndarray  # () of the choice among an edge's options; 1 after warm-up
    mixture: np.ndarray  # () if false, ε and φ count as 0 and stay as they are; true after warm-up


def jaccard_distance(problem: Problem) -> np.ndarray:
    """(pair,) over the traits that are known at both nodes."""
    ones = np.isin(problem.cells, (PRESENT, LOST)).astype(np.float32)
    both, seen = ones.T @ ones, ones.T @ (problem.cells != UNKNOWN).astype(np.float32)
    return by_pair(1 - both.astype(float) / np.maximum(seen + seen.T - both, 1))


def closeness(problem: Problem, last: np.ndarray | bool = False) -> np.ndarray:
    """(pair,) 1 / the better of the ranks that the two nodes give each other by Jaccard distance.

    last: (pair,) those that rank after all the others.
    """
    apart = square(jaccard_distance(problem) + 2 * last) - np.eye(problem.nodes)
    rank = apart.argsort(1, kind="stable").argsort(1)
    return 1 / by_pair(np.minimum(rank, rank.T))


def repeats(problem: Problem) -> np.ndarray:
    """(Move,) 1 for each move that has something to do."""
    idle = {
        Move.CLASS: not problem.classes,
        Move.SHARES: not problem.classes,
        Move.BIRTHS: not problem.births,
        Move.NOISE: problem.missed is not None and problem.stray is not None,
        Move.FLOOR: problem.parallel is not None and problem.inherited == 0,
        Move.UNIT: problem.mu is not None,
        Move.SCALE: problem.mu is not None,
        Move.GEOGRAPHY: problem.distance is None,
    }
    return np.array([not idle.get(move, False) for move in Move], np.int64)


def untuned(problem: Problem) -> Tuning:
    """What the table alone suggests."""
    barred = ~problem.may_join
    tries = repeats(problem)
    tries[Move.PATTERN], tries[Move.SLIDE] = 1 + problem.nodes // 16, 1 + (problem.nodes > 24)
    return Tuning(
        repeats=tries,
        tour=np.arange(problem.nodes),
        visit=np.where(barred, HARDLY_EVER, np.minimum(1, 1.2 * closeness(problem, barred))),
        likeness=closeness(problem),
        centre=np.full(problem.pairs, 0.7),
        spread=np.full(problem.pairs, 0.8),
        inverse_temperature=np.array(1.0),
        mixture=np.array(True),
    )
