"""Sweeps and effective draws per second of any model's sampler, for `wast bench`."""

from abc import ABC, abstractmethod
from dataclasses import replace

from wast_gpu.base.model import Model
from wast_gpu.sampling.base import Sampler
from wast_gpu.sampling.bench import TOLERANCE, Result, repeat
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.stats.diagnostics import diagnose

FEWEST_SWEEPS = 20  # for an ESS
ROUGH_ESS = 100  # an ESS below this is a poor estimate, and mostly too high


class SamplerBench(ABC):
    """Checks back ends on one problem, and times each for about `seconds`."""

    def __init__(
        self, model: Model, sampler: SamplerSettings, threads: int | None, seconds: float, seed: int = 0
    ) -> None:
        self.model, self.problem, self.threads = model, model.problem, threads
        self.settings, self.seconds, self.seed = sampler, seconds, seed

    @abstractmethod
    def errors(self, hardware: Hardware) -> dict[str, float]:
        """The worst relative error against the model's definition, for each precision that it has."""

    def faults(self, hardware: Hardware) -> list[str]:
        """Any other wrong answers."""
        return []

    def warm(self, hardware: Hardware) -> Sampler:
        """A sampler whose warm-up is over."""
        settings = replace(self.settings, chains=self.settings.chain_count(hardware.device))
        sampler = self.model.sampler(settings, hardware, self.seed)
        while sampler.sweep < sampler.warmup:
            sampler.advance(min(sampler.warmup - sampler.sweep, 50))
        return sampler

    def measure(self, hardware: Hardware) -> Result:
        result = Result(hardware, self.settings.chain_count(hardware.device), self.errors(hardware))
        for precision, error in result.errors.items():
            if not error <= TOLERANCE[precision]:
                result.faults.append(f"its {precision} scores are off the definition by {error:.1e}")
        result.faults += self.faults(hardware)
        if result.faults:
            return result
        sampler, parts = self.warm(hardware), []
        result.sweeps = result.chains * repeat(
            lambda _, more: parts.append(sampler.advance(more)), self.seconds
        )
        draws = self.model.Draws.concatenate(parts, axis=1)
        if draws.shape[1] >= FEWEST_SWEEPS:
            ess = diagnose(draws, self.model).median_ess
            result.ess = result.sweeps * ess / draws.log_score.size
            result.notes += ["its ESS is rough: raise `seconds`"] * (not ess >= ROUGH_ESS)
        return result
