"""The parts of every model's trial of its kernels, and what a run says and records after a failure."""

import json

import numpy as np
import pytest

import wast_gpu
from tests.runs.cards import Card, install
from tests.runs.support import QUICK, summary, write_table
from wast_gpu.models.finished.batched import engine as finished
from wast_gpu.models.timed.kernels import triton_score
from wast_gpu.models.timed.samplers.batched.fused import guard as timed
from wast_gpu.sampling import guard


def chains(count, astray=()):
    length = np.tile([0.5, np.inf], (count, 1))
    source = np.zeros((count, 3), int)
    source[list(astray), 1] = 1
    return {"length": length, "source": source}


@pytest.mark.parametrize(
    ("count", "astray", "precision", "passes"),
    [
        (4, [], "float64", True),
        (4, [3], "float64", False),
        (4, [3], "float32", True),
        (2, [1], "float32", False),
        (16, [0, 15], "float32", False),
    ],
)
def test_only_one_chain_of_several_may_part_ways_by_rounding(count, astray, precision, passes):
    failure = guard.failure_of(lambda: guard.require_same(chains(count, astray), chains(count), precision))
    assert bool(failure) == ("source" in failure) == (not passes)


@pytest.mark.parametrize("wrong", [0.51, np.nan, np.inf])
def test_a_number_that_is_off_in_every_chain_fails(wrong):
    found = chains(4)
    found["length"][:, 0] = wrong
    with pytest.raises(guard.WrongAnswer, match=r"4 of 4 chains.*length"):
        guard.require_same(found, chains(4), "float32")


def test_one_bit_in_the_last_chain_is_not_repeatable():
    guard.require_repeatable(lambda: chains(64))
    other = chains(64)
    other["length"][-1, 0] = np.nextafter(0.5, 1)
    with pytest.raises(guard.WrongAnswer, match="chain 63"):
        guard.require_repeatable(iter([chains(64), other]).__next__)


def test_the_message_has_the_first_cause_and_what_the_machine_lacks(tmp_path, monkeypatch, caplog):
    def trial():
        raise RuntimeError("at 1:2: a long listing") from OSError("Failed to find C compiler.")

    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr("sysconfig.get_config_var", lambda name: str(tmp_path))
    assert guard.failure_of(trial) == "OSError: Failed to find C compiler."
    (tmp_path / "Python.h").touch()
    (tmp_path / "gcc").touch(0o755)
    guard.failure_of(trial)
    bare, equipped = caplog.messages
    assert "has no C compiler and no Python.h" in bare
    assert "torch 2.11 or later, a C compiler and Python.h." in equipped and "has no" not in equipped


def test_a_lack_of_memory_is_no_fault_of_the_kernels():
    def trial():
        raise MemoryError

    with pytest.raises(MemoryError):
        guard.failure_of(trial)


@pytest.mark.parametrize(
    ("model", "sampler"), [("finished", "latent"), ("default", "latent"), ("default", "paper")]
)
def test_a_run_records_the_back_end_that_ran(model, sampler, tmp_path, monkeypatch, caplog):
    def refuse(*arguments):
        raise OSError("no compiler")

    install(monkeypatch, Card(), model=model, backend="triton")
    monkeypatch.setattr(finished, "interpreting", lambda: True)
    monkeypatch.setattr(finished.FusedChains, "launches", refuse)
    monkeypatch.setattr(triton_score, "fused", refuse)
    monkeypatch.setattr(triton_score, "score", triton_score.GuardedScore())
    monkeypatch.setattr(timed, "failures", [])
    keys = QUICK | {"model": model, "device": "cuda", "sampler": {"name": sampler, "sweeps": 2, "chains": 1}}
    run = tmp_path / "run"
    wast_gpu.fit(write_table(tmp_path), out=run, **keys)
    assert (summary(run)["device"], summary(run)["backend"]) == ("cuda", "torch")
    assert json.loads((run / "settings.json").read_text())["backend"] == "torch"
    # The failure of timed waves is remembered, and must still reach the next run's record.
    assert wast_gpu.fit(write_table(tmp_path), **keys).sample.effort.backend == "torch"
    assert "no compiler" in caplog.text
