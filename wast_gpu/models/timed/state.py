"""The unknowns of timed waves."""

from dataclasses import dataclass

import numpy as np

from wast_gpu.base.pairs import unpack
from wast_gpu.network.state import GraphParameters


@dataclass(eq=False)
class Parameters(GraphParameters):
    """The graph and the rates. Each trait type has its own μ, ν and T."""

    nu: np.ndarray  # (..., kind)
    horizon: np.ndarray  # (..., kind), may be inf

    def strength_by_kind(self) -> np.ndarray:
        """(..., kind, pair) exp(-μ d)."""
        return np.exp(-self.mu[..., None] * self.length[..., None, :])


@dataclass(eq=False)
class Draws(Parameters):
    """Parameters along (chain, draw)."""

    log_score: np.ndarray  # (...) sum over traits of log(w × score + floor)


@dataclass(eq=False)
class State(Parameters):
    """Parameters with a pattern and a source for each trait."""

    pattern: np.ndarray  # (..., trait, ⌈pair / 8⌉) open edges, from `pack`; shut where there is no edge
    source: np.ndarray  # (..., trait)

    def opened(self) -> np.ndarray:
        """(..., trait, pair) booleans."""
        return unpack(self.pattern, self.length.shape[-1])
