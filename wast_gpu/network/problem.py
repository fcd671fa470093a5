"""The part of a problem that both wave models have."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from wast_gpu.base.pairs import pair_ends, square
from wast_gpu.base.priors import Exponential, Prior, Share
from wast_gpu.base.problem import TableProblem

# The second shape of each share's Beta(1, b) prior.
SHARE_PRIORS = {"parallel": 19.0, "inherited": 1.0, "loss": 10.0}
# ρ's prior mean, which it keeps when no trait is inherited.
USUAL_LOSS = 1 / (1 + SHARE_PRIORS["loss"])


@dataclass(frozen=True, eq=False)
class GraphProblem(TableProblem):
    """The posterior to be sampled. A parameter that is None is inferred.

    kind: (trait,) index into `kinds`, the trait types.
    distance: (pair,) distance over the median distance, when geography is in the prior.
    length_max: makes lengths uniform on (0, length_max) instead of exponential. Geography stretches
        it as it does the mean.
    time_unit: the model's unit of length and time, in the user's unit.
    """

    kind: np.ndarray
    _: KW_ONLY
    kinds: tuple[str, ...] = ("all",)
    time_unit: float = 1.0
    distance: np.ndarray | None = None
    mu: float | None = None
    inherited: float | None = None
    parallel: float | None = None
    theta: float = 0.5
    length_mean: float = 1.0
    length_max: float | None = None
    mu_mean: float = 0.3
    share_priors: dict[str, float] = field(default_factory=SHARE_PRIORS.copy)

    @property
    def pairs(self) -> int:
        return self.nodes * (self.nodes - 1) // 2

    @property
    def ends(self) -> np.ndarray:
        """(2, pair) nodes of each pair."""
        return pair_ends(self.nodes)

    @property
    def kind_shares(self) -> np.ndarray:
        """(kind,) each type's share of the traits."""
        return np.bincount(self.kind, minlength=len(self.kinds)) / self.traits

    square = staticmethod(square)

    @property
    def mixed(self) -> bool:
        """Whether some traits may be inherited or parallel."""
        return self.inherited != 0 or self.parallel != 0

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior of each number that is inferred, by its field in the draws."""
        priors: dict[str, Prior] = {"mu": Exponential(self.mu_mean)} if self.mu is None else {}
        if self.distance is not None:
            priors |= {"thinning": Exponential(1), "stretch": Exponential(1)}
        free = {"parallel": self.parallel is None, "inherited": self.inherited is None}
        free["loss"] = self.inherited != 0
        return priors | {name: Share(self.share_priors[name]) for name in free if free[name]}
