"""The Engine that runs on a torch device, with the plain sweep or with its kernels."""

import numpy as np
import torch

from wast_gpu.compiled.streams import UNRECORDED
from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.memory import Memory, to_host
from wast_gpu.models.finished.batched.rows import Rows, with_unrecorded
from wast_gpu.models.finished.batched.sweep import PlainChains
from wast_gpu.models.finished.engine import HELD_DRAWS
from wast_gpu.models.finished.kernels.chains import FusedChains
from wast_gpu.models.finished.kernels.guard import try_kernels
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.state import Draws, State
from wast_gpu.models.finished.tuning import Move, Tuning, untuned
from wast_gpu.sampling import guard
from wast_gpu.sampling.hardware import interpreting
from wast_gpu.sampling.torch_device import within_memory, working_on
from wast_gpu.sampling.torch_streams import fold


class TorchEngine:
    """See `finished.engine.Engine`. keys: (chain,), from `streams.chain_keys`.

    precision: that of the kernels. The plain sweep is always in float64.
    tables: (chain, trait, node) cells of each chain's own, in place of the problem's.
    kinds: (chain, trait) their types, or `rows.EMPTY` where there is no trait. Not with a recording rule.
    failure: why it gave up its kernels for the plain sweep, if it did.
    """

    @within_memory()
    def __init__(
        self,
        problem: Problem,
        keys: np.ndarray,
        precision: str = "float64",
        device: str = "cpu",
        backend: str = "torch",
        threads: int = 1,
        *,
        tables: np.ndarray | None = None,
        kinds: np.ndarray | None = None,
    ) -> None:
        self.problem, self.threads = problem, threads
        where = torch.device(device)
        self.chains: Memory = (
            FusedChains(problem, keys, where, precision)
            if backend == "triton"
            else PlainChains(problem, keys, where)
        )
        shape = len(keys), *problem.cells.shape
        self.tables = np.broadcast_to(problem.cells if tables is None else tables, shape)
        self.kinds = np.broadcast_to(problem.kind if kinds is None else kinds, shape[:2])
        self.failure = ""
        self._keys = keys
        self._unchecked = backend == "triton" and (where.type == "cuda" or interpreting())
        self.tune(untuned(problem))

    @within_memory()
    def load(self, state: State) -> None:
        if self._unchecked:
            self.check_kernels(state)
        self.chains.parameters.copy_(torch.from_numpy(rules.flatten(state)))
        self.chains.seat(Rows(self.tables, self.kinds, state.pattern, state.source, state.grade))

    def check_kernels(self, state: State) -> None:
        """Tries them in sweeps that are thrown away. If they fail, the plain sweep takes over."""
        self._unchecked = False
        tuning = self._tuning
        self.tune(untuned(self.problem))
        self.failure = guard.failure_of(lambda: try_kernels(self, state, log_scores))
        if self.failure:
            self.chains = PlainChains(self.problem, self._keys, self.chains.device)
        self.tune(tuning)

    def state(self) -> State:
        values, rows = rules.unflatten(self.problem, to_host(self.chains.parameters)).arrays(), self._rows()
        del values["log_score"]
        return State(**values, pattern=rows.pattern, source=rows.source, grade=rows.grade)

    def _rows(self) -> Rows:
        """The table's own traits."""
        chains, traits = self.chains, self.problem.traits
        source, grade = (
            to_host(tensor[:, :traits]).astype(np.int32) for tensor in (chains.source, chains.grade)
        )
        return Rows(self.tables, self.kinds, chains.patterns(traits), source, grade)

    def tune(self, tuning: Tuning) -> None:
        self.chains.follow(rules.plan(self.problem, tuning))
        self._tuning = tuning

    def run(self, first: int, sweeps: int) -> Draws:
        values = np.empty((self.chains.count, sweeps, self.chains.parameters.shape[1]))
        for done in range(0, sweeps, HELD_DRAWS):
            more = min(HELD_DRAWS, sweeps - done)
            values[:, done : done + more] = self._run(first + done, more)
        return rules.unflatten(self.problem, values)

    def _run(self, first: int, sweeps: int) -> np.ndarray:
        """(chain, sweep, value) draws, which stay on the device until the last is made."""
        chains, floor = self.chains, slice(rules.INHERITED, rules.PARALLEL + 1)
        with working_on(chains.device, self.threads):
            draws = chains.parameters.new_empty((chains.count, sweeps, chains.parameters.shape[1]))
            if not self._tuning.mixture:
                held = chains.parameters[:, floor].clone()
                chains.parameters[:, floor] = 0
            for index in range(sweeps):
                if self.problem.recording.active:
                    self._join_unrecorded(first + index)
                chains.sweep(first + index)
                draws[:, index] = chains.parameters
            if not self._tuning.mixture:
                chains.parameters[:, floor], draws[..., floor] = held, held[:, None]
        return draws.cpu().numpy()

    def _join_unrecorded(self, sweep: int) -> None:
        chains = self.chains
        keys = fold(fold(chains.keys.cpu(), sweep), UNRECORDED).numpy()
        parameters = rules.unflatten(self.problem, to_host(chains.parameters))
        rows, crowded = with_unrecorded(self.problem, self._rows(), parameters, keys)
        chains.seat(rows)
        chains.frozen.copy_(torch.from_numpy(crowded))

    def collect(self) -> np.ndarray:
        counts = np.zeros((self.chains.count, len(Move), 2), np.int64)
        np.add.at(
            counts.swapaxes(0, 1), np.array(rules.MOVES), to_host(self.chains.move_counts).swapaxes(0, 1)
        )
        self.chains.move_counts.zero_()
        return counts


def log_scores(
    problem: Problem, state: State, tables: np.ndarray | None = None, kinds: np.ndarray | None = None
) -> np.ndarray:
    """(chain,) what `Draws.log_score` should be, worked out afresh in plain torch on the CPU."""
    engine = TorchEngine(problem, np.zeros(len(state.length), np.int64), tables=tables, kinds=kinds)
    engine.load(state)
    plain = engine.chains
    assert isinstance(plain, PlainChains)
    return plain.log_value(plain.reach(plain.labels())).sum(1).numpy()
