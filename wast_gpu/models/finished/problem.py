"""The posterior of finished waves, as the numbers that a sampler needs."""

from dataclasses import dataclass, field

import numpy as np

from wast_gpu.base.priors import Prior, Share
from wast_gpu.network.problem import SHARE_PRIORS, GraphProblem

# An edge of length d is open to a trait of each class with probability exp(-μ d × this).
RESISTANCE = np.array([0.4, 1.0, 2.5])
MIDDLE = 1  # the class that stands alone when classes are off
# The second shape of the Beta(1, b) priors of δ and γ.
NOISE_PRIORS = {"missed": 9.0, "stray": 29.0}


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(GraphProblem):
    """A parameter that is None is inferred. Each trait type has its own shares of the classes.

    classes: whether the shares of the classes are inferred. If not, every trait is in the middle class.
    births: whether the births are inferred. If not, they are equal.
    shares_prior, births_prior: the weight of each class and of each node in its Dirichlet prior, at least 1.
    """

    missed: float | None = None
    stray: float | None = None
    classes: bool = True
    births: bool = True
    mu_mean: float = 2.0
    share_priors: dict[str, float] = field(default_factory=lambda: SHARE_PRIORS | NOISE_PRIORS)
    shares_prior: float = 1.0
    births_prior: float = 2.0

    @property
    def priors(self) -> dict[str, Prior]:
        noise = {name: Share(self.share_priors[name]) for name in NOISE_PRIORS if getattr(self, name) is None}
        return super().priors | noise
