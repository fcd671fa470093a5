import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import wast_gpu
from tests.runs.support import QUICK, TABLE, saved_sweeps, summary
from wast_gpu import InputError
from wast_gpu.models.timed.model import Timed
from wast_gpu.runs.analyse import job as analyse_job
from wast_gpu.runs.folder import RunFolder

LONGER = {"sampler": {"sweeps": 200}}


def test_a_moved_run_is_lengthened_as_if_it_had_never_stopped(run, table, tmp_path):
    before = summary(run)["cpu_seconds"]
    wast_gpu.resume(run, **LONGER)
    wast_gpu.fit(table, sampler={"sweeps": 200, "warmup": 20}, out=tmp_path / "whole", **QUICK)
    for name in ("edges.csv", "traits.csv", "sources.csv"):
        assert (run / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()
    assert summary(run)["cpu_seconds"] > before


def test_a_finished_run_only_gets_its_results_again(run, capsys):
    edges = (run / "edges.csv").read_bytes()
    for name in ("edges.csv", "data.csv", "settings.json"):
        (run / name).unlink()
    wast_gpu.resume(run)
    assert (run / "edges.csv").read_bytes() == edges and (run / "data.csv").read_text() == TABLE
    assert "sampler.sweeps" in capsys.readouterr().err


def test_a_fixed_run_goes_on_until_it_converges(run):
    sweeps = wast_gpu.resume(run, sampler={"sweeps": None}).summary["sweeps"]
    assert summary(run)["converged"] and sweeps > 120
    assert wast_gpu.resume(run).summary["sweeps"] == sweeps


def test_a_run_that_died_while_compiling_can_be_resumed(finished, table, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Timed, "sampler", interrupt)
        wast_gpu.fit(table, sampler={"sweeps": 120, "warmup": 20}, out=tmp_path / "run", **QUICK)
    with pytest.raises(InputError, match="no draws yet"):
        wast_gpu.load(tmp_path / "run")
    wast_gpu.resume(tmp_path / "run")
    assert (tmp_path / "run/edges.csv").read_bytes() == (finished / "edges.csv").read_bytes()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "wave"}, r"model\.inherited was infer and is now 0"),
        ({"prior": {"theta": 2}}, r"prior\.theta was null and is now 2"),
        ({"seed": 3}, "seed was 0 and is now 3"),
        ({"data": {"min_present": 2}}, r"data\.min_present"),
        ({"sampler": {"chains": 2}}, r"sampler\.chains was 4"),
        ({"sampler": {"sweeps": 100}}, "fewer than the 120"),
        ({"out": "elsewhere"}, "its own folder"),
    ],
)
def test_another_model_is_refused_by_name(run, keys, message):
    with pytest.raises(InputError, match=message):
        wast_gpu.resume(run, **keys)


def test_edited_copies_are_refused(run):
    (run / "data.csv").write_text(TABLE.replace("t3,0", "t3,1"))
    with pytest.raises(InputError, match=r"line 4 .* was 't3,0,0,1,1' and is now 't3,1,0,1,1'"):
        wast_gpu.resume(run)
    (run / "data.csv").unlink()
    settings = json.loads((run / "settings.json").read_text())
    settings["model"]["nu"] = 0.5
    (run / "settings.json").write_text(json.dumps(settings))
    with pytest.raises(InputError, match=r"model\.nu was infer and is now 0\.5"):
        wast_gpu.resume(run)


def test_a_changed_file_is_refused_but_a_missing_one_is_not_needed(table, tmp_path):
    run = tmp_path / "run"
    wast_gpu.fit(table, sampler={"sweeps": 30}, out=run, **QUICK)
    table.write_text(TABLE.replace("t3,0", "t3,1"))
    with pytest.raises(InputError, match=r"trait 't3' at node 'A' is 0 against 1.*file=null"):
        wast_gpu.resume(run, **LONGER)
    assert wast_gpu.resume(shutil.copytree(run, tmp_path / "copy"), file=None).summary["sweeps"] == 30
    table.unlink()
    assert wast_gpu.resume(run, **LONGER).summary["sweeps"] == 200


def test_a_run_is_overwritten_only_when_asked(run, table):
    (run / "notes.txt").write_text("mine")
    (run / "report.html").write_text("of the old run")
    with pytest.raises(InputError, match="already holds a run"):
        wast_gpu.fit(table, out=run, **QUICK)
    wast_gpu.fit(table, sampler={"sweeps": 150, "warmup": 20}, out=run, existing="resume", **QUICK)
    assert saved_sweeps(run) == 150
    wast_gpu.fit(table, sampler={"sweeps": 30}, seed=1, out=run, existing="overwrite", **QUICK)
    assert saved_sweeps(run) == 30 and (run / "notes.txt").exists() and not (run / "report.html").exists()


def test_a_job_that_the_sampler_refuses_costs_nothing(run, table, tmp_path, monkeypatch):
    def refuse(*_):
        raise InputError("not this job")

    monkeypatch.setattr(Timed, "sampler", refuse)
    for out in (run, tmp_path / "new"):
        with pytest.raises(InputError, match="not this job"):
            wast_gpu.fit(table, out=out, existing="overwrite", **QUICK)
    assert saved_sweeps(run) == 120 and not RunFolder(tmp_path / "new").holds_run


def test_a_users_own_file_is_never_replaced(table, tmp_path):
    own = table.rename(tmp_path / "traits.csv")
    with pytest.raises(InputError, match=r"already holds traits\.csv"):
        wast_gpu.fit(own, out=tmp_path, existing="overwrite", **QUICK)
    assert own.read_text() == TABLE


@pytest.mark.parametrize("name", ["format-1", "format-2", "format-2-analysis/finished"])
def test_every_saved_format_opens_and_resumes(name, tmp_path):
    run = shutil.copytree(Path(__file__).parent / "fixtures" / name, tmp_path / "run")
    saved = wast_gpu.load(run)
    strengths = np.genfromtxt(run / "edges.csv", delimiter=",", names=True, encoding="utf-8")["strength"]
    assert np.allclose(saved.edges["strength"], strengths, rtol=1e-4, atol=1e-6)
    sweeps = saved.summary["sweeps"]
    resumed = wast_gpu.resume(run, sampler={"sweeps": sweeps + 10})
    assert resumed.summary["sweeps"] == sweeps + 10
    assert np.array_equal(resumed.sample.draws.length[:, -11], saved.sample.draws.length[:, -1])


def test_a_saved_analysis_opens_and_resumes_with_its_tree_and_its_folds(tmp_path, capsys):
    run = shutil.copytree(Path(__file__).parent / "fixtures/format-2-analysis", tmp_path / "run")
    then = json.loads((run / "summary.json").read_text("utf-8"))
    with (run / "tree/clades.csv").open(encoding="utf-8-sig") as file:
        support = [float(row["probability"]) for row in csv.DictReader(file)]
    assert np.allclose(wast_gpu.load(run / "tree").clades["probability"], support, rtol=1e-4)
    opened = analyse_job.resume(run, {"report": False}, sample=False).analysis
    assert (opened.lead, opened.lead_error) == pytest.approx((then["lead"], then["lead_error"]))
    resumed = wast_gpu.resume(run, sampler={"sweeps": 70})
    assert resumed.tree.summary["sweeps"] == resumed.finished.summary["sweeps"] == 70
    assert "damaged" not in capsys.readouterr().err
