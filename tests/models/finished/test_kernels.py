"""Triton picks its interpreter when it is first imported, so those checks run in a process of their own."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.models.timed.samplers.devices import Tape
from wast_gpu.base.recording import Recording
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.data.table import PRESENT
from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.engine import TorchEngine
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.simulate import draw_parameters, simulate_traits
from wast_gpu.models.finished.tuning import Move, untuned
from wast_gpu.network.prior import default_theta


def drawn(nodes, traits, chains=1, marked=0.0, **options):
    """A problem with unknown cells, and the state that made its table."""
    rng, kind = np.random.default_rng(nodes), np.arange(traits) % len(options.get("kinds", "a"))
    blank = Problem(np.zeros((traits, nodes), np.uint8), kind, theta=default_theta(nodes) + 0.5, **options)
    parameters = draw_parameters(blank, rng, 1)[0]
    parameters = replace(parameters, mu=np.array(blank.mu or 0.8))
    found = simulate_traits(
        replace(blank, recording=replace(blank.recording, unknown_hides=True)),
        parameters,
        rng,
        unknown=(rng.random((traits, nodes)) < 0.15) & (np.arange(nodes) > 2),
        marked=rng.random((traits, nodes)) < marked,
    )
    assert (found.cells == PRESENT).any(1).all()
    return replace(blank, cells=found.cells), found.state(parameters)[None][[0] * chains]


def every_option(nodes, traits, chains=1):
    distance = np.linspace(0.2, 1.8, nodes * (nodes - 1) // 2)
    options = {"kinds": ("a", "b"), "distance": distance, "length_max": 2.0, "recording": Recording(2, False)}
    return drawn(nodes, traits, chains, marked=0.3, **options)


def check_twins(problem, state, sweeps=1, device="cpu", precision="float64", **changes):
    """The kernels make the chain of the plain sweep."""
    keys, found = chain_keys(3, len(state.length)), []
    for backend in ("torch", "triton"):
        engine = TorchEngine(problem, keys, precision, device, backend)
        engine.load(state)
        engine.tune(replace(untuned(problem), **changes))
        draws, after = engine.run(5, sweeps), engine.state()
        latent = {name: getattr(after, name) for name in LATENT}
        found.append(draws.arrays() | latent | {"move_counts": engine.collect()})
    for name, plain in found[0].items():
        close = 0 if plain.dtype.kind != "f" else 1e-9 if precision == "float64" else 2e-3
        np.testing.assert_allclose(found[1][name], plain, rtol=close, err_msg=name)
    assert (after.length != state.length).any() or "repeats" in changes
    assert (after.pattern != state.pattern).any()
    return after


LATENT = ("pattern", "source", "grade")


def check_small():
    check_twins(*every_option(4, 9), sweeps=1)


def check_switches():
    problem, state = drawn(4, 12)
    check_twins(problem, state, inverse_temperature=np.array(0.5))
    check_twins(problem, state, mixture=np.array(False))
    for moves in ([Move.LENGTH, Move.BIRTHS, Move.SHARES], [Move.PAIR, Move.UNIT], [Move.SLIDE, Move.CLASS]):
        check_twins(problem, state, repeats=np.isin(list(Move), moves).astype(int))
    plain = {"missed": 0, "stray": 0, "inherited": 0, "parallel": 0, "classes": False, "births": False}
    check_twins(*drawn(4, 12, mu=1.0, **plain))
    check_twins(*drawn(4, 12), precision="float32")


def check_leaps():
    """Every move of μ is a leap, and most of those go through the inherited traits."""
    rules.LEAPS = 1.0
    problem, state = drawn(4, 3, chains=10)
    moves = np.isin(list(Move), [Move.CLASS, Move.SCALE, Move.SHARES, Move.FLOOR]).astype(int)
    after = check_twins(problem, state, repeats=moves)
    assert np.isclose(np.abs(np.log(after.mu / state.mu)), rules.LEAP).sum() >= 3


def check_guard():
    """Kernels that lose a trait's reach give way to the plain sweep, and sound ones do not."""
    from wast_gpu.models.finished.kernels.chains import FusedChains

    problem, state = drawn(3, 4)
    sound, broken = (TorchEngine(problem, chain_keys(0, 1), "float32", "cpu", "triton") for _ in range(2))
    sound.check_kernels(state)
    assert not sound.failure and isinstance(sound.chains, FusedChains) and not sound.collect().any()
    launches = broken.chains.launches
    broken.chains.launches = lambda sweep: launches(sweep)[-1:]
    broken.check_kernels(state)
    assert "log score" in broken.failure and not isinstance(broken.chains, FusedChains)


def check_together():
    from tests.models.finished.test_together import Hardware, check_against_parts_alone

    check_against_parts_alone(Hardware("cpu", "triton", precision="float64"), sweeps=1)


def check_bench():
    from wast_gpu.models.finished.model import Finished
    from wast_gpu.sampling.hardware import Hardware
    from wast_gpu.sampling.settings import SamplerSettings

    bench = Finished(drawn(3, 6)[0]).bench(SamplerSettings(chains=1, warmup=10), 1, 0.01, 0)
    result = bench.measure(Hardware("cpu", "triton"))
    assert not result.faults and len(result.errors) == 2 and result.sweeps > 0, result


def quicken():
    """The interpreter spends most of its time on patching Triton's language anew for each call."""
    from triton.runtime import interpreter

    interpreter.InterpretedFunction.__call__ = call_once_patched(interpreter)


def call_once_patched(interpreter):
    patched, call = set(), interpreter.InterpretedFunction.__call__

    def quick(self, *arguments, **options):
        if self in patched:
            return self.rewrite()(*arguments, **options)
        patched.add(self)
        return call(self, *arguments, **options)

    return quick


def interpret(code):
    pytest.importorskip("triton", minversion="3.4")
    done = subprocess.run(
        [
            sys.executable,
            "-c",
            f"from tests.models.finished.test_kernels import *; quicken(); {code}; print('checked')",
        ],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"TRITON_INTERPRET": "1", "PYTHONWARNINGS": "ignore"},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stdout) == (0, "checked\n"), done.stderr


def test_kernels_that_cannot_run_give_way_to_the_plain_sweep(caplog):
    problem, state = drawn(3, 4)
    plain, failing = (TorchEngine(problem, chain_keys(0, 1), backend=name) for name in ("torch", "triton"))
    failing.chains.launches = lambda sweep: 1 / 0
    failing.check_kernels(state)
    assert caplog.text.count("The Triton kernels failed (ZeroDivisionError") == 1
    plain.load(state)
    failing.load(state)
    assert np.array_equal(failing.run(0, 1).length, plain.run(0, 1).length)


@pytest.mark.parametrize("nodes", [4, 128])
def test_a_sweep_takes_five_launches_at_any_size(nodes):
    """Four kernels and a copy of the draw. Nothing in it waits for the device."""
    pytest.importorskip("triton", minversion="3.4")
    problem, state = drawn(nodes, 8)
    engine, launched = TorchEngine(problem, chain_keys(0, 1), "float32", "cpu", "triton"), []
    engine.load(state)
    launches, counts = engine.chains.launches, []
    counted = {(1,): lambda *arguments, **options: launched.append(1)}
    engine.chains.launches = lambda sweep: [each._replace(kernel=counted) for each in launches(sweep)]
    for sweeps in (1, 3):
        with Tape() as tape:
            engine.run(0, sweeps)
        counts.append(len(tape.calls) + len(launched))
        launched.clear()
    assert counts[1] - counts[0] == 2 * 5


def test_the_interpreter_gives_the_chain_of_the_plain_sweep():
    interpret("check_small()")


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "check_leaps()",
        "check_switches()",
        "check_guard()",
        "check_bench()",
        "check_together()",
        "check_twins(*drawn(4, 20, chains=2), sweeps=2)",
        "check_twins(*drawn(17, 300))",
        "check_twins(*drawn(70, 40, marked=0.1))",
    ],
)
def test_larger_tables_in_the_interpreter(code):
    interpret(code)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nodes", "precision"), [(16, "float32"), (64, "float32"), (128, "float32"), (128, "float64")]
)
@pytest.mark.parametrize("architecture", [80, 90])
def test_a_sweep_is_four_kernels_without_spills(architecture, nodes, precision):
    pytest.importorskip("triton", minversion="3.4")
    from wast_gpu.models.finished.kernels import offline

    problem, state = drawn(nodes, 600, marked=0.1, length_max=2.0 if nodes == 16 else None)
    engine = TorchEngine(problem, chain_keys(0, 1), precision, "cpu", "triton")
    engine.load(state)
    built = [offline.build(launch, architecture) for launch in engine.chains.launches(0)]
    print([kernel.registers for kernel in built])
    assert all(f"SM{architecture}" in kernel.assembly.replace("sm_", "SM") for kernel in built)
    assert [kernel.spills for kernel in built] == [0] * 4


@pytest.mark.slow
def test_spills_are_seen(monkeypatch):
    pytest.importorskip("triton", minversion="3.4")
    from wast_gpu.models.finished.kernels import offline

    problem, state = drawn(16, 10)
    engine = TorchEngine(problem, chain_keys(0, 1), "float32", "cpu", "triton")
    engine.load(state)
    monkeypatch.setitem(offline.OPTIONS, "maxnreg", 24)
    assert offline.build(engine.chains.launches(0)[-1], 80).spills > 0


@pytest.mark.gpu
def test_on_a_card():
    check_twins(*every_option(4, 20, chains=8), sweeps=3, device="cuda")
    check_twins(*drawn(17, 600, chains=8), sweeps=2, device="cuda")
    check_twins(*drawn(70, 300, chains=2, marked=0.1), device="cuda")
