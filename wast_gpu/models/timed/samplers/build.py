"""From settings to a sampler."""

from functools import partial

import numpy as np

from wast_gpu.errors import InputError
from wast_gpu.models.timed.problem import Problem
from wast_gpu.models.timed.samplers.engine import UNRECORDED_ROOM, Engine
from wast_gpu.models.timed.samplers.latent import LatentSampler
from wast_gpu.models.timed.samplers.smc import SmcSampler, particle_count
from wast_gpu.models.timed.samplers.start import start
from wast_gpu.sampling.base import Sampler
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings


def check_options(problem: Problem, settings: SamplerSettings) -> None:
    """Only the plain default sampler is exact under a recording rule.

    The rule divides by P(recorded), which the others would estimate, and 1 over an estimate is biased.
    """
    if settings.temperatures > 1 and settings.name != "latent":
        raise InputError(f"sampler.temperatures cannot go with sampler={settings.name}. Use sampler=latent.")
    if problem.allowed is not None and settings.name != "latent":
        raise InputError(
            f"sampler={settings.name} cannot go with data.routes or an infinite cost. Use sampler=latent."
        )
    if problem.recording.active and (settings.name != "latent" or settings.temperatures > 1):
        key = "sampler.temperatures" if settings.name == "latent" else f"sampler={settings.name}"
        raise InputError(
            f"{key} cannot go with {' and '.join(problem.recording.settings)}: it is not exact under a "
            "recording rule. Use sampler=latent, without sampler.temperatures."
        )


def precision(problem: Problem, hardware: Hardware) -> str:
    """float32 unless a score that matters may fall below its range, about 1e-65 as it is scaled."""
    if hardware.precision != "auto":
        return hardware.precision
    return "float32" if problem.nodes <= (32 if problem.parallel == 0 else 160) else "float64"


def warmup(problem: Problem, settings: SamplerSettings, hardware: Hardware) -> int:
    """Longer where sweeps are cheap, and at most a fifth of a fixed run."""
    if settings.warmup is not None:
        return settings.warmup
    sweeps = 100 if settings.name == "paper" else 300
    if hardware.backend == "numba":
        sweeps = int(
            np.clip(1.6e8 / (problem.traits * problem.nodes**2), 300, min(200 * problem.nodes, 4000))
        )
    return sweeps if settings.sweeps is None else min(sweeps, settings.sweeps // 5)


def memory(problem: Problem, settings: SamplerSettings, hardware: Hardware) -> int:
    """Roughly the bytes that the sampler needs, without its draws."""
    copies = particle_count(problem, settings) if settings.name == "smc" else settings.temperatures
    traits = problem.traits * (1 + UNRECORDED_ROOM[0] * problem.recording.active)
    per_trait = problem.pairs * (0.4 if hardware.backend == "numba" else 4) + 32 * problem.nodes
    if settings.name == "paper":
        per_trait = 3 * (settings.patterns + 1) * problem.pairs
    chains = settings.chain_count(hardware.device) * copies
    return int(chains * (traits * per_trait + 600 * problem.pairs) + 2 * problem.traits * problem.pairs)


def make_engine(problem: Problem, hardware: Hardware, keys: np.ndarray) -> Engine:
    """An engine for these chains' keys. Only the back end that runs is imported, which takes seconds."""
    digits = precision(problem, hardware)
    if hardware.backend == "numba":
        from wast_gpu.models.timed.samplers.compiled.engine import CompiledEngine

        return CompiledEngine(problem, keys, digits, hardware.threads)

    from wast_gpu.models.timed.samplers.batched.engine import TorchEngine

    engine = TorchEngine(problem, keys, digits, hardware.device, hardware.backend, hardware.threads)
    if hardware.device != "cpu":  # one sweep compiles the kernels, and the next captures the steps
        engine.load(start(problem, 1, np.random.default_rng(0))[np.zeros(len(keys), int)])
        engine.run(0, 2)
        engine.collect()
    return engine


def _paper(problem: Problem, settings: SamplerSettings, hardware: Hardware, seed: int) -> Sampler:
    import torch

    from wast_gpu.models.timed.kernels import torch_pass, triton_score
    from wast_gpu.models.timed.samplers.paper import PaperSampler

    torch.set_num_threads(hardware.threads)
    return PaperSampler(
        problem,
        start(problem, settings.chain_count(hardware.device), np.random.default_rng([seed, 2])),
        seed,
        hardware.device,
        patterns=settings.patterns,
        warmup=warmup(problem, settings, hardware),
        score=triton_score.score if hardware.backend == "triton" else torch_pass.score,
        precision=precision(problem, hardware),
    )


def build(problem: Problem, settings: SamplerSettings, hardware: Hardware, seed: int) -> Sampler:
    """The sampler at its start, compiled and ready."""
    check_options(problem, settings)
    if settings.name == "paper":
        return _paper(problem, settings, hardware, seed)
    if settings.name == "smc":
        repeats = settings.chain_count(hardware.device)
        return SmcSampler(problem, partial(make_engine, problem, hardware), repeats, settings, seed)
    chains, sweeps = settings.chain_count(hardware.device), warmup(problem, settings, hardware)
    bridges = settings.bridges and hardware.backend == "numba"
    engine = partial(make_engine, problem, hardware)
    return LatentSampler(problem, engine, chains, sweeps, seed, settings.temperatures, bridges)
