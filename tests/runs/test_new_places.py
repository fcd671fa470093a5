"""A saved run takes new coordinates and groups, unless its model used the old ones."""

import numpy as np
import pytest

import wast_gpu
from tests.runs.support import QUICK, write_table
from wast_gpu.cli.main import main
from wast_gpu.errors import InputError
from wast_gpu.runs import publish
from wast_gpu.runs.folder import RunFolder

KEYS = QUICK | {"sampler": {"sweeps": 10}}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path)
    header = "node,latitude,longitude,group\n"
    (tmp_path / "old.csv").write_text(header + "A,1,1,x\nB,2,3,x\nC,3,2,y\nD,4,5,y\n")
    (tmp_path / "groups.csv").write_text(header + "A,1,1,z\nB,2,3,x\nC,3,2,y\nD,4,5,y\n")
    (tmp_path / "better.csv").write_text(header + "A,9,1,z\nB,2,3,x\nC,3,2,y\nD,4,5,y\n")
    (tmp_path / "tree.nwk").write_text("((A,B),(C,D));")
    (tmp_path / "routes.csv").write_text("a,b,cost\nA,B,1\nB,C,2\nC,D,3\n")


@pytest.mark.parametrize("command", [["resume"], ["resume", "file=null"], ["report", "report=false"]])
def test_new_places_are_kept_and_change_no_draw(command):
    before = wast_gpu.fit("table.csv", data={"nodes": "old.csv"}, out="run", **KEYS)
    assert main([*command, "run", "data.nodes=better.csv"]) == 0
    after = wast_gpu.load("run")
    assert (after.table.latitude[0], after.table.group[0]) == (9, "z")
    assert after.sample.settings["data"]["nodes"].endswith("better.csv")
    assert np.array_equal(after.sample.draws.length, before.sample.draws.length)


@pytest.mark.parametrize("command", [["resume"], ["resume", "file=null"], ["report", "report=false"]])
def test_a_model_that_used_the_places_takes_only_new_groups(command, capsys):
    wast_gpu.fit("table.csv", data={"nodes": "old.csv"}, model={"geography": True}, out="run", **KEYS)
    assert main([*command, "run", "data.nodes=better.csv"]) == 2
    assert "latitude differs, and the model uses it" in capsys.readouterr().err
    assert wast_gpu.load("run").table.group[0] == "x"
    assert main([*command, "run", "data.nodes=groups.csv"]) == 0
    assert wast_gpu.load("run").table.group[0] == "z"


def test_each_fit_of_an_analysis_takes_them():
    wast_gpu.analyse("table.csv", model={"contacts": False}, out="run", **KEYS)
    assert main(["report", "run", "report=false", "data.nodes=better.csv"]) == 0
    assert [wast_gpu.load(f"run/{name}").table.latitude[0] for name in ("finished", "tree")] == [9, 9]


@pytest.mark.parametrize(("key", "file"), [("tree", "tree.nwk"), ("routes", "routes.csv")])
def test_a_model_refuses_a_file_that_it_would_not_use(key, file):
    with pytest.raises(InputError, match=f"data.{key} has no meaning with model=tree"):
        wast_gpu.fit("table.csv", model="tree", data={key: file}, **KEYS)
    wast_gpu.fit("table.csv", model="tree", out="run", **KEYS)
    with pytest.raises(InputError, match=f"data.{key} has no meaning"):
        wast_gpu.resume("run", data={key: file})


def test_waves_go_on_only_with_the_same_allowed_pairs(tmp_path):
    (tmp_path / "cost.csv").write_text("a,b,cost\nA,B,1\nB,C,2\nC,D,3\nA,D,inf\n")
    wast_gpu.fit("table.csv", out="run", **KEYS)
    for key in ("routes", "cost"):
        with pytest.raises(InputError, match=f"{key} differs"):
            wast_gpu.resume("run", data={key: f"{key}.csv"})


def test_an_analysis_gives_the_routes_to_its_waves():
    wast_gpu.analyse("table.csv", model={"contacts": False}, data={"routes": "routes.csv"}, out="run", **KEYS)
    wast_gpu.resume("run")
    assert wast_gpu.load("run/finished").tie("A", ["C", "D"]).probability == 0


def test_an_atlas_on_routes_with_costs_takes_new_places_but_only_the_same_routes(tmp_path):
    wast_gpu.fit("table.csv", model="atlas", data={"routes": "routes.csv"}, out="run", **KEYS)
    (tmp_path / "moved.csv").write_text("a,b,cost\nD,C,3\nA,B,1\nB,C,2\n")
    (tmp_path / "other.csv").write_text("a,b,cost\nA,B,1\nB,C,2\nB,D,3\n")
    with pytest.raises(InputError, match="routes differs"):
        wast_gpu.resume("run", data={"routes": "other.csv"})
    assert wast_gpu.resume("run", data={"routes": "moved.csv", "nodes": "better.csv"}).table.latitude[0] == 9


def test_the_terminal_names_the_nodes_that_a_map_leaves_out(tmp_path, monkeypatch, capsys):
    (tmp_path / "some.csv").write_text("node,latitude,longitude\nA,1,1\nB,2,3\nC,3,2\n")
    posterior = wast_gpu.fit("table.csv", data={"nodes": "some.csv"}, **KEYS)
    for figure, told in (("map", True), ("tree", False)):
        monkeypatch.setattr(
            publish, "write_results", lambda *_, name=figure, **__: [tmp_path / f"{name}.pdf"]
        )
        publish.publish(posterior, RunFolder("run"))
        assert ("The map leaves out 1 node with no coordinates: D." in capsys.readouterr().err) == told
