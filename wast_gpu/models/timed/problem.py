"""The posterior of timed waves, as the numbers that a sampler needs."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.base.priors import Exponential, Prior
from wast_gpu.network.problem import GraphProblem


@dataclass(frozen=True, eq=False)
class Problem(GraphProblem):
    """age: (node,) how long before the present each node was recorded, in units of `time_unit`, the oldest
    age. With dated nodes, T's prior is cut to T > 1.
    """

    age: np.ndarray
    nu: float | None = None
    horizon: float | None = None
    nu_mean: float = 0.1
    horizon_mean: float = 5.0

    @property
    def dated(self) -> bool:
        return bool(self.age.any())

    @property
    def free_unit(self) -> bool:
        """Whether only the priors fix the unit of time."""
        return self.mu is None and self.nu is None and self.horizon in (None, np.inf) and not self.dated

    @property
    def priors(self) -> dict[str, Prior]:
        rates = {"mu": Exponential(self.mu_mean), "nu": Exponential(self.nu_mean)}
        rates["horizon"] = Exponential(self.horizon_mean, float(self.dated))
        return {name: rates[name] for name in rates if getattr(self, name) is None} | super().priors


def inferred(problem: Problem) -> tuple[str, ...]:
    """The keys of `problem.priors`, in the order in which a sampler moves them."""
    order = ("mu", "nu", "horizon", "inherited", "parallel", "loss", "thinning", "stretch")
    return tuple(sorted(problem.priors, key=order.index))
