"""A stand-in for a machine with CUDA cards: what torch says of them, and samplers that run on the CPU."""

import os
from dataclasses import dataclass, replace
from types import SimpleNamespace

import pytest
import torch

from tests.models.test_toy import Coins
from wast_gpu.models import registry
from wast_gpu.models.registry import model_class
from wast_gpu.runs import changes, sharing, trial
from wast_gpu.sampling import bench, hardware


@dataclass
class Card:
    """seconds: what a sweep seems to take, where the CPU seems to take 0.3. fault: raised by its sampler."""

    seconds: float = 0.1
    capability: tuple[int, int] = (8, 6)
    free: int = 2**33
    fault: Exception | None = None


@pytest.fixture
def coins(monkeypatch):
    """Registers a model that costs nothing to sample."""
    for listing in (registry.MODELS, registry.PRESETS):
        monkeypatch.setitem(listing, "coins", None)  # so that it is gone after the test
    registry.register("coins", Coins)


def install(monkeypatch, *cards, model="coins", backend=None):
    """Returns the list of the devices for which a sampler has been built.

    backend: what stands in for a card's own. By default that is torch, or Triton where it is interpreted.
    """
    kind, built, clock = model_class(model), [], SimpleNamespace(now=0.0)
    real = getattr(kind.sampler, "real", kind.sampler)

    def card(device):
        return cards[torch.device(device).index or 0]

    def sampler(self, settings, where, seed):
        built.append(where.device)
        seconds = 0.3
        if where.device != "cpu":
            if card(where.device).fault:
                raise card(where.device).fault
            settings = replace(settings, chains=self.chain_count(settings, where.device))
            own = backend or (where.backend if os.environ.get("TRITON_INTERPRET") else "torch")
            seconds, where = card(where.device).seconds, replace(where, device="cpu", backend=own)
        made = real(self, settings, where, seed)
        advance = made.advance

        def timed(sweeps):
            clock.now += seconds * sweeps
            return advance(sweeps)

        made.advance = timed
        return made

    sampler.real = real
    monkeypatch.setattr(kind, "sampler", sampler)
    monkeypatch.setattr(bench, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    monkeypatch.setattr(trial, "SECONDS", 0.5)
    monkeypatch.setattr(hardware, "find_spec", lambda name: True)
    for module in (hardware, changes, sharing):
        monkeypatch.setattr(module, "cards", lambda: len(cards))
    answers = {
        "get_arch_list": lambda: ["sm_75", "sm_80", "sm_90a"],
        "get_device_name": lambda device: "Stand-in",
        "get_device_capability": lambda device: card(device).capability,
        "mem_get_info": lambda device: (card(device).free, 2**34),
        "memory_reserved": lambda device: 0,
        "memory_allocated": lambda device: 0,
    }
    for name, answer in answers.items():
        monkeypatch.setattr(torch.cuda, name, answer)
    return built
