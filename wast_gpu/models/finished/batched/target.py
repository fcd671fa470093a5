"""The chains' state in plain tensors, and the target that it is drawn from.

A trait's value is its factor in the target: (1 - ε)(1 - φ) × n π_source × F / K + floor. A number that each
chain has one of is a column, (chain, 1).
"""

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.pairs import pack, square, unpack
from wast_gpu.data.table import LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.memory import Memory, to_host
from wast_gpu.models.finished.batched.rows import EMPTY, Rows
from wast_gpu.models.finished.problem import RESISTANCE, Problem
from wast_gpu.models.finished.reach import components
from wast_gpu.sampling.torch_streams import fold, uniform


class Target(Memory):
    def __init__(self, problem: Problem, keys: np.ndarray, device: torch.device) -> None:
        super().__init__(problem, keys, device)
        sizes = rules.LOG_SCORE, 1, problem.nodes, rules.CLASSES * len(problem.kinds), problem.pairs
        self.scalars, self.log_score, self.births, shares, self.length = self.parameters.split(sizes, 1)
        self.shares = shares.unflatten(1, (-1, rules.CLASSES))
        self.pair, self.resistance = self.put(square(np.arange(problem.pairs))), self.put(RESISTANCE)
        self.chain, self.node = self.numbers(self.count), self.numbers(problem.nodes)

    def numbers(self, count: int) -> Tensor:
        return torch.arange(count, device=self.device)

    def seat(self, rows: Rows) -> None:
        super().seat(rows)
        cells, self.trait = self.put(rows.cells), self.numbers(rows.kind.shape[1])
        self.kind, self.live = self.put(rows.kind.clip(0), torch.int64), self.put(rows.kind != EMPTY)
        self.opened = self.put(unpack(rows.pattern, self.problem.pairs))  # (chain, trait, pair)
        zero = (cells != PRESENT) & (cells != UNKNOWN)
        # (chain, trait, node, 5) what a node adds to a reach's counts: itself, a 1, any 0, an L and an N.
        marks = torch.ones_like(zero), cells == PRESENT, zero, cells == LOST, cells == NEVER
        self.marks = torch.stack(marks, -1).double()
        self.totals = self.marks.sum(2, keepdim=True)

    def patterns(self, traits: int) -> np.ndarray:
        return pack(to_host(self.opened[:, :traits]))

    def scalar(self, which: int, scalars: Tensor | None = None) -> Tensor:
        return (self.scalars if scalars is None else scalars)[:, which, None]

    def trait_keys(self, key: Tensor, use: int) -> Tensor:
        """(chain, trait, 1)."""
        return fold(fold(key, use), self.trait)[..., None]

    def by_class(self, values: Tensor) -> Tensor:
        """(chain, trait, ...) the values (chain, class, ...) of each trait's class."""
        rows = (rules.CLASSES * self.chain[:, None] + self.grade).flatten()
        return values.flatten(0, 1).index_select(0, rows).unflatten(0, self.grade.shape)

    def edges(self) -> Tensor:
        """(chain, edge) each chain's edges in order, padded with pairs that have none."""
        absent = self.length.isinf()
        return absent.byte().argsort(dim=1, stable=True)[:, : int((~absent).sum(1).max())]

    def labels(self) -> Tensor:
        """(chain, trait, node) the lowest node of each node's component."""
        edges = self.edges()[:, None]
        return components(self.opened.take_along_dim(edges, 2), self.ends[:, edges], self.problem.nodes)

    def reach(self, label: Tensor) -> Tensor:
        """(chain, trait, node) booleans."""
        return label == label.gather(2, self.source[..., None])

    def counts(self, reach: Tensor) -> Tensor:
        """(chain, trait, 1, 5) sums of `marks`."""
        return reach.double()[:, :, None] @ self.marks

    def log_fit(self, counts: Tensor, scalars: Tensor | None = None) -> Tensor:
        """(chain, trait, reach) log of F / K, from counts (chain, trait, reach, 5)."""
        missed, stray = (self.scalar(which, scalars)[..., None] for which in (rules.MISSED, rules.STRAY))
        size, ones, zeros, _, never = counts.unbind(-1)
        others, ones_beyond, zeros_beyond, lost_beyond, _ = (self.totals - counts).unbind(-1)
        log_missed, log_clean = log(missed), log(1 - stray)
        fit = (
            ones * log(1 - missed) + zeros * log_missed + ones_beyond * log(stray) + zeros_beyond * log_clean
        )
        fit = fit + (never + lost_beyond) * rules.IMPOSSIBLE
        recorded = 1 - (size * log_missed + others * log_clean).exp()
        return fit - log(recorded)

    def log_wave(self, counts: Tensor, scalars: Tensor | None = None) -> Tensor:
        """The same, of (1 - ε)(1 - φ) n F / K."""
        share = (1 - self.scalar(rules.PARALLEL, scalars)) * (1 - self.scalar(rules.INHERITED, scalars))
        return self.log_fit(counts, scalars) + log(share * self.problem.nodes)[..., None]

    def log_source_wave(self, reach: Tensor, scalars: Tensor | None = None) -> Tensor:
        """(chain, trait) the log value without the floor."""
        return self.log_wave(self.counts(reach), scalars)[..., 0] + log(self.births.gather(1, self.source))

    def log_floor(self, scalars: Tensor | None = None) -> Tensor:
        """(chain, trait) log of ε g + (1 - ε) φ h, or -inf where there is no floor."""
        inherited, parallel, loss = (
            self.scalar(which, scalars) for which in (rules.INHERITED, rules.PARALLEL, rules.LOSS)
        )
        _, ones, zeros, _, never = self.totals[:, :, 0].unbind(-1)
        kept = ((1 - parallel) * inherited / (1 - loss**self.problem.nodes)).log()
        kept = torch.where(never > 0, -torch.inf, kept + zeros * log(loss) + ones * log(1 - loss))
        return torch.logaddexp(kept, parallel.log() + self.scatter)

    def log_value(self, reach: Tensor, scalars: Tensor | None = None) -> Tensor:
        """(chain, trait), and 0 where a place holds no trait."""
        wave = self.log_source_wave(reach, scalars)
        return torch.where(self.live, torch.logaddexp(wave, self.log_floor(scalars)), 0)

    def pair_prior(self, pair: Tensor | slice, scalars: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """θ, and the mean or the bound of the length, of (chain, any) pairs or of a slice of them all."""
        remoteness = self.remoteness[pair]
        theta = self.theta[pair] + self.scalar(rules.THINNING, scalars) * remoteness
        stretch = (self.scalar(rules.STRETCH, scalars) * remoteness).clamp(max=600)
        return theta, self.constants[rules.LENGTH] * stretch.exp()

    def count_move(self, move: int, tried: Tensor, accepted: Tensor) -> None:
        self.move_counts[:, move] += torch.cat([tried, accepted], 1)


def log(x: Tensor) -> Tensor:
    return torch.where(x > 0, x.log(), rules.IMPOSSIBLE)


def gumbel(key: Tensor) -> Tensor:
    """The greatest of some log weights, each plus one of these, is a draw in proportion to the weights."""
    return -(-uniform(key).log()).log()
