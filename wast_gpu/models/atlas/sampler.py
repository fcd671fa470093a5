"""The sampler of atlas waves: an engine's chains, through warm-up and on.

The warm-up's early sweeps anneal the classes twice, and the rest find the slowest edges.
"""

from dataclasses import fields
from typing import Protocol

import numpy as np

from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.atlas.plan import Plan, unpack
from wast_gpu.models.atlas.problem import CLASSES, MIDDLE, PRIORS, Problem
from wast_gpu.models.atlas.start import rescued, start
from wast_gpu.models.atlas.state import Chains, Draws, Parameters, State
from wast_gpu.models.atlas.watch import Watch
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.sampling.snapshot import flatten, require, section, within

WARMUP = 160
WATCHED = 4  # chains
MOVES = "rate", "class"


class Engine(Protocol):
    """Chains on one back end. All back ends make the same moves with the same random numbers."""

    def load(self, chains: Chains) -> None: ...

    def read(self) -> Chains: ...

    def favour(self, slow: np.ndarray) -> None:
        """slow: (edge,) whether `Move.SLOW_EDGES` visits each. At first it visits none."""

    def run(self, first: int, sweeps: int, early: int = 0) -> Draws:
        """(chain, sweep) from the sweeps that are numbered from `first` on. early: see `plan.legs_row`."""

    def collect(self) -> np.ndarray:
        """(move, 2) how many of each of MOVES were tried and accepted since the last call."""


class AtlasSampler:
    """See `sampling.base.Sampler`."""

    def __init__(self, plan: Plan, engine: Engine, chains: Chains, warmup: int) -> None:
        self.plan = plan
        self.engine = engine
        self.chains = len(chains.length)
        self.warmup = warmup
        self.sweep = 0
        self._counts = np.zeros((len(MOVES), 2), np.int64)
        self.watch = Watch.empty(min(self.chains, WATCHED), plan.problem.edges)
        engine.load(chains)

    def advance(self, sweeps: int) -> Draws:
        parts, goal, early = [], self.sweep + sweeps, 2 * (self.warmup // 5)
        while self.sweep < goal:
            stop = min(end for end in (early // 2, early, self.warmup, goal) if end > self.sweep)
            parts.append(self.engine.run(self.sweep, stop - self.sweep, early))
            if early < stop <= self.warmup:
                self.watch.add(parts[-1].strength(self.plan.problem.kind)[:WATCHED])
            self.sweep = stop
            if stop in (early // 2, early):
                chains = self.engine.read()
                if (shifted := rescued(chains)) is not chains:
                    self.engine.load(shifted)
            if stop == self.warmup:
                self.engine.favour(self.slow_edges())
        return parts[0] if len(parts) == 1 else Draws.concatenate(parts, axis=1)

    def slow_edges(self) -> np.ndarray:
        return self.watch.slowest(self.plan.problem.ends)

    def state(self) -> State:
        chains, place = self.engine.read(), np.argsort(self.plan.order)
        reach = [unpack(own, len(place)).T[place] for own in chains.reach]
        return State(
            **{field.name: getattr(chains, field.name) for field in fields(Parameters)},
            grade=chains.grade[:, place],
            reach=np.array([np.packbits(own, axis=-1, bitorder="little") for own in reach]),
        )

    def _count(self) -> np.ndarray:
        self._counts += self.engine.collect()
        return self._counts

    def acceptance(self) -> dict[str, float]:
        counts = zip(MOVES, self._count().tolist(), strict=True)
        return {move: accepted / tried for move, (tried, accepted) in counts if tried}

    def _sections(self) -> dict[str, dict[str, np.ndarray]]:
        progress = {"sweep": np.array(self.sweep), "moves": self._count()}
        return {"state": self.engine.read().arrays(), "watch": vars(self.watch), "progress": progress}

    def snapshot(self) -> dict[str, np.ndarray]:
        return flatten(self._sections())

    def restore(self, snapshot: dict[str, np.ndarray]) -> None:
        saved = {part: section(snapshot, part, like) for part, like in self._sections().items()}
        chains, progress = Chains(**saved["state"]), saved["progress"]
        check_chains(self.plan, chains)
        require({"sweep": bool(progress["sweep"] >= 0)})
        self.engine.load(chains)
        self.sweep = int(progress["sweep"])
        self._counts = progress["moves"]
        self.watch = Watch(**saved["watch"])
        self.engine.favour(self.slow_edges() & (self.sweep >= self.warmup))


def check_state(problem: Problem, state: State | Chains) -> None:
    """Raises ValueError unless the numbers and the classes are in range."""
    lowest, highest = (0, CLASSES - 1) if problem.classes else (MIDDLE, MIDDLE)
    tiny, huge = np.finfo(float).tiny, np.finfo(float).max
    ranges = {"grade": (lowest, highest), "length": (tiny, huge), "shares": (0, 1), "sources": (tiny, huge)}
    ranges |= {"level": (-huge, huge), "slope": (-huge, huge), "missed": (0, 1), "stray": (0, 1)}
    ranges |= {name: (getattr(problem, name),) * 2 for name in PRIORS if name not in problem.priors}
    require({name: within(getattr(state, name), *limits) for name, limits in ranges.items()})


def check_chains(plan: Plan, chains: Chains) -> None:
    problem = plan.problem
    check_state(problem, chains)
    a, b = problem.ends
    sourced = unpack(np.bitwise_or.reduce(chains.source, 1), 32 * chains.source.shape[-1])
    require(
        {
            "source": bool(sourced[:, : problem.traits].all()) and not (chains.source & ~chains.reach).any(),
            "opened": not (chains.opened & ~(chains.reach[:, a] & chains.reach[:, b])).any(),
        }
    )


def make_engine(plan: Plan, hardware: Hardware, keys: np.ndarray, chains: Chains) -> Engine:
    """An engine for these chains' keys, compiled and ready. Only the back end that runs is imported."""
    engine: Engine
    if hardware.backend == "numba":
        from wast_gpu.models.atlas.compiled.engine import CompiledEngine

        engine = CompiledEngine(plan, keys, hardware.threads)
        engine.load(chains)
        engine.run(0, 1)  # it compiles, and is thrown away
        engine.collect()
        return engine

    from wast_gpu.models.atlas.batched.engine import TorchEngine
    from wast_gpu.sampling.guard import failure_of

    if hardware.backend == "triton":
        from wast_gpu.models.atlas.kernels.engine import KernelEngine
        from wast_gpu.models.atlas.kernels.guard import try_kernels

        engine = kernels = KernelEngine(plan, keys, hardware.device)
        if not failure_of(lambda: try_kernels(kernels, chains)):
            return engine
    return TorchEngine(plan, keys, hardware.device, hardware.threads)


def chain_count(settings: SamplerSettings) -> int:
    """A card takes no more chains than a CPU, since each of them spreads over it."""
    return settings.chain_count("cpu")


def build(problem: Problem, settings: SamplerSettings, hardware: Hardware, seed: int) -> AtlasSampler:
    """The sampler at its start, compiled and ready."""
    plan, count = Plan.of(problem), chain_count(settings)
    chains = start(plan, count, np.random.default_rng([seed, 2]))
    engine = make_engine(plan, hardware, chain_keys(seed, count), chains)
    warmup = WARMUP if settings.sweeps is None else min(WARMUP, settings.sweeps // 5)
    return AtlasSampler(plan, engine, chains, warmup if settings.warmup is None else settings.warmup)


def memory(problem: Problem, settings: SamplerSettings, hardware: Hardware) -> int:
    """Roughly the bytes that the sampler needs, without its draws."""
    # Plain torch holds a few numbers for each cell and link of one colour, and the others hold only bits.
    per_trait = (problem.nodes + problem.edges) * (40 if hardware.backend == "torch" else 1)
    start_up = 30 * problem.cells.size + 5000 * problem.edges
    return chain_count(settings) * (problem.traits + 256) * per_trait + start_up
