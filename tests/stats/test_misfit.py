"""The check of fit must fail when it should, on a large table as on a small one."""

import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import wast_gpu
from tests.models.timed.cases import cells_of
from tests.stats.truths import model_of, permuted, planar, sample_of, truth
from wast_gpu.data.table import PRESENT, UNKNOWN
from wast_gpu.report.page import methods
from wast_gpu.report.terminal import describe
from wast_gpu.stats.check import check_fit, judge, simulated_tables
from wast_gpu.stats.likeness import delta_score, measure
from wast_gpu.stats.misfits import bands
from wast_gpu.stats.posterior import Posterior

WAVES = ["default", "finished"]


def with_cells(sample, cells):
    draws = sample.model.prior_draws(np.random.default_rng(0), 1)[None]
    draws = replace(draws, **{name: getattr(sample.draws, name) for name in draws.arrays()})
    return sample_of(model_of("default", cells), draws)


def levels(check):
    return dict(zip(check.statistics["statistic"], check.statistics["level"], strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("nodes", [10, 30, 100])
@pytest.mark.parametrize("name", WAVES)
def test_of_20_tables_the_truth_passes_and_shuffled_nodes_do_not(name, nodes):
    rng = np.random.default_rng(nodes)
    samples = [truth(name, planar(nodes, rng), rng) for _ in range(20)]
    right = [check_fit(sample).level for sample in samples]
    wrong = sum(check_fit(permuted(sample, rng)).flagged for sample in samples)
    print(f"{name}, {nodes} nodes: {right.count('serious')} flagged, {right.count('small')} small; {wrong}")
    assert right.count("serious") <= 2 and wrong >= 18


@pytest.mark.parametrize(("name", "nodes"), [("default", 100), ("finished", 200)])
def test_shuffled_nodes_are_flagged_though_the_mean_over_all_pairs_hides_them(name, nodes):
    rng = np.random.default_rng(0)
    sample = truth(name, planar(nodes, rng), rng)
    wrong = check_fit(permuted(sample, rng))
    assert levels(wrong)["nearest neighbours"] == "serious" != levels(wrong)["Jaccard similarity"]
    assert "wrong neighbours" in wrong.verdict and not check_fit(sample).flagged


def test_the_delta_score_is_the_mean_over_quartets_and_0_on_a_tree():
    rng = np.random.default_rng(0)
    places = rng.random((7, 3))
    distance = np.linalg.norm(places[:, None] - places, axis=-1)
    scores = []
    for a, b, c, d in combinations(range(7), 4):
        low, middle, high = np.sort(distance[a, [b, c, d]] + distance[[c, b, b], [d, d, c]])
        scores.append((high - middle) / (high - low))
    assert delta_score(distance) == pytest.approx(np.mean(scores))
    assert measure(clades(64, rng)).delta < 1e-4


def test_isoglosses_cross_only_where_known_cells_say_so():
    """The first two cross. The third holds the first, and crosses the second only if its ? is a 0."""
    rows = cells_of(["110000", "011000", "11?100", "000011", "111111", "100000"])
    assert measure(rows).crossing == pytest.approx(1 / 3)


def table_from_a_tree(traits, seed):
    rng, parts = np.random.default_rng(seed), [f"n{node}" for node in range(24)]
    while len(parts) > 1:
        ends = (f"{parts.pop(rng.integers(len(parts)))}:{rng.uniform(0.02, 0.12)}" for _ in range(2))
        parts.append(f"({','.join(ends)})")
    return wast_gpu.simulate(parts[0] + ";", traits, model="tree", seed=seed)


@pytest.mark.slow
@pytest.mark.parametrize(("traits", "least_found", "least_crossing"), [(900, 13, 5), (2700, 18, 12)])
def test_waves_fitted_to_20_trees_are_found_out_and_the_tree_is_not(traits, least_found, least_crossing):
    """A single table can fall on either side of the line. The bounds lie two or more binomial errors under
    the counts in docs/summaries.md, and far above those of the right model, which is the control.
    """
    keys = {"sampler": {"sweeps": 400, "chains": 1}, "progress": False, "threads": 1}
    checks = {"finished": [], "tree": []}
    for seed in range(20):
        table = table_from_a_tree(traits, seed)
        fits = {name: wast_gpu.fit(table, model=name, **keys) for name in checks}
        for name, fit in fits.items():
            checks[name].append(fit.check)
        waves = fits["finished"]
        assert "says nothing against a tree" in " ".join(waves.model.view(waves).findings())
    found, crossing, flagged = {}, {}, {}
    for name, each in checks.items():
        found[name] = sum(check.level != "none" for check in each)
        crossing[name] = [check for check in each if levels(check)["crossing isoglosses"] != "none"]
        flagged[name] = sum(check.flagged for check in each)
        print(f"{name}: {found[name]} misfits, {len(crossing[name])} in crossings, {flagged[name]} flagged")
    assert found["finished"] >= least_found and len(crossing["finished"]) >= least_crossing
    assert all("Descent on a tree" in check.verdict for check in crossing["finished"])
    assert found["tree"] <= 3 and len(crossing["tree"]) <= 1 and not flagged["tree"]


def clades(nodes, rng, traits=400):
    """Each trait marks one clade of a balanced tree, and is never lost."""
    size = 2 ** rng.integers(np.log2(nodes), size=(traits, 1))
    return (np.arange(nodes) // size == rng.integers(nodes, size=(traits, 1)) // size).astype(np.uint8)


def test_a_table_from_a_tree_is_told_that_it_is_more_like_one():
    rng = np.random.default_rng(0)
    check = check_fit(with_cells(truth("default", planar(16, rng), rng), clades(16, rng)))
    assert levels(check)["delta score"] == levels(check)["crossing isoglosses"] == "serious"
    assert "their isoglosses cross in 0% of the cases" in check.verdict
    assert "more like a tree than the model's tables are: its delta score is 0.00" in check.verdict


@pytest.mark.parametrize("nodes", [2, 20, 21, 64, 200])
def test_the_bands_take_in_every_count_and_keep_the_ends_apart(nodes):
    starts = bands(nodes)
    assert list(starts[:3]) == [0, 1, 2] and starts[-1] == nodes and len(starts) <= 25
    assert (np.diff(starts) > 0).all()


@pytest.mark.parametrize("tables", [40, 200])
def test_a_misfit_must_be_rare_to_be_real_and_large_too_to_be_serious(tables):
    def level(observed, spread):
        return judge({"ones per row": np.append(observed, np.linspace(0, spread, tables))})["level"][0]

    found = level(0.05, 0.06), level(0.1, 0.06), level(0.2, 0.06), level(0.5, 0.6), level(0, 0)
    assert found == ("none", "small", "serious", "none", "none")


def test_simulated_rows_have_a_known_one_as_the_readers_do():
    rng = np.random.default_rng(0)
    sample = truth("default", planar(8, rng), rng, traits=1500)
    cells = np.where(rng.random((1500, 8)) < 0.5, UNKNOWN, sample.problem.cells).astype(np.uint8)
    sample = with_cells(sample, cells[(cells == PRESENT).any(1)])
    table = next(simulated_tables(sample))
    assert np.array_equal(table == UNKNOWN, sample.problem.cells == UNKNOWN)
    check = check_fit(sample)
    assert check.row_ones["high"][0] == 0 and not check.flagged


def shown(sample):
    """A posterior whose draws have converged, and whose check skips the histories."""
    rng = np.random.default_rng(0)
    draws = sample.draws[np.zeros(4, int)][:, np.zeros(100, int)]
    for name in ("length", "nu", "horizon", "inherited", "parallel"):
        getattr(draws, name)[:] *= rng.lognormal(0, 0.01, getattr(draws, name).shape)
    posterior = Posterior(replace(sample, draws=draws))
    posterior.check = check_fit(posterior.sample)
    return posterior


def test_each_level_stands_beside_the_convergence():
    rng = np.random.default_rng(0)
    sample = truth("default", planar(8, rng), rng, traits=1200)
    cells = sample.problem.cells.copy()
    cells[:160] = np.eye(8)[np.arange(160) % 8]
    good, small, bad = map(shown, (sample, with_cells(sample, cells), permuted(sample, rng)))
    assert good.converged and small.converged and bad.converged
    found = [json.loads(json.dumps(each.summary)) for each in (good, small, bad)]
    assert [(each["fits"], each["misfit"]) for each in found] == [
        *((True, "none"), (True, "small"), (False, "serious"))
    ]
    words = [" ".join(describe(each).split()) for each in (good, small, bad)]
    assert "finds no misfit" in words[0] and "!!!" not in words[0] + words[1]
    single = (cells.sum(1) == 1).sum()
    assert f"real but small. Your table has {single} traits found at one node only, and the" in words[1]
    assert "!!! THE MODEL DOES NOT FIT." in words[2] and "does NOT fit" in repr(bad)
    assert "It found a small misfit in ones per row" in " ".join(methods.sampling(small))
    bad.checks_fit = False
    assert bad.summary["fits"] is None and "not checked" in describe(bad)
