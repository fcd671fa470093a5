"""Between a table and its states on the one side, and a chain's blocks on the other."""

import numpy as np

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.data.table import ABSENT, LOST, NEVER, PRESENT
from wast_gpu.models.finished.compiled import layout
from wast_gpu.models.finished.compiled.bits import BLOCK
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.simulate import SCALARS
from wast_gpu.models.finished.state import State
from wast_gpu.network.floor import log_parallel


class Chain:
    """A chain's bundles. Traits with many ones share blocks, so that the others have little to search."""

    def __init__(self, problem: Problem, model: Bundle, key: int, cells: np.ndarray) -> None:
        self.problem = problem
        self.bundle, self.blocks = layout.new_chain(problem, model, key)
        order = np.argsort(-(cells == PRESENT).sum(1), kind="stable")
        # Each block, with the traits that it holds.
        self.members = [
            (block, order[start : start + BLOCK])
            for block, start in zip(self.blocks, range(0, len(order), BLOCK), strict=False)
        ]
        for block, traits in self.members:
            own = cells[traits]
            count = len(traits)
            block.count = count
            block.cells[:, :count] = own.T
            block.kind[:count] = problem.kind[traits]
            absent = np.zeros((problem.nodes, BLOCK), bool)
            absent[:, :count] = np.isin(own.T, (ABSENT, NEVER))
            block.absent = np.packbits(absent, axis=1, bitorder="little").view(np.uint32)
            block.empty_counts[:count] = (own == LOST).sum(1) << layout.WRONG
            block.row_counts[:count] = block.empty_counts[:count] + layout.CELL_COUNTS[own].sum(1)
            block.scatter[:count] = log_parallel(own)
            block.holders[:count] = np.argsort(own != PRESENT, axis=1, kind="stable")

    def deal(self, seats: int) -> None:
        """Shares out the blocks, the dearest first. The cost of one goes roughly as the root of its ones."""
        work = np.zeros(seats)
        for index, block in enumerate(self.blocks):
            seat = work.argmin()
            self.bundle.seat[index] = seat
            work[seat] += np.sqrt((block.cells == PRESENT).sum() if block.count else BLOCK)

    def load(self, state: State) -> None:
        """state: with no leading axis."""
        numbers = self.bundle.numbers
        edges = np.flatnonzero(np.isfinite(state.length))
        self.bundle.graph.length = state.length
        numbers.scalars = [getattr(state, name) for name in SCALARS]
        numbers.shares = state.shares
        numbers.births = state.births
        for block, traits in self.members:
            opened = np.zeros((len(edges), BLOCK), np.uint8)
            opened[:, : len(traits)] = (state.pattern[np.ix_(traits, edges >> 3)] >> (edges & 7) & 1).T
            block.opened[edges] = np.packbits(opened, axis=1, bitorder="little").view(np.uint32)
            block.source[: len(traits)] = state.source[traits]
            block.grade[: len(traits)] = state.grade[traits]
            block.reach = 0

    def state(self) -> State:
        """(1,)."""
        numbers = self.bundle.numbers
        length = self.bundle.graph.length
        count = self.problem.traits
        edges = np.flatnonzero(np.isfinite(length))
        places, starts = np.unique(edges >> 3, return_index=True)
        pattern = np.zeros((count, (len(length) + 7) // 8), np.uint8)
        source = np.empty(count, np.int32)
        grade = np.empty(count, np.int8)
        for block, traits in self.members:
            source[traits] = block.source[: len(traits)]
            grade[traits] = block.grade[: len(traits)]
            if len(edges):
                opened = np.unpackbits(block.opened[edges].view(np.uint8), 1, len(traits), "little")
                opened <<= (edges & 7).astype(np.uint8)[:, None]
                pattern[np.ix_(traits, places)] = np.bitwise_or.reduceat(opened, starts).T
        values = dict(zip(SCALARS, numbers.scalars, strict=True))
        values |= {"length": length, "shares": numbers.shares, "births": numbers.births}
        copies = {name: np.array(value) for name, value in values.items()}
        return State(**copies, pattern=pattern, source=source, grade=grade)[None]

    def collect(self) -> np.ndarray:
        counts = np.sum([part.move_counts for part in (self.bundle, *self.blocks)], 0)
        for part in (self.bundle, *self.blocks):
            part.move_counts = 0
        return counts
