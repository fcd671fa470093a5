"""A table and the tree model, reduced to the numbers that the sampler needs."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.base.priors import Exponential, Share
from wast_gpu.base.problem import TableProblem
from wast_gpu.data.table import ABSENT, LOST

RATES = (0.25, 1.0, 4.0)  # of loss, in the three classes
MIDDLE_CLASS = (0.0, 1.0, 0.0)
NOISE = {"missed": Share(9.0), "stray": Share(29.0), "parallel": Share(19.0)}
BRANCH_PRIOR, STEM_PRIOR = Exponential(0.2), Exponential(1.0)
SHORTEST, LONGEST = 1e-100, 1e6  # branches; the prior has no mass to speak of beyond


def plain(cells: np.ndarray) -> np.ndarray:
    """The cells as the tree reads them: L and N are 0."""
    return np.where(cells >= LOST, ABSENT, cells).astype(np.uint8)


@dataclass(frozen=True, eq=False)
class Problem(TableProblem):
    """The posterior to be sampled. A parameter that is None is inferred.

    cells: (trait, node) of 0, 1 and unknown, with a 1 in each row.
    classes: whether traits have three rates of loss, with inferred shares, or the middle one alone.
    """

    missed: float | None = None
    stray: float | None = None
    parallel: float | None = None
    classes: bool = True
    branch_prior: Exponential = BRANCH_PRIOR
    stem_prior: Exponential = STEM_PRIOR

    @property
    def branches(self) -> int:
        return 2 * self.nodes - 2

    @property
    def inferred_noise(self) -> list[str]:
        return [name for name in NOISE if getattr(self, name) is None]
