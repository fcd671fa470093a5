"""Scores, sweeps and effective draws per second, for each back end on this machine.

Every back end starts from the states and the tuning that a warm-up on the compiled one has reached.
A torch engine makes too few sweeps in a short time to show its ESS. It is the compiled engine's twin,
so its ESS per sweep is taken from a compiled run of the same moves.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wast_gpu.base.model import Model
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.timed.bench_checks import same_chain, score_error
from wast_gpu.models.timed.samplers.build import make_engine, warmup
from wast_gpu.models.timed.samplers.engine import Engine
from wast_gpu.models.timed.samplers.latent import LatentSampler
from wast_gpu.models.timed.samplers.tuning import Move, Tuning
from wast_gpu.models.timed.state import Draws, State
from wast_gpu.sampling.bench import TOLERANCE, Result, repeat
from wast_gpu.sampling.hardware import Hardware, choose
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.diagnostics import diagnose
from wast_gpu.stats.speed import ROUGH_ESS

# A batch of scores has about this many, on a CPU and on a card, unless its patterns would pass the bytes.
BATCH, BATCH_BYTES = (2**13, 2**18), 2**28


class Bench:
    """Times back ends on one problem, each for about `seconds`."""

    def __init__(
        self, model: Model, sampler: SamplerSettings, threads: int | None, seconds: float, seed: int = 0
    ) -> None:
        self.model, self.problem = model, model.problem
        self.sampler, self.seconds, self.seed = sampler, seconds, seed
        self.compiled = choose("cpu", "numba", threads)

    @cached_property
    def _warm(self) -> tuple[State, Tuning]:
        problem, settings, hardware = self.problem, self.sampler, self.compiled
        chains, sweeps = SamplerSettings().chain_count("cpu"), warmup(problem, settings, hardware)
        sampler = LatentSampler(
            problem,
            lambda keys: make_engine(problem, hardware, keys),
            chains,
            sweeps,
            self.seed,
            bridges=True,
        )
        sampler.advance(sweeps)
        return sampler.state(), sampler.tuning

    def _engine(self, hardware: Hardware, chains: int, bridges: bool = False) -> Engine:
        state, tuning = self._warm
        if not bridges:
            tuning = replace(tuning, schedule=tuning.schedule[tuning.schedule[:, 0] != Move.BRIDGE])
        engine = make_engine(self.problem, hardware, chain_keys(self.seed + 1, chains))
        engine.load(state[np.arange(chains) % len(state.length)])
        engine.tune(tuning, np.ones(chains))
        return engine

    def _sample(self, hardware: Hardware, chains: int, bridges: bool = False) -> tuple[float, Draws]:
        """Sweeps per second of all the chains, and their draws."""
        engine, parts = self._engine(hardware, chains, bridges), []
        rate = repeat(lambda done, more: parts.append(engine.run(done, more)), self.seconds)
        return chains * rate, Draws.concatenate(parts, axis=1)

    def _ess(self, draws: Draws) -> tuple[float, bool]:
        """Median ESS per sweep of one chain, and whether it is only rough."""
        ess = diagnose(draws, self.model).median_ess
        return ess / draws.log_score.size, not ess >= ROUGH_ESS

    @cached_property
    def _twin_ess(self) -> tuple[float, bool]:
        return self._ess(self._sample(self.compiled, len(self._warm[0].length))[1])

    def _scores(self, hardware: Hardware) -> float:
        problem = self.problem
        batch = min(BATCH[hardware.device != "cpu"], BATCH_BYTES // problem.pairs)
        chains = min(max(1, batch // problem.traits), 4096)
        engine = self._engine(replace(hardware, threads=1), chains)
        engine.scores()
        rate = repeat(lambda _, more: [engine.scores().size for _ in range(more)], self.seconds / 5)
        return rate * chains * problem.traits

    def measure(self, hardware: Hardware) -> Result:
        errors = {precision: score_error(hardware, precision) for precision in TOLERANCE}
        result = Result(hardware, self.sampler.chain_count(hardware.device), errors)
        for precision, error in errors.items():
            if not error <= TOLERANCE[precision]:
                result.faults.append(f"its {precision} scores are off the reference by {error:.1e}")
        if hardware.device != "cpu" and not same_chain(self.problem, hardware, self._warm[0][:2]):
            result.faults.append("its chain differs from the CPU's")
        if result.faults:
            return result
        compiled = hardware.backend == "numba"
        result.scores = self._scores(hardware)
        result.sweeps, draws = self._sample(hardware, result.chains, bridges=compiled)
        per_sweep, rough = self._ess(draws) if compiled else self._twin_ess
        result.ess = result.sweeps * per_sweep
        result.notes += ["its ESS is rough: raise `seconds`"] * rough
        return result
