"""A table and its tree, reduced to the numbers that the sampler needs.

Vertices are numbered as in `trees.shape`. A **lineage** is a vertex with the branch above it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from wast_gpu.base.priors import Exponential
from wast_gpu.base.problem import TableProblem

RATES = np.array([0.25, 1.0, 4.0, 1.0])  # of change, in the four classes
CLASSES = ("slow", "middle", "fast", "marginal")
BRANCH_PRIOR, THINNING_PRIOR = Exponential(0.2), Exponential(1.0)
LEVEL_PRIOR = (-5.0, 1.5)  # the mean and sd of h
GAIN_SD, ROOT_GAIN_SD = 0.4, 1.0  # of logit π about h
MISSED_PRIOR, MARGINAL_PRIOR = (1.0, 29.0), (4.0, 4.0)  # Beta
REPEAT_PRIOR = (4.0, 1.5)  # the mean and sd of log B


@dataclass(frozen=True, eq=False)
class Problem(TableProblem):
    """The posterior to be sampled.

    cells: (trait, node) of 0, 1 and unknown, with a 1 in each row.
    parent: (vertex - 1,).
    rooted: False if the root only joins unrelated families, and so has no trait.
    theta: θ, by default log(allowed pairs / nodes). repeat: B, or None if it is inferred.
    distance: (node, node), with geography.
    """

    parent: np.ndarray
    rooted: bool = True
    theta: float | None = None
    loan_mean: float = 0.005
    repeat: float | None = None
    contacts: bool = True
    distance: np.ndarray | None = None

    @property
    def vertices(self) -> int:
        return len(self.parent) + 1

    @property
    def effective_traits(self) -> float:
        """The table's traits, and as many more as the prior on a contact's weight is worth."""
        return self.traits + 1 / self.loan_mean

    @cached_property
    def within(self) -> np.ndarray:
        """(vertex, vertex) whether the second is the first, or descends from it."""
        within = np.eye(self.vertices, dtype=bool)
        for vertex, above in enumerate(self.parent):
            within[above] |= within[vertex]
        return within

    @property
    def members(self) -> np.ndarray:
        """(vertex, node) the nodes of each lineage."""
        return self.within[:, : self.nodes]

    @cached_property
    def steps(self) -> np.ndarray:
        """(vertex, vertex) the number of branches between two vertices."""
        above = self.within.astype(float)
        depth = above.sum(0)
        return (depth[:, None] + depth - 2 * above.T @ above).astype(int)

    @cached_property
    def allowed(self) -> np.ndarray:
        """(donor, recipient) whether the pair may be a contact."""
        return ~(self.within | self.within.T) & self.contacts

    @cached_property
    def gain_sd(self) -> np.ndarray:
        return np.r_[np.full(self.vertices - 1, GAIN_SD), ROOT_GAIN_SD]

    @property
    def usual_theta(self) -> float:
        """θ at the median distance."""
        if self.theta is not None:
            return self.theta
        return float(np.log(max(self.allowed.sum(), self.nodes) / self.nodes))

    @cached_property
    def remoteness(self) -> np.ndarray:
        """(donor, recipient) z - 1, where z is the least distance between their nodes over its median."""
        if self.distance is None or not self.contacts:
            return np.zeros(self.allowed.shape)
        to_nodes = np.array([self.distance[inside].min(0) for inside in self.members])
        least = np.array([to_nodes[:, inside].min(1) for inside in self.members])
        apart = least[self.allowed]
        # The median is 0 when most nodes share one place.
        return least / (np.median(apart) or np.median(apart[apart > 0])) - 1

    def log_odds(self, thinning: float) -> np.ndarray:
        """(donor, recipient) the prior's log odds of a contact."""
        return np.where(self.allowed, -self.usual_theta - thinning * self.remoteness, -np.inf)

    @cached_property
    def slots(self) -> int:
        """The most contacts that a draw holds. The prior is cut off there, far beyond its mass."""
        expected = expit(self.log_odds(3.0)).sum(), expit(self.log_odds(0.0)).sum()
        return int(max(min(self.allowed.sum(), 6 * self.nodes + 2 * max(expected)), 1))
