"""One test for every move of any engine: it must leave the joint distribution of state and table unchanged.

A state drawn with its table from the model is an exact draw from that table's posterior, and so is what a
valid move makes of it, however badly the move mixes. So each statistic's change has mean 0.

    found = drift(case, {"slide": alone(case.problem, Move.SLIDE)}, engine)["slide"]
    assert found.shift < LIMIT and found.moved > 0.2, found
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.stats import norm

from wast_gpu.base.recording import Recording
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.data.table import LOST, NEVER, PRESENT, UNKNOWN
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.simulate import draw_parameters, reaches, simulate_traits
from wast_gpu.models.finished.state import State
from wast_gpu.models.finished.tuning import Move, repeats, untuned
from wast_gpu.network.floor import floor, wave_share

# In standard errors. Some 10,000 statistics in all then fail by chance less than once in a hundred seeds.
LIMIT = norm.isf(5e-7)


@dataclass(frozen=True, eq=False)
class Case:
    """A model to draw tables from. Of the problem's cells only the shape counts."""

    problem: Problem
    marked: float = 0.0  # the share of zeros told apart as L or N
    unknown: float = 0.0  # the share of cells hidden, outside the first three nodes


def case(nodes=5, traits=6, marked=0.0, unknown=0.0, **options):
    """Its priors make edges common, and often shut."""
    kind = np.arange(traits) % len(options.get("kinds", "a"))
    options = {"mu_mean": 0.8, "theta": 0.3} | options
    return Case(Problem(np.zeros((traits, nodes), np.uint8), kind, **options), marked, unknown)


TYPES, GEOGRAPHY = {"kinds": ("a", "b")}, {"distance": np.linspace(0, 2, 10)}
PLAIN = {"missed": 0, "stray": 0, "inherited": 0, "parallel": 0, "classes": False, "births": False}
CASES = {
    "default": case(),
    "plain": case(mu=0.8, **PLAIN),
    "L, N and unknown": case(marked=0.6, unknown=0.3),
    "types and geography": case(**TYPES, **GEOGRAPHY),
    "routes": case(allowed=np.arange(10) % 3 != 1, **GEOGRAPHY),
    "min_present": case(recording=Recording(min_present=2)),
    "everything": case(
        marked=0.3, unknown=0.3, recording=Recording(2, False, True), length_max=2, **TYPES, **GEOGRAPHY
    ),
}


def moves_of(problem):
    """The moves that have something to do."""
    return [Move(move) for move in np.flatnonzero(repeats(problem))]


def uneven(problem):
    """A tuning in which no two pairs are alike, so that no term of a ratio cancels by luck."""
    rng, pairs = np.random.default_rng(0), problem.pairs
    return replace(
        untuned(problem),
        visit=rng.uniform(0.1, 1, pairs),
        likeness=rng.lognormal(0, 1.2, pairs),
        centre=rng.uniform(-2, 1, pairs),
        spread=rng.uniform(0.3, 1.2, pairs),
    )


def alone(problem, *moves, **changes):
    """An uneven tuning that makes only these moves."""
    return replace(uneven(problem), repeats=np.isin(list(Move), moves).astype(np.int64), **changes)


@cache
def joint_draws(case, replicates, seed=0):
    """States (replicate,) and their tables (replicate, trait, node)."""
    problem, rng, states, tables = case.problem, np.random.default_rng(seed), [], []
    shape = problem.cells.shape
    while len(states) < replicates:
        parameters = draw_parameters(problem, rng, 1)[0]
        unknown = (rng.random(shape) < case.unknown) & (np.arange(problem.nodes) >= 3)
        marked = rng.random(shape) < case.marked
        traits = simulate_traits(problem, parameters, rng, unknown=unknown, marked=marked)
        # The samplers need a 1 in each row. Choosing by the table alone leaves each posterior as it is.
        if (traits.cells == PRESENT).any(1).all():
            states.append(traits.state(parameters)[None])
            tables.append(traits.cells)
    return State.concatenate(states), np.stack(tables)


def log_scores(state, cells, reach):
    """(replicate, trait) each trait's factor in the target, from the definition."""
    missed, stray, nodes = state.missed[:, None, None], state.stray[:, None, None], cells.shape[-1]
    one = np.where(reach, 1 - missed, stray)
    fit = np.where(cells == PRESENT, one, np.where(cells == UNKNOWN, 1, 1 - one))
    fit = (fit * np.where(reach, cells != NEVER, cells != LOST)).prod(-1) / (1 - (1 - one).prod(-1))
    wave = wave_share(state)[:, None] * nodes * np.take_along_axis(state.births, state.source, 1) * fit
    return np.log(wave + floor(cells, state) + 1e-300)


def reach_of(problem, state):
    """(replicate, trait, node)."""
    found = reaches(state.opened().reshape(-1, problem.pairs), state.source.ravel(), problem.nodes)
    return found.reshape(*state.source.shape, -1)


def statistics(problem, state, cells):
    """{name: (replicate,)} functions of the state, and of how it fits its table."""
    opened, present, (a, b) = state.opened(), np.isfinite(state.length), problem.ends
    own, grade, tuning = np.arange(len(cells))[:, None], state.grade.astype(int), uneven(problem)
    reach, ones = reach_of(problem, state), cells == PRESENT
    missed, stray = reach & ~ones & (cells != UNKNOWN), ones & ~reach
    chance, strength = state.strength_by_class()[own, grade], state.strength_by_class()[:, 1]
    log_length = np.log(np.where(present, state.length, 1))
    degree = present @ (np.eye(problem.nodes)[a] + np.eye(problem.nodes)[b])
    found = {
        "edges": present,
        "edges by visit": present * np.log(tuning.visit),
        "edges by likeness": present * np.log(tuning.likeness),
        "squared degrees": degree**2,
        "log lengths": log_length,
        "squared log lengths": log_length**2,
        "distance from the proposal": present
        * np.abs(log_length + np.log(state.mu[:, None]) - tuning.centre),
        "strengths": strength,
        "squared strengths": strength**2,
        "open edges": opened,
        "open edges over their chance": opened - chance,
        "the same, by chance": (opened - chance) * (chance - 0.5),
        "the same, beyond the reach": (opened - chance) * ~(reach[..., a] | reach[..., b]),
        "open edges across the isogloss": opened & (ones[..., a] != ones[..., b]),
        "reaches": reach,
        "log scores": log_scores(state, cells, reach).clip(-20),
        "missed cells": missed,
        "stray cells": stray,
        "missed cells by δ": missed * np.sqrt(state.missed)[:, None, None],
        "stray cells by γ": stray * np.sqrt(state.stray)[:, None, None],
        "impossible waves": np.where(reach, cells == NEVER, cells == LOST).any(-1),
        "sources": state.source,
        "sources that have the trait": np.take_along_axis(ones, state.source[..., None], -1),
        "births at the sources": np.log(state.births[own, state.source]),
        "log births": np.log(state.births),
        "classes": grade,
        "middle classes": grade == 1,
        "shares of the classes": state.shares[own, problem.kind, grade],
        "squared shares": state.shares**2,
    }
    for pair in range(min(problem.pairs, 15)):
        found[f"strength {pair}"] = strength[:, pair]
    for node in range(min(problem.nodes, 6)):
        found[f"degree {node}"] = degree[:, node]
    for name in problem.priors:
        found[name], found[f"log {name}"] = getattr(state, name), np.log(getattr(state, name))
    return {name: values.reshape(len(cells), -1).sum(-1, dtype=float) for name, values in found.items()}


class Drift(NamedTuple):
    shift: float  # the largest mean change of a statistic, in standard errors
    statistic: str  # which one
    moved: float  # the share of the replicates in which some statistic changed


def compare(before, after):
    """The Drift between paired statistics. The error is taken about 0, so that rare changes cannot fail."""
    change = np.array([after[name] - before[name] for name in before])
    change[np.abs(change) < 1e-9] = 0  # rounding has a sign
    shift = np.abs(change.sum(-1)) / np.sqrt((change**2).sum(-1) + 1e-300)
    return Drift(float(shift.max()), list(before)[shift.argmax()], float(change.any(0).mean()))


def drift(case, tunings, engine, replicates=600, sweeps=2, seed=0):
    """{name: Drift} for {name: Tuning}. engine(problem, keys, tables=...) holds a table for each chain."""
    states, cells = joint_draws(case, replicates, seed)
    chains = engine(case.problem, chain_keys(1, replicates), tables=cells)
    before, found = statistics(case.problem, states, cells), {}
    for name, tuning in tunings.items():
        chains.load(states)
        chains.tune(tuning)
        chains.run(0, sweeps)
        found[name] = compare(before, statistics(case.problem, chains.state(), cells))
    return found
