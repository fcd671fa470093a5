"""Finding the edges that mix slowest.

They are mostly rivals: weak edges to one island, either of which could have carried hundreds of its traits.
The traits must change over one by one, so such edges need many more visits than the rest.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import csr_array

SLOW_SHARE = 0.06
STRONG = 0.5
FAINT = 0.03  # an edge that is weaker than this is far from being judged


@dataclass(eq=False)
class Watch:
    """Sums over some sweeps' strengths."""

    sweeps: np.ndarray  # ()
    last: np.ndarray  # (chain, edge)
    sums: np.ndarray  # (3, edge) of the strengths, their squares and their squared steps

    @classmethod
    def empty(cls, chains: int, edges: int) -> Self:
        return cls(np.array(0), np.zeros((chains, edges)), np.zeros((3, edges)))

    def add(self, strength: np.ndarray) -> None:
        """strength: (chain, sweep, edge). It is added sweep by sweep, so that no cut changes the rounding."""
        for now in strength.swapaxes(0, 1):
            step = (now - self.last) * (self.sweeps > 0)
            self.sums += np.mean([now, now**2, step**2], 1)
            self.last = now.copy()
            self.sweeps += 1

    def slowest(self, ends: np.ndarray) -> np.ndarray:
        """(edge,) booleans for the slowest edges and their rivals. ends: (2, edge).

        The variance over the squared step is in proportion to the time to forget. A rival shares one end with
        a slow edge, and its other end has a strong edge to that one's.
        """
        mean, square, step = self.sums / max(int(self.sweeps), 1)
        slowness = np.where(mean > FAINT, square - mean**2, 0) / np.maximum(step, np.finfo(float).eps)
        slow = slowness > np.quantile(slowness, 1 - SLOW_SHARE)

        def joining(edges: np.ndarray) -> csr_array:
            one_way = csr_array((edges.astype(int), tuple(ends)), shape=(ends.max() + 1,) * 2)
            return one_way + one_way.T

        paths = joining(slow) @ joining(mean > STRONG)
        return slow | ((paths + paths.T)[ends[0], ends[1]] > 0) & (mean > FAINT) & (mean <= STRONG)
