"""The estimate of a row's likelihood, and leave-one-out from noisy estimates."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from tests.models.timed.cases import parameters_of
from tests.models.timed.summaries import brute
from tests.models.timed.summaries.cases import jittered, lengths, problem_with, sample_of
from wast_gpu.base.recording import Recording
from wast_gpu.models.timed.likelihood import row_likelihood
from wast_gpu.models.timed.summaries.predictive import row_probability, wave_probability
from wast_gpu.stats.loo import cross_weigh, leave_one_out

GRAPH = lengths(5, AB=0.4, AC=1.1, BC=0.5, CD=0.8, DE=0.3, BE=1.9)
ROWS = ["11000", "10001", "1?010", "0?1?0", "1L1NN", "11111", "00100", "N1LL1"]


@pytest.mark.parametrize(
    ("options", "rates"),
    [
        ({}, {}),
        ({}, {"mu": 3.0, "nu": 0.003}),
        ({}, {"horizon": np.inf, "nu": 0.05}),
        ({"age": [0, 1, 0.3, 0, 0]}, {}),
        ({"kind": [0, 1] * 4, "kinds": ("a", "b")}, {"mu": [0.6, 1.5], "nu": [0.4, 2], "horizon": [2.5, 4]}),
    ],
)
def test_walks_are_unbiased(options, rates):
    problem, parameters = problem_with(ROWS, **options), parameters_of(GRAPH, **rates)
    exact = np.array([brute.history(problem, parameters, trait)["p_wave"] for trait in range(len(ROWS))])
    traits, count = np.arange(len(ROWS)), 10_000
    estimates = wave_probability(problem, parameters, traits.repeat(count), np.random.default_rng(0))
    estimates = estimates.reshape(-1, count) / exact[:, None]
    error = estimates.std(1) / np.sqrt(count)
    assert error.max() < 0.05  # so that the next line has teeth
    assert (np.abs(estimates.mean(1) - 1) < 4 * error).all()


def test_walks_find_a_row_that_blind_patterns_miss():
    """Along a chain of nine weak edges, one pattern in e^27 explains the row."""
    chain = {chr(65 + i) + chr(66 + i): 1.0 for i in range(9)}
    problem, parameters = problem_with(["1" * 10]), parameters_of(lengths(10, **chain), 3.0, 0.01, 12.0)
    rng = np.random.default_rng(0)
    exact = row_likelihood(problem, parameters, rng).log
    estimate = wave_probability(problem, parameters, np.zeros(100, int), rng).mean()
    assert exact < -27
    assert np.log(estimate) == pytest.approx(exact[0], abs=0.1)


@pytest.mark.parametrize("rule", [Recording(2), Recording(1, all_ones=False, unknown_hides=True)])
def test_the_recording_rule_is_divided_out(rule):
    problem = problem_with(["11000", "1?010", "1?1?0"], recording=rule)
    parameters, rng = parameters_of(GRAPH, inherited=0.2, parallel=0.1), np.random.default_rng(0)
    exact = np.exp(row_likelihood(problem, parameters, rng).log)
    ratio = np.array(
        [row_probability(problem, parameters, np.arange(3), np.full(3, 20), rng) for _ in range(60)]
    )
    ratio /= exact
    assert (np.abs(ratio.mean(0) - 1) < 4 * ratio.std(0) / np.sqrt(60)).all()
    unruled = np.exp(row_likelihood(problem_with(problem.cells), parameters, rng).log)
    assert (unruled / exact < 0.97).all()


def normal_model(rng, groups=10, size=12, draws=400):
    """y ~ N(its group's θ, 1) with flat priors: (row, draw) likelihoods and exact leave-one-out logs."""
    y = rng.normal(size=(groups, size))
    theta = rng.normal(y.mean(1)[:, None, None], size**-0.5, (groups, 1, draws))
    exact = stats.norm.logpdf(y, (y.sum(1, keepdims=True) - y) / (size - 1), np.sqrt(1 + 1 / (size - 1)))
    return stats.norm.pdf(y[..., None], theta).reshape(-1, draws), exact.ravel()


def test_without_noise_it_is_psis_loo():
    from arviz_stats.base import array_stats

    chances, exact = normal_model(np.random.default_rng(0))
    pointwise, pareto_k, influence = cross_weigh(np.array([chances, chances]))
    expected, expected_k, _ = array_stats.loo(np.log(chances)[:, None])
    np.testing.assert_allclose(pointwise, expected, atol=1e-8)
    np.testing.assert_allclose(pareto_k, expected_k, atol=1e-6)
    assert pointwise.sum() == pytest.approx(exact.sum(), abs=4 * np.sqrt((influence.sum(0) ** 2).sum()))


def test_noise_in_the_likelihood_does_not_bias_it():
    rng = np.random.default_rng(0)
    chances, exact = normal_model(rng)
    noisy = chances * rng.lognormal(-0.125, 0.5, (2, *chances.shape))
    pointwise, _, influence = cross_weigh(noisy)
    noise = np.sqrt((influence.sum(0) ** 2).sum())
    assert abs(pointwise.sum() - exact.sum()) < 4 * noise < 2
    assert np.log(chances.mean(1)).sum() > exact.sum() + 6  # what leaving nothing out would give
    harmonic = -(logsumexp(-np.log(noisy.mean(0)), axis=1) - np.log(400)).sum()
    assert harmonic < exact.sum() - 10


def test_leave_one_out_matches_exact_likelihoods_within_its_noise():
    problem = problem_with(ROWS + ROWS[:2])
    sample = sample_of(problem, jittered(parameters_of(GRAPH), (2, 16)))
    rng = np.random.default_rng(0)
    exact = np.exp([row_likelihood(problem, sample.draws[i], rng).log for i in np.ndindex(2, 16)]).T
    loo = leave_one_out(sample)
    np.testing.assert_allclose(loo.pointwise, cross_weigh(np.array([exact, exact]))[0], atol=0.1)
    assert loo.elpd == pytest.approx(cross_weigh(np.array([exact, exact]))[0].sum(), abs=3 * loo.noise)
