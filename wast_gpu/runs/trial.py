"""A short trial of a sampler on the user's own table, to tell which device should converge sooner."""

from dataclasses import dataclass

from wast_gpu.base.model import Model
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.bench import repeat
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings
from wast_gpu.sampling.superchains import subchains

SECONDS = 1.0
# Rough figures, as docs/gpu.md explains.
FORGETTING = 10  # what a warm-up costs, counted in effective draws of one chain
COMPILED_WORTH = 2  # a compiled sweep has more moves, and is taken to be worth this many of the others


@dataclass(frozen=True)
class Trial:
    """rate: sweeps per second, of all the chains together. cost: in proportion to the time to converge."""

    chains: int
    rate: float
    cost: float

    def __str__(self) -> str:
        return f"{float(f'{self.rate:.2g}'):,.10g} sweeps a second with {self.chains} chains"


def effective_draws(settings: SamplerSettings, chains: int) -> float:
    """What each chain must give.

    R-hat² - 1 is about 1 over the effective draws in half a chain. Nested R-hat is content with one in each.
    """
    agreeing = 2 / (settings.max_rhat**2 - 1)
    if subchains(chains):
        agreeing = max(2, agreeing / subchains(chains))
    return FORGETTING + max(settings.min_ess / chains, agreeing)


def try_out(model: Model, settings: Settings, hardware: Hardware) -> Trial:
    """The sampler is then thrown away, so a run does not depend on whether there was a trial."""
    sampler = model.sampler(settings.sampler, hardware, settings.seed)
    sampler.advance(1)
    rate, sweeps = repeat(lambda _, more: sampler.advance(more), SECONDS), 1.0
    if settings.sampler.name == "latent":
        sweeps = effective_draws(settings.sampler, sampler.chains)
        sweeps /= COMPILED_WORTH if hardware.backend == "numba" and not model.same_on_a_card else 1
    return Trial(sampler.chains, rate, sweeps / rate)
