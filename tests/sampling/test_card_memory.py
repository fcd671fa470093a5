"""The estimates of memory, against the tensors' real peak. The kernels allocate nothing, and are not run."""

import tracemalloc
import weakref
from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from scripts.cards.cases import patches, settings_of
from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.engine import HELD_DRAWS
from wast_gpu.models.finished.kernels.layout import TRIAL_CHAINS, TRIAL_TRAITS
from wast_gpu.models.timed.samplers.batched.fused.guard import STEPS
from wast_gpu.sampling.hardware import Hardware

offline = pytest.importorskip("scripts.cards.offline")
SLOW = pytest.mark.slow


class Peak(TorchDispatchMode):
    """The most bytes that tensors have held at once. What a tensor borrows from NumPy stays on the host."""

    def __init__(self):
        super().__init__()
        self.held, self.most = {}, 0

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **kwargs or {})
        for storage in (x.untyped_storage() for x in tree_leaves(result) if isinstance(x, torch.Tensor)):
            if storage.resizable() and id(storage) not in self.held:
                self.held[id(storage)] = storage.nbytes()
                weakref.finalize(storage, self.held.pop, id(storage))
        self.most = max(self.most, sum(self.held.values()))
        return result


def test_the_peak_counts_temporaries_once_and_forgets_them():
    with Peak() as peak:
        kept = torch.zeros(1000, dtype=torch.uint8)
        for _ in range(3):
            kept[::2].add_((kept + 1)[::2])
    assert (peak.most, sum(peak.held.values())) == (2000, 1000)


def built(name, nodes, traits, chains, backend, precision="float64"):
    settings = settings_of(name, sampler={"chains": chains, "warmup": 0})
    model = settings.model_of(patches(nodes, traits))
    on_card = model.memory(settings.sampler, Hardware("cuda", backend))
    on_host = model.memory(settings.sampler, Hardware("cpu", "numba"))
    return model.sampler(settings.sampler, Hardware("cpu", backend, 1, precision), 0), on_card, on_host


def check_peak(name, nodes, traits, chains, backend, work):
    """Through the start, some sweeps, a checkpoint and a resume. Returns the estimate over the peak."""
    with offline.caught() as launches, Peak() as peak:
        sampler, on_card, on_host = built(name, nodes, traits, chains, backend)
        work(sampler)
        launches.clear()  # which hold their tensors
        tracemalloc.start()
        try:
            sampler.restore(sampler.snapshot())
            copies = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    print(f"{name}, {backend}, {nodes} nodes: card {on_card / peak.most:.2f}, host {on_host / copies:.2f}")
    assert peak.most <= on_card and copies <= on_host
    return on_card / peak.most


@pytest.mark.parametrize(
    ("nodes", "traits", "chains"),
    [(17, 500, 64), (17, 10, 1), (257, 600, 2), pytest.param(513, 1000, 4, marks=SLOW)],
)
def test_the_kernels_of_finished_waves(nodes, traits, chains):
    def work(sampler):
        built("finished", nodes, min(traits, TRIAL_TRAITS), TRIAL_CHAINS, "triton")  # as the guard does
        sampler.advance(HELD_DRAWS + 1)

    assert check_peak("finished", nodes, traits, chains, "triton", work) < 3


@SLOW
@pytest.mark.parametrize(("nodes", "traits", "chains"), [(17, 500, 16), (257, 100, 2), (513, 100, 2)])
def test_finished_waves_in_plain_torch(nodes, traits, chains, monkeypatch):
    plan = rules.plan
    monkeypatch.setattr(rules, "plan", lambda *given: plan(*given)._replace(pair_steps=1, slides=1))
    check_peak("finished", nodes, traits, chains, "torch", lambda sampler: sampler.advance(1))


@pytest.mark.parametrize(
    ("nodes", "traits", "chains"),
    [(17, 500, 64), pytest.param(257, 300, 4, marks=SLOW), pytest.param(513, 300, 2, marks=SLOW)],
)
def test_the_kernels_of_timed_waves(nodes, traits, chains):
    def work(sampler):
        sampler.engine.tune(replace(sampler.tuning, schedule=STEPS), np.ones(chains))
        sampler.advance(2)

    check_peak("default", nodes, traits, chains, "triton", work)
