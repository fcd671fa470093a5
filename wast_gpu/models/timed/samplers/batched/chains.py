"""The chains' state on the device, and the target that it is drawn from.

A captured step holds the addresses of these tensors, so they are only ever written in place. A number
that each chain has one of is a column, (chain, 1).
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.pairs import pack
from wast_gpu.models.timed.kernels import torch_pass
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.batched.rows import Rows
from wast_gpu.models.timed.samplers.engine import GEOGRAPHY, NUMBERS, SHARES, fields_of, numbers_of
from wast_gpu.models.timed.samplers.tuning import TINY, Move, Tuning
from wast_gpu.models.timed.state import State
from wast_gpu.sampling.torch_device import is_out_of_memory

TUNED = (
    "visit",
    "birth",
    "step",
    "centre",
    "spread",
    "rate_step",
    "mixture",
    "easing",
    "inverse_temperature",
)


class Chains:
    """kernel: like `torch_pass.score`. static: whether no shape may depend on a value."""

    def __init__(
        self, problem: Problem, rows: Rows, dtype: torch.dtype, kernel: Callable[..., Tensor], static: bool
    ) -> None:
        self.problem, self.dtype, self.kernel, self.static = problem, dtype, kernel, static
        self.count, self.device = len(rows.kind), rows.kind.device
        count, pairs, kinds, zeros = self.count, problem.pairs, len(problem.kinds), self.zeros

        self.ends = torch.tensor(problem.ends.T.copy()).to(self.device)
        self.nodes, self.pairs = (torch.arange(size, device=self.device) for size in (problem.nodes, pairs))
        self.age = torch.tensor(problem.age, dtype=dtype).to(self.device)
        distance = np.ones(pairs) if problem.distance is None else problem.distance
        self.remoteness = torch.tensor(distance - 1.0, dtype=torch.float64).to(self.device)
        self.theta = torch.tensor(problem.thetas).to(self.device)
        means = [getattr(problem.priors.get(name), "mean", np.nan) for name in GEOGRAPHY]
        self.geography_mean = torch.tensor(means, dtype=torch.float64).to(self.device)

        # The state. Where there is no edge, a pattern's entry means nothing.
        self.length = zeros(count, pairs)
        self.mu, self.nu, self.horizon = zeros(3, count, kinds)
        self.shares, self.geography = zeros(count, len(SHARES)), zeros(count, len(GEOGRAPHY))
        self.seat(rows, zeros(count, rows.traits, pairs, dtype=torch.bool), zeros(count, rows.traits).long())

        # The tuning.
        self.visit, self.birth = zeros(2, pairs).long()
        self.step, self.centre, self.spread = zeros(3, pairs)
        self.rate_step, self.walk, self.heat = zeros(2, kinds), zeros(3), zeros(count, 1)
        self.mixture, self.easing, self.inverse_temperature = zeros(dtype=torch.bool), zeros(), zeros()

        # The move counts.
        self.moves, self.lengths = zeros(count, len(Move), 2).long(), zeros(count, pairs, 2).long()
        self.rates, self.room = zeros(count, 2, kinds, 2).long(), zeros(count, 2).long()

        budget = torch_pass.CPU_BUDGET if self.device.type == "cpu" else torch_pass.GPU_BUDGET
        self.part = max(1, budget // (3 * dtype.itemsize * count * problem.nodes**2))  # traits at a time

    def zeros(self, *shape: int, dtype: torch.dtype = torch.float64) -> Tensor:
        return torch.zeros(shape, dtype=dtype, device=self.device)

    def seat(self, rows: Rows, opened: Tensor, source: Tensor) -> None:
        """Takes other traits, with patterns (chain, trait, pair) and sources. No capture survives it."""
        self.rows, self.opened, self.source = rows, opened, source
        self.proposed = torch.zeros_like(opened)
        self.score, self.weight, self.floor = self.zeros(3, *source.shape)
        self.salt = self.zeros(*source.shape, dtype=torch.int32)

    def load(self, state: State) -> None:
        """Patterns cross to and from the device packed, so that the host never holds a byte for each pair."""
        self._write(numbers_of(state) | {"source": state.source})
        packed = torch.tensor(np.ascontiguousarray(state.pattern)).to(self.device)
        for bit in range(8):
            opened = self.opened[..., bit::8]
            opened.copy_(packed[..., : opened.shape[2]] & (1 << bit))

    def tune(self, tuning: Tuning, heat: np.ndarray) -> None:
        self._write({name: getattr(tuning, name) for name in TUNED} | {"heat": heat[:, None]})

    def _write(self, arrays: dict[str, np.ndarray]) -> None:
        for name, array in arrays.items():
            getattr(self, name).copy_(torch.from_numpy(np.array(array)))

    def numbers(self) -> list[Tensor]:
        return [getattr(self, name) for name in NUMBERS]

    def state(self) -> State:
        numbers = fields_of(self.problem, to_host(torch.cat(self.numbers(), 1)))
        packed = self.zeros(*self.source.shape, -(-self.problem.pairs // 8), dtype=torch.uint8)
        for bit in range(8):
            opened = self.opened[..., bit::8]
            packed[..., : opened.shape[2]].add_(opened, alpha=1 << bit)
        pattern = packed.cpu().numpy()
        pattern &= pack(np.isfinite(numbers["length"]))[:, None]
        return State(**numbers, pattern=pattern, source=to_host(self.source).astype(np.int32))

    def by_trait(self, values: Tensor, traits: slice = slice(None)) -> Tensor:
        """(chain, kind, ...) as (chain, trait, ...). A lone kind is left to broadcast."""
        if values.shape[1] == 1:
            return values
        kind = self.rows.kind[:, traits]
        return values.take_along_dim(kind.view(*kind.shape, *[1] * (values.dim() - 2)), 1)

    def rescore(self, wanted: Tensor | None = None, **changes: Tensor) -> Tensor:
        """(chain, trait) I / K with some of length, opened, source, nu and horizon changed.

        wanted: broadcasts to (chain, trait). A CPU leaves the other scores as they are.
        """
        length, opened, source, nu, horizon = (
            changes.get(name, getattr(self, name)) for name in ("length", "opened", "source", "nu", "horizon")
        )
        length, cells = length.to(self.dtype), self.rows.cells
        nu, horizon = self.by_trait(nu), self.by_trait(horizon)
        if self.static or (wanted is None and not self.rows.padded):
            inputs = (cells, length, opened[:, :, None], source[..., None], nu, horizon)
            return self.kernel(*inputs, self.age, static=self.static)[..., 0]
        index = (self.rows.real if wanted is None else wanted & self.rows.real).nonzero(as_tuple=True)
        cells, opened, source, nu, horizon = (
            x.expand(*source.shape, *x.shape[2:])[index][:, None]
            for x in (cells, opened, source, nu, horizon)
        )
        inputs = (cells, length[index[0]], opened[:, :, None], source[..., None], nu, horizon)
        return self.score.index_put(index, self.kernel(*inputs, self.age, static=False)[:, 0, 0])

    def mix(self, shares: Tensor) -> tuple[Tensor, Tensor]:
        """(chain, trait) weights and floors, from the shares (chain, 3) and the heat."""
        rows, loss = self.rows, shares[:, 2:]
        parallel, inherited = (shares[:, :2] * self.mixture).split(1, 1)
        others = self.heat * (1 - parallel)
        kept = others * inherited / (1 - loss**self.problem.nodes)
        floor = (self.heat * parallel * rows.scatter).addcmul(1 - self.heat, rows.guess) + TINY
        floor = floor.addcmul(kept, loss**rows.zeros * (1 - loss) ** rows.ones)
        return others * (1 - inherited) * rows.real, torch.where(rows.real, floor, 1)

    def value(self, score: Tensor) -> Tensor:
        """(..., chain, trait) each trait's factor in the target: weight × score + floor."""
        return torch.addcmul(self.floor, self.weight, score)

    def log_value(self, score: Tensor) -> Tensor:
        """(..., chain, 1) summed over the traits."""
        return self.value(score).log_().sum(-1, keepdim=True)

    def in_parts(self, work: Callable[[slice], None]) -> None:
        """Works through the traits, in parts that shrink when memory runs out. A part may be begun twice."""
        start = 0
        while start < self.rows.traits:
            try:
                work(slice(start, start + self.part))
                start += self.part
            except RuntimeError as error:
                if self.part == 1 or not is_out_of_memory(error):
                    raise
                self.part = max(1, min(self.part, self.rows.traits) // 2)

    def count_move(self, move: Move, tried: Tensor | int, accepted: Tensor) -> None:
        """accepted: (chain, any) booleans. tried: one number, or (chain,)."""
        self.moves[:, move, 0].add_(tried)
        self.moves[:, move, 1].add_(accepted.sum(1))


def assign(target: Tensor, chosen: Tensor, values: Tensor) -> None:
    """Writes the values where chosen."""
    torch.where(chosen, values, target, out=target)


def to_host(tensor: Tensor) -> np.ndarray:
    return tensor.to("cpu", copy=True).numpy()
