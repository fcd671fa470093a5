"""From a posterior to a folder, and to other libraries."""

import pickle
import sys

import arviz
import matplotlib
import numpy as np
import pytest
from PIL import Image

import wast_gpu
from tests.report.posteriors import HOSTILE_NODES, made_up
from tests.runs.support import QUICK, summary
from wast_gpu.cli.main import main
from wast_gpu.stats.columns import Columns, text


def test_a_saved_posterior_resumes_as_if_it_had_been_given_a_folder(table, tmp_path):
    keys = {"sampler": {"sweeps": 60, "warmup": 20}, **QUICK}
    posterior = pickle.loads(pickle.dumps(wast_gpu.fit(wast_gpu.read(table), **keys)))
    saved = posterior.save(tmp_path / "saved", report=False)
    wast_gpu.fit(table, out=tmp_path / "usual", **keys)
    assert (wast_gpu.load(saved).edges["strength"] == posterior.edges["strength"]).all()
    for run in (saved, tmp_path / "usual"):
        assert main(["resume", str(run), "sampler.sweeps=90"]) == 0
    assert summary(saved)["sweeps"] == 90
    assert (saved / "edges.csv").read_bytes() == (tmp_path / "usual/edges.csv").read_bytes()

    with pytest.raises(wast_gpu.InputError, match="already holds a run"):
        posterior.save(saved)
    assert summary(posterior.save(saved, report=False, existing="overwrite"))["sweeps"] == 60


def test_saving_never_replaces_a_file_of_the_users(run, tmp_path):
    (tmp_path / "edges.csv").write_text("mine")
    with pytest.raises(wast_gpu.InputError, match=r"already holds edges\.csv"):
        wast_gpu.load(run).save(tmp_path, existing="overwrite")
    assert (tmp_path / "edges.csv").read_text() == "mine"


@pytest.mark.slow
def test_pooled_runs_are_saved_whole(run, table, tmp_path):
    wast_gpu.fit(table, sampler={"sweeps": 120, "warmup": 20}, seed=1, out=tmp_path / "other", **QUICK)
    pooled = wast_gpu.load(run, tmp_path / "other")
    again = wast_gpu.load(pooled.save(tmp_path / "both", report=False))
    assert again.summary["chains"] == 8 and (again.edges["strength"] == pooled.edges["strength"]).all()


@pytest.mark.filterwarnings("ignore")
def test_arviz_summarises_draws_and_scores_it(run):
    matplotlib.use("agg")
    posterior = wast_gpu.load(run)
    draws = posterior.to_arviz()
    mean = arviz.summary(draws, var_names=["mu"], round_to=9)["mean"].item()
    assert mean == pytest.approx(posterior.summary["mu"]["mean"], rel=1e-5)
    assert arviz.plot_trace(draws, var_names=["mu"]) is not None
    pointwise = arviz.loo(draws, pointwise=True)
    theirs = getattr(pointwise, "loo_i", None)
    theirs = (pointwise.elpd_i if theirs is None else theirs).values
    # Each has the Monte Carlo error of a few hundred draws. Rows differ from each other by far more.
    assert np.abs(theirs - posterior.loo.pointwise).mean() < 0.25 * posterior.loo.pointwise.std()
    assert "log_likelihood" not in posterior.to_arviz(log_likelihood=False)


def test_the_graph_has_the_edges_and_the_names_as_given():
    posterior = made_up(HOSTILE_NODES, shape=(2, 20))
    graph = posterior.to_networkx()
    assert tuple(graph) == HOSTILE_NODES and graph.number_of_edges() == 7
    best = next(iter(posterior.edges))
    assert graph.edges[best["a"], best["b"]]["strength"] == pytest.approx(best["strength"], abs=1e-5)
    shown = posterior._repr_html_() + posterior.edges._repr_html_()
    assert "&lt;/script&gt;" in shown and "<img src=x" not in shown and "converged" in shown


def test_a_data_frame_keeps_repeated_headings_and_is_a_copy():
    table = Columns([("trait", text(["NA", "1"])), ("trait", np.array([0.5, 0.25]))])
    frame = table.to_pandas()
    assert list(frame.columns) == ["trait", "trait"] and frame.values.tolist() == [["NA", 0.5], ["1", 0.25]]
    frame.iloc[0, 1] = 9
    assert table.arrays[1][0] == 0.5


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        Columns({"a": [1]}).to_pandas()


def test_the_command_draws_figures_to_order(run, capsys):
    assert main(["report", str(run), "figures.cut=7"]) == 2
    assert "figures.cut must be a number from" in capsys.readouterr().err
    keys = ["figures.width=2", "figures.colours=navy,gold", "figures.labels=false", "figures.formats=png"]
    assert main(["report", str(run), *keys]) == 0
    with Image.open(run / "figures/network.png") as picture:
        assert picture.width / picture.info["dpi"][0] == pytest.approx(2, abs=0.01)
        assert (np.asarray(picture.convert("RGB")) == (0, 0, 128)).all(-1).any()
    assert not list(run.glob("figures/*.pdf"))
