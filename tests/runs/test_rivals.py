"""The tree with contact: as the third rival of an analysis, and with its tree fitted first."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wast_gpu
from tests.runs.support import QUICK
from wast_gpu.errors import InputError
from wast_gpu.report.analysis import words
from wast_gpu.runs import first_tree
from wast_gpu.runs.analyse import contest, course, job
from wast_gpu.runs.analyse.rivals import RIVALS, settings_for
from wast_gpu.runs.settings import Settings
from wast_gpu.stats.heldout.folds import FOLDS, RIPE
from wast_gpu.trees.shape import members

NODES = "ABCDEF"
KEYS = QUICK | {"sampler": {"sweeps": 60, "warmup": 30, "chains": 2}}
FAMILY = ["AB", "ABC", "DE", "DEF", *NODES] * 12


def table_of(traits):
    return wast_gpu.read([[int(node in trait) for node in NODES] for trait in traits], nodes=list(NODES))


@pytest.fixture(autouse=True)
def few_stages(monkeypatch):
    monkeypatch.setattr(course, "FIXED_STAGES", RIPE + 1)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """B and E have been in contact, in a family that is given."""
    folder = tmp_path_factory.mktemp("rivals")
    (folder / "tree.nwk").write_text("(((A,B),C),((D,E),F));")
    table = table_of(FAMILY * 4 + ["BE"] * 40)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(course, "FIXED_STAGES", RIPE + 1)
        found = wast_gpu.analyse(table, data={"tree": folder / "tree.nwk"}, out=folder / "run", **KEYS)
    return found, folder / "run"


def test_the_third_rival_is_judged_beside_the_others_and_changes_nothing_of_them(saved):
    found, folder = saved
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["accounts"]["contact"] == "contact" and found.contact.sure_contact
    assert summary["leads"] == found.leads and list(summary["leads"]) == ["finished", "tree", "contact"]
    assert summary["leads"]["finished"] == {"lead": found.lead, "error": found.lead_error}
    lead = (found.traits["contact"] - found.traits["tree"]).sum()
    assert summary["leads"]["contact"]["lead"] == pytest.approx(lead)
    assert (folder / "contact" / "contacts.csv").is_file() and not first_tree.fitted_notes(
        found.contact.table
    )
    two = wast_gpu.analyse(found.finished.table, model={"contacts": False}, **KEYS)
    assert (two.lead, two.contact, two.best) == (found.lead, None, two.verdict)
    assert "You set model.contacts=false" in two.summary["notes"][-1]


@pytest.mark.parametrize(
    ("account", "said"),
    [("contact", "A tree with contact explains"), ("tree", "A tree explains this table best")],
)
def test_it_is_a_tree_with_contact_only_with_a_sure_contact(saved, account, said):
    found, third = saved[0], saved[0].others["contact"]
    ahead = replace(third.prediction, logs=found.held_out.first.logs + 1)
    found = replace(found, others={"contact": replace(third, prediction=ahead, account=account)})
    assert found.best == account and words.verdict(found).startswith(said)
    assert ("counts as a tree" in words.describe(found, "run")) == (account == "tree")


@pytest.mark.parametrize(("steps", "doubt"), [([1, -1.02], "small"), ([-0.01, -0.02], "priors")])
def test_waves_may_lead_the_plain_tree_and_not_be_the_best(saved, steps, doubt):
    found, third = saved[0], saved[0].others["contact"]
    logs = found.held_out.second.logs + 5
    close = replace(third.prediction, logs=logs + np.resize(steps, logs.shape[1]))
    found = replace(found, held_out=replace(found.held_out, first=replace(found.held_out.first, logs=logs)))
    found = replace(found, others={"contact": replace(third, prediction=close, account="tree")})
    assert (found.verdict, found.best, found.summary["best_doubt"]) == ("wave", "undecided", doubt)
    assert "do not clearly lead the tree with contact" in words.verdict(found)
    assert words.all_grounds(found)[1].startswith("Leaving contact aside, waves explain this table better")


def test_with_no_time_for_the_third_there_is_no_best(saved):
    found, third = saved[0], saved[0].others["contact"]
    ahead = replace(found.held_out.first, logs=found.held_out.second.logs + 5)
    found = replace(found, held_out=replace(found.held_out, first=ahead))
    found = replace(found, others={"contact": replace(third, prediction=None)})
    assert (found.verdict, found.best, found.summary["best_doubt"]) == ("wave", "undecided", "early")
    assert "too short to judge a tree with contact" in words.verdict(found)


def test_it_reopens_with_the_same_leads_and_only_the_same_tree(saved, tmp_path):
    folder = shutil.copytree(saved[1], tmp_path / "run")
    (tmp_path / "other.nwk").write_text("(((A,C),B),((D,E),F));")
    assert job.resume(folder, {"report": False}, sample=False).analysis.leads == saved[0].leads
    with pytest.raises(InputError, match="tree differs"):
        wast_gpu.resume(folder, data={"tree": tmp_path / "other.nwk"})
    shutil.copy(saved[1].parent / "tree.nwk", tmp_path / "moved.nwk")
    assert wast_gpu.resume(folder, data={"tree": tmp_path / "moved.nwk"}).leads == saved[0].leads


def test_it_goes_on_with_two_where_a_key_rules_the_third_out_or_a_saved_analysis_lacks_it(tmp_path, capsys):
    table = replace(table_of(FAMILY), descriptions={"type": ("word", "sound") * (len(FAMILY) // 2)})
    settings = Settings.from_keys({"model": "finished", "data.types": "type"})
    each = {rival: settings_for(rival, settings) for rival in RIVALS}
    contests, (reason,) = job._contests(dict.fromkeys(RIVALS, table), each)
    assert len(contests) == 1 and "leaves out a tree with contact" in reason and "data.types" in reason
    run = shutil.copytree(Path(__file__).parent / "fixtures/format-2-analysis", tmp_path / "run")
    opened = job.resume(run, {"report": False}, sample=False).analysis
    assert opened.best == opened.verdict and "begun without that model" in capsys.readouterr().err


def clades_of(parents):
    return {"".join(np.array(list(NODES))[inside]) for inside in members(parents[:-1])}


def test_no_fold_sees_its_held_out_traits_through_the_tree(tmp_path):
    """Only the first fold has the traits that join A and C, and they outnumber those that join A and B."""
    table = table_of(FAMILY + ["AC"] * 100)
    table = replace(table, descriptions={"set": (*map(str, range(len(FAMILY))), *["AC"] * 100)})
    found = wast_gpu.analyse(table, data={"sets": "set"}, out=tmp_path, **KEYS)
    assert "AB" not in clades_of(found.contact.table.tree) and first_tree.fitted_notes(found.contact.table)
    with np.load(tmp_path / "checkpoint.folds.npz") as saved:
        joined = ["AB" in clades_of(saved[f"contact/{number}/tree"]) for number in range(FOLDS)]
        assert joined == [number == saved["fold"][-1] for number in range(FOLDS)]
    assert job.resume(tmp_path, {"report": False}, sample=False).analysis.leads == found.leads

    # `wast compare` starts from the saved table, which has the tree of all the traits.
    settings = Settings.from_keys(found.contact.sample.settings)
    alone = contest.Contest([found.contact.table], [settings])
    alone.stage()
    assert ["AB" in clades_of(tree) for tree in alone.trees] == joined


def test_a_fit_with_no_tree_fits_one_first_even_after_a_kill(tmp_path, monkeypatch, capsys):
    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(first_tree, "with_consensus", killed)
        wast_gpu.fit(table_of(FAMILY), model="contact", out=tmp_path, **KEYS)
    posterior = wast_gpu.resume(tmp_path)
    assert first_tree.FITTED in capsys.readouterr().err
    assert {"AB", "DE"} <= clades_of(posterior.table.tree)
    again = wast_gpu.fit(table_of(FAMILY), model="contact", out=tmp_path, existing="resume", **KEYS)
    assert np.array_equal(again.table.tree, posterior.table.tree)
