"""Each move alone must leave an exact draw from the posterior an exact draw, and its broken twin must not.

The moves here are the compiled ones. `test_twins.py` holds the other back ends to the same chain.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.models.atlas.cases import blank, exact, noisy
from wast_gpu.data.table import ABSENT, PRESENT, UNKNOWN
from wast_gpu.models.atlas.compiled.engine import CompiledEngine
from wast_gpu.models.atlas.plan import Move, partners, unpack
from wast_gpu.models.atlas.simulate import components, draw_parameters

LIMIT = 4.5  # standard errors, for the largest of some twenty
SLOW = pytest.mark.slow


def run(plan, chains, move, steps, rng, meddle=None):
    """meddle: changes what the move is about to read. It may return a function that undoes that."""
    engine = CompiledEngine(plan, np.zeros(1, np.int64))
    engine.load(chains)
    engine.favour(np.arange(plan.problem.edges) % 2 == 0)
    [chain] = engine.chains
    for step in range(steps):
        chain.partner = partners(step)
        engine.make(Move.PREPARE, chain, step, rng.integers(2**62))
        undo = meddle and meddle(chain)
        engine.make(move, chain, step, rng.integers(2**62))
        if undo:
            undo()
    return engine.read()


def worst(before, after):
    """The largest change of a statistic's mean, in standard errors of the paired differences."""
    change = after - before
    moved = np.abs(change).max(1) > 1e-9
    return np.abs(change.mean(1)[moved] / change.std(1)[moved]).max() * np.sqrt(change.shape[1])


def of_traits(plan, chains):
    """(statistic, trait). The first is whether the reach is just what the open edges join to the sources."""
    problem = plan.problem
    rows = chains.reach, chains.source, chains.opened
    reach, source, opened = (unpack(each[0], problem.traits).T for each in rows)
    label = components(problem.ends, problem.nodes, opened)
    sound = (np.isin(label, label[source]) == reach).all(1) & reach.any(1)
    cells, grade = problem.cells[plan.order], chains.grade[0]
    sums = [(reach & (cells == cell)).sum(1) for cell in (ABSENT, PRESENT, UNKNOWN)]
    sums += [opened.sum(1), opened @ chains.length[0], source.sum(1), (source & (cells == PRESENT)).sum(1)]
    areas = (np.diff(np.sort(np.where(reach, label, -1)), prepend=-1) > 0).sum(1)
    by_class = [(grade == each) * x for each in range(3) for x in (1, sums[0], sums[1], sums[3])]
    return np.array([sound, *sums, reach.sum(1) == 1, areas, *by_class], float)


@cache
def many_traits(nodes, traits, small):
    """A draw with fixed parameters, in which the traits are independent repeats."""
    rng = np.random.default_rng(nodes)
    problem = blank(nodes, traits)
    numbers = {"level": 1.0, "missed": 0.5, "stray": 0.005, "sources": 0.7} if small else {}
    plan, chains = exact(problem, noisy(problem, rng, **numbers), rng)
    legs = np.arange(plan.blocks, dtype=np.int32) % 3 + 1
    plan = replace(plan, legs=np.tile(legs, (len(plan.legs), 1)))
    return plan, chains, of_traits(plan, chains)


def pin_the_rates(chain):
    """A prior this narrow, about the rates as they stand, refuses every change of them."""
    chain.plan.remoteness = np.log(chain.length)
    chain.plan.spread = 1e-9
    chain.level = 0
    chain.slope = 1


def take_open_edges_for_their_own_detours(chain):
    pin_the_rates(chain)
    chain.plan.edges.joined[::8, 0] = chain.plan.edges.item[::8]


# The move, what the sound one needs, and what breaks it.
TRAIT_MOVES = {
    "edges": (Move.EDGES, pin_the_rates, take_open_edges_for_their_own_detours),
    "nodes": (Move.NODES, None, lambda chain: chain.offer_odds.fill(1)),
    "nodes of small reaches": (Move.NODES, None, lambda chain: chain.blank_factor.fill(1)),
    "bridges": (Move.BRIDGES, None, lambda chain: setattr(chain, "source_odds", 2 * chain.source_odds)),
    "pieces": (Move.PIECES, None, lambda chain: setattr(chain, "sources", 2.0)),
    "classes": (Move.CLASSES, None, lambda chain: chain.shares.fill(1 / 3)),
}


@pytest.mark.parametrize(("nodes", "traits"), [(14, 20_000), pytest.param(60, 100_000, marks=SLOW)])
@pytest.mark.parametrize("name", TRAIT_MOVES)
def test_a_move_of_the_traits(name, nodes, traits):
    plan, chains, before = many_traits(nodes, traits, "small" in name)
    move, *twins = TRAIT_MOVES[name]
    sound, broken = (
        of_traits(plan, run(plan, chains, move, 12, np.random.default_rng(1), each)) for each in twins
    )
    assert sound[0].all()
    assert worst(before, sound) < LIMIT < worst(before, broken)


def of_parameters(plan, chains):
    problem, one = plan.problem, chains[0]
    reach, opened = (unpack(rows, problem.traits) for rows in (one.reach, one.opened))
    residual = np.log(one.length) - one.level - one.slope * problem.remoteness
    numbers = [one.level, one.slope, *np.log([one.sources, one.missed, one.stray]), *one.shares[:2]]
    with_counts = [
        residual @ opened.mean(1),
        residual @ (reach[problem.ends[0]] != reach[problem.ends[1]]).mean(1),
        one.shares[0] * (one.grade == 0).mean(),
        one.missed * (reach.sum(0) == 1).mean(),
    ]
    return [*numbers, *np.square(numbers), residual.mean(), np.square(residual).mean(), *with_counts]


def widen_the_prior(chain):
    chain.plan.spread = 0.7


def move_the_prior_of_the_level(chain):
    chain.level += 3
    return lambda: setattr(chain, "level", chain.level - 3)


# The move, the traits in a table, and what breaks the move.
PARAMETER_MOVES = {
    "rates": (Move.EDGES, 24, widen_the_prior),
    "rates of slow edges": (Move.SLOW_EDGES, 24, widen_the_prior),
    "numbers": (Move.NUMBERS, 150, lambda chain: chain.blanks.fill(0)),
    "shift": (Move.SHIFT, 3, move_the_prior_of_the_level),
}


@pytest.mark.parametrize(
    ("name", "tables"),
    [
        *((name, 300) for name in ("rates", "numbers", "shift")),
        *(pytest.param(name, 3000, marks=SLOW) for name in PARAMETER_MOVES),
    ],
)
def test_a_move_of_the_parameters(name, tables):
    move, traits, breakage = PARAMETER_MOVES[name]
    rng, problem, plan, found = np.random.default_rng(2), blank(5, traits), None, []
    for parameters in draw_parameters(problem, rng, tables):
        plan, chains = exact(problem, parameters, rng, like=plan)
        ends = [run(plan, chains, move, 6, rng, meddle) for meddle in (None, breakage)]
        found.append([of_parameters(plan, each) for each in (chains, *ends)])
    before, sound, broken = np.moveaxis(found, 0, -1)
    assert worst(before, sound) < LIMIT < worst(before, broken)
