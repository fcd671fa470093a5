"""Where a job runs: what `device=auto` comes to, and whether the job fits there."""

from dataclasses import replace
from typing import NamedTuple

from wast_gpu.base.model import Model
from wast_gpu.data.text import count
from wast_gpu.errors import InputError
from wast_gpu.runs import memory
from wast_gpu.runs.settings import Settings
from wast_gpu.runs.trial import try_out
from wast_gpu.sampling import cards, hardware
from wast_gpu.sampling.hardware import Hardware, choose


class Choice(NamedTuple):
    """reason: a sentence for the user, unless there was nothing to choose."""

    hardware: Hardware
    reason: str = ""


def check(model: Model, settings: Settings) -> Hardware:
    """Makes every refusal that needs no compiled code. Where `settle` has a choice, it gives the CPU."""
    found = _asked(model, settings)
    if found.device != "cpu" and (_open(settings) or cards.unusable(found.device)):
        found = _on("cpu", settings)
    require_room(model, settings, found)
    return found


def settle(model: Model, settings: Settings, earlier: str | None = None, crowd: float = 1) -> Choice:
    """The hardware for a job that has passed `check`.

    earlier: the device on which the run has been sampled, which `device=auto` keeps.
    crowd: how many such jobs could run at once on the CPU, for each that could on a card.
    """
    automatic = _open(settings) and not model.cpu_only
    if automatic and earlier == "cpu":
        return Choice(_on("cpu", settings))
    asked, cpu = _asked(model, settings), _on("cpu", settings)
    if asked.device == "cpu":
        return Choice(asked, "Using the CPU, since there is no card here." * bool(automatic and earlier))
    if not automatic:
        fault = cards.unusable(asked.device)
        return Choice(cpu, f"Using the CPU, since {fault}.") if fault else Choice(asked)

    devices, faults = ["cuda", *(f"cuda:{index}" for index in range(1, hardware.cards()))], []
    for device in sorted(devices, key=lambda name: name != earlier):
        card = _available(model, _on(device, settings))
        if not (fault := cards.unusable(device) or _lack_of_room(model, settings, card)):
            return Choice(card) if earlier else _race(model, settings, cpu, card, crowd)
        faults.append(fault)
    return Choice(cpu, f"Using the CPU, since {faults[0]}.")


def _open(settings: Settings) -> bool:
    """Whether the settings allow both the CPU and a card."""
    return settings.device == "auto" and settings.backend in ("auto", "torch")


def _asked(model: Model, settings: Settings) -> Hardware:
    if model.cpu_only:
        for key, allowed in (("device", "cpu"), ("backend", "numba")):
            if (value := getattr(settings, key)) not in ("auto", allowed):
                raise InputError(
                    f"model={settings.model.name} runs on the CPU with numba, so it cannot take "
                    f"{key}={value}. Use {key}=auto."
                )
        return choose("cpu", "numba", settings.threads, settings.precision)
    if settings.backend == "triton" and not model.has_kernels:
        raise InputError(
            f"model={settings.model.name} has no Triton kernels, so it cannot take backend=triton. "
            "Use backend=auto."
        )
    keys = settings.device, settings.backend, settings.threads, settings.precision, settings.sampler.name
    return _available(model, choose(*keys))


def _available(model: Model, where: Hardware) -> Hardware:
    return replace(where, backend="torch") if where.backend == "triton" and not model.has_kernels else where


def _on(device: str, settings: Settings) -> Hardware:
    backend = "auto" if settings.backend == "triton" else settings.backend
    return choose(device, backend, settings.threads, settings.precision, settings.sampler.name)


def _race(model: Model, settings: Settings, cpu: Hardware, card: Hardware, crowd: float) -> Choice:
    on_cpu = try_out(model, settings, cpu)
    try:
        on_card = try_out(model, settings, card)
    except Exception as error:  # the faults of a card, its driver and its compilers share no type
        return Choice(
            cpu, f"Using the CPU, since {card.device} failed its trial ({cards.first_line(error)})."
        )
    finally:
        cards.release()
    winner, name = (card, card.device) if on_card.cost * crowd < on_cpu.cost else (cpu, "the CPU")
    jobs = f", and can run {crowd:.3g} times as many jobs at once" * (crowd > 1)
    figures = f"{card.device} made {on_card}, and the CPU {on_cpu}{jobs}"
    return Choice(winner, f"Using {name}, which should converge sooner: {figures}.")


def _lack_of_room(model: Model, settings: Settings, card: Hardware) -> str:
    try:
        require_room(model, settings, card, advise=False)
    except InputError as error:
        return f"a{str(error)[1:-1]}"
    return ""


def require_room(model: Model, settings: Settings, where: Hardware, advise: bool = True) -> None:
    """The chains' own memory is on their device. The host keeps the draws, and copies of a card's chains."""
    chains = model.chain_count(settings.sampler, where.device)
    problem = model.problem
    working = model.memory(settings.sampler, where)
    size = f"{count(chains, 'chain')} on {count(problem.nodes, 'node')} and {count(problem.traits, 'trait')}"
    width = "sampler.particles" if settings.sampler.name == "smc" else "sampler.chains"
    if where.device != "cpu" and working > (free := cards.free_bytes(where.device)):
        raise InputError(
            f"A run of {size} needs about {working / 2**30:,.2f} GB on {where.device}, and "
            f"{free / 2**30:,.2f} GB is free there." + f" Lower {width}, or use device=cpu." * advise
        )
    memory.require_run(model, settings, where, f"A run of {size}", advise)
