"""The compiled Engine."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numba import types

from wast_gpu.base.pairs import square
from wast_gpu.compiled.bundle import Bundle, address_of
from wast_gpu.models.finished.compiled import (
    complete,
    explore,
    graph,
    grid,
    link,
    merge,
    mixture,
    node,
    numbers,
    prior,
    sweep,
    traits,
    values,
)
from wast_gpu.models.finished.compiled.layout import CLASSES, Job, new_model
from wast_gpu.models.finished.compiled.storage import Chain
from wast_gpu.models.finished.compiled.unrecorded import draw_unrecorded
from wast_gpu.models.finished.compiled.workers import serve
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.simulate import SCALARS
from wast_gpu.models.finished.state import Draws, State
from wast_gpu.models.finished.tuning import Tuning, untuned

JOBS: dict[Job, Any] = {
    Job.REFRESH: values.refresh,
    Job.TRAITS: traits.update_traits,
    Job.GATHER: merge.gather_distinct,
    Job.LINK: link.link,
    Job.EXPLORE: explore.explore,
    Job.COMPLETE: complete.complete,
    Job.GRID: grid.lay_grid,
    Job.MIXTURE: mixture.update_mixture,
    Job.ORIGINS: values.draw_origins,
    Job.GRAPH: graph.list_edges,
    Job.NODE: node.visit_nodes,
    Job.NUMBERS: numbers.update_numbers,
    Job.DERIVE: numbers.derive,
    Job.PRIOR: prior.update_prior,
    Job.UNRECORDED: draw_unrecorded,
}
# These take one block, and the others a whole chain.
BLOCK_JOBS = {Job.REFRESH, Job.TRAITS, Job.GATHER, Job.LINK, Job.EXPLORE, Job.COMPLETE, Job.ORIGINS}
BLOCKS_PER_WORKER = 3  # the later blocks hold small traits, and are little work


class CompiledEngine:
    """See `finished.engine.Engine`. keys: (chain,), from `streams.chain_keys`.

    threads: those that the chains leave over become their workers, each with a share of the blocks.
    tables: (chain, trait, node) cells of each chain's own, in place of the problem's.
    """

    def __init__(
        self, problem: Problem, keys: np.ndarray, threads: int = 1, *, tables: np.ndarray | None = None
    ) -> None:
        self.problem = problem
        self.threads = threads
        self.model = new_model(problem)
        cells = [problem.cells] * len(keys) if tables is None else tables
        self.chains = [Chain(problem, self.model, key, own) for key, own in zip(keys, cells, strict=True)]
        chain = self.chains[0].bundle
        for job, function in JOBS.items():
            if job != Job.UNRECORDED or problem.recording.active:
                self.model.jobs[job] = address_of(function, chain.first if job in BLOCK_JOBS else chain)
        sweep.run.compile((chain._numba_type_, types.int64, types.float64[:, ::1]))
        spare_threads = max(0, threads // len(keys) - 1)
        self._workers = min(spare_threads, int(chain.own) // BLOCKS_PER_WORKER)
        if self._workers:
            address_of(serve, chain)
            for each in self.chains:
                each.deal(self._workers + 1)
        self._pool = ThreadPoolExecutor(threads)
        self.tune(untuned(problem))

    def load(self, state: State) -> None:
        for index, chain in enumerate(self.chains):
            chain.load(state[index])

    def state(self) -> State:
        return State.concatenate([chain.state() for chain in self.chains])

    def tune(self, tuning: Tuning) -> None:
        model = self.model
        for name in ("repeats", "centre", "spread", "inverse_temperature", "mixture"):
            setattr(model, name, getattr(tuning, name))
        model.tour[: len(tuning.tour)] = tuning.tour
        model.stops = len(tuning.tour)
        model.visit = square(tuning.visit)
        model.log_visit = np.log(tuning.visit)
        model.likeness = square(tuning.likeness)

    def run(self, first: int, sweeps: int) -> Draws:
        problem = self.problem
        count = len(self.chains)
        ends = np.cumsum([problem.pairs, problem.nodes, len(problem.kinds) * CLASSES])
        draws = np.empty((count, sweeps, ends[-1] + len(SCALARS) + 1))

        def work(index: int) -> None:
            self._sweep(self.chains[index].bundle, first, draws[index])

        list((self._pool.map if self.threads > 1 else map)(work, range(count)))
        length, births, shares, rest = np.split(draws, ends, axis=-1)
        return Draws(
            **dict(zip((*SCALARS, "log_score"), np.moveaxis(rest, -1, 0), strict=True)),
            length=length,
            births=births,
            shares=shares.reshape(count, sweeps, len(problem.kinds), CLASSES),
        )

    def _sweep(self, chain: Bundle, first: int, draws: np.ndarray) -> None:
        def assist(seat: int) -> None:
            while chain.workers:
                serve(chain, seat)
                time.sleep(0)

        chain.workers = self._workers
        workers = [self._pool.submit(assist, seat + 1) for seat in range(self._workers)]
        try:
            sweep.run(chain, first, draws)
        finally:
            chain.workers = 0
        for worker in workers:
            worker.result()

    def collect(self) -> np.ndarray:
        return np.array([chain.collect() for chain in self.chains])
