"""The unknowns that wave models share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wast_gpu.sampling.arrays import Arrays
from wast_gpu.sampling.sparse import SparseRows

BLOCK_VALUES = 1 << 20
SPARSE_FROM = 8192  # pairs, or 129 nodes. From here on, a run keeps only the lengths of each draw's edges


@dataclass(eq=False)
class EdgeParameters(Arrays, ABC):
    """A trait has one rate r on all edges, and an edge of length d is open to it with chance exp(-r d)."""

    length: np.ndarray  # (..., pair), inf where there is no edge

    @abstractmethod
    def decays(self) -> tuple[np.ndarray, np.ndarray]:
        """The rates (..., rate) at which strength falls with length, and their shares (..., kind, rate)."""

    def blocks(self, pairs: np.ndarray | None = None) -> Iterator[tuple[np.ndarray, Self]]:
        """Some pairs, by default all, a few at a time, with their draws. So no copy of them all is made."""
        if pairs is None:
            pairs = np.arange(self.length.shape[-1])
        width = max(BLOCK_VALUES * self.length.shape[-1] // max(self.length.size, 1), 1)
        for start in range(0, len(pairs), width):
            block = pairs[start : start + width]
            yield block, replace(self, length=self.length[..., block])

    def strength_by_kind(self) -> np.ndarray:
        """(..., kind, pair) the chance that an edge is open to a trait, and 0 where there is no edge."""
        rates, shares = self.decays()
        return shares @ np.exp(-rates[..., None] * self.length[..., None, :])

    def strength(self, kind: np.ndarray) -> np.ndarray:
        """(..., pair) mean strength over traits whose types are `kind`."""
        if self.length.size > 2 * BLOCK_VALUES and self.length.shape[-1] > 1:
            # Each type and class makes a copy of the lengths.
            return np.concatenate([part.strength(kind) for _, part in self.blocks()], -1)
        by_kind = self.strength_by_kind()
        return np.einsum("...kp,k->...p", by_kind, np.bincount(kind, minlength=by_kind.shape[-2]) / len(kind))

    def any_open(self, pairs: np.ndarray) -> np.ndarray:
        """(..., kind) the chance that at least one of the pairs is open to a trait.

        That is 1 - Π (1 - q) at each rate, averaged over the rates by their shares.
        """
        rates, shares = self.decays()
        shut = np.ones(np.broadcast_shapes(rates.shape, (*self.length.shape[:-1], 1)))
        for _, part in self.blocks(pairs):
            shut *= (1 - np.exp(-rates[..., None] * part.length[..., None, :])).prod(-1)
        return 1 - (shares @ shut[..., None])[..., 0]

    def edge_count(self, pairs: np.ndarray | None = None) -> np.ndarray:
        """(...) how many of some pairs, by default all, are edges."""
        counts = (np.isfinite(part.length).sum(-1) for _, part in self.blocks(pairs))
        return sum(counts, np.zeros(self.length.shape[:-1], int))


@dataclass(eq=False)
class GraphParameters(EdgeParameters):
    """The graph, the shares of the traits that are not waves, and the weight of geography."""

    mu: np.ndarray  # (...), or (..., kind) where each trait type has its own
    inherited: np.ndarray  # (...) φ
    parallel: np.ndarray  # (...) ε
    loss: np.ndarray  # (...) ρ, an inherited trait's chance of being lost at a node
    thinning: np.ndarray  # (...) λ, how fast edges get rarer with distance; 0 without geography
    stretch: np.ndarray  # (...) κ, how fast they get longer with distance; 0 without geography

    def decays(self) -> tuple[np.ndarray, np.ndarray]:
        """Unless a model says otherwise, a trait's rate is its type's μ."""
        return self.mu, np.eye(self.mu.shape[-1])

    def compact(self) -> Self:
        if self.length.shape[-1] < SPARSE_FROM:
            return self
        return replace(self, length=SparseRows.of(self.length, np.inf))  # type: ignore[arg-type]
