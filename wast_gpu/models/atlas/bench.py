"""`wast bench` for atlas waves. Every back end starts from where a compiled warm-up has ended."""

from functools import cached_property

import numpy as np
from scipy.special import xlogy

from wast_gpu.compiled.streams import chain_keys
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.models.atlas.sampler import AtlasSampler, build, make_engine
from wast_gpu.sampling.hardware import Hardware, choose
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.speed import SamplerBench


class Bench(SamplerBench):
    @cached_property
    def _compiled(self) -> AtlasSampler:
        few = SamplerSettings(warmup=self.settings.warmup)
        sampler = build(self.problem, few, choose("cpu", "numba", self.threads), self.seed)
        while sampler.sweep < sampler.warmup:
            sampler.advance(min(sampler.warmup - sampler.sweep, 50))
        return sampler

    def _sampler(self, hardware: Hardware, count: int) -> AtlasSampler:
        warmed = self._compiled
        chains = warmed.engine.read()[np.arange(count) % warmed.chains]
        engine = make_engine(warmed.plan, hardware, chain_keys(self.seed + 1, count), chains)
        engine.favour(warmed.slow_edges())
        return AtlasSampler(warmed.plan, engine, chains, 0)

    def warm(self, hardware: Hardware) -> AtlasSampler:
        return self._sampler(hardware, self.settings.chain_count(hardware.device))

    def errors(self, hardware: Hardware) -> dict[str, float]:
        """In the log score that a sweep reports, against that of the state which it leaves."""
        sampler, cells = self._sampler(hardware, 1), self.problem.cells
        reported, state = sampler.advance(1).log_score[0, 0], sampler.state()[0]
        chance = np.where(state.reached(self.problem.nodes), 1 - state.missed, state.stray)
        expected = xlogy(cells != UNKNOWN, np.where(cells == PRESENT, chance, 1 - chance)).sum()
        return {"float64": float(abs(reported - expected) / max(abs(expected), 1))}

    def faults(self, hardware: Hardware) -> list[str]:
        if hardware.backend == "numba":
            return []
        own, compiled = (self._sampler(where, 1).advance(1).arrays() for where in (hardware, Hardware()))
        same = all(np.allclose(own[name], values, rtol=1e-7) for name, values in compiled.items())
        return ["its chain differs from the compiled one"] * (not same)
