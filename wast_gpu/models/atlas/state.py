"""The unknowns of atlas waves."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.models.atlas.problem import RESISTANCE
from wast_gpu.network.state import EdgeParameters


@dataclass(eq=False)
class Parameters(EdgeParameters):
    """What holds for all traits. An edge's `length` is its rate r."""

    shares: np.ndarray  # (..., class) w
    level: np.ndarray  # (...) α, the mean log rate
    slope: np.ndarray  # (...) β, how the log rate rises with the log distance
    sources: np.ndarray  # (...) λ, the rate of a trait's sources
    missed: np.ndarray  # (...) δ, the chance that a node in the reach shows a 0
    stray: np.ndarray  # (...) γ, the chance that a node outside it shows a 1

    def strength_by_class(self) -> np.ndarray:
        """(..., class, edge) exp(-m r)."""
        return np.exp(-RESISTANCE[:, None] * self.length[..., None, :])

    def decays(self) -> tuple[np.ndarray, np.ndarray]:
        return np.broadcast_to(RESISTANCE, self.shares.shape), self.shares[..., None, :]


@dataclass(eq=False)
class Draws(Parameters):
    """Parameters along (chain, draw)."""

    log_score: np.ndarray  # (...) the sum over traits of log F, the chance of the cells given the reach


@dataclass(eq=False)
class State(Parameters):
    """Parameters with a class and a reach for each trait."""

    grade: np.ndarray  # (..., trait) the class, as an index into RESISTANCE
    reach: np.ndarray  # (..., trait, ⌈node / 8⌉) bits, lowest first

    def reached(self, nodes: int) -> np.ndarray:
        """(..., trait, node) booleans."""
        return np.unpackbits(self.reach, axis=-1, count=nodes, bitorder="little").view(bool)


@dataclass(eq=False)
class Chains(Parameters):
    """All that a sampler needs to go on. A row has one bit for each trait, in words of 32, lowest first.

    The traits are in the order of `Plan.order`. Edges outside a trait's reach are summed out, and have a 0.
    """

    grade: np.ndarray  # (chain, trait)
    reach: np.ndarray  # (chain, node, word)
    source: np.ndarray  # (chain, node, word)
    opened: np.ndarray  # (chain, edge, word)
