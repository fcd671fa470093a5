"""The default sampler: an Engine's chains, through warm-up and on."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers import tempering
from wast_gpu.models.timed.samplers.adapt import adapt
from wast_gpu.models.timed.samplers.bridges import plan_bridges
from wast_gpu.models.timed.samplers.engine import UNRECORDED_ROOM, Engine, MoveCounts
from wast_gpu.models.timed.samplers.snapshot import read_snapshot, take_snapshot
from wast_gpu.models.timed.samplers.start import start
from wast_gpu.models.timed.samplers.tuning import Tuning, schedule, untuned
from wast_gpu.models.timed.samplers.warmup import annealing, staged, window_ends
from wast_gpu.models.timed.state import Draws, State

WINDOW = 500  # the most draws per chain that an adaptation sees
SWAP_EVERY = 4  # sweeps between offers to swap rungs
CROWDED = 10  # we warn once a chain has lacked room for its rejected rows in this many sweeps, and in most

_log = logging.getLogger(__name__)


class LatentSampler:
    """See `sampling.base.Sampler`. The engine runs chains × rungs, and the first rung gives the draws."""

    def __init__(
        self,
        problem: Problem,
        make_engine: Callable[[np.ndarray], Engine],
        chains: int,
        warmup: int,
        seed: int,
        rungs: int = 1,
        bridges: bool = False,
    ) -> None:
        self.problem, self.chains, self.warmup, self.seed, self.sweep = problem, chains, warmup, seed, 0
        self.bridges, self.heats, self._ends = bridges, tempering.ladder(problem, rungs), window_ends(warmup)
        self._cold = slice(None, None, rungs)
        self.engine = make_engine(chain_keys(seed, chains * rungs))
        self.engine.load(start(problem, chains * rungs, np.random.default_rng([seed, 2])))
        self._move_counts, self._swaps = self.engine.collect(), np.zeros(2, np.int64)
        self._window: list[np.ndarray] = []
        self._warned = False
        self._tune(replace(untuned(problem), schedule=schedule(problem, 1, bridges)))  # compiles every move
        self._tune(staged(problem, untuned(problem), 0, warmup))

    def _tune(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self.engine.tune(tuning, np.tile(self.heats, self.chains))

    def _count(self) -> MoveCounts:
        self._move_counts += self.engine.collect()
        return self._move_counts[self._cold]

    def _warn_if_crowded(self) -> None:
        if self._warned or not self.problem.recording.active:
            return
        sweeps, roomy = self._count().room.T
        self._warned = (sweeps - roomy >= np.maximum(CROWDED, roomy)).any()
        if self._warned:
            _log.warning(
                f"With {' and '.join(self.problem.recording.settings)}, a chain's graph leaves out more than "
                f"{UNRECORDED_ROOM[1]} traits for each one in the table. There is no room for so many, so "
                "that graph and its rates stand still. Do not use this run: fit with a milder rule, or none."
            )

    def advance(self, sweeps: int) -> Draws:
        parts, goal = [], self.sweep + sweeps
        while self.sweep < goal:
            end = next((end for end in self._ends if end > self.sweep), None)
            stop = min(goal, end or goal)
            if len(self.heats) > 1:
                stop = min(stop, self.sweep - self.sweep % SWAP_EVERY + SWAP_EVERY)
            draws = self.engine.run(self.sweep, stop - self.sweep)[self._cold]
            parts.append(draws)
            if end:
                kept = draws[:, np.arange(self.sweep, stop) % -(-end // (2 * WINDOW)) == 0]
                self._window.append((kept.mu[..., :1] * kept.length).astype(np.float32))
            self.sweep = stop
            self._warn_if_crowded()
            if len(self.heats) > 1 and stop % SWAP_EVERY == 0 and stop >= annealing(self.warmup):
                self._swap()
            if stop == end:
                self._adapt()
        return Draws.concatenate(parts, axis=1)

    def _whole_window(self) -> np.ndarray:
        """(chain, draw, pair). Its layout sets the last digit of its sums, so it must not follow the calls.

        Early windows lie chain by chain and later ones draw by draw, which keeps the results of 0.1.0.
        """
        window = np.concatenate(self._window, axis=1)
        if self.sweep < 2 * max(256 // self.chains, 2) + 2:
            return np.ascontiguousarray(window)
        return np.ascontiguousarray(window.swapaxes(0, 1)).swapaxes(0, 1)

    def _adapt(self) -> None:
        window, move_counts = self._whole_window(), self._count()
        tuning = adapt(self.problem, self.tuning, window, move_counts)
        if self.bridges and self.sweep >= annealing(self.warmup):
            tuning = plan_bridges(self.problem, tuning, window, move_counts, last=self.sweep == self.warmup)
        self._tune(staged(self.problem, tuning, self.sweep, self.warmup))
        self._window, self._move_counts, self._swaps = (
            [],
            self._move_counts.map(np.zeros_like),
            np.zeros(2, np.int64),
        )

    def _swap(self) -> None:
        state, parity = self.engine.state(), self.sweep // SWAP_EVERY % 2
        rng = np.random.default_rng([self.seed, 3, self.sweep])
        order = tempering.swap(self.problem, state, self.engine.scores(), self.heats, parity, rng)
        self._swaps += self.chains * ((len(self.heats) - parity) // 2), (order > np.arange(len(order))).sum()
        self.engine.load(state[order])

    def state(self) -> State:
        return self.engine.state()[self._cold]

    def acceptance(self) -> dict[str, float]:
        return self._count().acceptance(tempering=self._swaps)

    def snapshot(self) -> dict[str, np.ndarray]:
        self._count()
        empty = np.zeros((self.chains, 0, self.problem.pairs), np.float32)
        window = np.concatenate([empty, *self._window], 1).swapaxes(0, 1)
        progress = {"sweep": np.array(self.sweep), "swaps": self._swaps, "window": window}
        return take_snapshot(self.engine.state(), self.tuning, self._move_counts, progress)

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        state, tuning, self._move_counts, progress = read_snapshot(self.problem, snapshot, self.snapshot())
        self.engine.load(state)
        self._tune(tuning)
        self.sweep, self._swaps = int(progress["sweep"]), progress["swaps"]
        self._window = [progress["window"].swapaxes(0, 1)]
