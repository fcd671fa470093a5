"""The posterior of atlas waves, as the numbers that a sampler needs."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.base.priors import Exponential, Prior, Share
from wast_gpu.base.problem import recording_rule
from wast_gpu.base.settings import INFER, ModelSettings, PriorSettings
from wast_gpu.data.settings import DataSettings
from wast_gpu.data.table import LOST, Table
from wast_gpu.data.text import quote
from wast_gpu.errors import InputError
from wast_gpu.models.atlas.neighbours import distances, edges_of, remoteness
from wast_gpu.network.problem import EdgeProblem

# An edge of rate r is open to a trait of each class with probability exp(-r × this).
RESISTANCE = np.array([0.55, 1.0, 1.8])
CLASSES = len(RESISTANCE)
MIDDLE = 1  # the class that stands alone when classes are off
# The mean and the standard deviation of the normal priors of α and β.
LEVEL = 0.0, 1.0
SLOPE = 0.5, 0.5
SOURCES = Exponential(1.0)
MISSED = Share(9.0)
STRAY = Share(29.0)
PRIORS: dict[str, Prior] = {"sources": SOURCES, "missed": MISSED, "stray": STRAY}


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(EdgeProblem):
    """Its listed pairs are the edges, and its traits are of one type. A parameter that is None is inferred.

    remoteness: (edge,) z, whose mean is 0. An edge's log rate is Normal(α + β z, sd σ).
    spread: σ.
    classes: whether the shares of the classes are inferred. If not, every trait is in the middle class.
    """

    remoteness: np.ndarray
    spread: float = 0.5
    sources: float | None = None
    missed: float | None = None
    stray: float | None = None
    classes: bool = True

    @property
    def edges(self) -> int:
        return self.ends.shape[1]

    @property
    def priors(self) -> dict[str, Prior]:
        """Those of λ, δ and γ, where they are inferred."""
        return {name: prior for name, prior in PRIORS.items() if getattr(self, name) is None}


def build_problem(table: Table, data: DataSettings, model: ModelSettings, prior: PriorSettings) -> Problem:
    """Raises InputError if the settings do not fit the table."""
    for rule in recording_rule(table, data).settings:
        raise InputError(
            f"{rule} has no meaning with model=atlas, which takes every trait that shows a 1. Leave it out."
        )
    if data.types is not None:
        raise InputError("data.types has no meaning with model=atlas, whose traits are of one type.")
    fixed = model.fixed()
    if fixed["missed"] == 0:
        for trait, node in np.argwhere(table.cells == LOST):
            raise InputError(
                f"model.missed=0 rules out a loss, but trait {quote(table.traits[trait])} has an L at "
                f"{quote(table.nodes[node])}."
            )
    ends = edges_of(table)
    distance = distances(table, ends)
    return Problem(
        np.ascontiguousarray(table.cells, np.uint8),
        np.zeros(len(table.traits), np.int64),
        listed=ends,
        remoteness=np.zeros(ends.shape[1]) if distance is None else remoteness(distance),
        spread=prior.spread,
        sources=fixed["sources"],
        missed=fixed["missed"],
        stray=fixed["stray"],
        classes=model.classes == INFER,
    )
