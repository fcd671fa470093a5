"""R-hat and ESS against ArviZ, and the rule for convergence."""

from dataclasses import replace

import numpy as np
import pytest
from arviz_stats.base import array_stats
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from tests.models.timed.cases import parameters_of
from tests.models.timed.summaries.cases import jittered, lengths, problem_with, repeated, sample_of
from wast_gpu.network import state
from wast_gpu.posterior.diagnostics import diagnose
from wast_gpu.stats.mixing import chain_correlation, mixing, tail_ess

PROBLEM = problem_with(["1100"])
GRAPH = lengths(4, AB=0.3, BC=0.5, CD=20.0)


def draws_of(shape=(4, 500), graph=GRAPH, **rates):
    return sample_of(PROBLEM, jittered(parameters_of(graph, **rates), shape)).draws


def walk(shape, memory, seed=0):
    return lfilter([1], [1, -memory], np.random.default_rng(seed).normal(size=shape))


@given(
    st.integers(2, 5),
    st.integers(4, 300),
    st.sampled_from([-0.6, 0, 0.9, 0.999]),
    st.booleans(),
    st.integers(0, 99),
)
def test_figures_are_those_of_arviz(chains, draws, memory, tied, seed):
    values = walk((3, chains, draws), memory, seed)
    if tied:  # as the strength of an edge that comes and goes
        values = np.maximum(values - np.quantile(values, 0.3, axis=(1, 2), keepdims=True), 0)
    found = mixing(values)
    np.testing.assert_allclose(found.rhat, array_stats.rhat(values, method="rank"), rtol=1e-9)
    np.testing.assert_allclose(found.ess, array_stats.ess(values, method="bulk"), rtol=1e-9)
    np.testing.assert_allclose(found.error, array_stats.mcse(values, method="mean"), rtol=1e-9)
    tails = array_stats.ess(values, method="tail", prob=(0.05, 0.95))
    np.testing.assert_allclose(tail_ess(values), tails, rtol=1e-9)


def test_the_correlation_of_chains_is_the_mean_over_their_pairs():
    means = np.random.default_rng(0).random((9, 4)) + np.arange(9)[:, None] / 9
    assert chain_correlation(means) == pytest.approx(np.corrcoef(means.T)[np.triu_indices(4, 1)].mean())
    assert np.isnan([chain_correlation(means[:, :1]), chain_correlation(means[:1])]).all()


def test_independent_draws_converge_and_only_strong_pairs_are_judged():
    found = diagnose(draws_of(), PROBLEM)
    assert found.converged
    assert list(found.pairs) == [0, 3]
    assert set(found.rates) == {"ν/μ", "μT"}
    assert found.shortfall == 1
    assert 1500 < found.min_ess <= found.median_ess


def test_an_edge_that_one_chain_alone_has_is_judged_and_unsettled():
    draws = draws_of()
    draws.length[0, :, 1] = np.random.default_rng(0).uniform(2.9, 3.1, 500)  # 0.17 there, 0.04 in all
    found = diagnose(draws, PROBLEM)
    assert list(found.pairs) == [0, 1, 3]
    assert list(found.settled) == [True, False, True]
    assert not found.converged


def test_a_slow_rate_keeps_the_run_from_converging_unless_it_is_fixed():
    draws = draws_of()
    draws.horizon[..., 0] *= np.exp(walk((4, 500), 0.999) / 10)
    found = diagnose(draws, PROBLEM)
    assert (found.settled.all(), found.unsettled_rates, found.converged) == (True, ["μT"], False)
    assert diagnose(draws, replace(PROBLEM, horizon=np.inf)).converged
    assert set(diagnose(draws, replace(PROBLEM, horizon=2.5, nu=0.4)).rates) == {"ν/μ", "μT"}
    assert not diagnose(draws, replace(PROBLEM, horizon=2.5, nu=0.4, mu=0.6)).rates


@pytest.mark.parametrize(("name", "symbol"), [("inherited", "φ"), ("parallel", "ε")])
def test_a_slow_share_keeps_the_run_from_converging_if_it_is_inferred(name, symbol):
    draws, problem = draws_of(), replace(PROBLEM, **{name: None})
    getattr(draws, name)[:] = np.random.default_rng(0).beta(5, 45, (4, 500))
    assert diagnose(draws, problem).converged
    getattr(draws, name)[0] += 0.1
    assert diagnose(draws, problem).unsettled_rates == [symbol]
    assert diagnose(draws, replace(PROBLEM, **{name: 0.1})).converged


def test_each_type_has_its_own_rates():
    problem = problem_with(["1100", "0110"], kind=[0, 1], kinds=("lex", "phon"), horizon=np.inf)
    draws = draws_of(mu=[0.6, 1], nu=[0.1, 0.2], horizon=[np.inf, np.inf])
    assert list(diagnose(draws, problem).rates) == ["ν/μ (lex)", "ν/μ (phon)"]


@pytest.mark.parametrize("count", [0, 1, 3])
def test_too_few_draws_give_no_figures(count):
    sample = sample_of(PROBLEM, jittered(parameters_of(GRAPH), (4, 5)))
    found = diagnose(sample.draws[:, :count], PROBLEM)
    assert not found.converged
    assert np.isnan([found.max_rhat, found.min_ess, found.median_ess]).all()
    assert found.remaining(sample.effort) is None


def test_one_chain_is_judged_by_its_halves():
    draws = draws_of((1, 1000))
    assert diagnose(draws, PROBLEM).converged
    draws.length[:, 500:, 0] *= 2
    assert diagnose(draws, PROBLEM).max_rhat > 1.3


def test_chains_that_never_move_have_not_converged():
    assert not diagnose(sample_of(PROBLEM, repeated(parameters_of(GRAPH), (4, 500))).draws, PROBLEM).converged


def test_without_a_strong_pair_the_strongest_is_judged():
    found = diagnose(draws_of(graph=lengths(4, AC=9.0, CD=20.0)), PROBLEM)
    assert (list(found.pairs), found.converged) == ([1], True)
    empty = diagnose(draws_of(graph=lengths(4)), PROBLEM)
    assert (empty.max_rhat, empty.min_ess, empty.converged) == (1, 2000, True)


def test_the_time_still_needed_is_about_right():
    memory = 0.98  # an ESS of 100 takes 4 chains about 2,500 draws each
    sample = sample_of(PROBLEM, jittered(parameters_of(GRAPH), (4, 1000)))
    totals = []
    for seed in range(9):
        sample.draws.length[..., 0] = 0.3 * np.exp(walk((4, 1000), memory, seed) / 5)
        sweeps, seconds = diagnose(sample.draws, PROBLEM).remaining(sample.effort)
        assert seconds == pytest.approx(sweeps * 4.0 / 1100)
        totals.append(1000 + sweeps)
    assert 2500 / 1.5 < np.median(totals) < 2500 * 1.5


def test_blocks_of_pairs_change_nothing(monkeypatch):
    whole = diagnose(draws_of(), PROBLEM)
    monkeypatch.setattr(state, "BLOCK_VALUES", 1)
    np.testing.assert_allclose(diagnose(draws_of(), PROBLEM).ess, whole.ess)
