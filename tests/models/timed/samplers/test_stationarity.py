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
    [
        (name, move, QUICK)
        for name in ("default", "infinite horizon", "everything")
        for move in tunings_of(name)
    ]
    + [slow(name, move, THOROUGH) for name in CASES for move in tunings_of(name)],
)
def test_each_compiled_move(name, move, replicates):
    found = drifts(name, replicates)[move]
    print(name, move, found)
    assert found.shift < LIMIT and found.moved > 0.6, found


@pytest.mark.parametrize(("name", "replicates"), [("everything", 30), *(slow(name, 300) for name in RULES)])
def test_torch_sweeps_under_a_recording_rule(name, replicates):
    """Elsewhere the torch engine is the compiled one's twin."""
    found = drift(CASES[name], {"all": uneven(CASES[name].problem)}, replicates, on_torch)["all"]
    assert found.shift < LIMIT and found.moved > 0.99, found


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
def test_a_broken_torch_ratio_fails(move, right, wrong, monkeypatch):
    recipe, case = batched.MOVES[move], CASES["default"]
    monkeypatch.setitem(batched.MOVES, move, recipe._replace(step=mutant(recipe.step, right, wrong)))
    found = drift(case, {"broken": alone(case.problem, move)}, QUICK, on_torch)["broken"]
    print(found)
    assert found.shift > LIMIT


@pytest.mark.parametrize("name", ["min_present", "heat"])
def test_an_engine_that_ignores_the_rule_or_the_heat_fails(name):
    def careless(case, *rest):
        return on_compiled(Case(replace(case.problem, recording=Recording())), *rest)

    found = drift(CASES[name], {"all": uneven(CASES[name].problem)}, 500, careless)["all"]
    print(found)
    assert found.shift > LIMIT
