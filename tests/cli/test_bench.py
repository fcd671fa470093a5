"""`wast bench`. No test here judges a speed."""

import re
from dataclasses import replace
from importlib.metadata import version
from pkgutil import resolve_name

import numpy as np
import pytest

from tests.models.timed.samplers.test_twins import TWINS, table_of
from tests.runs.cards import Card, install
from wast_gpu.cli.main import main
from wast_gpu.models.timed import bench, bench_checks
from wast_gpu.models.timed.kernels import torch_pass
from wast_gpu.models.timed.samplers.start import start
from wast_gpu.sampling import guard, hardware
from wast_gpu.sampling.bench import back_ends
from wast_gpu.sampling.hardware import Hardware


@pytest.fixture
def quick(tmp_path):
    table = tmp_path / "table.csv"
    table.write_text("trait,A,B,C,D\nt1,1,1,0,0\nt2,0,1,1,0\nt3,0,0,1,1\nt4,1,1,1,0\n")
    return ["bench", str(table), "seconds=0.2", "threads=1", "sampler.warmup=40"]


def rows_of(text, model="default"):
    """{(device, back end): figures}."""
    section = text.partition(f"model={model}:")[2].partition("\n\n")[0]
    found = re.findall(r"^(cpu|cuda\S*) +(\w+) +(.*)$", section, re.MULTILINE)
    return {(device, backend): rest.replace(",", "").split() for device, backend, rest in found}


def test_a_model_is_checked_and_measured(quick, capsys):
    assert main([*quick, "model=default", "backend=numba"]) == 0
    double, _, _, _, sweeps, _ = map(float, rows_of(capsys.readouterr().out)["cpu", "numba"])
    assert double <= 1e-9 and sweeps > 0


@pytest.mark.slow
def test_each_model_and_back_end_is_checked_and_measured(quick, capsys):
    assert main([*quick, "device=cpu", "sampler.chains=3"]) == 0
    before, block, _ = capsys.readouterr().out.split("```")
    assert not before and f"numba {version('numba')}" in block and quick[1] not in block
    rows = rows_of(block)
    assert list(rows) == [("cpu", "numba"), ("cpu", "torch")]
    for row in rows.values():
        double, single, scores, chains, sweeps, ess = map(float, row)
        assert double <= 1e-9 and double < single <= 1e-4
        assert chains == 3 and scores > 0 and 0 < ess < 2 * sweeps
    finished, tree = rows_of(block, "finished"), rows_of(block, "tree")
    assert list(finished) == list(rows) and list(tree) == [("cpu", "numba")]
    for double, _, _, chains, sweeps, _ in (*finished.values(), *tree.values()):
        assert float(double) <= 1e-9 and chains == "3" and float(sweeps) > 0


@pytest.mark.parametrize(
    ("model", "name"),
    [("finished", "finished.batched.engine.log_scores"), ("tree", "tree.bench.log_rows")],
)
def test_a_model_that_is_off_its_definition_is_named(model, name, quick, capsys, monkeypatch):
    right = resolve_name(f"wast_gpu.models.{name}")
    monkeypatch.setattr(f"wast_gpu.models.{name}", lambda *given: right(*given) + 1e-6)
    assert main([*quick, f"model={model}", "backend=numba"]) == 1
    assert "WRONG: its float64 scores" in capsys.readouterr().out


def test_a_card_that_fails_or_is_too_old_is_in_the_block(quick, capsys, monkeypatch):
    def fail(*_):
        raise RuntimeError("CUDA error: an illegal memory access\nand more")

    card = Card()
    install(monkeypatch, card, model="default")
    monkeypatch.setattr(bench.Bench, "measure", fail)
    assert main([*quick, "device=cuda", "model=default"]) == 1
    block = capsys.readouterr().out.split("```")[1]
    assert "cuda: Stand-in, sm_86, 8.0 GB free" in block and "FAILED: RuntimeError: CUDA error: an" in block
    card.capability = (6, 1)
    assert main([*quick, "device=cuda"]) == 0
    block = capsys.readouterr().out.split("```")[1]
    assert block.count("too old") == 1 and "FAILED" not in block and "model=tree is left out" in block


def test_kernels_that_give_way_are_a_fault(quick, capsys, monkeypatch):
    install(monkeypatch, Card(), model="default")
    monkeypatch.setattr(bench.Bench, "measure", lambda *given: guard.report("OSError: no compiler"))
    assert main([*quick, "backend=triton", "model=default"]) == 1
    assert "FAILED: its kernels gave way to plain torch (OSError: no compiler)" in capsys.readouterr().out


@pytest.mark.parametrize("factor", [1 + 1e-7, np.nan])
def test_a_wrong_back_end_is_named_and_not_timed(factor, quick, capsys, monkeypatch):
    right = torch_pass.score
    monkeypatch.setattr(torch_pass, "score", lambda *given: right(*given) * factor)
    assert main([*quick, "device=cpu", "backend=torch", "model=default"]) == 1
    printed = capsys.readouterr().out
    assert "WRONG: its float64 scores" in printed
    assert rows_of(printed)["cpu", "torch"][-2:] == ["–", "–"]


def test_a_chain_that_differs_is_noticed(monkeypatch):
    problem, other = table_of(TWINS["default"]), Hardware("cpu", "numba")
    state, make = start(problem, 2, np.random.default_rng(0)), bench_checks.make_engine
    assert bench_checks.same_chain(problem, other, state)

    def biased(problem, where, keys):
        return make(replace(problem, theta=3) if where.backend == "numba" else problem, where, keys)

    monkeypatch.setattr(bench_checks, "make_engine", biased)
    assert not bench_checks.same_chain(problem, other, state)


@pytest.mark.parametrize(
    ("device", "backend", "expected"),
    [
        ("auto", "auto", "cpu numba, cpu torch, cuda torch, cuda triton"),
        ("auto", "torch", "cpu torch, cuda torch"),
        ("auto", "triton", "cuda triton"),
        ("auto", "numba", "cpu numba"),
        ("cuda:1", "auto", "cuda:1 torch, cuda:1 triton"),
    ],
)
def test_the_back_ends_of_a_machine_with_cards(device, backend, expected, monkeypatch):
    monkeypatch.setattr(hardware, "cards", lambda: 2)
    monkeypatch.setattr("wast_gpu.sampling.bench.find_spec", lambda name: True)
    assert ", ".join(f"{x.device} {x.backend}" for x in back_ends(device, backend, 1)) == expected


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("seconds=0", "seconds is 0"),
        ("seconds=soon", "seconds is 'soon'"),
        ("second=3", "Did you mean seconds"),
        ("device=cuda", "needs a CUDA card"),
        ("backend=triton", "needs a CUDA card"),
        ("model=bush", "bush"),
        ("missing.csv", "missing.csv"),
    ],
)
def test_bad_input_gets_one_message(word, message, capsys, monkeypatch):
    monkeypatch.setattr(hardware, "cards", lambda: 0)
    assert main(["bench", word]) == 2
    printed = capsys.readouterr()
    assert message in printed.err and printed.err.count("\n") == 1 and not printed.out


@pytest.mark.gpu
def test_a_card_is_measured(quick, capsys):
    assert main([*quick, "device=cuda"]) == 0
    assert float(rows_of(capsys.readouterr().out)["cuda", "torch"][-1]) > 0
