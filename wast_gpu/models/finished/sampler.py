"""The sampler of finished waves: an engine's chains, through warm-up and on."""

import numpy as np

from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.finished.engine import HELD_DRAWS, UNRECORDED_ROOM, Engine
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.ranges import check_state, check_tuning
from wast_gpu.models.finished.start import start as first_states
from wast_gpu.models.finished.state import Draws, State
from wast_gpu.models.finished.tuning import Move, Tuning, untuned
from wast_gpu.models.finished.warmup import adapt, annealing, recentred, staged, window_ends
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.sampling.snapshot import flatten, require, section

__all__ = ["FinishedSampler", "build", "check_state", "make_engine", "memory", "warmup"]

WINDOW = 4, 64  # the most chains, and draws of each, that an adaptation sees


class FinishedSampler:
    """See `sampling.base.Sampler`. anneal: false if the states are already near the posterior."""

    def __init__(
        self, problem: Problem, engine: Engine, states: State, warmup: int, anneal: bool = True
    ) -> None:
        self.problem, self.engine, self.chains = problem, engine, len(states.length)
        self.warmup, self.sweep, self._annealed = warmup, 0, annealing(warmup) * anneal
        self._ends, self._counts = window_ends(warmup), np.zeros((len(Move), 2), np.int64)
        self._window = np.zeros((0, min(self.chains, WINDOW[0]), problem.pairs), np.float32)
        engine.load(states)
        self._tune(staged(problem, untuned(problem), 0, self._annealed))

    def _tune(self, tuning: Tuning) -> None:
        self.tuning = tuning
        self.engine.tune(tuning)

    def advance(self, sweeps: int) -> Draws:
        parts, goal = [], self.sweep + sweeps
        while self.sweep < goal:
            end = next((end for end in self._ends if end > self.sweep), None)
            stop = min(goal, end or goal)
            parts.append(self.engine.run(self.sweep, stop - self.sweep))
            if end:
                self._watch(parts[-1], end)
            self.sweep = stop
            if stop == end:
                self._adapt()
        return parts[0] if len(parts) == 1 else Draws.concatenate(parts, axis=1)

    def _watch(self, draws: Draws, end: int) -> None:
        """Keeps evenly spaced rates of the window that stops at `end`."""
        begin = max((other for other in self._ends if other < end), default=0)
        sweeps = self.sweep + np.arange(draws.shape[1])
        kept = draws[: WINDOW[0], (sweeps - begin) % -((begin - end) // WINDOW[1]) == 0]
        rates = (kept.mu[..., None] * kept.length).swapaxes(0, 1)
        self._window = np.concatenate(
            [self._window, rates.clip(1e-30, np.where(rates < np.inf, 1e30, np.inf))], dtype=np.float32
        )

    def _adapt(self) -> None:
        tuning = adapt(self.problem, self.tuning, self._window.swapaxes(0, 1))
        self._tune(staged(self.problem, tuning, self.sweep, self._annealed))
        if 0 < self._annealed <= self.sweep < self.warmup:
            self.engine.load(recentred(self.problem, self.state()))
        self._window = self._window[:0]
        self._count()[:] = 0

    def _count(self) -> np.ndarray:
        self._counts += self.engine.collect().sum(0)
        return self._counts

    def state(self) -> State:
        return self.engine.state()

    def acceptance(self) -> dict[str, float]:
        counts = zip(Move, self._count().tolist(), strict=True)
        return {move.name.lower(): accepted / tried for move, (tried, accepted) in counts if tried}

    def _sections(self) -> dict[str, dict[str, np.ndarray]]:
        progress = {"sweep": np.array(self.sweep), "moves": self._count(), "window": self._window}
        return {"state": self.state().arrays(), "tuning": self.tuning.arrays(), "progress": progress}

    def snapshot(self) -> dict[str, np.ndarray]:
        return flatten(self._sections())

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        saved = {
            part: section(snapshot, part, like, ("window", "tour")) for part, like in self._sections().items()
        }
        state, tuning, progress = State(**saved["state"]), Tuning(**saved["tuning"]), saved["progress"]
        check_state(self.problem, state)
        check_tuning(self.problem, tuning)
        require({"sweep": bool(progress["sweep"] >= 0), "window": bool((progress["window"] > 0).all())})
        self.engine.load(state)
        self._tune(tuning)
        self.sweep, self._counts, self._window = int(progress["sweep"]), progress["moves"], progress["window"]


def warmup(problem: Problem, settings: SamplerSettings) -> int:
    """The sweeps of warm-up: at most a fifth of a fixed run, and the same on every back end."""
    if settings.warmup is not None:
        return settings.warmup
    sweeps = min(40 * problem.nodes, 1200, max(120_000 // problem.nodes, 300))
    return sweeps if settings.sweeps is None else min(sweeps, settings.sweeps // 5)


def memory(problem: Problem, settings: SamplerSettings, hardware: Hardware) -> int:
    """The bytes that the sampler needs on its device at most, without the draws that a run keeps."""
    chains = settings.chain_count(hardware.device)
    traits = problem.traits
    if problem.recording.active:
        traits += UNRECORDED_ROOM[0] * problem.traits + UNRECORDED_ROOM[1]
    draw = 8 * (problem.pairs + problem.nodes + 3 * len(problem.kinds) + 10)
    graph = (HELD_DRAWS + 6) * draw  # of a chain: the draws that wait for the host, and its own arrays
    if hardware.backend == "triton":
        from wast_gpu.models.finished.kernels.layout import bytes_of_traits

        shared = 60 * draw  # the tables of proposals, and the graphs of the guard's trial
        sampler = bytes_of_traits(problem.nodes, chains, traits) + chains * graph + shared
    elif hardware.backend == "torch":
        sampler = chains * (traits * (4 * problem.pairs + 400 * problem.nodes + 2000) + 2 * graph)
    else:
        sampler = chains * (traits * (problem.pairs // 2 + 8 * problem.nodes + 1000) + graph)
    adapting = 40 * WINDOW[0] * WINDOW[1] * problem.pairs
    return sampler + adapting if hardware.device == "cpu" else sampler


def digits(hardware: Hardware) -> str:
    """The precision of the kernels."""
    return "float32" if hardware.precision == "auto" else hardware.precision


def starting_states(problem: Problem, chains: int, seed: int) -> State:
    return first_states(problem, chains, np.random.default_rng([seed, 2]))


def make_engine(problem: Problem, hardware: Hardware, keys: np.ndarray) -> Engine:
    """An engine for these chains' keys. Only the back end that runs is imported, which takes seconds."""
    if hardware.backend == "numba":
        from wast_gpu.models.finished.compiled.engine import CompiledEngine

        return CompiledEngine(problem, keys, hardware.threads)

    from wast_gpu.models.finished.batched.engine import TorchEngine

    return TorchEngine(problem, keys, digits(hardware), hardware.device, hardware.backend, hardware.threads)


def build(
    problem: Problem, settings: SamplerSettings, hardware: Hardware, seed: int, start: State | None = None
) -> FinishedSampler:
    """The sampler at its start, compiled and ready.

    Parameters
    ----------
    problem, settings, hardware
        What to sample, with how many chains and how much warm-up, and where.
    seed
        The chains depend on nothing else, given the back end.
    start
        (chain,) states to start from, near the posterior. They set the number of chains and skip annealing.
    """
    states = start or starting_states(problem, settings.chain_count(hardware.device), seed)
    check_state(problem, states)
    engine = make_engine(problem, hardware, chain_keys(seed, len(states.length)))
    return FinishedSampler(problem, engine, states, warmup(problem, settings), anneal=start is None)
