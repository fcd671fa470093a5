"""`model=tree` from a table to a run's folder."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import wast_gpu
from tests.models.tree.cases import cells_of
from tests.report.browser import click_everything, hold_table
from tests.report.test_browser import browser, page, playwright  # noqa: F401
from tests.runs.support import QUICK, QUICK_KEYS
from tests.runs.test_tracking import logs, no_account, values  # noqa: F401
from wast_gpu.cli.main import main
from wast_gpu.data.table import ABSENT, LOST, NEVER, UNKNOWN
from wast_gpu.data.text import read_csv
from wast_gpu.data.write import write_table
from wast_gpu.models.tree import likelihood
from wast_gpu.models.tree.given import read_tree
from wast_gpu.models.tree.state import members
from wast_gpu.sampling.hardware import Hardware
from wast_gpu.sampling.settings import SamplerSettings

TREE = "(((A:0.1,B:0.2):0.2,C:0.3):0.3,((D:0.2,E:0.1):0.2,F:0.2):0.3);"
NAMES = ("Vera'a", "Old Irish [x]", "=SUM(A1)", "a_b,c:d", "<img src=x onerror=alert(1)>", r'$\frac{$ "ŋ"')
KEYS = QUICK | {"model": "tree"}


@pytest.fixture(scope="module")
def table():
    noise = {"missed": 0.03, "stray": 0.005, "parallel": 0.03, "unknown": 0.03, "unknown_hides": True}
    table = wast_gpu.simulate(TREE, 900, model="tree", stem=4, seed=0, **noise)
    words = {trait: {NAMES[0]: f"<{trait}>"} for trait in table.traits}
    return replace(table, nodes=NAMES, descriptions={}, words=words)


@pytest.fixture(scope="module")
def results(table, tmp_path_factory):
    run = tmp_path_factory.mktemp("tree") / "run"
    wast_gpu.fit(table, out=run, **KEYS | {"report": True})
    return run


def clades_in(text, nodes):
    return {"; ".join(np.array(NAMES)[inside]) for inside in members(read_tree(text, nodes)[1])[6:-1]}


def test_it_finds_the_tree_and_writes_it(results):
    summary, rows = json.loads((results / "summary.json").read_text()), read_csv(results / "clades.csv")
    assert summary["converged"] and summary["fits"] and summary["model"] == "tree"
    for name, truth in {"stem": 4, "missed": 0.03, "stray": 0.005, "parallel": 0.03}.items():
        assert summary[name]["mean"] == pytest.approx(truth, abs=summary[name]["high"] - summary[name]["low"])
    assert not summary.keys() & {"mu", "nu", "horizon", "inherited", "edges"}
    assert not {"edges.csv", "sources.csv"} & {path.name for path in results.iterdir()}
    assert list(rows[0])[:6] == ["members", "size", "probability", "error", "rhat", "ess"]
    chances = [float(row["probability"]) for row in rows]
    assert chances == sorted(chances, reverse=True)
    true = clades_in(TREE, "ABCDEF")
    assert (
        {row["members"] for row in rows[:4]} == true == clades_in((results / "tree.nwk").read_text(), NAMES)
    )

    nexus = (results / "trees.nex").read_text()
    drawn = [clades_in(text, "123456") for text in re.findall(r"\[&R\] (.*)", nexus)]
    assert "1 'Vera''a',\n" in nexus and len(drawn) == min(1000, summary["chains"] * summary["draws"])
    for row in rows:
        rest = "; ".join(name for name in NAMES if name not in row["members"].split("; "))
        either = np.mean([row["members"] in tree or rest in tree or rest in NAMES for tree in drawn])
        share = np.mean([row["members"] in tree for tree in drawn])
        assert (share, either) == pytest.approx((float(row["probability"]), float(row["unrooted"])), abs=0.05)


def test_the_page_keeps_names_as_text(page):  # noqa: F811
    page.click("nav a[href='#methods']")
    page.click("nav a[href='#clades']")
    assert "stochastic Dollo" in page.inner_text("#methods")
    assert page.locator("#tree img").count() == 1
    assert f"{NAMES[3]}; {NAMES[4]}" in page.inner_text("[data-table=clades]")
    assert not re.search(r"\b(network|edges?)\b", page.text_content("main"))


def test_the_page_says_what_the_files_say_wherever_it_is_clicked(page, results):  # noqa: F811
    tables = {
        "clades": ("clades", ["{members}", "size", "probability", "error", "unrooted", "rhat", "ess"]),
        "worst": ("fit_traits", ["{trait}", "<{trait}>", "ones", "log_probability"]),
        "statistics": ("fit", ["{statistic}", "misfit", "expected", "p_value", "{level}"]),
    }
    for name, (stem, columns) in tables.items():
        hold_table(page, name, results / f"{stem}.csv", columns)
    assert {"#tree button.enlarge ''", "clades button th"} <= click_everything(page)
    assert page.locator("#tree a[href='tree.nwk']").count() == 1


def test_its_python_results(results):
    posterior = wast_gpu.load(results)
    graph = posterior.to_networkx()
    assert {node for node in graph if not graph.out_degree(node)} == set(NAMES) and not graph.in_degree(0)
    assert [label.get_text() for label in posterior.plot("tree").axes[0].get_yticklabels()] == list(NAMES)
    draws = posterior.to_arviz().posterior
    best = next(iter(posterior.clades))
    assert float(draws["has_clade"].sel(clade=best["members"]).mean()) == best["probability"]

    draw, cells = posterior.sample.draws[0, 0], posterior.problem.cells
    chance = posterior.model.row_probability(draw, np.arange(5), np.ones(5, int), np.random.default_rng(0))
    assert chance == pytest.approx(likelihood.log_rows(draw, cells[:5]).exp().numpy())
    # The mean of ε, given which traits are parallel, is that of a Beta.
    share = (1 + posterior.traits["parallel"].sum()) / (20 + len(cells))
    assert share == pytest.approx(posterior.summary["parallel"]["mean"], rel=0.15)


def test_a_resumed_run_has_the_same_bytes_and_is_tracked(table, tmp_path):
    parts, whole = tmp_path / "parts", tmp_path / "whole"
    wast_gpu.fit(table, out=whole, sampler={"sweeps": 150, "warmup": 40}, **KEYS)
    wast_gpu.fit(table, out=parts, sampler={"sweeps": 45, "warmup": 40}, **KEYS)
    posterior = wast_gpu.resume(parts, sampler={"sweeps": 150}, threads=2, wandb="offline")
    for name in ("clades.csv", "tree.nwk", "trees.nex", "posterior.nc"):
        assert (parts / name).read_bytes() == (whole / name).read_bytes()
    logged = values(logs(parts)[-1]["history"][-1].item)
    assert logged["missed/chain_0"] == pytest.approx(posterior.parameters["missed"][0, -1])


def test_marked_zeros_are_read_as_zeros_with_a_note(table, capsys):
    zeros = np.flatnonzero(table.cells == ABSENT)
    marked = replace(table, cells=table.cells.copy())
    marked.cells.flat[zeros[:7]], marked.cells.flat[zeros[-5:]] = LOST, NEVER
    one, other = (wast_gpu.fit(each, sampler={"sweeps": 20}, **KEYS) for each in (table, marked))
    assert np.array_equal(one.sample.draws.log_score, other.sample.draws.log_score)
    assert capsys.readouterr().err.count("reads L and N as 0, which changes 12 cells") == 1


def test_fixed_noise_and_a_recording_rule(table):
    model = {"name": "tree", "missed": 0.05, "parallel": 0, "classes": "one"}
    fit = wast_gpu.fit(table, data={"min_present": 2}, sampler={"sweeps": 40}, **KEYS | {"model": model})
    draw, problem = fit.sample.draws[0, -1], fit.problem
    assert (draw.missed, draw.parallel, *draw.class_shares) == (0.05, 0, 0, 1, 0)
    assert list(fit.diagnostics.rates) == ["γ"] and problem.recording.min_present == 2
    assert draw.log_score == pytest.approx(
        float(likelihood.log_rows(draw, problem.cells, problem.recording).sum())
    )
    simulated = fit.model.simulate(draw, np.random.default_rng(0))
    assert np.array_equal(simulated == UNKNOWN, problem.cells == UNKNOWN)
    assert (simulated == 1).sum(-1).min() == 2


def test_a_sampler_starts_from_given_states(results):
    posterior = wast_gpu.load(results)
    start = posterior.sample.states[:2, -1]
    sampler = posterior.model.sampler(SamplerSettings(warmup=0), Hardware(), 0, start=start)
    assert sampler.chains == 2 and np.array_equal(sampler.state().length, start.length)
    assert sampler.advance(1).log_score.min() > posterior.sample.draws.log_score.min() - 10


def test_the_check_of_fit_flags_a_ring():
    ring = [(f"n{node}", f"n{(node + 1) % 10}", 1.0) for node in range(10)]
    table = wast_gpu.simulate(ring, 1500, mu=0.3, nu=0.001, horizon=3.0, seed=0)
    assert wast_gpu.fit(table, sampler={"sweeps": 300}, **KEYS).check.flagged


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": {"name": "tree", "mu": 1}}, r"model\.mu has no meaning with model=tree"),
        ({"sampler": "smc"}, "sampler=smc cannot fit a family tree"),
        ({"backend": "torch"}, "cannot take backend=torch"),
        ({"data": {"keep_nodes": list(NAMES[:2])}}, "needs 3 nodes"),
    ],
)
def test_refusals(table, keys, message):
    with pytest.raises(wast_gpu.InputError, match=message):
        wast_gpu.fit(table, **KEYS | keys)


@pytest.mark.slow
def test_a_sweep_over_seeds_is_pooled(table, tmp_path):
    write_table(table, tmp_path / "table.csv")
    keys = ["model=tree", "seed=1,2", "sampler.sweeps=60", f"out={tmp_path / 'sweep'}", *QUICK_KEYS]
    assert main(["fit", str(tmp_path / "table.csv"), *keys, "-m"]) == 0
    pooled = wast_gpu.load(tmp_path / "sweep")
    assert pooled.summary["chains"] == 8 and pooled.nodes == NAMES


@pytest.mark.parametrize(
    "rows",
    [["110"], ["111"] * 5, ["1?00", "1?10", "0?11"], ["11110"] * 40, ["1" + "0" * 69, "1" * 70]],
    ids=["one trait", "only ones", "a node that is never known", "equal nodes", "many nodes"],
)
@pytest.mark.parametrize("noise", ["infer", 0])
def test_tables_that_say_almost_nothing(rows, noise):
    names = tuple(f"n{node}" for node in range(len(rows[0])))
    table = wast_gpu.Table(cells_of(rows), names, tuple(f"t{row}" for row in range(len(rows))))
    model = {"name": "tree", **dict.fromkeys(("missed", "stray", "parallel"), noise)}
    fit = wast_gpu.fit(table, sampler={"sweeps": 30, "chains": 2}, **KEYS | {"model": model})
    assert np.isfinite(fit.sample.draws.log_score).all() and not fit.converged
    assert set(read_tree(fit.newick)[0]) == set(fit.nodes) and len(fit.clades)
    assert np.isfinite(fit.traits["parallel"]).all() and fit.model.view(fit).findings()
