"""What a sweep does: its moves, and the proposals that warm-up adapts."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from wast_gpu.models.timed.problem import Problem
from wast_gpu.sampling.arrays import Arrays

# Added to every trait's value, so that a chain can climb out of an impossible start.
TINY = 1e-200
# A pair's weight when it is picked as often as a usual edge. Weights are whole, so their sums are exact.
USUAL = 1024


class Move(IntEnum):
    PAIR = 0  # birth; or death, and then a new length
    SLIDE = 1
    TRAITS = 2
    NU = 3
    HORIZON = 4
    MU = 5
    SHARES = 6
    GEOGRAPHY = 7
    UNIT = 8
    BRIDGE = 9


@dataclass(eq=False)
class Tuning(Arrays):
    """Arrays over pairs follow Problem.ends. x stands for log(μ d), with the first type's μ.

    Every tuning leaves the posterior unchanged, once the last three fields are back at True, 0 and 1.
    """

    schedule: np.ndarray  # (stage, 2) a Move and its number of steps
    visit: np.ndarray  # (pair,) weight of picking the pair when it has an edge
    birth: np.ndarray  # (pair,) and when it has none
    step: np.ndarray  # (pair,) step in x
    centre: np.ndarray  # (pair,) half of the births take x from a normal with this mean
    spread: np.ndarray  # (pair,) and this deviation; the others take the prior's length
    rate_step: np.ndarray  # (2, kind) steps in log ν and log T
    walk: np.ndarray  # (step, 3) chances of redrawing the source, an edge off the isogloss, an edge across it
    bridges: np.ndarray  # (bridge, 3) the nodes a, b, c of each bridged swap
    bridge_steps: np.ndarray  # (bridge, 8) steps for a row, by which of a, b, c (bits 0, 1, 2) it has
    bridge_chance: np.ndarray  # (bridge,) of trying it in one step of Move.BRIDGE
    mixture: np.ndarray  # () False while the start settles: every trait is then a wave
    easing: np.ndarray  # () taken off θ, early in warm-up
    inverse_temperature: np.ndarray  # () multiplies the log likelihood ratios of PAIR and SLIDE


def most_bridges(problem: Problem) -> int:
    return 12 * problem.nodes


def schedule(problem: Problem, edges: int, bridges: bool = False) -> np.ndarray:
    """The stages of a sweep over about this many edges, without the moves that have nothing to do."""
    pairs = (edges + problem.nodes + 1) // 2
    # T and μ set the scale of all lengths and strengths, so they move between two halves of the edges.
    half = [
        (Move.PAIR, pairs),
        # A weak edge can die only once the few hard rows that lean on it have found another explanation.
        (Move.TRAITS, min(max(2 * pairs // 3 - 2, 3), 20)),
        (Move.HORIZON, problem.horizon is None),
        (Move.MU, problem.mu is None),
        (Move.NU, problem.nu is None),
    ]
    stages = [
        (Move.SLIDE, problem.nodes // 2 * (problem.nodes > 2)),
        *half,
        (Move.BRIDGE, bridges),
        *half,
        (Move.SHARES, 2 * problem.mixed),
        (Move.GEOGRAPHY, 2 * (problem.distance is not None)),
        (Move.UNIT, problem.free_unit),
    ]
    return np.array([stage for stage in stages if stage[1]], np.int64)


def untuned(problem: Problem) -> Tuning:
    pairs = problem.pairs
    candidates = int(problem.may_join.sum())
    birth = max(1, min(USUAL // 2, USUAL * problem.nodes // candidates))
    return Tuning(
        schedule=schedule(problem, min(2 * problem.nodes, candidates)),
        visit=np.full(pairs, USUAL),
        birth=np.where(problem.may_join, birth, 1),
        step=np.full(pairs, 0.4),
        centre=np.full(pairs, 0.5),
        spread=np.full(pairs, 0.8),
        rate_step=np.repeat([[0.3], [0.1]], len(problem.kinds), 1),
        walk=np.array([[0.5, 0.5, 0.1], [0.5, 0.15, 0.4]]),
        bridges=np.zeros((0, 3), np.int64),
        bridge_steps=np.zeros((0, 8), np.int64),
        bridge_chance=np.zeros(0),
        mixture=np.array(True),
        easing=np.array(0.0),
        inverse_temperature=np.array(1.0),
    )
