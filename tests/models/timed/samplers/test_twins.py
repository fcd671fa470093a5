"""Fed the same random numbers in float64, the torch engine and the compiled one give the same chain."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.timed.samplers.stationarity import CASES, DATES, GEOGRAPHY, TYPES, case, joint_draws, uneven
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.timed.samplers.batched.engine import TorchEngine
from wast_gpu.models.timed.samplers.compiled.engine import CompiledEngine
from wast_gpu.models.timed.samplers.start import start

# Under a recording rule each engine simulates the rejected rows in its own way.
TWINS = {name: case for name, case in CASES.items() if not case.problem.recording.active} | {
    "all at once": case(marked=0.3, unknown=0.2, heat=0.9, length_max=2, **TYPES, **DATES, **GEOGRAPHY),
    "fixed rates": case(mu=0.5, nu=0.2, horizon=3.0, inherited=0.1, parallel=0),
    "two nodes": case(nodes=2),
    "34 nodes": case(nodes=34, traits=3, theta=2),
}


def table_of(case):
    return replace(case.problem, cells=joint_draws(case, 1)[1][0])


def trace(engine, case, chains, sweeps=2):
    """All that an engine gives, from a start through a change of tuning."""
    problem = engine.problem
    engine.load(start(problem, chains, np.random.default_rng(0)))
    first = replace(
        uneven(problem), mixture=np.array(False), easing=np.array(0.3), inverse_temperature=np.array(0.6)
    )
    second = replace(uneven(problem), schedule=first.schedule[::-1], step=first.step / 2, walk=first.walk[1:])
    found = {}
    for number, tuning in enumerate((first, second)):
        if problem.cells.size > 100:
            tuning = replace(tuning, schedule=np.minimum(tuning.schedule, [99, 5]))
        engine.tune(tuning, np.linspace(1, case.heat, chains))
        results = engine.run(7 * number, sweeps), engine.state(), engine.collect()
        for result in results:
            found |= {(number, type(result).__name__, name): x for name, x in result.arrays().items()}
        del found[number, "MoveCounts", "crossings"]  # of the bridges, which have no twin
        found[number, "scores"] = engine.scores()
    return found


def assert_same(found, expected, rtol=1e-8):
    for key, values in expected.items():
        assert found[key].dtype == values.dtype, key
        near_zero = rtol * ("log_score" in key)
        np.testing.assert_allclose(found[key], values, rtol=rtol, atol=near_zero, err_msg=str(key))


@pytest.mark.parametrize("name", TWINS)
def test_the_engines_give_the_same_chain(name):
    case, keys = TWINS[name], chain_keys(0, 6)
    found, expected = (
        trace(engine(table_of(case), keys, "float64"), case, 6) for engine in (TorchEngine, CompiledEngine)
    )
    assert_same(found, expected)
    assert found[1, "MoveCounts", "moves"][..., 1].sum() > 0


def test_other_random_numbers_give_another_chain():
    case = TWINS["default"]
    found = trace(TorchEngine(table_of(case), chain_keys(1, 2), "float64"), case, 2, 1)
    expected = trace(CompiledEngine(table_of(case), chain_keys(0, 2), "float64"), case, 2, 1)
    with pytest.raises(AssertionError):
        assert_same(found, expected)


@pytest.mark.parametrize("name", ["default", "everything"])
def test_threads_do_not_change_the_compiled_chain(name):
    one, three = (
        trace(CompiledEngine(table_of(CASES[name]), chain_keys(0, 5), "float32", threads), CASES[name], 5, 50)
        for threads in (1, 3)
    )
    assert_same(three, one, rtol=0)


@pytest.mark.slow
def test_threads_do_not_change_the_torch_chain():
    # Enough traits for torch to share out its work. Its vector and scalar code may differ in the last digit.
    wide = case(traits=500)
    one, two = (
        trace(TorchEngine(table_of(wide), chain_keys(0, 2), "float64", threads=threads), wide, 2, 1)
        for threads in (1, 2)
    )
    assert_same(two, one, rtol=1e-13)


@pytest.mark.parametrize("engine", [TorchEngine, CompiledEngine])
@pytest.mark.parametrize("name", ["default", "everything"])
def test_a_chain_depends_on_neither_its_neighbours_nor_its_stops(engine, name):
    problem, keys = table_of(CASES[name]), chain_keys(0, 3)
    state = start(problem, 3, np.random.default_rng(0))
    together, first, second = (engine(problem, part, "float64") for part in (keys, keys[2:], keys[2:]))
    together.load(state)
    first.load(state[2:])
    first.run(0, 1)
    second.load(first.state())
    assert_same(second.run(1, 1).arrays(), together.run(0, 2)[2:, 1:].arrays(), rtol=1e-12)
