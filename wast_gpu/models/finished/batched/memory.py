"""What the plain sweep and its kernels both keep on the device."""

from abc import ABC, abstractmethod

import numpy as np
import torch
from torch import Tensor

from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.rows import Rows
from wast_gpu.models.finished.problem import Problem
from wast_gpu.network.floor import log_parallel


class Memory(ABC):
    """The chains' parameters, and what steers their sweep. A back end adds its own layout of the traits."""

    def __init__(self, problem: Problem, keys: np.ndarray, device: torch.device) -> None:
        self.problem, self.device, self.count = problem, device, len(keys)
        self.keys, self.ends = self.put(keys), self.put(problem.ends)
        distance = np.ones(problem.pairs) if problem.distance is None else problem.distance
        self.remoteness = self.put(distance - 1.0)
        self.theta = self.put(problem.thetas)
        width = rules.BIRTHS + problem.nodes + rules.CLASSES * len(problem.kinds) + problem.pairs
        self.parameters = self.put(np.zeros((self.count, width)))
        # Without all the rows that a rule rejected only the traits may move, which is still exact.
        self.frozen = self.put(np.zeros(self.count, bool))
        self.move_counts = self.put(
            np.zeros((self.count, len(rules.MOVES), 2), np.int64)
        )  # tried and accepted

    def put(self, array: np.ndarray, dtype: torch.dtype | None = None) -> Tensor:
        """A contiguous copy on the device."""
        return torch.tensor(np.ascontiguousarray(array), dtype=dtype).to(self.device)

    def follow(self, plan: rules.Plan) -> None:
        self.plan, self.tables, self.constants = plan, self.put(plan.tables), self.put(plan.constants)

    def seat(self, rows: Rows) -> None:
        """Takes these traits in place of those that it held."""
        self.scatter = self.put(log_parallel(rows.cells).clip(rules.IMPOSSIBLE))  # log g
        self.source, self.grade = (self.put(array, torch.int64) for array in (rows.source, rows.grade))

    @abstractmethod
    def patterns(self, traits: int) -> np.ndarray:
        """(chain, trait, ⌈pair / 8⌉) of the first traits, packed as in State."""

    @abstractmethod
    def sweep(self, number: int) -> None: ...


def to_host(tensor: Tensor) -> np.ndarray:
    return tensor.to("cpu", copy=True).numpy()
