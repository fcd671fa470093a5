"""Refusing a job that cannot fit in memory, before the system kills it."""

from dataclasses import replace

import numpy as np
import psutil

from wast_gpu.base.model import Model
from wast_gpu.errors import InputError
from wast_gpu.runs.schedule import Schedule
from wast_gpu.runs.settings import Settings
from wast_gpu.sampling.cgroups import memory_limits as _cgroup_limits
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.tally import Tallying

FEW_CHAINS, FEW_PARTICLES, FEW_TRAITS = 2, 16, 100  # about the least that make a useful run


def room() -> int:
    """The bytes that this process may still take, under the machine's, its cgroup's and its own limit."""
    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available, *(limit - used.rss for limit in _cgroup_limits())]
    if hasattr(psutil, "RLIMIT_AS"):
        soft, _ = process.rlimit(psutil.RLIMIT_AS)
        if soft != psutil.RLIM_INFINITY:
            limits.append(soft - used.vms)
    return max(min(limits), 0)


def require(needed: int, what: str, advice: str = "") -> None:
    if needed > (free := room()):
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GB of memory, and {free / 2**30:,.1f} GB is free. "
            f"{advice}".strip()
        )


def kept_bytes(model: Model, settings: Settings, where: Hardware) -> int:
    """Of the draws, states and sums that a run keeps. They are copied as they are thinned and summarised."""
    chains = model.chain_count(settings.sampler, where.device)
    plan = Schedule.plan(model, chains, 0)
    kept = chains * plan.draws * model.kept_bytes()
    kept += plan.state_chains * plan.states * model.bytes_of(model.State)
    return 3 * (kept + 64 * model.problem.cells.size * isinstance(model, Tallying))


def working_bytes(model: Model, settings: Settings, where: Hardware) -> int:
    """What a sampler takes on the host. To seat and save a card's chains takes what compiled code would."""
    if where.device == "cpu":
        return model.memory(settings.sampler, where)
    chains = model.chain_count(settings.sampler, where.device)
    return model.memory(replace(settings.sampler, chains=chains), Hardware("cpu", "numba"))


def require_run(model: Model, settings: Settings, where: Hardware, what: str, advise: bool = True) -> None:
    """Refuses a run that the host has no room for, and advises only what would make room."""

    def need(model: Model, settings: Settings) -> int:
        return kept_bytes(model, settings, where) + working_bytes(model, settings, where)

    if need(model, settings) <= (free := room()):
        return
    smc = settings.sampler.name == "smc"
    width = "sampler.particles" if smc else "sampler.chains"
    narrow = settings.changed({width: FEW_PARTICLES if smc else FEW_CHAINS})
    short = model.part(np.arange(model.problem.traits) < FEW_TRAITS)
    remedies = {f"lower {width}": need(model, narrow), "set data.sample": need(short, settings)}
    if helping := [remedy for remedy, needed in remedies.items() if needed <= free]:
        advice = ", or ".join(helping)
    elif need(short, narrow) <= free:
        advice = " and ".join(remedies)
    else:
        advice = (
            "use fewer nodes (data.keep_nodes) or more memory: fewer chains or traits would not be enough"
        )
    require(need(model, settings), what, f"{advice[0].upper()}{advice[1:]}." * advise)
