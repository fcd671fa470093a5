"""The check of fit and the comparison of models, on tables simulated from a known graph."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.models.timed.cases import cells_of, parameters_of
from tests.models.timed.summaries.cases import jittered, lengths, problem_with, sample_of
from wast_gpu.base.recording import Recording
from wast_gpu.errors import InputError
from wast_gpu.models.timed.simulate import simulate_traits
from wast_gpu.report.terminal import ranking
from wast_gpu.stats.compare import compare
from wast_gpu.stats.likeness import measure
from wast_gpu.stats.loo import leave_one_out
from wast_gpu.stats.posterior import Posterior

CHAIN = lengths(6, AB=0.2, BC=0.3, CD=1.5, DE=0.2, EF=0.3)
TRUTH = {"mu": 0.5, "nu": 0.02, "horizon": 3.0, "parallel": 0.01}


@cache
def posterior_of(horizon=3.0, min_present=1, seed=0):
    """Draws close to the truth, but for the horizon. The last row skips along the chain."""
    blank = problem_with(np.ones((300, 6)), recording=Recording(min_present))
    cells = simulate_traits(blank, parameters_of(CHAIN, **TRUTH), np.random.default_rng(0)).cells
    cells[-1] = cells_of(["101001"])
    draws = jittered(parameters_of(CHAIN, **TRUTH | {"horizon": horizon}), (2, 150), seed, spread=0.02)
    fixed = {
        "inherited": 0.0,
        "parallel": TRUTH["parallel"],
        "horizon": None if horizon < np.inf else horizon,
    }
    return Posterior(sample_of(replace(blank, cells=cells, **fixed), draws))


@cache
def rival(*args, **options):
    posterior = posterior_of(*args, **options)
    posterior.loo = leave_one_out(posterior.sample, effort=0.01)
    return posterior


def with_evidence(posterior, *logs):
    other = Posterior(replace(posterior.sample, log_evidence=logs))
    other.loo, other.check = posterior.loo, posterior.check
    return other


def test_features_by_hand():
    rows, nodes, jaccard = measure(cells_of(["110", "1?1", "10L", "011"]))[:3]
    assert (list(rows), list(nodes)) == ([0, 1, 3, 0], [3, 2, 2])
    assert list(jaccard) == pytest.approx([1 / 3, 1 / 4, 1 / 2])


def test_the_true_model_passes_and_an_infinite_horizon_is_flagged():
    right, wrong = posterior_of().check, posterior_of(np.inf).check
    assert not right.flagged
    assert right.statistics["p_value"].min() > 0.01
    assert (
        right.traits["log_probability"][0] == right.traits["log_probability"][right.traits["trait"] == "t299"]
    )
    assert wrong.flagged
    assert wrong.jaccard_rms > 5 * right.jaccard_rms
    assert "does not fit." in wrong.verdict
    assert "still warming up" in replace(wrong, early=True).verdict


def test_simulated_tables_follow_the_recording_rule():
    check = posterior_of(min_present=2).check
    assert list(check.row_ones["high"][:2]) == [0, 0]
    assert not check.flagged


def test_the_true_model_wins():
    comparison = compare({"paper": rival(np.inf), "wave": rival()})
    assert (comparison.best, comparison.ranked_by, list(comparison.table["run"])) == (
        "wave",
        "elpd",
        ["wave", "paper"],
    )
    assert comparison.table["elpd_difference"][1] < -4 * comparison.table["elpd_difference_error"][1] < 0
    assert "wave is best" in str(comparison)
    assert "log_evidence" not in comparison.table


def test_two_runs_of_one_model_are_too_close_to_judge():
    comparison = compare({"one": rival(), "two": rival(seed=1), "paper": rival(np.inf)})
    assert comparison.best is None
    assert list(comparison.table["too_close"]) == [False, True, False]
    assert "too close to judge" in comparison.verdict


def test_evidence_ranks_the_runs_when_all_have_it():
    low, high = with_evidence(rival(), -20.1, -19.9), with_evidence(rival(np.inf), -10.1, -9.9)
    comparison = compare({"low": low, "high": high})
    assert (comparison.best, comparison.ranked_by) == ("high", "evidence")
    assert comparison.table["evidence_difference"][1] == pytest.approx(-10)
    assert "By predictive fit, low is best" in comparison.verdict
    assert compare({"noisy": with_evidence(rival(), -14, -30), "high": high}).best is None
    assert compare({"once": with_evidence(rival(), -20), "high": high}).best is None
    partly = compare({"low": low, "high": high, "none": rival(seed=1)})
    assert partly.ranked_by == "elpd"
    assert "By evidence, high is best: it leads low by 10.0" in partly.verdict


def test_no_winner_is_named_while_a_run_has_not_converged():
    sample = rival(np.inf).sample
    length = sample.draws.length * np.array([1.0, 1.2])[:, None, None]
    stuck = Posterior(replace(sample, draws=replace(sample.draws, length=length)))
    stuck.loo, stuck.check = rival(np.inf).loo, rival(np.inf).check
    by_evidence = with_evidence(rival(), -10.1, -9.9), with_evidence(stuck, -50.1, -49.9)
    for wave, paper in ((rival(), stuck), by_evidence):
        comparison = compare({"wave": wave, "paper": paper})
        assert comparison.best is None and not comparison.table["too_close"].any()
        assert comparison.verdict.startswith("No winner can be named, because paper has not converged.")
        assert "best" not in ranking(comparison) and "paper  (NOT CONVERGED)  (DOES NOT FIT)" in ranking(
            comparison
        )


def test_a_lead_within_the_bias_of_smc_is_no_win():
    comparison = compare(
        {"one": with_evidence(rival(), -10, -10.1), "two": with_evidence(rival(), -12, -12.1)}
    )
    assert (
        comparison.best is None
        and "SMC may put a log evidence too low by as much as 2.0" in comparison.verdict
    )


def test_a_lead_within_the_bias_of_leaving_out_is_no_win():
    lead = rival().loo.elpd - rival(np.inf).loo.elpd
    unsure = with_evidence(rival(np.inf))
    unsure.loo = replace(unsure.loo, bias=lead, pareto_k=np.full(300, np.nan))
    comparison = compare({"wave": rival(), "paper": unsure})
    assert comparison.best is None and "held_out=true" in comparison.verdict
    assert "In paper, the Pareto k of 300 traits could not be computed." in comparison.verdict


def test_other_data_is_refused():
    with pytest.raises(InputError, match="one and two cannot be compared: their data differ"):
        compare({"one": posterior_of(), "two": posterior_of(min_present=2)})
    with pytest.raises(InputError, match="at least two"):
        compare({"one": posterior_of()})
