import json
from dataclasses import replace
from functools import cache
from importlib.resources import files

import numpy as np
import pytest
import torch
from scipy.stats import norm

from tests.models.timed.cases import cells_of, parameters_of, problem_of
from wast_gpu.data.table import PRESENT
from wast_gpu.models.timed.kernels.torch_pass import score
from wast_gpu.models.timed.problem import inferred
from wast_gpu.models.timed.samplers.paper import PaperSampler, proposals
from wast_gpu.models.timed.samplers.paper.chains import Chains
from wast_gpu.models.timed.samplers.paper.estimator import Estimator
from wast_gpu.models.timed.samplers.start import start
from wast_gpu.models.timed.simulate import draw_parameters, simulate_traits
from wast_gpu.models.timed.state import State

BLANK = np.zeros((4, 6))
SMALL_MEANS = {"mu_mean": 0.6, "nu_mean": 0.4, "horizon_mean": 2.0}
PROBLEMS = {
    "paper": problem_of(BLANK, horizon=np.inf, inherited=0, parallel=0, **SMALL_MEANS),
    "default": problem_of(BLANK, **SMALL_MEANS),
    "options": problem_of(
        BLANK,
        kind=[0, 1, 0, 1],
        kinds=("a", "b"),
        age=[0, 1, 0, 0.4, 0, 0],
        distance=np.linspace(0, 2, 15),
        length_max=2.0,
        **SMALL_MEANS,
    ),
}
REPLICATES = 1000
LIMIT = norm.isf(1e-5)  # on each of some hundreds of statistics


@cache
def joint_draws(name):
    """States from the prior, each with a table of its own."""
    problem, rng = PROBLEMS[name], np.random.default_rng(0)
    parameters = draw_parameters(problem, rng, REPLICATES)
    marked = rng.random(BLANK.shape) < 0.3 * (name == "options")
    tables = [simulate_traits(problem, parameters[i], rng, marked=marked) for i in range(REPLICATES)]
    states = [table.state(parameters[i])[None] for i, table in enumerate(tables)]
    return State.concatenate(states), np.stack([table.cells for table in tables])


def statistics(problem, state, cells):
    """(statistic, replicate) functions of the state, and of how it fits the table."""
    kind, opened, present = problem.kind, state.opened(), np.isfinite(state.length)
    arrays = (cells, state.length, opened[:, :, None], state.source[..., None], state.nu[:, kind])
    scores = score(*map(torch.tensor, (*arrays, state.horizon[:, kind], problem.age)))[..., 0].numpy()
    values = [
        present.sum(-1),
        present @ np.linspace(-1, 1, problem.pairs),
        np.log(np.where(present, state.length, 1)).sum(-1),
        state.strength(kind).sum(-1),
        opened.sum((1, 2)),
        (opened == present[:, None]).all(-1).sum(-1),
        state.source.sum(-1),
        (np.take_along_axis(cells, state.source[..., None], -1) == PRESENT).sum((1, 2)),
        np.log(scores + 1e-6).sum(-1),
    ]
    for name in inferred(problem):
        values += list(np.log(getattr(state, name)).reshape(len(cells), -1).T)
    return np.array(values, float)


def drift(name, move, steps):
    """The largest shift of a statistic under a move, in standard errors, and the share of moves accepted."""
    problem, (states, cells), rng = PROBLEMS[name], joint_draws(name), np.random.default_rng(1)
    chains = Chains(Estimator(problem, cells, 2, score, "cpu", torch.float64), states, rng)
    accepted = np.mean([move(chains, rng) for _ in range(steps)])
    shift = statistics(problem, chains.state(rng), cells) - statistics(problem, states, cells)
    error = shift.std(-1) / np.sqrt(REPLICATES)
    return np.abs(shift.mean(-1) / (error + 1e-12)).max(), accepted


def sources(chains, rng):
    before = chains.source
    chains.move_sources(rng)
    return chains.source != before


def joint(chains, rng):
    by_source = chains.move_sources(rng)
    return [chains.move_topology_and_sources(rng, by_source) for _ in range(3)]


def parameters(chains, rng):
    kind = rng.integers(len(chains.problem.kinds))
    return [chains.move_parameter(rng, name, kind) for name in inferred(chains.problem)]


MOVES = {
    "topology": (Chains.move_topology, 12),
    "sources": (sources, 1),
    "topology and sources": (joint, 1),
    "parameters": (parameters, 4),
    "time unit": (Chains.move_time_unit, 8),
}
CASES = [
    (name, move) for name in PROBLEMS for move in MOVES if PROBLEMS[name].free_unit or move != "time unit"
]


@pytest.mark.parametrize(("name", "move"), CASES)
def test_each_move_keeps_the_joint_distribution(name, move):
    shift, accepted = drift(name, *MOVES[move])
    assert accepted > 0.1
    assert shift < LIMIT


@pytest.mark.parametrize(
    ("proposal", "move"),
    [
        ("birth_or_death", "topology"),
        ("birth_or_death", "topology and sources"),
        ("parameter", "parameters"),
        ("time_unit", "time unit"),
    ],
)
def test_a_broken_ratio_fails(proposal, move, monkeypatch):
    whole = getattr(proposals, proposal)
    monkeypatch.setattr(proposals, proposal, lambda *given: (whole(*given)[0], np.zeros(REPLICATES)))
    assert drift("default", *MOVES[move])[0] > LIMIT


def test_an_estimate_that_is_not_kept_fails():
    def forgetful(chains, rng):
        chains.opened = chains.estimator.draw(chains.parameters, rng)
        chains.estimate = chains.estimator.given_source(chains.parameters, chains.opened, chains.source)
        return chains.move_topology(rng)

    assert drift("paper", forgetful, MOVES["topology"][1])[0] > LIMIT


@pytest.mark.parametrize("name", PROBLEMS)
def test_whole_sweeps_on_a_table_that_says_nothing_keep_the_prior(name):
    problem, rng = PROBLEMS[name], np.random.default_rng(2)
    problem = replace(problem, cells=np.eye(4, 6, dtype=np.uint8), parallel=1 - 1e-12)
    drawn = draw_parameters(problem, rng, 400)
    states = State(**drawn.arrays(), pattern=np.zeros((400, 4, 2), np.uint8), source=np.zeros((400, 4), int))
    after = PaperSampler(problem, states, 0, patterns=1, warmup=0).advance(3)[:, -1]
    for measure in (lambda p: np.isfinite(p.length).sum(-1), lambda p: p.strength(problem.kind).sum(-1)):
        shift = measure(after) - measure(drawn)
        assert 0 < abs(shift.mean()) < LIMIT * shift.std() / np.sqrt(len(shift))


def small_sampler(seed=0, rows=("1100", "01?0", "1L1N", "0001"), **options):
    problem = problem_of(cells_of(rows), **options)
    return PaperSampler(problem, start(problem, 3, np.random.default_rng(0)), seed, patterns=3, warmup=6)


def test_the_path_does_not_depend_on_stops_or_looks():
    whole, cut, resumed = small_sampler(), small_sampler(), small_sampler(seed=5)
    expected = whole.advance(6)
    first = cut.advance(2)
    cut.state()
    resumed.restore(cut.snapshot())
    found = type(first).concatenate([first, resumed.advance(4)], axis=1)
    np.testing.assert_equal(found.arrays(), expected.arrays())
    np.testing.assert_equal(resumed.state().arrays(), whole.state().arrays())
    assert resumed.acceptance() == whole.acceptance()
    assert expected.log_score.shape == (3, 6)
    assert not np.array_equal(small_sampler(seed=5).advance(6).length, expected.length)


def test_shares_wait_for_the_mixture_and_fixed_values_stay():
    draws = small_sampler(mu=0.5, parallel=0.1).advance(9)
    assert np.ptp(draws.inherited[:, :3]) == 0 < np.ptp(draws.inherited[:, 3:])
    assert (draws.mu == 0.5).all() and (draws.parallel == 0.1).all()


def test_two_nodes():
    sampler = small_sampler(rows=("10", "11", "01"), inherited=0, parallel=0)
    assert (sampler.advance(10).length < np.inf).all(), "only an edge can explain the row 11"


def test_a_snapshot_that_does_not_fit_is_refused():
    sampler = small_sampler()
    with pytest.raises(ValueError, match="length"):
        sampler.restore(small_sampler(rows=("110", "011")).snapshot())
    with pytest.raises(ValueError, match="range"):
        sampler.restore(sampler.snapshot() | {"source": np.full((3, 4), 9)})


def edge_means(problem, draws):
    """(2, pair) posterior probability and strength, and their errors from the spread between chains."""
    by_chain = np.stack([np.isfinite(draws.length), draws.strength(problem.kind)]).mean(2)
    return by_chain.mean(1), by_chain.std(1, ddof=1) / np.sqrt(by_chain.shape[1])


def run_paper(problem, chains, patterns, warmup, sweeps):
    states = start(problem, chains, np.random.default_rng(0))
    sampler = PaperSampler(problem, states, 0, patterns=patterns, warmup=warmup)
    return edge_means(problem, sampler.advance(warmup + sweeps)[:, warmup:])


@pytest.mark.slow
def test_reference_posterior():
    case = json.loads(files("wast_gpu").joinpath("reference/posterior.json").read_text())[1]
    prior = {key: value for key, value in case["prior"].items() if value is not None}
    problem = problem_of(cells_of(case["rows"]), horizon=np.inf, inherited=0, parallel=0, **prior)
    found, error = run_paper(problem, chains=128, patterns=4, warmup=60, sweeps=440)
    expected = np.array([list(case[key].values()) for key in ("probability", "strength")])
    print(f"largest difference {np.abs(found - expected).max():.4f}, largest error {error.max():.4f}")
    assert error.max() < 0.01
    assert np.abs(found - expected).max() < 0.03


@pytest.mark.slow
def test_agrees_with_the_default_sampler_on_six_nodes():
    from wast_gpu.models.timed.samplers.build import build
    from wast_gpu.sampling.hardware import choose
    from wast_gpu.sampling.settings import SamplerSettings

    length = np.full(15, np.inf)
    length[[0, 5, 9, 12, 14]] = 0.3, 0.5, 1.5, 0.4, 0.6  # a path
    problem = problem_of(np.zeros((12, 6)))
    truth = parameters_of(length, mu=0.4, nu=0.1, horizon=3)
    problem = replace(problem, cells=simulate_traits(problem, truth, np.random.default_rng(0)).cells)
    found, error = run_paper(problem, chains=48, patterns=4, warmup=80, sweeps=700)
    latent = build(problem, SamplerSettings(chains=32, warmup=300), choose("cpu", "auto", 1, "auto"), 0)
    expected, other_error = edge_means(problem, latent.advance(3300)[:, 300:])
    difference, error = np.abs(found - expected), np.hypot(error, other_error)
    print(f"largest difference {difference.max():.4f}, or {(difference / error).max():.1f} errors")
    assert error.max() < 0.025
    assert (difference < 4.5 * error).all()
