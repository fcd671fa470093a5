"""The edges, the summary and the other tables of a Posterior."""

import json
from dataclasses import replace

import numpy as np
import pytest

from tests.models.timed.cases import parameters_of
from tests.models.timed.summaries.cases import jittered, lengths, problem_with, repeated, sample_of
from wast_gpu.base.pairs import pair_index
from wast_gpu.stats.columns import Columns, text
from wast_gpu.stats.posterior import Posterior

ROWS = ["1100", "0110", "1?11"]


def posterior_of(shape=(2, 200), rates=None, extra=None, **options):
    parameters = jittered(parameters_of(**(rates or {})), shape)
    return Posterior(sample_of(problem_with(ROWS, **options), parameters, **(extra or {})))


def test_edges_by_hand():
    draws = repeated(parameters_of(lengths(4, AB=2.0, CD=1.0), mu=0.5), (2, 4))
    draws.length[0, :, 5] = np.inf
    draws.length[1, :2, 5] = 3.0
    edges = Posterior(sample_of(problem_with(ROWS), draws)).edges
    assert edges.headings == (
        *("a", "b", "probability", "strength", "strength_low", "strength_high"),
        *("length", "error", "rhat", "ess"),
    )
    first, second, third, *_ = edges.rows()
    assert first[:7] == ("A", "B", 1, *[pytest.approx(np.exp(-1))] * 3, 2)
    assert second[:7] == ("C", "D", 0.5, pytest.approx((np.exp(-0.5) + np.exp(-1.5)) / 4), 0, np.exp(-0.5), 2)
    assert third[2:6] == (0, 0, 0, 0)
    assert np.isnan(third[6])
    assert len(edges) == 6


def test_the_error_is_the_spread_between_runs():
    runs = [sample_of(problem_with(ROWS), jittered(parameters_of(), (2, 100), seed)) for seed in range(60)]
    means, errors = np.array(
        [[Posterior(run).matrix(name)[0, 1] for run in runs] for name in ("strength", "error")]
    )
    assert means.std() == pytest.approx(errors.mean(), rel=4 / np.sqrt(2 * 60))


def test_the_summary_has_the_fixed_names_and_is_strict_json():
    posterior = posterior_of()
    summary = json.loads(json.dumps(posterior.summary, allow_nan=False))
    assert summary == posterior.summary
    fixed = "converged max_rhat min_ess median_ess max_error cpu_seconds wall_seconds device backend thin"
    assert set(fixed.split()) <= set(summary)
    assert [summary[key] for key in ("format_version", "sweeps", "chains", "nodes", "traits")] == [
        1,
        300,
        2,
        4,
        3,
    ]
    draws = posterior.sample.draws
    assert summary["nu_over_mu"]["mean"] == pytest.approx((draws.nu / draws.mu).mean())
    assert summary["mu_horizon"]["high"] == pytest.approx(np.quantile(draws.mu * draws.horizon, 0.95))
    assert summary["inherited"] == {"mean": 0, "low": 0, "high": 0}
    assert not {"log_evidence", "types", "distance_rarity"} & set(summary)


def test_an_infinite_horizon_is_null():
    posterior = posterior_of(rates={"horizon": np.inf}, horizon=np.inf)
    assert posterior.summary["horizon"] is None
    assert "horizon" not in posterior.parameters


def test_dated_nodes_put_everything_in_the_users_unit():
    plain, dated = posterior_of(), posterior_of(age=[0, 1, 0, 0], time_unit=1200.0)
    np.testing.assert_allclose(dated.edges["length"], plain.edges["length"] * 1200)
    np.testing.assert_allclose(dated.edges["strength"], plain.edges["strength"])
    for name, power in {"mu": -1, "nu": -1, "horizon": 1, "mu_horizon": 0, "nu_over_mu": 0}.items():
        assert dated.summary[name]["mean"] == pytest.approx(plain.summary[name]["mean"] * 1200.0**power)
    assert dated.prior_parameters["horizon"].min() > 1200


def test_types_stand_beside_their_mean_over_traits():
    rates = {"mu": [0.3, 1.2], "nu": [0.1, 0.2], "horizon": [2, 3]}
    posterior = posterior_of(rates=rates, kind=[0, 1, 1], kinds=("lex", "sound change"))
    edges, summary = posterior.edges, posterior.summary
    np.testing.assert_allclose(
        edges["strength"], (edges["strength (lex)"] + 2 * edges["strength (sound change)"]) / 3
    )
    lex, sound = summary["types"].values()
    assert (lex["traits"], sound["mu"]["mean"]) == (1, pytest.approx(1.2, rel=0.03))
    assert summary["mu"]["mean"] == pytest.approx((lex["mu"]["mean"] + 2 * sound["mu"]["mean"]) / 3)
    assert "nu_over_mu (sound change)" in posterior.prior_parameters
    assert posterior.inference_data["posterior"].variables["mu"][0] == ("chain", "draw", "type")


def test_evidence_is_the_mean_of_the_repeats():
    posterior = posterior_of(extra={"sampler": "smc", "log_evidence": (-1000.0, -1000.0 + np.log(3))})
    assert posterior.summary["log_evidence"] == pytest.approx(
        {"mean": -1000 + np.log(2), "error": np.log(3) / 2}
    )


def test_a_run_stopped_in_warm_up_has_not_converged():
    sample = posterior_of().sample
    assert Posterior(sample).converged
    assert not Posterior(replace(sample, effort=replace(sample.effort, in_warmup=True))).summary["converged"]


def test_unsettled_edges_are_named():
    sample = posterior_of().sample
    sample.draws.length[0, :, 3] *= 3
    posterior = Posterior(sample)
    assert [row[:2] for row in posterior.unsettled.rows()] == [("B", "C")]
    assert posterior.summary["unsettled"] == [["B", "C"]]
    assert posterior.summary["more_seconds"] > 0


@pytest.mark.parametrize(
    ("rows", "graph"), [(ROWS, lengths(4, AB=0.3, BC=0.5)), (["11"], [0.4]), (["10"], [np.inf])]
)
def test_every_summary_comes_from_a_single_draw(rows, graph):
    parameters = repeated(parameters_of(graph, parallel=0.1), (1, 1))
    posterior = Posterior(sample_of(problem_with(rows), parameters))
    assert json.loads(json.dumps(posterior.summary, allow_nan=False))["max_rhat"] is None
    tables = posterior.tables()
    assert len(tables["traits"]) == len(tables["fit_traits"]) == len(rows)
    np.testing.assert_allclose(np.sum(tables["sources"].arrays[1:], axis=0), 1)


def test_the_draws_are_laid_out_by_pair():
    posterior = posterior_of()
    data = posterior.inference_data["posterior"]
    for dims, values in data.variables.values():
        assert values.shape == tuple(len(data.coords[dim]) for dim in dims)
    pair = pair_index(posterior.problem.nodes, 3, 2)
    assert data.coords["pair"][pair] == "C–D"
    np.testing.assert_allclose(
        data.variables["strength"][1][..., pair], posterior.strength_draws([pair])[0], rtol=1e-6
    )
    assert np.isnan(data.variables["length"][1][..., 2]).all()


def test_names_come_through_unchanged():
    nodes = ("trait", "=1+1", "<b>", "Löyöp\0")
    assert posterior_of(extra={"nodes": nodes}).sources.headings == ("trait", *nodes)


def test_columns():
    table = Columns([("a", text(["x", "y"])), ("b", [1.5, 2.0]), ("a", [3, 4])])
    assert list(table) == [{"a": "x", "b": 1.5}, {"a": "y", "b": 2.0}]
    assert list(table.take(table["b"] > 1.7).rows()) == [("y", 2.0, 4)]
    assert repr(table) == "a  b    a\nx  1.5  3\ny  2    4"
    with pytest.raises(KeyError, match="no column 'c'"):
        table["c"]
    with pytest.raises(ValueError, match="one length"):
        Columns({"a": [1], "b": [1, 2]})
