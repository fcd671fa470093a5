"""Plain torch, the compiled code and the kernels must give one chain."""

from dataclasses import replace

import numpy as np
import pytest

import wast_gpu
from scripts.cards.cases import patches
from tests.interpreter import interpret
from tests.models.atlas.cases import blank, exact, noisy
from tests.runs.cards import Card, install
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.atlas.batched.engine import TorchEngine
from wast_gpu.models.atlas.compiled.engine import CompiledEngine
from wast_gpu.models.atlas.kernels.engine import KernelEngine
from wast_gpu.models.atlas.plan import Move, Plan
from wast_gpu.models.atlas.start import start
from wast_gpu.models.atlas.state import Chains
from wast_gpu.sampling.guard import WrongAnswer, require_same

ONCE = list(enumerate(Move))
SLOW = pytest.mark.slow


def case(nodes, traits, chains=2, hub=False, shares=(0.3, 0.45, 0.25), **fixed):
    """hub: node 0 has a route to all but the last node, which has none."""
    rng, problem = np.random.default_rng(nodes), blank(nodes, traits, **fixed)
    if hub:
        pairs = {(a, b) for a, b in problem.ends.T if b < nodes - 1} | {(0, b) for b in range(1, nodes - 1)}
        remoteness = np.linspace(-1, 1, len(pairs))
        problem = replace(problem, listed=np.array(sorted(pairs)).T, remoteness=remoteness)
    numbers = {name: value for name, value in fixed.items() if name != "classes"}
    plan, chain = exact(problem, noisy(problem, rng, shares=shares, **numbers), rng)
    legs = np.broadcast_to((2, 0, 1)[: plan.blocks], plan.legs.shape).astype(np.int32)
    return replace(plan, legs=legs), Chains.concatenate([chain] * chains), chain_keys(nodes, chains)


def chain_of(engine, chains, sweeps, stages=None, first=0):
    engine.stages = stages or engine.stages
    engine.load(chains)
    engine.favour(np.arange(engine.plan.problem.edges) % 5 == 0)
    draws = engine.run(first, sweeps, early=1)  # so that sweep 0 is annealed
    draws = {f"draws of {name}": values for name, values in draws.arrays().items()}
    return (
        draws | engine.read().arrays() | {"counts": np.tile(engine.collect().ravel(), (len(chains.grade), 1))}
    )


CASES = {
    "three blocks": {"nodes": 20, "traits": 530},
    "a hub": {"nodes": 14, "traits": 70, "hub": True},
    "one edge": {"nodes": 2, "traits": 3},
    "all fixed": {
        "nodes": 7,
        "traits": 40,
        "shares": (0, 1, 0),
        "classes": False,
        "missed": 0.0,
        "stray": 0.0,
        "sources": 2.0,
    },
}
OVER_16_BITS = {"nodes": 22_000, "traits": 8, "chains": 1}  # it has more than 65,536 edges


@pytest.mark.parametrize(
    "sizes", [*CASES.values(), pytest.param(OVER_16_BITS, marks=SLOW)], ids=[*CASES, "long indices"]
)
def test_the_compiled_chain_is_the_plain_one(sizes):
    plan, chains, keys = case(**sizes)
    stages = [each for each in ONCE if each[1] in dict(plan.stages).values()]
    compiled = chain_of(CompiledEngine(plan, keys), chains, 3, stages)
    require_same(compiled, chain_of(TorchEngine(plan, keys), chains, 3, stages), "float64")
    with pytest.raises(WrongAnswer):
        require_same(compiled, chain_of(CompiledEngine(plan, keys + 1), chains, 3, stages), "float64")


def shifts(make):
    """With an end class empty, the shift goes both ways."""
    plan, chains, keys = case(6, 40, shares=(0, 0.5, 0.5))
    found, expected = (
        chain_of(each(plan, keys), chains, 8, [(0, Move.SHIFT)]) for each in (make, CompiledEngine)
    )
    require_same(found, expected, "float64")
    assert {-1, 1} <= set(np.sign(np.diff(found["draws of level"])).ravel())


def test_the_shift_is_the_plain_one():
    shifts(TorchEngine)


@SLOW
def test_whole_sweeps_of_a_large_atlas_are_the_plain_ones():
    plan, chains, keys = case(300, 300)
    require_same(
        *(chain_of(make(plan, keys), chains, 3) for make in (CompiledEngine, TorchEngine)), "float64"
    )


def test_plain_torch_never_waits_for_its_device():
    plan, chains, keys = case(4, 5)
    engine = TorchEngine(plan, keys, "meta")
    engine.stages = ONCE
    engine.load(chains)
    engine.sweep(0, 0)
    assert engine.batch.reach.is_meta
    with pytest.raises((RuntimeError, NotImplementedError)):
        engine.read()


def check_kernels(device, sweeps=1, first=0, **keys):
    plan, chains, keys = case(**keys)
    stages = [each for each in ONCE if each[1] in dict(plan.stages).values()]
    engines = KernelEngine(plan, keys, device), TorchEngine(plan, keys)
    require_same(*(chain_of(engine, chains, sweeps, stages, first) for engine in engines), "float64")


@pytest.mark.interpreter
@pytest.mark.parametrize(
    "code",
    [
        "check_kernels('cpu', nodes=5, traits=30, chains=1)",
        pytest.param("shifts(lambda plan, keys: KernelEngine(plan, keys, 'cpu'))", marks=SLOW),
        pytest.param("check_kernels('cpu', 2, 1, **CASES['a hub'])", marks=SLOW),
        pytest.param("check_kernels('cpu', 2, **CASES['one edge'])", marks=SLOW),
        pytest.param("check_kernels('cpu', **CASES['all fixed'])", marks=SLOW),
        pytest.param("check_kernels('cpu', nodes=300, traits=20, chains=1)", marks=SLOW),
    ],
)
def test_the_kernels_give_the_plain_chain_in_the_interpreter(code):
    interpret("tests.models.atlas.test_twins", code)


@pytest.mark.gpu
@pytest.mark.parametrize(
    "keys", [*CASES.values(), {"nodes": 1200, "traits": 200}, {"nodes": 30, "traits": 700}]
)
def test_the_kernels_give_the_plain_chain_on_a_card(keys):
    check_kernels("cuda", 4, **keys)


def test_a_sweep_takes_at_most_300_launches_and_never_waits():
    """The number depends on the colours alone, and this map has all that an atlas of any size has."""
    offline = pytest.importorskip("scripts.cards.offline")
    problem = blank(150, 40)
    plan = Plan.of(problem)
    engine = KernelEngine(plan, chain_keys(0, 1), "meta")
    engine.load(start(plan, 1, np.random.default_rng(0)))
    engine.favour(np.ones(problem.edges, bool))
    with offline.caught() as launches:
        engine.sweep(0, 1)
    # A sweep also sets its number, and its draw is copied.
    assert len(plan.edges.starts) - 1 == 12 and 100 < len(launches) + 2 <= 300


def test_auto_tries_the_sampler_on_a_card_and_takes_it_if_faster(monkeypatch, capsys):
    install(monkeypatch, Card(seconds=0.25), model="atlas", backend="numba")
    keys = {"model": "atlas", "device": "auto", "progress": False, "report": False, "sampler": {"sweeps": 4}}
    summary = wast_gpu.fit(patches(6, 20), **keys).summary
    assert (summary["device"], summary["chains"]) == ("cuda", 4)
    assert "cuda made 4 sweeps a second with 4 chains" in capsys.readouterr().err
