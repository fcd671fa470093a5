"""Every move keeps the posterior, and the chains find it."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import chisquare

from tests.models.tree.cases import REFERENCE, blank, cases, cells_of, from_prior
from tests.models.tree.stationarity import CASES, LIMIT, drift, statistics
from wast_gpu.base.priors import Exponential
from wast_gpu.base.recording import Recording
from wast_gpu.models.tree import schedule
from wast_gpu.models.tree.compiled.layout import Move
from wast_gpu.models.tree.prior import draw_prior
from wast_gpu.models.tree.problem import Problem
from wast_gpu.models.tree.sampler import TreeSampler
from wast_gpu.models.tree.simulate import simulate_traits
from wast_gpu.models.tree.state import Draws
from wast_gpu.stats.mixing import mixing
from wast_gpu.trees.clades import Clades, presence

POSTERIOR = REFERENCE["posterior"]
PROBLEM = Problem(cells_of(POSTERIOR["rows"]))


def longer_branches(problem):
    return replace(problem, branch_prior=Exponential(0.27))


@pytest.mark.parametrize("count", [200, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("case", CASES)
def test_each_move_alone_keeps_the_posterior(case, count):
    found = drift(CASES[case], count)
    assert {name: errors for name, (errors, moved) in found.items() if errors > LIMIT or moved < 0.01} == {}


def test_moves_towards_another_posterior_drift():
    found = drift(CASES["default"], 200, longer_branches)
    assert all(found[name][0] > LIMIT for name in ("LENGTH", "SCALE", "all")), found


@pytest.mark.slow
def test_each_move_drifts_with_a_wrong_hastings_ratio(tmp_path):
    command = [sys.executable, "-m", "tests.models.tree.stationarity"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    found = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[3], env=environment))
    assert {name: errors for name, (errors, _) in found.items() if errors < LIMIT} == {}


def test_the_prior_is_uniform_over_the_105_trees_of_five_leaves():
    trees = draw_prior(blank(5, 1), np.random.default_rng(0), 4000)[None]
    counts = np.unique(np.sort(Clades.of(trees).found[0]), axis=0, return_counts=True)[1]
    assert len(counts) == 105 and chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize("rungs", [1, pytest.param(3, marks=pytest.mark.slow)])
def test_the_reference_posterior(rungs):
    draws = TreeSampler(PROBLEM, 4, 300, 0, rungs=rungs).advance(4300)[:, 300:]
    clades = np.array([[node in clade for node in POSTERIOR["nodes"]] for clade in POSTERIOR["clades"]])
    assert presence(draws, clades).mean((1, 2)) == pytest.approx(list(POSTERIOR["clades"].values()), abs=0.02)
    for name in ("missed", "stray", "parallel"):
        values = getattr(draws, name)
        # The reference's own error is that of some 18,000 independent draws.
        error = np.hypot(mixing(values[None]).error[0], values.std() / np.sqrt(18_000))
        assert values.mean() == pytest.approx(POSTERIOR[name], abs=4 * error)


def test_swaps_keep_the_first_rung_at_the_posterior():
    def means(rungs, heat=1.0):
        sampler = TreeSampler(PROBLEM, 2, 0, rungs, rungs=rungs)
        for ladder in sampler.ladders:
            ladder.first_heat, ladder.annealing = heat, 2**60
        draws = sampler.advance(3100)[:, 100:]
        values = statistics(draws.flat()).T.reshape(-1, *draws.shape)
        return values.mean((1, 2)), mixing(values).error, sampler.acceptance().get("swap")

    (plain, error, _), (swapped, other, rate), (hot, *_) = means(1), means(3), means(1, 0.8)
    assert 0.2 < rate < 0.9
    assert np.abs((swapped - plain) / np.hypot(error, other)).max() < LIMIT
    assert np.abs((hot - plain) / np.hypot(error, other)).max() > LIMIT


def calibration(case, count, spoil=lambda problem: problem):
    """The least p-value that the truth's rank among 19 thinned draws is uniform, over the statistics."""
    rng, ranks = np.random.default_rng(1), []
    for seed in range(count):
        tree, problem = from_prior(case, rng)
        true = TreeSampler(problem, 1, 0, 0, start=tree[None], plan=[]).advance(1)[0]
        draws = TreeSampler(spoil(problem), 1, 150, seed).advance(150 + 19 * 15)[0, 164::15]
        values = statistics(Draws.concatenate([true, draws]))
        values += 1e-9 * rng.random(values.shape)  # breaks ties
        ranks.append((values[1:] < values[0]).sum(0))
    return min(chisquare(np.bincount(column // 2, minlength=10)).pvalue for column in np.transpose(ranks))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_simulation_based_calibration(case):
    assert calibration(cases(7, 40)[case], 300) > 0.01 / 57  # over the statistics and the three cases


@pytest.mark.slow
def test_calibration_fails_under_another_prior():
    assert calibration(cases(7, 40)["default"], 300, longer_branches) < 0.01 / 57


def same(one, other):
    return all(map(np.array_equal, one.arrays().values(), other.arrays().values()))


@pytest.mark.parametrize("rungs", [1, 2])
def test_the_chains_depend_on_the_seed_alone(rungs):
    problem = from_prior(cases(9, 60)["default"], np.random.default_rng(0))[1]
    whole = TreeSampler(problem, 3, 20, 5, rungs=rungs).advance(40)
    parts, snapshot = [], None
    for sweeps, threads in ((7, 2), (1, 1), (15, 3), (17, 1)):
        sampler = TreeSampler(problem, 3, 20, 5, rungs=rungs, threads=threads)
        if snapshot:
            sampler.restore(snapshot)
        parts.append(sampler.advance(sweeps))
        snapshot = sampler.snapshot()
    assert same(whole, Draws.concatenate(parts, 1))
    assert not same(whole, TreeSampler(problem, 3, 20, 6, rungs=rungs).advance(40))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("state.parent", 99), ("state.parent", 0), ("state.length", -1.0), ("state.length", np.nan)),
        *(
            ("state.missed", 1.0),
            ("state.class_shares", 0.0),
            ("tuning.step", np.inf),
            ("progress.sweep", -1),
        ),
    ],
)
def test_a_damaged_snapshot_is_refused(name, value):
    sampler = TreeSampler(PROBLEM, 2, 10, 0)
    snapshot = sampler.snapshot()
    snapshot[name].flat[0] = value
    with pytest.raises(ValueError, match="out of range"):
        sampler.restore(snapshot)


def test_a_leap_frees_chains_that_are_rooted_at_the_wrong_end():
    tree = draw_prior(blank(15, 1), np.random.default_rng([1, 2]), 1)[0]
    tree = replace(tree, missed=np.array(0.02), stray=np.array(0.005), parallel=np.array(0.02))
    unknown, rng = np.zeros((800, 15), bool), np.random.default_rng(0)
    problem = Problem(simulate_traits(tree, unknown, Recording(), rng).cells)
    whole = schedule.plan(problem)

    def spread(plan):
        return np.ptp(TreeSampler(problem, 8, 150, 0, plan=plan).advance(200).log_score[:, 150:].mean(-1))

    assert spread(whole) < 10 < spread(whole[whole != Move.ROOT_LEAP])
