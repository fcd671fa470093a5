"""The torch Engine: all chains make each step together."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from wast_gpu.compiled.streams import SALTS, UNRECORDED
from wast_gpu.models.timed.kernels import torch_pass, triton_score
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.batched import geography, mu, pairs, rates, shares, slide, traits, unit
from wast_gpu.models.timed.samplers.batched.capture import CudaRecorder, Recorder, Steps
from wast_gpu.models.timed.samplers.batched.chains import Chains, to_host
from wast_gpu.models.timed.samplers.batched.dice import DEPTH, USES, Dice, Path, fold, roll
from wast_gpu.models.timed.samplers.batched.fused import guard
from wast_gpu.models.timed.samplers.batched.fused.chains import FusedChains
from wast_gpu.models.timed.samplers.batched.rows import Rows
from wast_gpu.models.timed.samplers.batched.unrecorded import join_unrecorded
from wast_gpu.models.timed.samplers.engine import MoveCounts, fields_of
from wast_gpu.models.timed.samplers.tuning import Move, Tuning, untuned
from wast_gpu.models.timed.state import Draws, State
from wast_gpu.sampling.torch_device import within_memory, working_on


class Recipe(NamedTuple):
    step: Callable[[Chains, Dice], None]
    paths: Callable[[int], list[Path]] = lambda kinds: [()]  # from the step's key to those that it uses


# A stage of any other move is left out, which is still exact.
MOVES = {
    Move.PAIR: Recipe(pairs.update_pair),
    Move.SLIDE: Recipe(slide.slide),
    Move.TRAITS: Recipe(traits.update_traits),
    Move.NU: Recipe(rates.update_nu, rates.paths),
    Move.HORIZON: Recipe(rates.update_horizon, rates.paths),
    Move.MU: Recipe(mu.update_mu, mu.paths),
    Move.SHARES: Recipe(shares.update_shares, shares.paths),
    Move.GEOGRAPHY: Recipe(geography.update_geography, geography.paths),
    Move.UNIT: Recipe(unit.update_unit, unit.paths),
}


class TorchEngine:
    """See `samplers.engine.Engine`. keys: (chain,), from `streams.chain_keys`.

    tables: (chain, trait, node) cells of each chain's own, in place of the problem's.
    record: captures steps, in place of CUDA graphs.
    fuse: whether the moves over the traits are the kernels of `fused`. By default, under Triton if they work.
    """

    @within_memory()
    def __init__(
        self,
        problem: Problem,
        keys: np.ndarray,
        precision: str,
        device: str = "cpu",
        backend: str = "torch",
        threads: int = 1,
        *,
        tables: np.ndarray | None = None,
        record: Recorder | None = None,
        fuse: bool | None = None,
    ) -> None:
        self.problem, self.threads, where = problem, threads, torch.device(device)
        self._tables = problem.cells[None] if tables is None else tables
        self._rows = Rows(problem, self._tables, problem.kind[None], len(keys), where)
        if record is None and where.type == "cuda":
            record = CudaRecorder(where)
        self.steps = Steps(None if problem.recording.active else record)
        static = where.type != "cpu" or record is not None
        kernel = triton_score.score if backend == "triton" else torch_pass.score
        if fuse is None and backend == "triton":
            trial = partial(TorchEngine, precision=precision, device=device, backend=backend)
            fuse = guard.works(problem, self._tables, len(keys), precision, trial)
            kernel = kernel if fuse else torch_pass.score
        self.fused = fuse = bool(fuse)
        self._moves = {move: recipe.step for move, recipe in MOVES.items()} | (guard.moves() if fuse else {})
        self.chains = chains = (FusedChains if fuse else Chains)(
            problem, self._rows, getattr(torch, precision), kernel, static or fuse
        )

        self._keys = torch.tensor(keys)[:, None].to(where)
        self._key, self._sweep = torch.zeros_like(self._keys), chains.zeros(1, dtype=torch.int64)
        kinds = len(problem.kinds)
        # A step's random numbers are copied to its move's own place, where its graph looks for them.
        self._dice = {
            move: chains.zeros(len(Dice._fields), USES, len(keys), len(recipe.paths(kinds)))
            for move, recipe in MOVES.items()
        }
        self.tune(untuned(problem), np.ones(len(keys)))

    def load(self, state: State) -> None:
        self.chains.load(state)

    def state(self) -> State:
        return self.chains.state()

    def tune(self, tuning: Tuning, heat: np.ndarray) -> None:
        self.chains.tune(tuning, heat)
        self._walk = torch.tensor(tuning.walk, dtype=torch.float64).to(self.chains.device)
        self._plan: list[tuple[Move, int, slice]] = []
        paths: list[Path] = []
        for stage, (move, steps) in enumerate(tuning.schedule.tolist()):
            for step in range(steps if move in MOVES else 0):
                own = [(stage, step, *path) for path in MOVES[move].paths(len(self.problem.kinds))]
                self._plan.append((Move(move), step, slice(len(paths), len(paths) + len(own))))
                paths += [path + (-1,) * (DEPTH - len(path)) for path in own]
        self._paths = torch.tensor(paths, dtype=torch.int64).view(-1, DEPTH).T.to(self.chains.device)

    def guess(self, values: np.ndarray) -> None:
        self._rows.guess.copy_(torch.from_numpy(values))

    def _refresh(self) -> None:
        """Works out everything that follows from the state, and the sweep's salts."""
        chains = self.chains
        chains.score.copy_(chains.rescore())
        for kept, values in zip((chains.weight, chains.floor), chains.mix(chains.shares), strict=True):
            kept.copy_(values)
        chains.salt.copy_(
            fold(fold(self._key, SALTS), torch.arange(chains.rows.traits, device=chains.device))
        )

    def sweep(self) -> Tensor:
        """Does the next sweep. Returns (chain, value) the parameters and the log score, on the device."""
        chains, own = self.chains, slice(self.problem.traits)
        self._key.copy_(fold(self._keys, self._sweep))
        self._sweep.add_(1)
        rolled = roll(self._key, self._paths)
        if self.problem.recording.active:
            crowded = join_unrecorded(chains, self._tables, fold(self._key, UNRECORDED))
            # Without all the rejected rows only the table's own traits may move, which is still exact.
            Dice.within(rolled).bar.masked_fill_(crowded, torch.inf)
            chains.room.add_(torch.cat([torch.ones_like(crowded), ~crowded], 1))
        self.steps.run("refresh", self._refresh)
        for move, step, paths in self._plan:
            self._dice[move].copy_(rolled[..., paths])
            if move == Move.TRAITS:
                chains.walk.copy_(self._walk[step % len(self._walk)])
            self.steps.run(move, partial(self._step, move))
        log_score = chains.value(chains.score)[:, own].log().sum(1, keepdim=True)
        if self.problem.recording.active:
            chains.seat(self._rows, chains.opened[:, own].contiguous(), chains.source[:, own].contiguous())
        return torch.cat([*chains.numbers(), log_score], 1)

    def _step(self, move: Move) -> None:
        self._moves[move](self.chains, Dice.within(self._dice[move]))

    def run(self, first: int, sweeps: int) -> Draws:
        with working_on(self.chains.device, self.threads):
            draws = self.chains.zeros(
                self.chains.count, sweeps, 1 + sum(x.shape[1] for x in self.chains.numbers())
            )
            self._sweep.fill_(first)
            for index in range(sweeps):
                draws[:, index] = self.sweep()
        values = draws.cpu().numpy()
        return Draws(**fields_of(self.problem, values[..., :-1]), log_score=values[..., -1])

    def scores(self) -> np.ndarray:
        with working_on(self.chains.device, self.threads):
            return to_host(self.chains.rescore())

    def collect(self) -> MoveCounts:
        move_counts = MoveCounts.empty(self.problem, self.chains.count)
        for name in ("moves", "lengths", "rates", "room"):
            setattr(move_counts, name, to_host(getattr(self.chains, name)))
            getattr(self.chains, name).zero_()
        return move_counts
