import csv
import json
import os
import shutil
import signal
from dataclasses import replace

import numpy as np
import pytest

import wast_gpu
from wast_gpu.cli.main import main
from wast_gpu.data.table import ABSENT, NEVER
from wast_gpu.errors import InputError
from wast_gpu.report.analysis import words
from wast_gpu.runs import memory
from wast_gpu.runs.analyse import contest
from wast_gpu.runs.analyse.folder import CHECKPOINT
from wast_gpu.runs.analyse.rivals import PAIR, settings_for
from wast_gpu.runs.settings import Settings
from wast_gpu.stats.heldout.folds import Folds

QUIET = {"threads": 1, "device": "cpu", "progress": False, "report": False, "wandb": "disabled"}
QUIET |= {"model": {"contacts": False}}  # test_rivals.py has the third model
SHORT = QUIET | {"sampler": {"sweeps": 100, "chains": 2}}
RING = [(a, b, 0.5) for a, b in zip("ABCDEF", "BCDEFA", strict=True)]
FOURS = [f"(({a}:0.3,{b}:0.3):0.3,({c}:0.3,{d}:0.3):0.3):0.3" for a, b, c, d in ("ABCD", "EFGH", "IJKL")]
NEWICK = "(({},{}):0.1,{});".format(*FOURS)


def waves(traits=300, **more):
    return wast_gpu.simulate(RING, traits, model="finished", seed=0, **more)


def both(settings):
    return [settings_for(rival, settings) for rival in PAIR]


def with_meanings(table):
    return replace(table, descriptions={"meaning": tuple(f"m{i // 3}" for i in range(len(table.traits)))})


KEYS = SHORT | {"data": {"sets": "meaning"}}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("analysis") / "ring"
    return wast_gpu.analyse(with_meanings(waves()), out=folder, **KEYS), folder


def rows(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def test_waves_lead_on_a_ring_and_the_files_agree(saved):
    found, folder = saved
    summary, traits = json.loads((folder / "summary.json").read_text()), rows(folder / "comparison.csv")
    assert found.lead > 2 * found.lead_error
    assert found.verdict == summary["verdict"] == summary["best"] == "wave"
    assert summary["fits"] == {"finished": None, "tree": None}
    assert (summary["lead"], summary["lead_error"]) == (found.lead, found.lead_error)
    for table in (traits, rows(folder / "comparison_nodes.csv")):
        assert sum(float(row["lead"]) for row in table) == pytest.approx(found.lead, rel=1e-4)
    assert len({(row["set"], row["fold"]) for row in traits}) == summary["sets"] == 100
    assert np.array_equal(
        wast_gpu.load(folder / "finished").edges["strength"], found.finished.edges["strength"]
    )
    assert (folder / "tree" / "tree.nwk").is_file() and len(found.tree.clades)


@pytest.mark.slow
def test_a_tree_is_a_tree_and_nothing_is_written_without_out(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = wast_gpu.analyse(wast_gpu.simulate(NEWICK, 1000, model="tree", stem=3, seed=0), **SHORT)
    assert found.verdict == "tree" and words.verdict(found).startswith("A tree explains")
    assert os.listdir() == []


def test_a_perfect_tree_is_no_wave_however_clearly_waves_lead():
    clades = ["AB", "CD", "EF", "GH", "ABCD", "EFGH"] * 15
    table = wast_gpu.read([[int(node in clade) for node in "ABCDEFGH"] for clade in clades])
    found = wast_gpu.analyse(table, **SHORT)
    assert found.lead > 2 * found.lead_error
    assert (found.verdict, found.best, found.summary["doubt"]) == ("undecided", "undecided", "treelike")
    assert "a tree explains this table perfectly" in words.verdict(found)
    assert "a tree explains this table perfectly" in wast_gpu.compare(found.finished, found.tree).verdict


def test_a_dozen_traits_are_undecided():
    found = wast_gpu.analyse(with_meanings(waves(12)), **SHORT)
    assert found.verdict == "undecided" and "undecided" in words.verdict(found)
    said = " ".join(words.cautions(found))
    assert "only 12 independent sets" in said and "data.sets=meaning" in said


def test_a_run_that_is_out_of_time_is_undecided_and_says_how_to_go_on(tmp_path):
    sampler = {"max_minutes": 1e-4, "warmup": 640}
    found = wast_gpu.analyse(waves(), sampler=sampler, out=tmp_path / "a b", **QUIET)
    assert (found.verdict, found.summary["doubt"], found.settled) == ("undecided", "early", False)
    assert "wast resume 'a b'" in words.describe(found, "a b") and "too short" in words.verdict(found)
    assert found.finished.sample.effort.sweeps < 100


def test_the_clock_cuts_the_first_stage_of_the_folds_too(tmp_path, monkeypatch):
    monkeypatch.setattr(contest, "GRACE_SECONDS", 0)
    monkeypatch.setattr(Folds, "advance", lambda *_: pytest.fail("a fold ran after the time was up"))
    found = wast_gpu.analyse(waves(), sampler={"max_minutes": 1e-4}, out=tmp_path, **QUIET)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["verdict"], summary["doubt"], summary["lead"]) == ("undecided", "early", None)
    assert "before any held-out trait" in words.describe(found, "run") and "nan" not in words.describe(
        found, "run"
    )
    assert (tmp_path / "finished" / "edges.csv").is_file()


def test_samplers_wait_in_memory_only_where_there_is_room(monkeypatch):
    def waiting(room):
        monkeypatch.setattr(memory, "room", lambda: room)
        going.run(save=lambda: None, most=going.stages + 1)
        return [folds.keeps_samplers for folds in going.models]

    settings = both(Settings.from_keys({"model": "finished", "threads": 1, "progress": False}))
    going = contest.Contest([waves(20)] * 2, settings)
    one = going.models[0].model.memory(settings[0].sampler, going.models[0].hardware)
    assert waiting(1 << 40) == [True, True] and not waiting(3 * one)[0]


def test_an_analysis_needs_room_for_all_its_fits(monkeypatch):
    going = contest.Contest([waves(20)] * 2, both(Settings.from_keys({"model": "finished"})))
    monkeypatch.setattr(memory, "room", lambda: sum(going.memory()) - 1)
    with pytest.raises(InputError, match="with all its fits and folds, needs about"):
        wast_gpu.analyse(waves(20), **QUIET)


class Killed(BaseException):
    pass


def after(monkeypatch, calls, action):
    """Acts when that many folds have been through a stage."""
    advance, count = Folds.advance, iter(range(10**6))

    def counted(folds, numbers, stop):
        if next(count) == calls:
            action()
        return advance(folds, numbers, stop)

    monkeypatch.setattr(Folds, "advance", counted)
    return count


def test_it_resumes_after_a_kill_to_the_same_lead(saved, tmp_path, monkeypatch):
    def kill():
        raise Killed

    keys = KEYS | {"sampler": SHORT["sampler"] | {"checkpoint_seconds": 1e-9}}
    after(monkeypatch, 11, kill)
    with pytest.raises(Killed):
        wast_gpu.analyse(with_meanings(waves()), out=tmp_path, **keys)
    assert not (tmp_path / "summary.json").exists()
    monkeypatch.undo()
    count = after(monkeypatch, -1, None)
    assert wast_gpu.resume(tmp_path, sampler={"checkpoint_seconds": 60}).lead == saved[0].lead
    assert next(count) % 8 == 8 - 11 % 8  # the folds that were done are not run again


def test_the_time_to_the_next_checkpoint_runs_on_from_stage_to_stage(monkeypatch):
    now, saves = [0], []

    def advance(folds, numbers, stop):
        folds.each[numbers[0]].scores.append(None)
        now[0] += 5  # so a stage takes 40 of the 60 seconds
        return numbers[:1]

    monkeypatch.setattr(contest.time, "monotonic", lambda: now[0])
    monkeypatch.setattr(Folds, "advance", advance)
    going = contest.Contest([waves(20)] * 2, both(Settings.from_keys({"model": "finished"})))
    for _ in range(3):
        going.stage(save=lambda: saves.append(now[0]))
    assert saves == [60, 120]


def test_ctrl_c_gives_the_lead_so_far(tmp_path, monkeypatch, capsys):
    after(monkeypatch, 9, lambda: signal.raise_signal(signal.SIGINT))
    arguments = [f"out={tmp_path}", "sampler.sweeps=20", "threads=1", "report=false", "wandb.mode=disabled"]
    assert main(["analyze", "model.contacts=false", *arguments]) == 130
    assert json.loads((tmp_path / "summary.json").read_text())["doubt"] == "early"
    assert "The verdict is undecided" in capsys.readouterr().out


@pytest.mark.slow
def test_a_damaged_checkpoint_costs_only_the_folds(saved, tmp_path, capsys):
    folder = shutil.copytree(saved[1], tmp_path / "moved")
    (folder / CHECKPOINT).write_bytes((folder / CHECKPOINT).read_bytes()[:-99])
    assert main(["resume", str(folder)]) == 0
    assert "is damaged" in capsys.readouterr().err
    assert json.loads((folder / "summary.json").read_text())["lead"] == saved[0].lead


@pytest.mark.slow
def test_without_the_checkpoint_of_the_folds_it_is_still_an_analysis(saved, tmp_path, capsys):
    folder = shutil.copytree(saved[1], tmp_path / "moved")
    before = (folder / "summary.json").read_bytes()
    for name in (CHECKPOINT, "tree/clades.csv"):
        (folder / name).unlink()
    assert main(["report", str(folder), "report=false"]) == 0
    assert "wast resume" in capsys.readouterr().err and (folder / "tree/clades.csv").is_file()
    assert (folder / "summary.json").read_bytes() == before
    assert wast_gpu.resume(folder).lead == saved[0].lead


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "already holds an analysis"),
        ({"existing": "resume", "seed": 1}, "seed was 0 and is now 1"),
        ({"existing": "overwrite", "model": "tree"}, "takes no model=tree"),
        ({"existing": "overwrite", "model": {"nu": 1}}, "model.nu has no meaning"),
        ({"existing": "overwrite", "sampler": {"chains": 1}}, "2 or more"),
        ({"existing": "overwrite", "data": {"sets": "gloss"}}, "no description column"),
    ],
)
def test_what_is_refused_leaves_the_folder_as_it_was(saved, keys, message):
    before = (saved[1] / "summary.json").read_bytes()
    with pytest.raises(InputError, match=message):
        wast_gpu.analyse(with_meanings(waves()), out=saved[1], **KEYS | keys)
    assert (saved[1] / "summary.json").read_bytes() == before


def test_a_users_file_is_never_replaced(tmp_path):
    (tmp_path / "comparison.csv").write_text("mine")
    with pytest.raises(InputError, match=r"already holds comparison\.csv"):
        wast_gpu.analyse(waves(), out=tmp_path, existing="overwrite", **SHORT)


def test_each_model_gets_the_keys_that_it_has():
    keys = {
        "model.name": "finished",
        "model.stray": 0,
        "model.births": "equal",
        "backend": "torch",
        "out": "x",
        "sampler.temperatures": 3,
    }
    finished, tree = both(Settings.from_keys(keys))
    assert (finished.model.stray, finished.model.births, finished.backend) == (0, "equal", "torch")
    assert (finished.sampler.temperatures, tree.sampler.temperatures) == (1, 3)
    assert (tree.model.name, tree.model.stray, tree.backend, tree.out) == (
        "tree",
        0,
        "auto",
        os.path.join("x", "tree"),
    )


def test_marked_zeros_are_plain_for_both_models_only_if_one_cannot_read_them():
    table, settings = waves(40, marked=0.5), both(Settings.from_keys({"model": "finished"}))
    plain = np.where(table.cells == NEVER, ABSENT, table.cells)
    assert not np.array_equal(plain, table.cells)
    for folds in contest.Contest([table] * 2, settings).models:
        assert np.array_equal(folds.model.problem.cells, plain)
    waves_only = contest.Contest([table] * 2, settings[:1] * 2)
    assert np.array_equal(waves_only.models[0].model.problem.cells, table.cells)


def test_compare_finds_the_same_lead(saved, capsys):
    found, folder = saved
    keys = {"threads": 1, "progress": False, "sampler.max_minutes": 1e-9}  # it still ends its warm-up
    ranked = wast_gpu.compare(found.tree, found.finished, held_out=keys)
    assert ranked.table["run"].tolist() == ["finished", "tree"] and "held-out traits" in ranked.verdict
    # So short a run may leave the chains apart, and then it must name no winner.
    assert ranked.best == (None if ranked.table["chains_differ"].any() else "finished")
    assert abs(ranked.table["elpd_difference"][1] + found.lead) < 2 * found.lead_error
    assert main(["compare", str(folder / "tree"), str(folder / "finished"), "seed=1"]) == 2
    assert "without held_out=true" in capsys.readouterr().err


@pytest.mark.slow
def test_held_out_traits_tell_timed_waves_from_a_tree(tmp_path, capsys):
    table = wast_gpu.simulate(RING, 400, mu=0.4, nu=0.05, horizon=3.5, seed=0)
    for model in ("default", "tree"):
        wast_gpu.fit(table, out=tmp_path / model, **SHORT | {"model": model})
    assert (
        main(["compare", str(tmp_path / "tree"), str(tmp_path / "default"), "held_out=true", "threads=1"])
        == 0
    )
    assert f"By held-out traits, {tmp_path / 'default'} is best" in " ".join(capsys.readouterr().out.split())
