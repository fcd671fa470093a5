"""What the chains learn together in the warm-up, and the proposals that follow from it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wast_gpu.models.contact.compiled.moves import Move
from wast_gpu.models.contact.problem import Problem
from wast_gpu.sampling.settings import SamplerSettings

CLIMBING = 8  # the first sweeps, in which the numbers climb and a third of the donors are scanned
FIRST_HEAT = 0.5  # the power of the likelihood rises from this to 1 in the first half of the warm-up
DECAY, FARTHEST = 0.3, 0.004  # closeness falls by this factor with each branch, down to this
LEAST_PROMISE = 0.01
SCANNED = 42  # sweeps in which every donor is scanned once


def warmup(problem: Problem, settings: SamplerSettings) -> int:
    """It grows with the nodes, and takes at most half of a fixed number of sweeps."""
    if settings.warmup is not None:
        return settings.warmup
    usual = 100 + 4 * problem.nodes
    return usual if settings.sweeps is None else min(usual, settings.sweeps // 2)


def heat(sweep: int, warmup: int) -> float:
    return min(FIRST_HEAT + (1 - FIRST_HEAT) * 2 * sweep / warmup, 1.0) if warmup else 1.0


def lessons(warmup: int) -> list[int]:
    """The sweeps after which the chains pool what they have seen."""
    climbed = min(CLIMBING, warmup // 4)
    return sorted({climbed, warmup // 4, warmup // 2, 3 * warmup // 4, warmup} - {0})


@dataclass(frozen=True, eq=False)
class Guide:
    """Tables over (vertex, vertex) that send the proposals where the warm-up found contacts.

    closeness: in the tree. promise: high for a pair that some chain has held, and 0 if it is not allowed.
    toward: (vertex, donor) the promise of a donor's recipients near a vertex. reach: of the pairs near one.
    doubt: the running sum of the weights with which pairs flip, high for those that come and go.
    rivalry: the same for two donors that exchange their recipients.
    tries: of each move in a sweep.
    """

    closeness: np.ndarray
    promise: np.ndarray
    toward: np.ndarray
    reach: np.ndarray
    doubt: np.ndarray
    rivalry: np.ndarray
    tries: dict[Move, int]

    @classmethod
    def of(cls, problem: Problem, held: np.ndarray) -> Self:
        """held: (donor, recipient) the share of the recent draws that had each contact."""
        closeness = np.maximum(DECAY**problem.steps, FARTHEST)
        promise = problem.allowed * (np.minimum(10 * held, 1) ** 0.75 + LEAST_PROMISE)
        doubt = problem.allowed * (np.minimum(10 * np.minimum(held, 1 - held), 1) + LEAST_PROMISE / 4)
        busy = np.sqrt(held.sum(1) + LEAST_PROMISE)
        rivalry = np.triu(closeness * np.outer(busy, busy) + held + held.T, 1)
        contacts = int(held.sum()) + 2
        tries = {
            Move.FLIP: int(doubt.sum() / 2.5) + 2,
            Move.SPLIT: 3 * contacts,
            Move.SHIFT: 8 * contacts,
            Move.HAND_OVER: 3 * contacts,
            Move.FORK: 6 * contacts,
            Move.WALK: 1,
            Move.REPEAT: 2 * (problem.repeat is None),
        }
        toward = closeness @ promise.T
        return cls(
            closeness, promise, toward, (toward @ closeness).T, doubt.cumsum(), rivalry.cumsum(), tries
        )

    def tables(self) -> dict[str, np.ndarray]:
        return {name: table for name, table in vars(self).items() if name != "tries"}
