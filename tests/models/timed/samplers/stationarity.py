"""One test for every move: it must leave the joint distribution of state and table unchanged.

A state drawn with its table from the model is an exact draw from that table's posterior, and so is what
a valid move makes of it, however badly the move mixes. So each statistic's change has mean 0.

    found = drift(CASES["default"], {"slide": alone(CASES["default"].problem, Move.SLIDE)})["slide"]
    assert found.shift < LIMIT and found.moved > 0.2, found
"""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
import torch
from scipy.stats import norm

from tests.models.timed.cases import problem_of
from wast_gpu.base.recording import Recording
from wast_gpu.compiled.streams import chain_keys
from wast_gpu.data.table import PRESENT
from wast_gpu.models.timed.kernels.torch_pass import score
from wast_gpu.models.timed.problem import Problem, inferred
from wast_gpu.models.timed.samplers.batched.engine import TorchEngine
from wast_gpu.models.timed.samplers.compiled.engine import CompiledEngine
from wast_gpu.models.timed.samplers.tuning import USUAL, Move, schedule, untuned
from wast_gpu.models.timed.simulate import draw_parameters, simulate_traits
from wast_gpu.models.timed.state import State
from wast_gpu.network.prior import log_density

# In standard errors. Some 10,000 statistics in all then fail by chance less than once in a hundred seeds.
LIMIT = norm.isf(5e-7)
SWEEPS = 4  # several, because a recording rule draws its rejected rows once a sweep
STEPS = {Move.PAIR: 40, Move.SLIDE: 25, Move.TRAITS: 8}  # per sweep, and 4 for the other moves


@dataclass(frozen=True, eq=False)
class Case:
    """A model to draw tables from. Of the problem's cells only the shape counts."""

    problem: Problem
    marked: float = 0.0  # the share of zeros told apart as L or N
    unknown: float = 0.0  # the share of cells hidden, outside the first three nodes
    heat: float = 1.0


def case(nodes=6, traits=6, marked=0.0, unknown=0.0, heat=1.0, **options):
    """Its priors make shut edges, losses and the horizon all matter."""
    options = {"mu_mean": 0.6, "nu_mean": 0.3, "horizon_mean": 2.5} | options
    kind = np.arange(traits) % len(options.get("kinds", "a"))
    return Case(problem_of(np.zeros((traits, nodes)), kind, **options), marked, unknown, heat)


WAVE = {"inherited": 0, "parallel": 0}
TYPES, DATES = {"kinds": ("a", "b")}, {"age": [0, 1, 0, 0.4, 0, 0.7]}
GEOGRAPHY = {"distance": np.linspace(0, 2, 15)}
CASES = {
    "default": case(),
    "wave": case(**WAVE),
    "infinite horizon": case(horizon=np.inf, **WAVE),
    "bounded lengths": case(length_max=2.0),
    "L, N and unknown": case(marked=0.6, unknown=0.2),
    "types": case(**TYPES),
    "dates": case(**DATES),
    "geography": case(**GEOGRAPHY),
    "routes": case(allowed=np.arange(15) % 3 > 0, theta=-0.5, **GEOGRAPHY),
    "min_present": case(recording=Recording(min_present=2)),
    "no all ones": case(recording=Recording(all_ones=False), theta=-0.5),
    "unknown hides": case(recording=Recording(unknown_hides=True), unknown=0.8),
    "heat": case(heat=0.6),
    "everything": case(
        marked=0.3,
        unknown=0.3,
        recording=Recording(2, False, True),
        length_max=2,
        **TYPES,
        **DATES,
        **GEOGRAPHY,
    ),
    # More traits than a vector has lanes, and more edges than a word has bits.
    "large": case(nodes=11, traits=20, theta=-0.5, mu_mean=1.5),
}


def moves_of(problem):
    """The basic moves that have something to do."""
    return [Move(move) for move in np.unique(schedule(problem, 1)[:, 0])]


def uneven(problem):
    """A tuning in which no two pairs are alike, so that no term of a ratio cancels by luck."""
    rng, pairs = np.random.default_rng(0), problem.pairs
    return replace(
        untuned(problem),
        visit=rng.integers(USUAL // 4, 3 * USUAL, pairs),
        birth=rng.integers(USUAL // 8, 2 * USUAL, pairs),
        step=rng.uniform(0.3, 1.2, pairs),
        centre=rng.uniform(-2, 1, pairs),
        spread=rng.uniform(0.3, 1.2, pairs),
        rate_step=rng.uniform(0.4, 1, (2, len(problem.kinds))),
        walk=np.array([[1, 0, 0], [0.8, 1, 0], [0, 0.2, 0.9], [0.5, 0.3, 0.15]]),
    )


def alone(problem, move, steps=None, **changes):
    """An uneven tuning whose schedule holds only this move. changes: other fields, such as `bridges`."""
    return replace(uneven(problem), schedule=np.array([[move, steps or STEPS.get(move, 4)]]), **changes)


@cache
def joint_draws(case, replicates, seed=0):
    """States (replicate,) and their tables (replicate, trait, node)."""
    problem, rng, states, tables = case.problem, np.random.default_rng(seed), [], []
    shape = problem.cells.shape
    while len(states) < replicates:
        parameters = draw_parameters(problem, rng, 1)[0]
        # Heat turns a further share of the traits into parallel ones.
        heated = replace(parameters, parallel=1 - case.heat * (1 - parameters.parallel))
        unknown = (rng.random(shape) < case.unknown) & (np.arange(problem.nodes) >= 3)
        traits = simulate_traits(
            problem, heated, rng, unknown=unknown, marked=rng.random(shape) < case.marked
        )
        # The kernels need a 1 in each row. Choosing by the table alone leaves each posterior as it is.
        if (traits.cells == PRESENT).any(1).all():
            states.append(traits.state(parameters)[None])
            tables.append(traits.cells)
    return State.concatenate(states), np.stack(tables)


def statistics(problem, state, cells):
    """{name: (replicate,)} functions of the state, and of how it fits its table."""
    kind, opened, present = problem.kind, state.opened(), np.isfinite(state.length)
    arrays = (cells, state.length, opened[:, :, None], state.source[..., None], state.nu[:, kind])
    scores = score(*map(torch.tensor, (*arrays, state.horizon[:, kind], problem.age)))[..., 0].numpy()
    chance, strength = state.strength_by_kind()[:, kind], state.strength(kind)
    ones, (a, b), tuning = cells == PRESENT, problem.ends, uneven(problem)
    log_length = np.log(np.where(present, state.length, 1))
    degree = present @ (np.eye(problem.nodes)[a] + np.eye(problem.nodes)[b])
    found = {
        "edges": present,
        "edges by weight": present * np.log(tuning.visit / tuning.birth),
        "edges by place": present * np.linspace(-1, 1, problem.pairs),
        "squared degrees": degree**2,
        "log lengths": log_length,
        "squared log lengths": log_length**2,
        "distance from the proposal": present * np.abs(log_length + np.log(state.mu[:, :1]) - tuning.centre),
        "strengths": strength,
        "squared strengths": strength**2,
        "open edges": opened,
        "open edges over their chance": opened - chance,
        "the same, by chance": (opened - chance) * (chance - 0.5),
        "open edges across the isogloss": opened & (ones[..., a] != ones[..., b]),
        "open edges within it": opened & ones[..., a] & ones[..., b],
        "sources": state.source,
        "sources that have the trait": np.take_along_axis(ones, state.source[..., None], -1),
        "log scores": np.log(scores + 1e-4),
        "impossible waves": scores == 0,
        "log prior": log_density(problem, state),
    }
    for pair in range(min(problem.pairs, 15)):
        found[f"strength {pair}"] = strength[:, pair]
    for name in inferred(problem):
        for index, column in enumerate(np.log(getattr(state, name)).reshape(len(cells), -1).T):
            found[f"log {name} {index}"] = column
            found[f"{name} {index}"] = np.exp(column)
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


def on_compiled(case, tunings, states, cells, precision="float32"):
    """{name: states} after each tuning's sweeps. One engine per table serves all the tunings."""
    after, heat = {name: [] for name in tunings}, np.array([case.heat])
    for index, key in enumerate(chain_keys(1, len(cells))):
        engine = CompiledEngine(replace(case.problem, cells=cells[index]), np.array([key]), precision)
        state = states[index : index + 1]
        for name, tuning in tunings.items():
            engine.load(state)
            engine.tune(tuning, heat)
            engine.run(0, SWEEPS)
            after[name].append(engine.state())
    return {name: State.concatenate(parts) for name, parts in after.items()}


def on_torch(case, tunings, states, cells, device="cpu", backend="torch"):
    """The same, with all the tables in one batch."""
    engine = TorchEngine(case.problem, chain_keys(1, len(cells)), "float32", device, backend, tables=cells)
    after = {}
    for name, tuning in tunings.items():
        engine.load(states)
        engine.tune(tuning, np.full(len(cells), case.heat))
        engine.run(0, SWEEPS)
        after[name] = engine.state()
    return after


def drift(case, tunings, replicates=400, run=on_compiled, seed=0):
    """{name: Drift} for {name: Tuning}. A tuning must not depend on the state."""
    states, cells = joint_draws(case, replicates, seed)
    before = statistics(case.problem, states, cells)
    return {
        name: compare(before, statistics(case.problem, after, cells))
        for name, after in run(case, tunings, states, cells).items()
    }
