"""Which bridged swaps to try, and how often.

Warm-up first tries every likely bridge alike, then drops the hopeless ones, and at its end gives the
most tries to those that help the slowest edges.
"""

from dataclasses import replace

import numpy as np

from wast_gpu.data.table import LOST, PRESENT
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.adapt import effective_size, watched
from wast_gpu.models.timed.samplers.engine import JUMPS, ONE, PROMISE, TRIED, MoveCounts
from wast_gpu.models.timed.samplers.tuning import Move, Tuning, most_bridges, schedule

TWINS = 0.3  # the mean strength from which two nodes may stand in for each other
TIED = 0.06  # and from which a third is tied to them
# How noisy a row's ratio is after one step, as a deviation, by which of a, b, c (bits 0, 1, 2) it has.
# The steps that give the least noise for their cost are in proportion to it.
NOISE = np.array([0.08, 0.8, 0.8, 8, 0.8, 8, 0.6, 0.8])
OUTRIGHT_NOISE = np.array([0, 0, 0, 5, 5, 0, 0, 0])
VARIANCE = 3.0  # that the steps aim for in the log ratio
MOST_STEPS = 80  # per unit of noise
EFFORT = 0.8  # the bridges' cost over the plain sweep's
HOPELESS = np.exp(-8 / 4)  # a mean α^¼ below that of a log ratio of -8
MOST_CHANCE = 0.15  # more tries than this would only outrun the other edges


def _candidates(problem: Problem, strength: np.ndarray) -> np.ndarray:
    """(bridge, 3), the closest twins first."""
    tie, close = problem.square(strength.mean(1).max(0)), problem.square(strength.mean((0, 1)))
    found = [
        (-close[b, c] * (1 + max(tie[a, b], tie[a, c])), a, b, c)
        for b, c in problem.ends.T
        if close[b, c] >= TWINS
        for a in np.flatnonzero(np.maximum(tie[b], tie[c]) >= TIED)
        if a != c
    ]
    return np.array([bridge[1:] for bridge in sorted(found)], np.int64).reshape(-1, 3)


def _steps(problem: Problem, bridges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(bridge, 8) steps by kind of row, and (bridge,) the cost of a try in scores."""
    arrived = np.isin(problem.cells, (PRESENT, LOST))
    rows = np.array([np.bincount(arrived[:, bridge] @ [1, 2, 4], minlength=8) for bridge in bridges])
    rows = rows.reshape(-1, 8)
    noise = np.where(bridges[:, :1] == bridges[:, 1:2], OUTRIGHT_NOISE, NOISE)
    scale = np.minimum((rows * noise).sum(1, keepdims=True) / VARIANCE, MOST_STEPS)
    steps = np.round(noise * scale).astype(np.int64)
    return steps, 1.8 * ((rows * (steps + 1)).sum(1) + 8 * (steps * (rows > 0)).max(1, initial=0))


def _plain_cost(problem: Problem, tuning: Tuning) -> float:
    """Of a sweep without bridges, in scores. An edge matters to about a third of the traits."""
    moves, steps = tuning.schedule.T
    return problem.traits * float(np.where(np.isin(moves, (Move.PAIR, Move.SLIDE)), 0.6, 1.0) @ steps)


def _final_chances(problem: Problem, tuning: Tuning, strength: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """A bridge gets more tries the farther it moves edges, and the slower those are.

    A rare side of a bridge needs as many tries as a common one, and warm-up may not have seen it. So
    the powers are small: every bridge with some hope keeps a share.
    """
    useful, (_, b, c) = watched(strength), tuning.bridges.T
    if not useful.any():
        return np.zeros(len(b))
    size = effective_size(strength[..., useful])
    slowness = np.zeros(problem.pairs)
    slowness[useful] = np.minimum(np.median(size) / size, 10)
    slowness = problem.square(slowness)
    jumps = counts[:, JUMPS:] / ONE / np.maximum(counts[:, TRIED, None], 1)
    cost = _steps(problem, tuning.bridges)[1]
    worth = (jumps * np.maximum(slowness[b], slowness[c])).sum(1) ** 0.75 / np.sqrt(cost)
    worth[worth < 0.02 * worth.max()] = 0
    return EFFORT * _plain_cost(problem, tuning) * worth / max(worth @ cost, 1e-30)


def plan_bridges(
    problem: Problem, tuning: Tuning, window: np.ndarray, move_counts: MoveCounts, last: bool
) -> Tuning:
    """The bridges for the next window, or for good if this was the `last`."""
    strength, bridges = np.exp(-window), tuning.bridges
    counts = move_counts.crossings.sum(0)[: len(bridges)]
    if last:
        chance = _final_chances(problem, tuning, strength, counts) if len(bridges) else np.zeros(0)
    else:
        hopeless = (counts[:, TRIED] >= 3) & (counts[:, PROMISE] < HOPELESS * ONE * counts[:, TRIED])
        dropped = set(map(tuple, bridges[hopeless]))
        kept = [bridge for bridge in _candidates(problem, strength) if tuple(bridge) not in dropped]
        bridges = np.array(kept[: most_bridges(problem)], np.int64).reshape(-1, 3)
        cost = np.sqrt(_steps(problem, bridges)[1])
        chance = EFFORT * _plain_cost(problem, tuning) / (cost * cost.sum())
    used = chance > 1e-4
    return replace(
        tuning,
        schedule=schedule(problem, round(np.isfinite(window).sum(-1).mean()), bool(used.any())),
        bridges=bridges[used],
        bridge_steps=_steps(problem, bridges[used])[0],
        bridge_chance=np.minimum(chance[used], MOST_CHANCE),
    )
