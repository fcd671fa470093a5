"""The fused moves give the chain of the plain ones, in few launches, and touch patterns only at edges."""

import re
import subprocess
from dataclasses import replace
from functools import partial
from itertools import count, product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
import torch

from tests.interpreter import break_kernel, interpret
from tests.models.timed.samplers.devices import Tape
from tests.models.timed.samplers.stationarity import CASES, case, joint_draws, uneven
from tests.models.timed.samplers.test_twins import TWINS, assert_same, table_of, trace
from wast_gpu.base.recording import Recording
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.timed.kernels import torch_pass, triton_score
from wast_gpu.models.timed.samplers.batched.engine import TorchEngine
from wast_gpu.models.timed.samplers.batched.fused import chains as fused
from wast_gpu.models.timed.samplers.batched.fused import guard
from wast_gpu.models.timed.samplers.batched.traits import update_traits
from wast_gpu.models.timed.samplers.start import start
from wast_gpu.models.timed.samplers.tuning import Move, schedule, untuned

# Triton takes tuples of arguments from 3.3 on. Before that the guard falls back on the plain moves.
pytest.importorskip("triton", minversion="3.3")


def interpreted(call):
    interpret("tests.models.timed.samplers.test_fused", call)


def stepped(case, stages, backend, precision="float64", chains=2):
    """What some stages make of states that are drawn with their tables, one for each chain."""
    states, tables = joint_draws(case, chains)
    options = {"backend": backend, "tables": tables, "fuse": backend == "triton"}
    engine = TorchEngine(case.problem, chain_keys(0, chains), precision, **options)
    warming = {"easing": np.array(0.3), "inverse_temperature": np.array(0.6)}
    engine.load(states)
    engine.tune(
        replace(uneven(case.problem), schedule=np.array(stages), **warming), np.full(chains, case.heat)
    )
    results = engine.run(0, 1), engine.state(), engine.collect()
    return {(type(each).__name__, name): x for each in results for name, x in each.arrays().items()}


def check_steps(case, steps, precision="float64", chains=2, **tiles):
    stages = [(Move.PAIR, steps), (Move.SLIDE, steps), (Move.MU, 1), (Move.TRAITS, steps), (Move.NU, 1)]
    with patch.dict(fused.TILES, tiles):
        found = stepped(case, stages, "triton", precision, chains)
    assert_same(found, stepped(case, stages, "torch", precision, chains), 1e-8 if "64" in precision else 1e-4)
    assert triton_score.score.failure is None
    return found["MoveCounts", "moves"][..., 1].sum(0), found["MoveCounts", "lengths"][..., 1].sum()


def check_sweeps(name):
    """From the start, through the guard's trial and a change of tuning."""
    case = TWINS[name]
    engines = [
        TorchEngine(table_of(case), chain_keys(0, 2), "float64", backend=x) for x in ("triton", "torch")
    ]
    assert engines[0].fused and not engines[1].fused
    assert_same(*(trace(engine, case, 2, 1) for engine in engines))


@pytest.mark.interpreter
def test_a_few_steps_in_the_interpreter():
    interpreted("assert check_steps(TWINS['all at once'], 2)[0][Move.TRAITS]")


def check_a_recording_rule():
    """Each chain then has rows of its own, and some only pad it."""
    check_steps(CASES["everything"], 2)


def check_every_outcome():
    """Tiles so small that every loop over pairs, traits and edges goes round more than once."""
    moves, lengths = check_steps(case(traits=5, marked=0.3, unknown=0.2), 12, chains=3, TILE=4, SIDE=2)
    assert lengths and moves[[Move.PAIR, Move.SLIDE, Move.TRAITS, Move.MU]].all(), (moves, lengths)


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "check_every_outcome()",
        "check_sweeps('all at once')",
        "check_steps(TWINS['two nodes'], 4); check_steps(TWINS['infinite horizon'], 4)",
        "check_a_recording_rule()",
        "check_steps(TWINS['routes'], 8)",
        "check_steps(case(nodes=17, traits=5, theta=0.7), 4); check_steps(TWINS['34 nodes'], 2, chains=1)",
        "check_steps(TWINS['all at once'], 4, 'float32')",
    ],
)
def test_the_same_chain_in_the_interpreter(call):
    interpreted(call)


def pattern_bytes(nodes):
    """The bytes of patterns that some steps read or write, when the edges lie among the first 5 nodes."""
    from triton.runtime.interpreter import InterpreterBuilder

    problem = table_of(case(nodes=nodes, traits=4))
    engine = TorchEngine(problem, chain_keys(0, 1), "float32", backend="triton", fuse=True)
    state = start(problem, 1, np.random.default_rng(0))
    state.length[:], state.pattern[:], state.source[:] = np.where(problem.ends[1] < 5, 0.1, np.inf), 255, 0
    engine.load(state)
    engine.tune(
        replace(untuned(problem), schedule=np.array([[move, 1] for move in guard.moves()])), np.ones(1)
    )
    patterns, touched = (engine.chains.opened, engine.chains.proposed), []

    def watched(name, place):
        method = getattr(InterpreterBuilder, name)

        def access(self, pointers, *rest, **options):
            used = pointers.data[np.broadcast_to(rest[place].data, pointers.data.shape)].astype(np.int64)
            touched.extend(
                ((used - x.data_ptr() >= 0) & (used - x.data_ptr() < x.numel())).sum() for x in patterns
            )
            return method(self, pointers, *rest, **options)

        return patch.object(InterpreterBuilder, name, access)

    with watched("create_masked_load", 0), watched("create_masked_store", 1):
        engine.run(0, 1)
    return int(sum(touched))


@pytest.mark.slow
def test_ten_times_the_pairs_cost_no_more_in_patterns():
    interpreted("few, many = map(pattern_bytes, (10, 31)); assert 0 < many < 1.2 * few, (few, many)")


def listed_launches(nodes, edges, precision="float32", backend="triton", **options):
    """A sweep's launches, and the calls that the host makes once its steps are graphs. No kernel is run.

    A launch is a torch operation, or a fused move's kernel with its arguments, or a score's None.
    """
    problem, steps, kernels = table_of(case(nodes=nodes, traits=2, **options)), [], []

    def counting(step):
        kernels.clear()
        with Tape() as tape:
            step()
        own = [*tape.calls, *kernels]
        return lambda: steps.append(own)

    def score(cells, length, opened, source, nu, horizon, age, static):
        torch_pass.align(cells, length, opened, source, nu, horizon)  # which casts the rates
        kernels.append(None)
        return torch.empty(source.shape, dtype=torch.float64)

    def run(kernel, *arguments, grid, warmup, **constants):
        kernels.append((kernel, arguments, constants))

    fuse = backend == "triton"
    engine = TorchEngine(problem, chain_keys(0, 2), precision, backend=backend, record=counting, fuse=fuse)
    engine.chains.kernel = score if fuse else engine.chains.kernel
    engine.load(start(problem, 2, np.random.default_rng(0)))
    engine.tune(replace(untuned(problem), schedule=schedule(problem, edges)), np.ones(2))
    with patch("triton.runtime.JITFunction.run", run):
        engine.run(0, 2)
        steps.clear()
        with Tape() as outside:
            engine.sweep()
    return [*outside.calls, *(launch for step in steps for launch in step)], len(outside.calls) + len(steps)


def test_a_sweep_of_17_nodes_takes_at_most_2000_launches():
    launches, calls = listed_launches(17, 45)
    assert calls < len(launches) <= 2000


@pytest.mark.slow
def test_the_docs_give_the_launches_per_sweep():
    page = (Path(__file__).parents[4] / "docs" / "gpu.md").read_text()
    rows = re.findall(r"^\| (\d+) \| (\d+) \| ([\d,]+) \| ([\d,]+) \| ([\d,]+) \|$", page, re.MULTILINE)
    assert rows
    for row in rows:
        nodes, edges, *stated = (int(cell.replace(",", "")) for cell in row)
        (plain, _), (launches, calls) = (
            listed_launches(nodes, edges, backend=x) for x in ("torch", "triton")
        )
        print(nodes, edges, counted := (len(plain), len(launches), calls))
        assert stated == pytest.approx(counted, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("architecture", "nodes", "precision"), list(product([80, 90], [17, 64], ["float32", "float64"]))
)
def test_the_kernels_compile_without_spills(architecture, nodes, precision, tmp_path, monkeypatch):
    triton = pytest.importorskip("triton", minversion="3.6")  # for the compiler's own tools
    from triton.backends.compiler import GPUTarget
    from triton.backends.nvidia.compiler import get_ptxas
    from triton.compiler import make_backend
    from triton.runtime.jit import JITFunction, create_function_from_signature

    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    options = {"kinds": ("a", "b"), "length_max": 2} if nodes > 17 else {}
    launches = filter(None, listed_launches(nodes, 1, precision, **options)[0])
    kernels = {launch[0]: launch[1:] for launch in launches if isinstance(launch[0], JITFunction)}
    assert len(kernels) == 10
    target = GPUTarget("cuda", architecture, 32)
    backend = make_backend(target)
    for kernel, (arguments, constants) in kernels.items():
        bound = create_function_from_signature(kernel.signature, kernel.params, backend)(
            *arguments, **constants
        )
        settings, *types = kernel._pack_args(backend, constants, *bound)
        ptx = triton.compile(triton.compiler.ASTSource(kernel, *types), target, vars(settings)).asm["ptx"]
        (tmp_path / "move.ptx").write_text(ptx)
        name = re.search(r"\.target (\w+)", ptx)[1]
        command = [get_ptxas(architecture).path, "-v", f"--gpu-name={name}", "move.ptx", "-o", "move.cubin"]
        report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
        print(kernel, re.search(r"\d+ registers", report)[0])
        assert set(re.findall(r"(\d+) bytes spill", report)) == {"0"}, report


def passes_the_guard():
    return TorchEngine(table_of(case(traits=20)), chain_keys(0, 4), "float32", backend="triton").fused


@pytest.mark.slow
def test_sound_steps_pass_the_guard():
    interpreted("assert passes_the_guard()")


def check_a_wrong_step(module, old, new):
    break_kernel(f"wast_gpu.models.timed.samplers.batched.fused.{module}", old, new)
    assert not passes_the_guard()
    assert "chains differ from those of plain torch" in guard.failures[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    [
        ("pairs", "tl.where(had_edge, -stay, birth)", "tl.where(had_edge, stay, -birth)"),
        ("traits", "value(a, row, score) * hastings", "value(a, row, score)"),
    ],
    ids=lambda fault: fault[0],
)
def test_the_guard_sees_a_wrong_step(fault):
    interpreted(f"check_a_wrong_step(*{fault!r})")


@pytest.mark.parametrize(
    ("chains", "traits", "rule"), [(64, 50, Recording()), (33, 49, Recording()), (3, 48, Recording(2))]
)
def test_the_guard_tries_the_machine_code_of_the_fit(chains, traits, rule, monkeypatch):
    offline = pytest.importorskip("scripts.cards.offline")
    problem = table_of(case(traits=traits, recording=rule))
    make_engine = partial(TorchEngine, precision="float32", backend="triton")
    monkeypatch.setattr(guard.guard, "require_same", lambda *given: 1 / 0)  # which ends the small trial
    with offline.caught() as tried, pytest.raises(ZeroDivisionError):
        guard._try_kernels(problem, problem.cells[None], chains, "float32", make_engine)
    with offline.caught() as made:
        guard._stepped(make_engine(problem, chain_keys(0, chains), fuse=True), 3)
    assert len({each.name for each in made}) == 11
    assert {each.variant() for each in made} <= {each.variant() for each in tried}


def test_the_guard_sees_a_race_at_the_real_shape(monkeypatch):
    def racing(chains, dice):
        update_traits(chains, dice)
        chains.source[40:, 0] = next(turns)

    turns = count()
    monkeypatch.setattr(triton_score, "fused", torch_pass.score)
    monkeypatch.setattr(triton_score, "score", triton_score.GuardedScore())
    monkeypatch.setattr(guard, "failures", [])
    monkeypatch.setattr(guard, "STEPS", np.array([[Move.TRAITS, 1]]))
    monkeypatch.setattr(guard, "moves", lambda: {Move.TRAITS: racing})
    assert not TorchEngine(table_of(case()), chain_keys(0, 41), "float32", backend="triton").fused
    assert "chain 40 two values of source" in guard.failures[0]


def idle(chains, dice):
    """A move that runs, and is wrong."""


@pytest.mark.parametrize(("fault", "cause"), [("missing", "ModuleNotFoundError"), ("wrong", "differ")])
def test_fused_moves_that_fail_are_said_once_and_lose_nothing(fault, cause, monkeypatch, caplog):
    monkeypatch.setattr(triton_score, "fused", torch_pass.score)
    monkeypatch.setattr(triton_score, "score", triton_score.GuardedScore())
    monkeypatch.setattr(guard, "failures", [])
    if fault == "wrong":
        monkeypatch.setattr(guard, "moves", lambda: {Move.TRAITS: idle})
    else:
        monkeypatch.setattr(guard, "moves", lambda: __import__("a_module_that_is_missing"))
    problem = table_of(TWINS["two nodes"])
    engines = [
        TorchEngine(problem, chain_keys(0, 2), "float64", backend=x) for x in ("triton", "triton", "torch")
    ]
    (message,) = caplog.messages
    assert cause in message and "plain torch" in message and not any(engine.fused for engine in engines)
    assert_same(*(trace(engine, TWINS["two nodes"], 2, 1) for engine in engines[1:]))
