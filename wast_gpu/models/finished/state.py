"""The unknowns of finished waves."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.base.pairs import unpack
from wast_gpu.models.finished.problem import RESISTANCE
from wast_gpu.network.state import GraphParameters


@dataclass(eq=False)
class Parameters(GraphParameters):
    """The graph, and the shares and chances that hold for all traits. All trait types have one μ: (...)."""

    shares: np.ndarray  # (..., kind, class) w
    births: np.ndarray  # (..., node) π
    missed: np.ndarray  # (...) δ, the chance that a node in the reach shows a 0
    stray: np.ndarray  # (...) γ, the chance that a node outside it shows a 1

    def strength_by_class(self) -> np.ndarray:
        """(..., class, pair) exp(-μ d m), which is 0 where there is no edge."""
        return np.exp(-np.multiply.outer(self.mu, RESISTANCE)[..., None] * self.length[..., None, :])

    def strength_by_kind(self) -> np.ndarray:
        """(..., kind, pair) Σ w exp(-μ d m) over the classes."""
        return self.shares @ self.strength_by_class()

    def decays(self) -> tuple[np.ndarray, np.ndarray]:
        return np.multiply.outer(self.mu, RESISTANCE), self.shares


@dataclass(eq=False)
class Draws(Parameters):
    """Parameters along (chain, draw)."""

    log_score: np.ndarray  # (...) sum over traits of log((1 - ε)(1 - φ) × n π_source × F / K + floor)


@dataclass(eq=False)
class State(Parameters):
    """Parameters with a pattern, a source and a class for each trait."""

    pattern: np.ndarray  # (..., trait, ⌈pair / 8⌉) open edges, from `pack`; shut where there is no edge
    source: np.ndarray  # (..., trait)
    grade: np.ndarray  # (..., trait) the class, as an index into RESISTANCE

    def opened(self) -> np.ndarray:
        """(..., trait, pair) booleans."""
        return unpack(self.pattern, self.length.shape[-1])
