"""What the moves need to know of each trait's row."""

import numpy as np
import torch
from torch import Tensor

from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT
from wast_gpu.models.timed.problem import Problem
from wast_gpu.network.floor import log_parallel

MULTIPLE = 16  # Triton makes other machine code for a size that is a multiple of this


class Rows:
    """From cells (chain or 1, trait, node) and kind (chain or 1, trait).

    real: (chain, trait), when some rows only pad the chains to one number of traits.
    """

    def __init__(
        self,
        problem: Problem,
        cells: np.ndarray,
        kind: np.ndarray,
        chains: int,
        device: torch.device,
        real: np.ndarray | None = None,
    ) -> None:
        def shared(values: np.ndarray, dtype: torch.dtype | None = None) -> Tensor:
            return torch.tensor(values, dtype=dtype).to(device).expand(chains, *values.shape[1:])

        self.traits, self.padded = cells.shape[1], real is not None
        self.cells, self.kind = shared(cells), shared(kind, torch.int64)
        self.real = shared(np.ones(kind.shape, bool) if real is None else real)
        # (chain, kind, trait)
        self.of_kind = shared(kind[:, None] == np.arange(len(problem.kinds))[:, None])

        # The isogloss is the line around the nodes that the trait must have reached.
        inside, (a, b) = (cells == PRESENT) | (cells == LOST), problem.ends
        self.inside, self.size = shared(inside), shared(inside.sum(-1))
        self.members = shared(np.argsort(~inside, axis=-1, kind="stable"))
        self.crosses = shared(inside[..., a] != inside[..., b])

        self.scatter = shared(np.exp(log_parallel(cells)))
        self.guess = self.scatter.clone()
        self.ones = shared((cells == PRESENT).sum(-1), torch.float64)
        # ρ to an infinite power is 0: a row with an N cannot be inherited.
        zeros = ((cells == ABSENT) | (cells == LOST)).sum(-1)
        self.zeros = shared(np.where((cells == NEVER).any(-1), np.inf, zeros))
