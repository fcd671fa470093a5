"""Each move alone leaves the joint distribution unchanged, and a move with a broken ratio does not."""

import inspect
from dataclasses import replace
from functools import cache, partial

import numba
import pytest

from tests.models.timed.samplers.stationarity import (
    CASES,
    LIMIT,
    Case,
    alone,
    drift,
    moves_of,
    on_compiled,
    on_torch,
    uneven,
)
from wast_gpu.base.recording import Recording
from wast_gpu.compiled.jit import OPTIONS
from wast_gpu.models.timed.samplers.batched import engine as batched
from wast_gpu.models.timed.samplers.compiled import engine as compiled
from wast_gpu.models.timed.samplers.tuning import Move

slow = partial(pytest.param, marks=pytest.mark.slow)
RULES = [name for name, case in CASES.items() if case.problem.recording.active]
# Replicates. The default suite catches a gross error, and the slow one a missing factor.
QUICK, THOROUGH = 120, 1000


def tunings_of(name):
    """Each move alone, and whole sweeps, in which a chain forgets its start and an error shows in full."""
    problem = CASES[name].problem
    return {move.name: alone(problem, move) for move in moves_of(problem)} | {"sweeps": uneven(problem)}


@cache
def drifts(name, replicates):
    return drift(CASES[name], tunings_of(name), replicates)


@pytest.mark.parametrize(
    ("name", "move", "replicates"),
    [(name, move, QUICK) for name in ("default", "everything") for move in tunings_of(name)]
    + [slow(name, move, THOROUGH) for name in CASES for move in tunings_of(name)],
)
def test_each_compiled_move(name, move, replicates):
    found = drifts(name, replicates)[move]
    print(name, move, found)
    assert found.shift < LIMIT and found.moved > 0.6, found


def ignoring_the_rule_and_the_heat(run):
    return lambda case, *rest: run(Case(replace(case.problem, recording=Recording())), *rest)


def test_torch_sweeps_under_a_recording_rule_move_every_chain():
    case = CASES["everything"]
    assert drift(case, {"all": uneven(case.problem)}, 30, on_torch)["all"].moved > 0.99


@pytest.mark.slow
@pytest.mark.parametrize(("name", "broken"), [*((name, False) for name in RULES), ("min_present", True)])
def test_torch_sweeps_under_a_recording_rule(name, broken):
    """Elsewhere the torch engine is the compiled one's twin."""
    run = ignoring_the_rule_and_the_heat(on_torch) if broken else on_torch
    found = drift(CASES[name], {"all": uneven(CASES[name].problem)}, 500, run)["all"]
    print(found)
    assert (found.shift > LIMIT) == broken and found.moved > 0.99, found


def mutant(function, right, wrong):
    """The function, from a copy of its module in which one piece of text is replaced."""
    source = inspect.getsource(inspect.getmodule(getattr(function, "py_func", function)))
    assert source.count(right) == 1, right
    names = {"__name__": "mutant", "uncached": numba.njit(**OPTIONS)}
    exec(source.replace(right, wrong).replace("@entry", "@uncached"), names)
    return names[function.__name__]


# Each costs some seconds of compilation.
BROKEN_COMPILED = [
    slow("default", Move.PAIR, "back / (forth * density)", "1 / density", id="choice of pair"),
    slow("default", Move.PAIR, "prior + step + survival", "prior + survival", id="length's Jacobian"),
    slow("default", Move.SLIDE, "step + math.log(forth / _total_pull(chain, a, c))", "0.0", id="slide"),
    slow("default", Move.TRAITS, "now, then):", "now, 2 * then):", id="traits"),
    slow("default", Move.NU, " + math.log(rate[kind] / before[kind])", "", id="nu's Jacobian"),
    slow("dates", Move.HORIZON, "(before[kind] - rate[kind]) / mean + ", "", id="horizon's prior"),
    slow("types", Move.MU, "math.log(mu) - mu", "-mu", id="mu's Jacobian"),
    pytest.param("default", Move.SHARES, "prior + step", "prior", id="shares' Jacobian"),
    slow("geography", Move.GEOGRAPHY, "total -= max(-theta, 0) + ", "0 * ", id="normaliser"),
    slow("default", Move.UNIT, "power -= 2", "power -= 1", id="unit's Jacobian"),
]


@pytest.mark.parametrize(("name", "move", "right", "wrong"), BROKEN_COMPILED)
def test_a_broken_compiled_ratio_fails(name, move, right, wrong, monkeypatch):
    replicates = QUICK if move == Move.SHARES else THOROUGH
    monkeypatch.setitem(compiled.MOVES, move, mutant(compiled.MOVES[move], right, wrong))
    found = drift(CASES[name], {"broken": alone(CASES[name].problem, move)}, replicates)["broken"]
    print(found)
    assert found.shift > LIMIT


@pytest.mark.parametrize(
    ("move", "right", "wrong"),
    [
        slow(Move.PAIR, "back / (forth * density)", "1 / density"),
        (Move.TRAITS, "* hastings ", ""),
        (Move.NU, "/ mean + step", "/ mean"),
        (Move.MU, "mu.log() - mu", "-mu"),
        (Move.SHARES, "prior + steps[:, own]", "prior"),
    ],
)
def test_a_torch_move_passes_and_fails_with_a_broken_ratio(move, right, wrong, monkeypatch):
    recipe, case = batched.MOVES[move], CASES["default"]
    tunings = {"it": alone(case.problem, move)}
    true = drift(case, tunings, QUICK, on_torch)["it"]
    monkeypatch.setitem(batched.MOVES, move, recipe._replace(step=mutant(recipe.step, right, wrong)))
    broken = drift(case, tunings, QUICK, on_torch)["it"]
    print(true, broken)
    assert true.shift < LIMIT < broken.shift


@pytest.mark.slow
@pytest.mark.parametrize("name", ["min_present", "heat"])
def test_an_engine_passes_and_fails_if_it_ignores_the_rule_or_the_heat(name):
    true, careless = (
        drift(CASES[name], {"all": uneven(CASES[name].problem)}, 500, run)["all"]
        for run in (on_compiled, ignoring_the_rule_and_the_heat(on_compiled))
    )
    print(true, careless)
    assert true.shift < LIMIT < careless.shift
