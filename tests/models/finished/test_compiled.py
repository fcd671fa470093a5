"""Every move of the compiled engine is held to the model's joint distribution, and a broken twin is not."""

import importlib
import inspect
import pkgutil
import sys
from dataclasses import replace

import numba
import numpy as np
import pytest

from tests.models.finished.stationarity import (
    CASES,
    LIMIT,
    alone,
    case,
    compare,
    drift,
    joint_draws,
    log_scores,
    moves_of,
    reach_of,
    uneven,
)
from wast_gpu.base.recording import Recording
from wast_gpu.compiled.jit import OPTIONS
from wast_gpu.compiled.lanes import WIDTH, load, store
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.finished import compiled
from wast_gpu.models.finished.compiled import floats, layout
from wast_gpu.models.finished.compiled.engine import JOBS, CompiledEngine
from wast_gpu.models.finished.compiled.layout import Job
from wast_gpu.models.finished.tuning import Move

MORE = {
    "more pairs than slots": case(nodes=36, traits=4, theta=-2.5, mu_mean=12.0),
    "long paths": case(nodes=12, traits=30, theta=1.0),
    "strict rule": case(traits=20, recording=Recording(min_present=3)),
    "two blocks": case(traits=530),
    "other priors": case(shares_prior=3.0, births_prior=1.0, inherited=0.2, missed=0.3),
}
EVERY = CASES | MORE
GRAPH = (Move.PAIR, Move.LENGTH, Move.SLIDE)


def slow(*values, **options):
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def pressed(problem, *moves):
    """Visits would mend a wrong move of the traits, so those moves run long and without them."""
    tuning = alone(problem, *moves)
    if set(moves) & {Move.SOURCE, Move.PATTERN}:
        return replace(tuning, repeats=20 * tuning.repeats, tour=tuning.tour[:0])
    return tuning


def shift(name, replicates, sweeps, *moves, engine=CompiledEngine):
    problem = EVERY[name].problem
    tuning = pressed(problem, *moves) if moves else uneven(problem)
    found = drift(EVERY[name], {"it": tuning}, engine, replicates, sweeps)["it"]
    print(name, moves, found)
    return found


# The case, the replicates and the sweeps. Each broken move is tried at one of these, and each real one at
# all of them. The first finds a gross error, but not one in a move that is seldom made, such as a leap.
QUICK = ("types and geography", 600, 4)
THOROUGH = ("default", 2000, 16)
WITH_GEOGRAPHY = ("types and geography", 600, 16)


@pytest.mark.parametrize(("name", "replicates", "sweeps"), [QUICK, slow(*THOROUGH), slow(*WITH_GEOGRAPHY)])
def test_each_move_keeps_the_joint_distribution(name, replicates, sweeps):
    own = EVERY[name]
    tunings = {move.name: pressed(own.problem, move) for move in moves_of(own.problem)}
    found = drift(own, tunings, CompiledEngine, replicates, sweeps)
    print(found)
    assert len(found) == len(Move) - (own.problem.distance is None)
    assert all(each.shift < LIMIT for each in found.values()), found


@pytest.mark.parametrize(
    ("move", "field"),
    [
        *((move, "length") for move in GRAPH),
        (Move.SCALE, "mu"),
        (Move.UNIT, "mu"),
        (Move.SHARES, "shares"),
        (Move.BIRTHS, "births"),
        (Move.NOISE, "stray"),
        (Move.FLOOR, "parallel"),
        (Move.GEOGRAPHY, "stretch"),
    ],
)
def test_a_move_moves_what_stays_still_without_it(move, field):
    own = CASES["types and geography"]
    states, cells = joint_draws(own, 20)
    engine = CompiledEngine(own.problem, chain_keys(0, 20), tables=cells)
    for moves in ((), (move,)):
        engine.load(states)
        engine.tune(alone(own.problem, *moves))
        after = getattr(engine.run(0, 10), field)[:, -1]
        moved = (after != getattr(states, field)).reshape(20, -1).any(1).mean()
        assert moved > 0.7 if moves else moved == 0


@pytest.mark.parametrize(
    ("name", "replicates"),
    [
        ("everything", 300),
        ("more pairs than slots", 100),
        ("two blocks", 60),
        *(slow(name, 600 if name in MORE else 2000) for name in EVERY),
    ],
)
def test_whole_sweeps_keep_it(name, replicates):
    found = shift(name, replicates, 8)
    assert found.shift < LIMIT and found.moved > 0.95, found


def break_engine(monkeypatch, job, module, right, wrong):
    """Replaces a job by that of a copy of the package, in which one piece of text is replaced."""
    texts = {
        name: inspect.getsource(importlib.import_module(f"{compiled.__name__}.{name}"))
        for name in (found.name for found in pkgutil.iter_modules(compiled.__path__))
    }
    assert texts[module].count(right) == 1, right
    home = JOBS[job].py_func.__module__.rpartition(".")[2]
    for name in dict.fromkeys((module, home)):
        copy = type(sys)("mutant")
        copy.uncached = numba.njit(**OPTIONS)
        text = texts[name].replace(right, wrong) if name == module else texts[name]
        exec(text.replace("@entry", "@uncached"), vars(copy))
        monkeypatch.setitem(sys.modules, f"{compiled.__name__}.{name}", copy)
    monkeypatch.setitem(JOBS, job, getattr(copy, JOBS[job].__name__))


# The move, its job, the module, and the text that is replaced there. Each costs some seconds of compilation.
BROKEN = {
    "chance of a visit": (Move.PAIR, Job.NODE, "node", "- model.log_visit[pair]", ""),
    "length's Jacobian": (Move.LENGTH, Job.NODE, "edges", "rate) + step", "rate)"),
    "hazard's Jacobian": (Move.SLIDE, Job.NODE, "edges", " + cost - hazard", ""),
    "source's proposal": (Move.SOURCE, Job.TRAITS, "traits", "new, ratio, key", "new, 1.0, key"),
    "pattern": (Move.PATTERN, Job.TRAITS, "traits", "ratio * math.exp(gain)", "math.exp(gain / 3)"),
    "joining": (Move.CLASS, Job.GATHER, "gather", "lean if free", "lean - lean % CELLS + 2 if free"),
    "pseudo-prior": (Move.CLASS, Job.EXPLORE, "explore", " - block.log_seen[trait, PSEUDO_LANE]", ""),
    "class": (Move.CLASS, Job.COMPLETE, "complete", "shares[2] * weights", "weights"),
    "shares' Jacobian": (Move.SHARES, Job.MIXTURE, "proposals", "new, 0.5 * ", "new, -0.5 * "),
    "floor's prior": (Move.FLOOR, Job.MIXTURE, "mixture", "priors[which] - 1)", "priors[which] / 9)"),
    "leap's Jacobian": (Move.SCALE, Job.MIXTURE, "proposals", "math.log(jacobian * ", "math.log("),
    "leap's ρ": (Move.SCALE, Job.MIXTURE, "proposals", "ratio if up else -ratio", "-ratio"),
    "shut edges": (Move.LENGTH, Job.GATHER, "gather", " | without(staying_in, reached)", ""),
    "noise": (
        Move.NOISE,
        Job.NUMBERS,
        "numbers",
        "total = (counts[which, 0] + 1)",
        "total = counts[which, 0]",
    ),
    "births' prior": (Move.BIRTHS, Job.NUMBERS, "numbers", "prior - 1 / 3", "prior + 2 / 3"),
    "unit's Jacobian": (Move.UNIT, Job.PRIOR, "prior", " - math.log(scale)", ""),
    "normaliser": (Move.GEOGRAPHY, Job.PRIOR, "prior", "total -= max(-theta, 0) + ", "0 * "),
}
OWN_SETTINGS = {"unit's Jacobian": QUICK, "normaliser": WITH_GEOGRAPHY}


@pytest.mark.parametrize(
    "fault", [name if OWN_SETTINGS.get(name) == QUICK else slow(name) for name in BROKEN]
)
def test_a_broken_move_does_not(fault, monkeypatch):
    move, *change = BROKEN[fault]
    break_engine(monkeypatch, *change)
    assert shift(*OWN_SETTINGS.get(fault, THOROUGH), move).shift > LIMIT


@pytest.mark.slow
def test_the_quick_refusal_of_a_death_changes_no_draw(monkeypatch):
    own = MORE["long paths"]
    states, cells = joint_draws(own, 20)

    def lengths():
        engine = CompiledEngine(own.problem, chain_keys(0, 20), tables=cells)
        engine.load(states)
        return engine.run(0, 20).length

    quick = lengths()
    break_engine(monkeypatch, Job.NODE, "edges", "if dying and", "if dying < 0 and")
    np.testing.assert_array_equal(lengths(), quick)


@pytest.mark.parametrize("broken", [False, slow(True)])
def test_visits_leave_the_edges_of_a_reach_in_the_right_states(broken, monkeypatch):
    """The end of a sweep redraws most of those states and would hide a fault, so this stops before it."""
    if broken:
        break_engine(monkeypatch, Job.LINK, "link", "left < 0 or not slots", "True")
    own = case(nodes=7, traits=150, inherited=0, parallel=0, theta=-2.0, mu=1.5)  # many edges, often shut
    (states, cells), (a, b) = joint_draws(own, 200), own.problem.ends

    def statistics(state):
        reach = reach_of(own.problem, state)
        chance = state.strength_by_class()[np.arange(200)[:, None], state.grade]
        excess = (state.opened() - chance) * (reach[..., a] | reach[..., b])
        found = {
            "all": excess,
            "by chance": excess * chance,
            "by place": excess * (a + b - 6),
            "reach": reach,
        }
        return {name: values.sum((1, 2), dtype=float) for name, values in found.items()}

    engine = CompiledEngine(own.problem, chain_keys(0, 200), tables=cells)
    engine.load(states)
    engine.tune(alone(own.problem))
    engine.run(0, 0)
    for key, chain in enumerate(engine.chains):
        JOBS[Job.TRAITS](chain.blocks[0], key)  # it only seeds the block's coins
        JOBS[Job.NODE](chain.bundle, -key)
    found = compare(statistics(states), statistics(engine.state()))
    assert (found.shift > LIMIT) == broken and found.moved > 0.9, found


def test_an_engine_that_ignores_the_recording_rule_does_not():
    def careless(problem, keys, tables):
        return CompiledEngine(replace(problem, recording=Recording()), keys, tables=tables)

    assert shift("strict rule", 150, 8, engine=careless).shift > LIMIT


def test_rejected_rows_that_find_no_room_hold_the_parameters_still(monkeypatch):
    monkeypatch.setattr(layout, "UNRECORDED_ROOM", (0, 1))
    own = case(traits=400, recording=Recording(min_present=4), parallel=0.05)
    states, cells = joint_draws(own, 60)
    engine = CompiledEngine(own.problem, chain_keys(0, 60), tables=cells)
    engine.load(states)
    assert 0.05 < (engine.run(0, 1).births[:, 0] == states.births).all(1).mean() < 0.95
    assert drift(own, {"all": uneven(own.problem)}, CompiledEngine, 60, 4)["all"].shift < LIMIT


@pytest.mark.parametrize("name", ["everything", "more pairs than slots", "two blocks"])
def test_the_log_score_is_that_of_the_definition(name):
    own = EVERY[name]
    states, cells = joint_draws(own, 4)
    engine = CompiledEngine(own.problem, chain_keys(0, 4), tables=cells)
    engine.load(states)
    for field, values in engine.state().arrays().items():
        np.testing.assert_array_equal(values, getattr(states, field), field)
    found, after = engine.run(0, 5).log_score[:, -1], engine.state()
    assert found == pytest.approx(log_scores(after, cells, reach_of(own.problem, after)).sum(1), rel=1e-9)


def test_the_vector_functions_agree_with_numpy():
    @numba.njit
    def apply(x, out):
        for start in range(0, len(x), WIDTH):
            store(out, (0, start), floats.log(load(x, start)))
            store(out, (1, start), floats.exp(0 - load(x, start)))
            store(out, (2, start), floats.log_shut(load(x, start)))

    x, out = np.geomspace(1e-20, 59, 4096, dtype=np.float32), np.empty((3, 4096), np.float32)
    apply(x, out)
    x = x.astype(float)
    np.testing.assert_allclose(out[[0, 2]], [np.log(x), np.log(-np.expm1(-x))], rtol=3e-7, atol=3e-7)
    np.testing.assert_allclose(out[1], np.exp(-x), rtol=5e-6)
