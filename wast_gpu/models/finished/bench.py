"""`wast bench` for finished waves. Every back end starts from where a compiled warm-up has ended."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.finished.engine import Engine
from wast_gpu.models.finished.sampler import FinishedSampler, make_engine
from wast_gpu.models.finished.state import State
from wast_gpu.sampling.base import Sampler
from wast_gpu.sampling.hardware import Hardware, choose
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.speed import SamplerBench


class Bench(SamplerBench):
    @cached_property
    def _compiled(self) -> FinishedSampler:
        few = SamplerSettings(warmup=self.settings.warmup)
        sampler = self.model.sampler(few, choose("cpu", "numba", self.threads), self.seed)
        assert isinstance(sampler, FinishedSampler)
        while sampler.sweep < sampler.warmup:
            sampler.advance(min(sampler.warmup - sampler.sweep, 50))
        return sampler

    def _states(self, chains: int) -> State:
        return self._compiled.state()[np.arange(chains) % self._compiled.chains]

    def _engine(self, hardware: Hardware, chains: int) -> Engine:
        engine = make_engine(self.problem, hardware, chain_keys(self.seed + 1, chains))
        engine.load(self._states(chains))
        engine.tune(self._compiled.tuning)
        return engine

    def warm(self, hardware: Hardware) -> Sampler:
        chains = self.settings.chain_count(hardware.device)
        engine = self._engine(hardware, chains)
        sampler = FinishedSampler(self.problem, engine, self._states(chains), 0)
        engine.tune(self._compiled.tuning)
        return sampler

    def errors(self, hardware: Hardware) -> dict[str, float]:
        """In the log score that a sweep reports, against that of the state which it leaves."""
        from wast_gpu.models.finished.batched.engine import log_scores

        found = {}
        for precision in ("float64", "float32") if hardware.backend == "triton" else ("float64",):
            engine = self._engine(replace(hardware, precision=precision), 2)
            reported = engine.run(0, 1).log_score[:, 0]
            found[precision] = float(np.abs(reported / log_scores(self.problem, engine.state()) - 1).max())
        return found

    def faults(self, hardware: Hardware) -> list[str]:
        if hardware.device == "cpu" and hardware.backend != "triton":
            return []
        card, cpu = (
            self._engine(replace(where, precision="float64"), 2).run(0, 2).arrays()
            for where in (hardware, Hardware("cpu", "torch", hardware.threads))
        )
        same = all(np.allclose(card[name], values, rtol=1e-7) for name, values in cpu.items())
        return ["its chain differs from that of plain torch on the CPU"] * (not same)
