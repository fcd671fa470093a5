"""The moves leave the posterior as it is, and a chain depends on its seed alone."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import chi2

from tests.models.contact.cases import REFERENCE, cells_of, pair_of, simulated
from wast_gpu.base.recording import Recording
from wast_gpu.models.contact.compiled.moves import Move
from wast_gpu.models.contact.memory import Memory
from wast_gpu.models.contact.problem import Problem
from wast_gpu.models.contact.sampler import ContactSampler
from wast_gpu.models.contact.state import EMPTY, by_pair, in_slots
from wast_gpu.models.contact.sweep import Sweeper
from wast_gpu.models.contact.tuning import Guide
from wast_gpu.stats.mixing import mixing

PLACES = np.random.default_rng(0).random(6)
FIELDS = {"theta": 1.8, "loan_mean": 0.02, "distance": np.abs(PLACES[:, None] - PLACES)}
REPLICATES = 250
LIMIT = 3.9  # of a z-score: chance takes one of the hundred below past it once in a hundred times
# Each leaves out the rows with no known 1, as the reader does.
RULES = (Recording(unknown_hides=True), Recording(2))
TRIES = {Move.WALK: 10, Move.REPEAT: 20, Move.FORK: 600, Move.RECALL: 600}


def memory_of(problem, held):
    """40 sets of contacts, which have each with the chance `held`, in three draws each."""
    rng = np.random.default_rng(1)
    sets = (rng.random((40, *held.shape)) < held * problem.allowed).repeat(3, 0)
    pair, flux = zip(
        *(in_slots(x * rng.exponential(0.02, x.shape), problem.slots) for x in sets), strict=True
    )
    return Memory(problem, np.array([pair]), np.array([flux]))


@cache
def replicates():
    """Each draw is from the prior, and so is also a draw from the posterior of its own table."""
    rng, found = np.random.default_rng(0), []
    for number in range(REPLICATES):
        rule = RULES[number % 2]
        problem, draw = simulated(rng, 20, unknown=0.1, recording=rule, rooted=number % 3 > 0, **FIELDS)
        if not number:
            guide = Guide.of(memory_of(problem, np.random.default_rng(1).random((9, 9)) ** 12))
            guide = replace(guide, groups=memory_of(problem, np.full((9, 9), 0.15)).groups())
        sweeper = Sweeper(problem)
        sweeper.follow(guide)
        found.append((sweeper, draw))
    return found


def moved(move, sweeper, draw, broken, rng):
    """A broken twin lacks its Hastings ratio or its Jacobian, or else takes the table twice."""
    if move == Move.NUMBERS:
        factor = np.eye(len(sweeper.numbers.point(draw)))
        return sweeper.numbers.leap(draw, 0.4 * factor, 0.4, 1.0 + broken, rng)[0]
    if move == Move.THINNING:
        seen = replace(draw, pair=0 * draw.pair) if broken else draw  # it overlooks the contacts
        return replace(draw, thinning=sweeper.thinning(seen, rng).thinning)
    has_hastings = move not in (Move.HAND_OVER, Move.REPEAT)
    sweeper.moves.hastings = not (broken and has_hastings)
    sweeper.moves.jacobian = not (broken and not has_hastings)
    if move == Move.SCAN:
        return sweeper.contacts(draw, np.arange(8), {}, 1.0, rng)
    return sweeper.contacts(draw, np.arange(0), {move: TRIES.get(move, 150)}, 1.0, rng)


def statistics(sweeper, draw):
    used = draw.pair != EMPTY
    pairs, weights = draw.pair[used], draw.weight[used]
    return [
        sweeper.rows.log(draw).sum(),
        used.sum(),
        np.log(weights).sum(),
        weights.sum(),
        len(set(pairs // 9)),
        np.log(sweeper.moves.promise.flat[pairs]).sum(),
        sweeper.problem.remoteness.flat[pairs].sum(),
        *np.log([draw.repeat, draw.thinning, draw.missed, draw.marginal, *draw.class_shares]),
        np.log(draw.length).sum(),
        draw.level,
        ((draw.gain - draw.level) ** 2).sum(),
    ]


def largest_z(move, broken):
    rng = np.random.default_rng(move.value)
    changes = np.array(
        [
            np.subtract(
                statistics(sweeper, moved(move, sweeper, draw, broken, rng)), statistics(sweeper, draw)
            )
            for sweeper, draw in replicates()
        ]
    )
    changes = changes[:, changes.std(0) > 1e-7]
    return np.abs(changes.mean(0) / changes.std(0)).max() * np.sqrt(REPLICATES)


@pytest.mark.parametrize("move", Move, ids=lambda move: move.name.lower())
def test_a_move_is_stationary_and_its_broken_twin_is_not(move):
    assert largest_z(move, False) < LIMIT < largest_z(move, True)


@pytest.mark.parametrize("sweeps", [300, pytest.param(6000, marks=pytest.mark.slow)])
def test_the_reference_posterior_holds(sweeps):
    given = REFERENCE["posterior"]
    problem = Problem(cells_of(given["rows"]), np.array([4, 4, 5, 5, 6, 6]), repeat=2.0, **given["prior"])
    sampler = ContactSampler(problem, 2, 60, 0)
    draws = sampler.advance(60 + sweeps)[:, 60:]
    pairs = np.array([pair_of(name, [*"ABCD", "AB", "CD", "ABCD"]) for name in given["probability"]])
    found = np.r_[by_pair(draws, pairs, draws.weight > 0), [draws.borrowed]]
    miss = np.abs(found.mean((1, 2)) - [*given["probability"].values(), given["borrowed"]])
    assert (miss < 4 * np.hypot(mixing(found).error, given["largest_standard_error"])).all()
    assert sweeps < 6000 or miss.max() < 0.03


def test_a_chain_does_not_depend_on_cuts_threads_or_who_works_out_the_slopes():
    problem, _ = simulated(np.random.default_rng(3), 80, unknown=0.2, recording=Recording(2), **FIELDS)
    whole = ContactSampler(problem, 3, 16, 5).advance(24)
    parts, snapshot = [], None
    for sweeps in (3, 6, 8, 7):
        sampler = ContactSampler(problem, 3, 16, 5, threads=2)
        if snapshot:
            sampler.restore(snapshot)
        parts.append(sampler.advance(sweeps))
        snapshot = sampler.snapshot()
    by_torch = ContactSampler(problem, 3, 16, 5, device="cpu").advance(24)
    for other in (whole.concatenate(parts, 1), by_torch):
        assert all(np.array_equal(array, other.arrays()[name]) for name, array in whole.arrays().items())
    assert not np.array_equal(whole.length[0], whole.length[1])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("state.pair", 81),
        ("state.pair", 1),
        ("state.length", np.nan),
        ("own.step", 0),
        ("own.pair", 81),
        ("shared.pair", 1),
        ("shared.flux", -1),
        ("shared.remembered", 1000),
    ],
)
def test_a_damaged_snapshot_is_refused(name, value):
    sampler = ContactSampler(simulated(np.random.default_rng(0), 20)[0], 1, 0, 0)
    snapshot = sampler.snapshot()
    snapshot[name][...] = value
    with pytest.raises(ValueError, match="out of range"):
        sampler.restore(snapshot)


@pytest.mark.slow
def test_simulation_based_calibration():
    """The truth's rank among 9 draws is uniform on 300 tables. Against another table's truth, it is not."""
    rng, truths, kept = np.random.default_rng(0), [], []
    for seed in range(300):
        problem, truth = simulated(rng, 100, unknown=0.1, recording=RULES[seed % 2], **FIELDS)
        sampler = ContactSampler(problem, 1, 30, seed)
        draws, sweeper = sampler.advance(30 + 9 * 12)[0, 41::12], sampler._sweepers[0]
        sweeper.follow(Guide.of(memory_of(problem, np.eye(9)[::-1])))
        truths.append(statistics(sweeper, truth))
        kept.append([statistics(sweeper, draws[index]) for index in range(9)])

    def least_p_value(truths):
        jitter = 1e-6 * rng.random((300, 10, len(truths[0])))  # breaks ties
        ranks = (kept + jitter[:, 1:] < np.array(truths)[:, None] + jitter[:, :1]).sum(1)
        counts = np.array([np.bincount(column, minlength=10) for column in ranks.T])
        return chi2.sf(((counts - 30) ** 2 / 30).sum(1), 9).min()

    assert least_p_value(truths) > 0.01 / len(truths[0]) > least_p_value(np.roll(truths, 1, 0))
