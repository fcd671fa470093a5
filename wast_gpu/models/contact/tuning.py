"""What the chains learn together, and the proposals that follow from it."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Self

import numpy as np

from wast_gpu.models.contact.compiled.moves import Move
from wast_gpu.models.contact.memory import Groups, Memory
from wast_gpu.models.contact.problem import Problem
from wast_gpu.sampling.settings import SamplerSettings

CLIMBING = 8  # the first sweeps, in which the numbers climb and a third of the donors are scanned
FIRST_HEAT = 0.5  # the power of the likelihood rises from this to 1 in the first half of the warm-up
DECAY, FARTHEST = 0.3, 0.004  # closeness falls by this factor with each branch, down to this
LEAST_PROMISE = 0.01
SCANNED = 42, 100  # sweeps in which every donor is scanned once: in the warm-up, and after it
GROWTH, SHORTEST_STRETCH = 1.08, 50  # of the sweeps from one lesson to the next, after the warm-up
NOTED, REMEMBERED = 20, 400  # of each chain's draws: the most from one stretch, and in all


def warmup(problem: Problem, settings: SamplerSettings) -> int:
    """It grows with the nodes, and takes at most half of a fixed number of sweeps."""
    if settings.warmup is not None:
        return settings.warmup
    usual = 100 + 4 * problem.nodes
    return usual if settings.sweeps is None else min(usual, settings.sweeps // 2)


def heat(sweep: int, warmup: int) -> float:
    return min(FIRST_HEAT + (1 - FIRST_HEAT) * 2 * sweep / warmup, 1.0) if warmup else 1.0


def stretch(sweep: int, warmup: int) -> range:
    """The sweeps between the **lessons** before and after this one, at which the chains pool their draws.

    They go on after the warm-up, since a set of contacts may first turn up late, but ever more rarely.
    """
    lessons = [0, min(CLIMBING, warmup // 4), warmup // 4, warmup // 2, 3 * warmup // 4, warmup]
    while lessons[-1] <= sweep:
        lessons.append(max(int(GROWTH * lessons[-1]), lessons[-1] + SHORTEST_STRETCH))
    following = bisect_right(lessons, sweep)
    return range(lessons[following - 1], lessons[following])


@dataclass(frozen=True, eq=False)
class Guide:
    """Tables over (vertex, vertex) that send the proposals where the chains have found contacts.

    closeness: in the tree. promise: high for a pair that some chain has held, and 0 if it is not allowed.
    prospect: the same, but flatter.
    toward: (vertex, donor) the promise of a donor's recipients near a vertex. reach: of the pairs near one.
    doubt: the running sum of the weights with which pairs flip, high for those that come and go.
    rivalry: the same for two donors that exchange their recipients.
    groups: as `memory` explains. tries: of each move in a sweep.
    """

    closeness: np.ndarray
    promise: np.ndarray
    prospect: np.ndarray
    toward: np.ndarray
    reach: np.ndarray
    doubt: np.ndarray
    rivalry: np.ndarray
    groups: Groups
    tries: dict[Move, int]

    @classmethod
    def of(cls, memory: Memory, warming: bool = True) -> Self:
        """warming: the moves that find new contacts then get three times the tries."""
        problem, held = memory.problem, memory.held
        groups = memory.groups()
        closeness = np.maximum(DECAY**problem.steps, FARTHEST)
        promise = problem.allowed * (np.minimum(10 * held, 1) ** 0.75 + LEAST_PROMISE)
        doubt = problem.allowed * (np.minimum(10 * np.minimum(held, 1 - held), 1) + LEAST_PROMISE / 4)
        busy = np.sqrt(held.sum(1) + LEAST_PROMISE)
        rivalry = np.triu(closeness * np.outer(busy, busy) + held + held.T, 1)
        contacts = int(held.sum()) + 2
        effort = contacts if warming else contacts // 3 + 2
        tries = {
            Move.FLIP: int(doubt.sum() / 2.5 * effort / contacts) + effort,
            Move.SPLIT: 3 * effort,
            Move.SHIFT: 8 * effort,
            Move.HAND_OVER: 3 * effort,
            Move.FORK: 4 * effort,
            Move.JOIN: 6 * effort,
            Move.RECALL: 10 * contacts * bool(groups.effort[-1]),
            Move.WALK: 1,
            Move.REPEAT: 2 * (problem.repeat is None),
        }
        toward = closeness @ promise.T
        reach = (toward @ closeness).T
        return cls(
            closeness,
            promise,
            np.sqrt(promise),
            toward,
            reach,
            doubt.cumsum(),
            rivalry.cumsum(),
            groups,
            tries,
        )

    def tables(self) -> dict[str, np.ndarray]:
        return {name: table for name, table in vars(self).items() if isinstance(table, np.ndarray)}
