"""What `device=auto` takes, with stand-ins for cards."""

import numpy as np
import pytest

import wast_gpu
from tests.models.test_toy import Coins
from tests.runs.cards import Card, coins, install  # noqa: F401
from tests.runs.support import QUICK
from wast_gpu import InputError
from wast_gpu.runs import memory
from wast_gpu.sampling import cards

AUTO = QUICK | {"model": "coins", "device": "auto", "sampler": {"sweeps": 8}}
pytestmark = pytest.mark.usefixtures("coins")


@pytest.mark.parametrize(
    ("machine", "device", "reason"),
    [
        ([Card(seconds=0.1)], "cuda", "cuda made 10 sweeps a second with 64 chains, and the CPU 3.3"),
        ([Card(seconds=3)], "cpu", "Using the CPU, which should converge sooner"),
        ([Card(capability=(6, 1))], "cpu", "Stand-in (sm_61) is too old for torch"),
        ([Card(free=1000)], "cpu", "GB on cuda, and 0.00 GB is free there."),
        ([Card(fault=RuntimeError("CUDA error: busy\nmore"))], "cpu", "failed its trial (CUDA error: busy)."),
        ([Card(free=0), Card()], "cuda:1", "Using cuda:1, which should converge sooner"),
    ],
    ids=["fast", "slow", "old", "full", "broken", "second"],
)
def test_auto_says_which_and_why_in_one_line(machine, device, reason, table, monkeypatch, capsys):
    install(monkeypatch, *machine)
    posterior = wast_gpu.fit(table, **AUTO)
    lines = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Using")]
    assert len(lines) == 1 and reason in lines[0]
    assert (posterior.summary["device"], posterior.summary["chains"]) == (
        device,
        4 if device == "cpu" else 64,
    )
    named = wast_gpu.fit(table, **AUTO | {"device": device})
    assert np.array_equal(named.sample.draws.chance, posterior.sample.draws.chance)


def test_many_chains_make_up_for_a_somewhat_slower_sweep(table, monkeypatch):
    install(monkeypatch, Card(seconds=0.35))
    assert wast_gpu.fit(table, **AUTO).summary["device"] == "cuda"
    assert wast_gpu.fit(table, **AUTO | {"sampler": {"sweeps": 8, "chains": 4}}).summary["device"] == "cpu"


@pytest.mark.parametrize(("seconds", "device"), [(0.25, "cuda"), (0.35, "cpu")])
def test_a_card_that_makes_the_same_sweeps_need_only_be_faster(seconds, device, table, monkeypatch):
    install(monkeypatch, Card(seconds=seconds))
    monkeypatch.setattr(Coins, "same_on_a_card", True)
    summary = wast_gpu.fit(table, **AUTO).summary
    assert (summary["device"], summary["chains"]) == (device, 4)


@pytest.mark.parametrize(("then", "now", "device"), [(0.1, 3, "cuda"), (3, 0.1, "cpu")])
@pytest.mark.parametrize("command", ["resume", "fit"])
def test_the_choice_is_kept_on_resume(then, now, device, command, table, tmp_path, monkeypatch):
    card, run, longer = Card(seconds=then), tmp_path / "run", {"sampler": {"sweeps": 12}}
    built = install(monkeypatch, card)
    wast_gpu.fit(table, out=run, **AUTO)
    card.seconds, built[:] = now, []
    if command == "resume":
        posterior = wast_gpu.resume(run, **longer)
    else:
        posterior = wast_gpu.fit(table, out=run, existing="resume", **AUTO | longer)
    assert built == [device] == [posterior.summary["device"]]


@pytest.mark.parametrize(
    "later", [[], [Card(capability=(6, 1))], [Card(free=0)]], ids=["none", "old", "full"]
)
def test_a_run_goes_on_where_its_card_is_gone(later, table, tmp_path, monkeypatch, capsys):
    install(monkeypatch, Card())
    wast_gpu.fit(table, out=tmp_path / "run", **AUTO)
    install(monkeypatch, *later)
    summary = wast_gpu.resume(tmp_path / "run", sampler={"sweeps": 12}).summary
    assert (summary["device"], summary["backend"], summary["chains"]) == ("cpu", "numba", 64)
    assert capsys.readouterr().err.count("Using the CPU, since") == 1


@pytest.mark.parametrize("keys", [{"device": "cuda"}, {"backend": "triton"}])
def test_an_old_card_that_is_named_gets_one_message_and_the_cpu(keys, table, tmp_path, monkeypatch, capsys):
    built = install(monkeypatch, Card(capability=(7, 0)))
    wast_gpu.fit(table, out=tmp_path / "run", **AUTO | keys)
    assert capsys.readouterr().err.count("too old") == 1
    wast_gpu.resume(tmp_path / "run", sampler={"sweeps": 12})
    assert built == ["cpu", "cpu"]


def test_the_chains_memory_is_checked_against_the_card(table, monkeypatch):
    card, named = Card(free=2**40), AUTO | {"device": "cuda"}
    install(monkeypatch, card)
    needs = {"cuda": 2**39, "cpu": 2**20}
    monkeypatch.setattr(Coins, "memory", lambda model, settings, where: needs[where.device])
    monkeypatch.setattr(memory, "room", lambda: 2**32)
    assert wast_gpu.fit(table, **named).summary["device"] == "cuda"
    needs["cpu"] = 2**33  # the host's copies of the chains
    with pytest.raises(InputError, match=r"8\.\d+ GB of memory"):
        wast_gpu.fit(table, **named)
    card.free = 2**30
    with pytest.raises(
        InputError, match=r"512\.00 GB on cuda, and 1\.00 GB is free there\. Lower sampler\.chains"
    ):
        wast_gpu.fit(table, **named)


@pytest.mark.parametrize(
    ("capability", "built", "verdict"),
    [
        ((8, 9), ["sm_80"], ""),
        ((12, 0), ["sm_80", "compute_90"], ""),
        ((12, 0), ["sm_75", "sm_120"], ""),
        ((12, 0), ["sm_80", "sm_90"], "too new"),
        ((7, 0), ["sm_75", "compute_120"], "too old"),
        ((9, 0), ["gfx90a"], ""),
    ],
)
def test_which_cards_a_build_of_torch_runs_on(capability, built, verdict, monkeypatch):
    install(monkeypatch, Card(capability=capability))
    monkeypatch.setattr("torch.cuda.get_arch_list", lambda: built)
    assert verdict in cards.unusable("cuda") and bool(verdict) == bool(cards.unusable("cuda"))


def test_a_model_for_the_cpu_alone_has_no_trial(table, monkeypatch):
    built = install(monkeypatch, Card())
    monkeypatch.setattr(Coins, "cpu_only", True)
    assert wast_gpu.fit(table, **AUTO).summary["device"] == "cpu" and built == ["cpu"]


@pytest.mark.parametrize("device", ["auto", "cuda"])
def test_a_model_with_no_kernels_records_plain_torch(device, table, monkeypatch):
    install(monkeypatch, Card(seconds=0.1))
    keys = AUTO | {"device": device}
    assert wast_gpu.fit(table, **keys).summary["backend"] == "triton"
    monkeypatch.setattr(Coins, "has_kernels", False)
    assert wast_gpu.fit(table, **keys).summary["backend"] == "torch"
    with pytest.raises(InputError, match="has no Triton kernels"):
        wast_gpu.fit(table, **keys | {"backend": "triton"})
