"""The compiled steps draw what the plain ones draw, and the plain ones are held to the model."""

from dataclasses import fields, replace
from itertools import product

import numpy as np
import pytest

from tests.models.finished.stationarity import (
    CASES,
    LIMIT,
    case,
    compare,
    drift,
    joint_draws,
    log_scores,
    reach_of,
    uneven,
)
from tests.models.finished.test_compiled import EVERY, break_engine, slow
from wast_gpu.base.pairs import pack
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.models.finished.compiled.engine import JOBS, CompiledEngine
from wast_gpu.models.finished.compiled.graph import EDGES, STRENGTHS
from wast_gpu.models.finished.compiled.layout import GRID_LANES, GROUPS, NO_KEY, PARALLEL_LANE, Job
from wast_gpu.models.finished.plain import edges, mixture, proposals, visit
from wast_gpu.models.finished.plain.chain import Chain
from wast_gpu.models.finished.plain.streams import fold
from wast_gpu.models.finished.state import Parameters, State
from wast_gpu.network.floor import floor, log_parallel

NUMBERS = ("mu", "shares", "inherited", "parallel", "loss")


def plain_chain(problem, tuning, state, wave):
    parameters = Parameters(**{own.name: np.array(getattr(state, own.name)) for own in fields(Parameters)})
    return Chain(problem, tuning, parameters, state.opened(), state.source.copy(), state.grade.copy(), wave)


def state_of(chain):
    return State(
        **chain.parameters.arrays(), pattern=pack(chain.opened), source=chain.source, grade=chain.grade
    )


def twins(own, replicates):
    """Yields a compiled chain and a plain one at each draw of the case, with the same traits as waves."""
    states, tables = joint_draws(own, replicates)
    engine = CompiledEngine(own.problem, chain_keys(0, replicates), tables=tables)
    tuning = replace(uneven(own.problem), tour=np.array([own.problem.nodes // 2]))
    engine.load(states)
    engine.tune(tuning)
    engine.run(0, 0)
    for key, (chain, cells) in enumerate(zip(engine.chains, tables, strict=True)):
        wave = np.zeros(len(cells), bool)
        for block, traits in chain.members:
            JOBS[Job.TRAITS](block, key)  # it also seeds the block's coins
            JOBS[Job.ORIGINS](block, key)
            wave[traits] = block.wave[: len(traits)]
        yield chain, plain_chain(replace(own.problem, cells=cells), tuning, chain.state()[0], wave)


def visit_both(own, replicates):
    """The compiled and the plain states after one visit, the states before it, and which traits are waves."""
    found = []
    for key, (compiled, plain) in enumerate(twins(own, replicates)):
        before = compiled.state()
        JOBS[Job.NODE](compiled.bundle, key)
        visit.visit(plain, plain.tuning.tour[0], fold(key, 0))
        found.append((compiled.state(), state_of(plain)[None], before, plain.wave))
    *states, waves = zip(*found, strict=True)
    return *map(State.concatenate, states), np.array(waves)


def test_a_waves_factor_is_the_sum_over_the_states_of_the_slots():
    """Of all the states that leave the rest of its reach as it is."""
    for _, chain in twins(CASES["L, N and unknown"], 12):
        star = edges.Star.of(chain, 0, np.arange(1, 5))
        rates = chain.parameters.mu * chain.parameters.length[star.pairs]
        for trait in np.flatnonzero(chain.wave):
            demand = visit.demand_of(chain, star, trait, thorough=True)
            chance = chain.parameters.strength_by_class()[chain.grade[trait], star.pairs]
            before = chain.reach(trait)
            total = 0
            for opened in product([False, True], repeat=4):
                chain.opened[trait, star.pairs] = opened
                if (chain.reach(trait) == before)[1:].all():
                    total += np.where(opened, chance, 1 - chance).prod() * chain.fit(
                        trait, chain.reach(trait)
                    )
            assert sum(demand.weights(rates)) == pytest.approx(total, rel=1e-9)


VISITS = {
    "types and geography": 30,
    "plain": 20,
    "everything": 20,
    "more pairs than slots": 3,
    "two blocks": 1,
}


@pytest.mark.parametrize("name", VISITS)
def test_a_compiled_visit_draws_the_plain_lengths(name):
    compiled, plain, before, _ = visit_both(EVERY[name], VISITS[name])
    np.testing.assert_allclose(compiled.length, plain.length, rtol=1e-9)
    assert (compiled.length != before.length).any(1).mean() > 0.5


def test_that_would_see_a_slide_without_its_hastings_ratio(monkeypatch):
    monkeypatch.setattr(visit, "slide", lambda *given: (edges.slide(*given)[0], 0.0))
    compiled, plain, _, _ = visit_both(EVERY["types and geography"], VISITS["types and geography"])
    assert not np.allclose(compiled.length, plain.length)


@pytest.mark.parametrize("broken", [slow(False), slow(True)])
def test_a_compiled_visit_opens_edges_as_often_as_a_plain_one(broken, monkeypatch):
    if broken:
        break_engine(monkeypatch, Job.LINK, "link", "left < 0 or not slots", "True")
    own = case(nodes=7, traits=60, theta=-2.0, mu=1.5)  # many edges, often shut
    compiled, plain, _, waves = visit_both(own, 600)
    first, second = own.problem.ends

    def statistics(state):
        reach = reach_of(own.problem, state) & waves[..., None]
        opened = state.opened() & reach[..., first]
        found = {"reach": reach, "open": opened, "by place": opened * (first + second - 6)}
        found["by chance"] = opened * state.strength_by_class()[:, 1:2]
        return {name: values.sum((1, 2), dtype=float) for name, values in found.items()}

    found = compare(statistics(plain), statistics(compiled))
    print(found)
    assert (found.shift > LIMIT) == broken and found.moved > 0.9, found


def order_of_search(graph):
    """One round of `explore._search`: each group up and down the tree, twice as often as the next."""
    groups = np.split(graph.edges[: graph.count], graph.starts[1:GROUPS])
    turns = [groups[(turn & -turn).bit_length() - 1] for turn in range(1, 2**GROUPS)]
    return [int(pair) for group in turns for pair in (*group[::-1], *group)]


def step_both(own, replicates):
    """Yields the compiled and the plain (weights, state) after the step, and the state before it."""
    for key, (compiled, plain) in enumerate(twins(own, replicates)):
        chain = compiled.bundle
        ((block, traits),) = compiled.members
        before = compiled.state()[0]
        JOBS[Job.GRAPH](chain, EDGES)
        JOBS[Job.GRID](chain, key)
        JOBS[Job.EXPLORE](block, key + 100)
        explored = compiled.state()[0]
        JOBS[Job.MIXTURE](chain, key + 200)
        JOBS[Job.DERIVE](chain, NO_KEY)
        JOBS[Job.GRAPH](chain, STRENGTHS)
        JOBS[Job.COMPLETE](block, key + 300)
        weights = block.weights[:, : len(traits)].T
        after = compiled.state()[0]

        # The plain chain takes the compiled one's draws from the pseudo-prior, and its order of the traits.
        problem = replace(plain.problem, cells=plain.problem.cells[traits], kind=plain.problem.kind[traits])
        plain = plain_chain(problem, plain.tuning, in_order(explored, traits), plain.wave[traits])
        grid, numbers = mixture.lay_grid(plain, key)
        order = order_of_search(chain.graph)
        seen = np.array([mixture.search(plain, trait, order) for trait in range(problem.traits)])
        plain_weights = mixture.weigh(plain, grid, seen)
        numbers = mixture.walk(plain, grid, plain_weights, numbers, key + 200)
        mixture.complete(plain, grid, plain_weights, numbers, seen, key + 300)
        # The compiled weights have a unit of each trait's own.
        unit = np.exp(log_parallel(problem.cells)) / weights[:, PARALLEL_LANE]
        plain_weights = plain_weights.reshape(-1, GRID_LANES) / unit[:, None]
        yield (weights[:, :GRID_LANES], in_order(after, traits)), (plain_weights, state_of(plain)), before


def in_order(state, traits):
    return replace(
        state, pattern=state.pattern[traits], source=state.source[traits], grade=state.grade[traits]
    )


STEPS = {"default": 40, "types and geography": 8, "L, N and unknown": 8, "other priors": 8, "long paths": 2}
STEPS["one class"] = 4


@pytest.mark.parametrize("name", STEPS)
def test_a_compiled_step_on_the_mixture_draws_the_plain_numbers(name):
    own = case(classes=False, inherited=0) if name == "one class" else EVERY[name]
    for (weights, state), (plain_weights, plain), before in step_both(own, STEPS[name]):
        np.testing.assert_allclose(weights, plain_weights, rtol=1e-4, atol=1e-20)
        for field in (*NUMBERS, "source", "grade"):
            np.testing.assert_allclose(getattr(state, field), getattr(plain, field), 1e-9, err_msg=field)
        assert any((getattr(state, field) != getattr(before, field)).any() for field in NUMBERS)


@pytest.mark.parametrize("leap", ["_leap_with_floor", "_leap_with_loss"])
def test_that_would_see_a_leap_without_its_jacobian(leap, monkeypatch):
    right = getattr(proposals, leap)
    monkeypatch.setattr(proposals, leap, lambda *given: (right(*given)[0], 0.0))
    steps = step_both(EVERY["default"], STEPS["default"])
    assert not all(np.allclose(state.shares, plain.shares) for (_, state), (_, plain), _ in steps)


class PlainEngine:
    """Enough of an Engine for `drift`: a sweep visits each node, and then makes the step on the mixture."""

    def __init__(self, problem, keys, tables):
        self.problem = problem
        self.keys = keys
        self.tables = tables

    def load(self, states):
        self.states = states

    def tune(self, tuning):
        self.tuning = tuning

    def run(self, first, sweeps):
        scores = np.exp(log_scores(self.states, self.tables, reach_of(self.problem, self.states)))
        waves = np.random.default_rng(0).random(scores.shape) * scores > floor(self.tables, self.states)
        self.chains = []
        for index, (key, cells) in enumerate(zip(self.keys, self.tables, strict=True)):
            chain = plain_chain(
                replace(self.problem, cells=cells), self.tuning, self.states[index], waves[index]
            )
            for sweep in range(first, first + sweeps):
                for node in self.tuning.tour:
                    visit.visit(chain, node, fold(fold(key, sweep), node))
                mixture.step(chain, fold(fold(key, sweep), -1))
            self.chains.append(chain)

    def state(self):
        return State.concatenate([state_of(chain)[None] for chain in self.chains])


@pytest.mark.parametrize("broken", [slow(False), slow(True)])
def test_the_plain_steps_keep_the_joint_distribution(broken, monkeypatch):
    if broken:
        monkeypatch.setattr(visit, "toggle", lambda *given: (edges.toggle(*given)[0], 0.0))
    own = CASES["default"]
    found = drift(own, {"all": uneven(own.problem)}, PlainEngine, sweeps=1)["all"]
    print(found)
    assert (found.shift > LIMIT) == broken and found.moved > 0.95, found
