"""The chains as the kernels hold them, and the four launches of a sweep."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from wast_gpu.base.pairs import pack, unpack
from wast_gpu.data.table import LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.memory import Memory, to_host
from wast_gpu.models.finished.batched.rows import Rows
from wast_gpu.models.finished.kernels.layout import Arrays, words
from wast_gpu.models.finished.problem import Problem

WARPS = 8
THREADS = 32 * WARPS
# One stage, because no load may be moved ahead of the barrier that guards it. Left to itself, the assembler
# spills registers so that two blocks fit on a multiprocessor, but a chain's time is what counts.
OPTIONS = {"num_warps": WARPS, "num_stages": 1, "maxnreg": 255, "enable_fp_fusion": True}


class Launch(NamedTuple):
    kernel: Any
    arguments: tuple[Any, ...]
    constants: dict[str, Any]


def _neighbours(problem: Problem, packed: np.ndarray, width: int) -> np.ndarray:
    """(node, trait, word) from one chain's patterns, as State packs them."""
    found = np.zeros((problem.nodes, len(packed), width), np.uint32)
    for pair in np.flatnonzero(unpack(np.bitwise_or.reduce(packed, 0), problem.pairs)):
        opened = (packed[:, pair >> 3] >> np.uint8(pair & 7) & 1).astype(np.uint32)
        for a, b in (problem.ends[:, pair], problem.ends[::-1, pair]):
            found[a, :, b >> 5] |= opened << np.uint32(b & 31)
    return found


class FusedChains(Memory):
    def __init__(self, problem: Problem, keys: np.ndarray, device: torch.device, precision: str) -> None:
        super().__init__(problem, keys, device)
        self.precision = precision
        self.words = words(problem.nodes)
        # A search waits for memory, so a thread follows two traits at once where its registers allow.
        two_at_once = problem.traits > THREADS and precision == "float32" and self.words <= 2
        self.tile = 2 * THREADS if two_at_once else THREADS
        self.marked = False  # whether any cell so far has been an L or an N

    def _zeros(self, *shape: int, dtype: torch.dtype = torch.int32) -> Tensor:
        return torch.zeros((self.count, *shape), dtype=dtype, device=self.device)

    def seat(self, rows: Rows) -> None:
        super().seat(rows)
        problem, zeros = self.problem, self._zeros
        self.traits = traits = rows.kind.shape[1]
        self._seat_cells(rows)

        # The patterns are most of the memory. So the old ones go first, and the host holds one chain's.
        self.pattern = self.tried = zeros(0)
        self.pattern = zeros(problem.nodes, traits, self.words)
        self.tried = torch.zeros_like(self.pattern)
        for own, packed in zip(self.pattern, rows.pattern, strict=True):
            own.copy_(torch.from_numpy(_neighbours(problem, packed, self.words).view(np.int32)))

        real = getattr(torch, self.precision)
        self.reach = zeros(traits, self.words)
        self.floor = zeros(traits, dtype=real)
        self.joined = zeros(2, traits, self.words)
        self.gain = zeros(2, traits, dtype=real)
        self.listed_gain = zeros(traits, dtype=real)
        self.listed_grade = zeros(traits)
        self.weights = zeros(2, rules.CLASSES, traits, dtype=real)
        self.edges = zeros(2, problem.pairs)
        self.counts = zeros(problem.nodes + rules.CLASSES * len(problem.kinds))

    def _seat_cells(self, rows: Rows) -> None:
        one, lost, never = (rows.cells == cell for cell in (PRESENT, LOST, NEVER))
        zero = ~one & (rows.cells != UNKNOWN)
        self.marked |= bool(lost.any() or never.any())
        planes = np.zeros((self.count, 4, self.traits, 4 * self.words), np.uint8)
        for plane, nodes in enumerate((one, zero, lost, never)):
            planes[:, plane, :, : -(-self.problem.nodes // 8)] = pack(nodes)
        self.planes = self.put(planes.view("<i4"))
        self.facts = self.put(np.stack([rows.kind, one.sum(2), zero.sum(2), never.sum(2)], 1), torch.int32)

    def patterns(self, traits: int) -> np.ndarray:
        lengths = to_host(self.parameters[:, -self.problem.pairs :])
        packed = np.zeros((self.count, traits, -(-self.problem.pairs // 8)), np.uint8)
        for own, length, out in zip(self.pattern, lengths, packed, strict=True):
            edges = np.flatnonzero(np.isfinite(length))
            a, b = self.problem.ends[:, edges]
            opened = to_host(own)[a, :traits, b >> 5] >> (b & 31)[:, None] & 1
            for pair, bits in zip(edges, opened.astype(np.uint8), strict=True):
                out[:, pair >> 3] |= bits << np.uint8(pair & 7)
        return packed

    def launches(self, sweep: int) -> list[Launch]:
        import triton.language as tl

        if not hasattr(tl, "tuple"):
            raise ImportError("this Triton is too old")

        from wast_gpu.models.finished.kernels import edges, mixture, numbers, traits

        problem = self.problem
        arrays = Arrays(*(getattr(self, name) for name in Arrays._fields))
        common = arrays, problem.nodes, self.traits, len(problem.kinds), sweep
        fixed = {"REAL": getattr(tl, self.precision), "TILE": self.tile, "WORDS": self.words}
        fixed["MARKED"] = self.marked
        with_lengths = fixed | {"BOUNDED": problem.length_max is not None}
        launches = [
            Launch(mixture.kernel, (*common, problem.traits), fixed),
            Launch(traits.kernel, common, fixed),
            Launch(edges.kernel, (*common, self.plan.pair_steps, self.plan.slides), with_lengths),
            Launch(numbers.kernel, (*common, problem.traits), with_lengths),
        ]
        return launches if self.plan.constants[rules.CLASSES_ON] else launches[1:]

    def sweep(self, number: int) -> None:
        for kernel, arguments, constants in self.launches(number):
            kernel[(self.count,)](*arguments, **constants, **OPTIONS)
