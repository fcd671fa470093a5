"""The kernels of finished waves give the chain of the plain sweep, and the guard sees when they do not."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import wast_gpu
from tests import interpreter
from tests.models.timed.samplers.devices import Tape
from tests.runs.support import QUICK_KEYS, summary
from wast_gpu.base.recording import Recording
from wast_gpu.cli.main import main
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.data.table import NEVER, PRESENT
from wast_gpu.models.finished.batched import rules
from wast_gpu.models.finished.batched.engine import TorchEngine
from wast_gpu.models.finished.kernels import chains as fused
from wast_gpu.models.finished.kernels import guard as trial
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.simulate import draw_parameters, simulate_traits
from wast_gpu.models.finished.tuning import Move, untuned
from wast_gpu.network.prior import default_theta
from wast_gpu.sampling import guard

interpret = partial(interpreter.interpret, "tests.models.finished.test_kernels")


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
    return drawn(nodes, traits, chains, marked=0.3, allowed=np.arange(len(distance)) % 6 != 1, **options)


def check_twins(problem, state, sweeps=1, device="cpu", precision="float64", **changes):
    """The kernels make the chain of the plain sweep."""
    keys, found = chain_keys(3, len(state.length)), []
    for backend in ("torch", "triton"):
        engine = TorchEngine(problem, keys, precision, device, backend)
        with guard.trusting():  # or wrong kernels would give way to the plain sweep, and so agree with it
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


def guarded(nodes=5, traits=24, chains=1, precision="float32", device="cpu"):
    """An engine that has been through the guard, as at the start of a fit."""
    problem, state = drawn(nodes, traits, chains)
    engine = TorchEngine(problem, chain_keys(0, chains), precision, device, "triton")
    engine.load(state)
    assert isinstance(engine.chains, fused.FusedChains) == (not engine.failure)
    assert not engine.collect().any() and np.array_equal(engine.state().pattern, state.pattern)
    return engine


def check_a_deleted_write(module, write):
    interpreter.break_kernel(f"wast_gpu.models.finished.kernels.{module}", write)
    assert "chains differ from those of plain torch" in guarded().failure


def check_together():
    from tests.models.finished.test_together import Hardware, check_against_parts_alone

    with guard.trusting():
        check_against_parts_alone(Hardware("cpu", "triton", precision="float64"), sweeps=1)


def check_bench():
    from wast_gpu.models.finished.model import Finished
    from wast_gpu.sampling.hardware import Hardware
    from wast_gpu.sampling.settings import SamplerSettings

    bench = Finished(drawn(3, 6)[0]).bench(SamplerSettings(chains=1, warmup=10), 1, 0.01, 0)
    with guard.trusting():
        result = bench.measure(Hardware("cpu", "triton"))
    assert not result.faults and len(result.errors) == 2 and result.sweeps > 0, result


def test_kernels_that_cannot_run_give_way_to_the_plain_sweep(caplog, monkeypatch):
    problem, state = drawn(3, 4)
    plain, failing = (TorchEngine(problem, chain_keys(0, 1), backend=name) for name in ("torch", "triton"))
    monkeypatch.setattr(fused.FusedChains, "launches", lambda chains, sweep: 1 / 0)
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


@pytest.mark.interpreter
def test_the_interpreter_gives_the_chain_of_the_plain_sweep():
    interpret("check_small()")


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "check_leaps()",
        "check_switches()",
        "assert not guarded().failure",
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
    ("module", "write"),
    [
        ("lift", "tl.store(out.listed_gain + place, gain, mask=changed)"),
        ("traits", 'tl.atomic_add(counts + source, 1, mask=wave, sem="relaxed")'),
    ],
    ids=["lift", "traits"],
)
def test_the_guard_sees_a_deleted_write(module, write):
    interpret(f"check_a_deleted_write({module!r}, {write!r})")


def test_the_guard_sees_a_race_in_any_chain(monkeypatch):
    sweeps = []

    def racing(chains, number):
        sweeps.append(number)
        chains.source[-1, -1] = len(sweeps)

    monkeypatch.setattr(fused.FusedChains, "sweep", racing)
    monkeypatch.setattr(trial, "_beside_plain_torch", lambda *given: None)
    problem, state = drawn(5, 100, chains=7)
    engine = TorchEngine(problem, chain_keys(0, 7), "float32", "cpu", "triton")
    engine.check_kernels(state)
    assert "chain 6 two values of source" in engine.failure


def test_the_guard_tries_the_machine_code_of_the_fit():
    """Its own first traits are too few for the wide tile, and have no mark."""
    offline = pytest.importorskip("scripts.cards.offline")
    problem, state = drawn(5, 300, chains=3)
    problem.cells[-1, -1] = NEVER
    engine = TorchEngine(problem, chain_keys(0, 3), "float32", "cpu", "triton")
    engine.load(state)
    with offline.caught() as tried, pytest.raises(guard.WrongAnswer):  # since no kernel runs
        trial.try_kernels(engine, state, None)
    with offline.caught() as made:
        engine.run(0, 1)
    assert len(tried) == 4 and [each.variant() for each in tried] == [each.variant() for each in made]


@pytest.mark.slow
def test_a_fit_of_real_data_in_the_interpreter(public_data, tmp_path):
    keys = ["model=finished", "precision=float64", "sampler.chains=1", "sampler.sweeps=2", "sampler.warmup=0"]
    words = ["fit", str(public_data / "torres-banks/matrix.csv"), *keys, *QUICK_KEYS]
    runs = {backend: tmp_path / backend for backend in ("triton", "torch")}
    for backend, run in runs.items():
        command = [*words, f"backend={backend}", f"out={run}"]
        interpret(f"run_quietly({command!r})")
        assert summary(run)["backend"] == backend
    found, expected = (wast_gpu.load(run).sample for run in runs.values())
    guard.require_same(found.draws.arrays(), expected.draws.arrays(), "float64")
    guard.require_same(found.states.arrays(), expected.states.arrays(), "float64")
    assert (found.draws.length[:, 0] != found.draws.length[:, 1]).any()


def run_quietly(command):
    """Without the guard, whose two more sweeps would double the time. A fault then has no way round."""
    with redirect_stdout(sys.stderr), guard.trusting():
        assert main(command) == 0


def sweep_of(problem, state, precision):
    """Its launches."""
    offline = pytest.importorskip("scripts.cards.offline")
    engine = TorchEngine(problem, chain_keys(0, 1), precision, "cpu", "triton")
    engine.load(state)
    with offline.caught() as launches:
        engine.run(0, 1)
    return offline, launches


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nodes", "precision"), [(16, "float32"), (64, "float32"), (128, "float32"), (128, "float64")]
)
@pytest.mark.parametrize("architecture", [80, 90])
def test_a_sweep_is_four_kernels_without_spills(architecture, nodes, precision):
    problem, state = drawn(nodes, 600, marked=0.1, length_max=2.0 if nodes == 16 else None)
    offline, launches = sweep_of(problem, state, precision)
    built = [offline.build(launch, architecture) for launch in launches]
    print([kernel.registers for kernel in built])
    assert all(f"SM{architecture}" in kernel.assembly.replace("sm_", "SM") for kernel in built)
    assert [kernel.spills for kernel in built] == [0] * 4


@pytest.mark.slow
def test_spills_are_seen(monkeypatch):
    monkeypatch.setitem(fused.OPTIONS, "maxnreg", 24)
    offline, launches = sweep_of(*drawn(16, 10), "float32")
    assert offline.build(launches[-1], 80).spills > 0


@pytest.mark.gpu
def test_on_a_card():
    check_twins(*every_option(4, 20, chains=8), sweeps=3, device="cuda")
    check_twins(*drawn(17, 600, chains=8), sweeps=2, device="cuda")
    check_twins(*drawn(70, 300, chains=2, marked=0.1), device="cuda")
    assert not guarded(17, 600, 64, device="cuda").failure
