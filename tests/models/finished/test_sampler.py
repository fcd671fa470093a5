"""The sampler of finished waves, from its start and through warm-up, against answers that are known."""

import json
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from scipy.stats import chisquare, kstest

from tests.models.finished.stationarity import CASES, PLAIN, case, joint_draws
from wast_gpu.base.recording import Recording
from wast_gpu.data.table import LOST, NEVER, PRESENT
from wast_gpu.models.finished.problem import Problem
from wast_gpu.models.finished.sampler import build
from wast_gpu.models.finished.simulate import draw_parameters, simulate_traits
from wast_gpu.models.finished.state import Draws
from wast_gpu.models.finished.warmup import recentred
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

REFERENCE = json.loads((files("wast_gpu") / "reference/finished.json").read_text())["posterior"]


def sampler_of(problem, chains=2, warmup=12, seed=0, start=None, **hardware):
    return build(problem, SamplerSettings(chains=chains, warmup=warmup), Hardware(**hardware), seed, start)


def table_of(own):
    return replace(own.problem, cells=joint_draws(own, 2)[1][0])


def problem_of(rows, **options):
    cells = np.array([list(row) for row in rows]).astype(np.uint8)
    return Problem(cells, np.zeros(len(cells), int), **options)


def assert_same(one, other):
    for name, values in one.arrays().items():
        np.testing.assert_array_equal(values, getattr(other, name), name)


def test_the_reference_posterior():
    draws = sampler_of(problem_of(REFERENCE["rows"]), chains=16, warmup=100).advance(2100)[:, 100:]
    found = {"probability": np.isfinite(draws.length), "strength": draws.strength_by_kind()[:, :, 0]}
    found |= {name: getattr(draws, name) for name in ("missed", "stray", "parallel", "inherited")}
    for name, values in found.items():
        exact, means = REFERENCE[name], values.mean(1)
        exact = list(exact.values()) if isinstance(exact, dict) else exact
        error = np.hypot(means.std(0) / np.sqrt(len(means)), REFERENCE["largest_standard_error"])
        print(name, np.round(means.mean(0) - exact, 4))
        assert (np.abs(means.mean(0) - exact) < np.minimum(3 * error, 0.02)).all(), name


def test_a_fixed_mu_does_not_trap_the_lengths():
    """With μ = 1 a strength's prior is uniform, and each row of two nodes shows if the edge was open."""
    problem = problem_of(["11"] * 7 + ["10"] * 3, mu=1.0, **PLAIN)
    strength = np.exp(-sampler_of(problem, chains=1).advance(16_100).length[0, 100::16, 0])
    assert len(np.unique(strength)) > 900
    assert kstest(strength, "beta", (8, 4)).pvalue > 1e-3 > kstest(strength, "beta", (8, 5)).pvalue


@pytest.mark.parametrize("own", [CASES["everything"], case(traits=1100)], ids=["everything", "three blocks"])
def test_the_chains_depend_on_the_seed_alone(own):
    problem = table_of(own)
    whole = sampler_of(problem)
    expected = whole.advance(16)
    cut, parts = sampler_of(problem, threads=4), []
    for sweeps in (1, 8, 2, 5):
        parts.append(cut.advance(sweeps))
        saved, cut = cut.snapshot(), sampler_of(problem, threads=1 + sweeps % 5)
        cut.restore(saved)
    assert_same(Draws.concatenate(parts, axis=1), expected)
    assert_same(cut.state(), whole.state())
    assert cut.acceptance() == whole.acceptance()
    assert (sampler_of(problem, seed=1).advance(1).mu != expected.mu[:, :1]).all()


def test_several_workers_change_no_draw_where_the_blocks_in_use_vary():
    problem = table_of(case(traits=2600, recording=Recording(min_present=2)))
    alone, helped = (sampler_of(problem, chains=1, threads=threads) for threads in (1, 3))
    chain = helped.engine.chains[0].bundle
    assert set(chain.seat[: chain.own]) == {0, 1, 2} and len(chain.seat) > chain.own
    assert_same(helped.advance(16), alone.advance(16))
    assert_same(helped.state(), alone.state())


def test_a_snapshot_goes_on_in_the_other_back_end():
    problem = table_of(CASES["default"])
    one, other = sampler_of(problem, warmup=2), sampler_of(problem, warmup=2, backend="torch")
    for _ in range(2):
        one.advance(1)
        other.restore(one.snapshot())
        assert_same(other.state(), one.state())
        one, other = other, one
    assert np.isfinite(one.advance(1).log_score).all() and one.sweep == 3


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("state.source", 5),
        ("state.grade", -1),
        ("state.length", np.nan),
        ("state.births", 1.0),
        ("tuning.tour", 5),
        ("tuning.visit", 0.0),
        ("progress.sweep", -1),
    ],
)
def test_a_damaged_snapshot_is_refused(name, value):
    sampler = sampler_of(table_of(CASES["default"]))
    saved = sampler.snapshot()
    saved[name][...] = value
    with pytest.raises(ValueError, match="out of range"):
        sampler.restore(saved)


def test_given_states_are_not_annealed():
    problem = table_of(case(traits=200))
    states = sampler_of(problem, chains=3).state()
    sampler = sampler_of(problem, start=states, seed=5)
    assert_same(sampler.state(), states)
    assert (
        sampler.chains == 3
        and sampler.tuning.inverse_temperature == 1 > sampler_of(problem).tuning.inverse_temperature
    )


def test_warm_up_moves_a_crowded_class_to_the_middle():
    problem = table_of(CASES["default"])
    shares = np.array([[[0.1, 0.1, 0.8]], [[0.3, 0.4, 0.3]], [[0.8, 0.1, 0.1]]])
    before = replace(sampler_of(problem, chains=3).state(), shares=shares)
    before.grade[:] = shares.argmax(-1)
    after = recentred(problem, before)
    assert (after.grade == 1).all() and (after.shares[1] == shares[1]).all()
    for chain, grade in enumerate(before.grade[:, 0]):
        assert after.strength_by_class()[chain, 1] == pytest.approx(before.strength_by_class()[chain, grade])


def test_without_noise_the_chains_keep_to_states_that_the_table_allows():
    problem = table_of(case(nodes=9, traits=40, marked=0.5, unknown=0.2, **PLAIN))
    assert np.isin([LOST, NEVER], problem.cells).any()
    assert (sampler_of(problem, warmup=60).advance(200).log_score > -1000).all()


def calibration_ranks(own, tables, fitted=None, draws=19, spacing=25):
    """(table, quantity) ranks of the truth among a chain's draws. Ties are broken at random."""
    rng, ranks = np.random.default_rng(7), []

    def quantities(values):
        present, strength = np.isfinite(values.length), values.strength_by_kind()[..., 0, :]
        scalars = [getattr(values, name) for name in own.problem.priors]
        ends = [values.shares[..., 0, 0], values.births[..., 0], present.sum(-1), strength.sum(-1)]
        return np.concatenate([np.stack(scalars + ends, -1), strength[..., :4]], -1)

    while len(ranks) < tables:
        truth = draw_parameters(own.problem, rng, 1)[0]
        cells = simulate_traits(own.problem, truth, rng).cells
        assert (cells == PRESENT).any(1).all()
        sampler = sampler_of(replace(fitted or own.problem, cells=cells), 1, 200, seed=len(ranks))
        found = quantities(sampler.advance(200 + draws * spacing)[0, 200::spacing])
        true = quantities(truth)
        ranks.append((found < true).sum(0) + rng.integers((found == true).sum(0) + 1))
    return np.array(ranks)


def least_p_value(ranks):
    """Of uniform ranks, in ten bins, corrected for the number of quantities."""
    return (
        min(chisquare(np.bincount(column // 2, minlength=10)).pvalue for column in ranks.T) * ranks.shape[1]
    )


@pytest.mark.slow
def test_simulation_based_calibration():
    own = case(nodes=6, traits=30, mu_mean=2.0, theta=0.5)
    right = least_p_value(calibration_ranks(own, 300))
    wrong = least_p_value(calibration_ranks(own, 300, replace(own.problem, theta=-0.5)))
    print(right, wrong)
    assert wrong < 1e-3 and right > 0.01
