"""The part of a problem that wave models share: their pairs, and the prior of a graph on them."""

from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from wast_gpu.base.pairs import pair_ends
from wast_gpu.base.priors import Exponential, Prior, Share
from wast_gpu.base.problem import TableProblem

# The second shape of each share's Beta(1, b) prior.
SHARE_PRIORS = {"parallel": 19.0, "inherited": 1.0, "loss": 10.0}
# ρ's prior mean, which it keeps when no trait is inherited.
USUAL_LOSS = 1 / (1 + SHARE_PRIORS["loss"])


@dataclass(frozen=True, eq=False)
class EdgeProblem(TableProblem):
    """A table, and the pairs of its nodes that may be edges. Every array over pairs follows `ends`.

    kind: (trait,) index into `kinds`, the trait types.
    time_unit: the model's unit of length and time, in the user's unit.
    listed: (2, pair) the only pairs that may be edges, each once and with its lower node first. By default
        they are all pairs, in the order of `base.pairs`.
    """

    kind: np.ndarray
    _: KW_ONLY
    kinds: tuple[str, ...] = ("all",)
    time_unit: float = 1.0
    listed: np.ndarray | None = None

    @property
    def pairs(self) -> int:
        return self.nodes * (self.nodes - 1) // 2 if self.listed is None else self.listed.shape[1]

    @property
    def ends(self) -> np.ndarray:
        return pair_ends(self.nodes) if self.listed is None else self.listed

    @cached_property
    def pair_number(self) -> np.ndarray:
        """(node, node) where each pair stands in `ends`, and -1 for any other two nodes."""
        return self.square(np.arange(1, self.pairs + 1, dtype=np.int32)) - 1

    def between(self, one: Any, other: Any) -> np.ndarray:
        """The numbers of the pairs that lead from a list of nodes to another list."""
        numbers = self.pair_number[np.ix_(one, other)]
        return numbers[numbers >= 0]

    def square(self, values: np.ndarray) -> np.ndarray:
        """(..., node, node) symmetric matrices from (..., pair), with 0 where there is no pair."""
        first, second = self.ends
        matrix = np.zeros((*values.shape[:-1], self.nodes, self.nodes), values.dtype)
        matrix[..., first, second] = matrix[..., second, first] = values
        return matrix

    @property
    def kind_shares(self) -> np.ndarray:
        """(kind,) each type's share of the traits."""
        return np.bincount(self.kind, minlength=len(self.kinds)) / self.traits

    def part(self, traits: np.ndarray) -> Self:
        return replace(self, cells=self.cells[traits], kind=self.kind[traits])


@dataclass(frozen=True, eq=False)
class GraphProblem(EdgeProblem):
    """The posterior of a graph whose edges are inferred. So is a parameter that is None.

    distance: (pair,) distance over the median distance, when geography is in the prior.
    allowed: (pair,) which pairs may be edges, if not all may. The others keep their places in every array.
    length_max: makes lengths uniform on (0, length_max) instead of exponential. Geography stretches
        it as it does the mean.
    """

    _: KW_ONLY
    distance: np.ndarray | None = None
    allowed: np.ndarray | None = None
    mu: float | None = None
    inherited: float | None = None
    parallel: float | None = None
    theta: float = 0.5
    length_mean: float = 1.0
    length_max: float | None = None
    mu_mean: float = 0.3
    share_priors: dict[str, float] = field(default_factory=SHARE_PRIORS.copy)

    @property
    def may_join(self) -> np.ndarray:
        """(pair,) whether the pair may be an edge."""
        return np.ones(self.pairs, bool) if self.allowed is None else self.allowed

    @property
    def thetas(self) -> np.ndarray:
        """(pair,) θ, and inf where there may be no edge. So no sampler needs a rule of its own for routes."""
        return np.where(self.may_join, float(self.theta), np.inf)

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
