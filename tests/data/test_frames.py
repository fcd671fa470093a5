"""Data frames and arrays take the keys that files take."""

import io
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import wast_gpu
from tests.data.writers import contents, load, noted, strings
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

WIDE = "trait,A,B,C\np,1,0,{}\nq,0,1,1\nr,1,1,1"
DESCRIBED = "trait,block,A,B,C\np,1,1,0,0\nq,0,0,1,1\nr,1,1,1,0"
LONG = "wo,was,wie\nA,p,1\nB,p,0\nB,q,1"
# For each key a file that it changes, and the keys.
CASES = {
    "blank": (WIDE.format(""), {"blank": "absent"}),
    "present": (WIDE.format("v"), {"present": "v"}),
    "absent": (WIDE.format(9), {"absent": 9}),
    "unknown": (WIDE.format(-1), {"unknown": -1}),
    "counts": (WIDE.format(17), {"counts": True}),
    "multistate": (WIDE.format(2), {"multistate": True}),
    "ordered": (WIDE.format(2), {"ordered": "p"}),
    "states": (WIDE.format("none"), {"multistate": True, "states": "none"}),
    "traits_in": ("name,p,q,r\nA,1,0,1\nB,0,1,1", {"traits_in": "columns"}),
    "format": ("place,pail,loft\nA,ka / lo,na\nB,lo,", {"format": "atlas"}),
    "columns": (LONG, {"columns": ["wo", "was", "wie"], "blank": "absent"}),
    "cognates": ("DOCULECT,CONCEPT,SET\nA,eye,1\nB,eye,2", {"cognates": "SET"}),
    "descriptions": (DESCRIBED, {"descriptions": "block"}),
    "types": (DESCRIBED, {"types": "block"}),
    "sets": (DESCRIBED, {"sets": "block"}),
    "keep_nodes": (WIDE.format(0), {"keep_nodes": ["A", "C"]}),
    "drop_nodes": (WIDE.format(0), {"drop_nodes": "A"}),
    "keep_traits": (WIDE.format(0), {"keep_traits": "q"}),
    "drop_traits": (WIDE.format(0), {"drop_traits": "q"}),
    "sample": (WIDE.format(0), {"sample": 2}),
    "sample_seed": (WIDE.format(0), {"sample": 1, "sample_seed": 3}),
    "min_present": (WIDE.format(0), {"min_present": 2}),
    "all_ones": (WIDE.format(0), {"all_ones": False}),
}
OF_FILES = {"sheet": "Data", "encoding": "cp1250", "separator": "tab"}


def frame(text, **options):
    return pd.read_csv(io.StringIO(text), keep_default_na=False, na_values=[""], **options)


def test_every_key_is_tried():
    keys = {key.name for key in fields(DataSettings)}
    assert keys - CASES.keys() - OF_FILES.keys() == {
        "nodes",
        "cost",
        "routes",
        "tree",
        "unknown_hides",
    }  # the last is the fit's


@pytest.mark.parametrize("index", [None, 0], ids=["names in a column", "names in the index"])
@pytest.mark.parametrize("key", CASES)
def test_a_frame_reads_as_its_file(tmp_path, key, index):
    text, keys = CASES[key]
    ours, theirs = wast_gpu.read(frame(text, index_col=index), **keys), load(tmp_path, text, **keys)
    assert (ours.nodes, contents(ours)) == (theirs.nodes, contents(theirs))
    assert ours.descriptions == theirs.descriptions


@pytest.mark.parametrize("key", [key for key, (text, _) in CASES.items() if text.startswith("trait,A")])
def test_an_array_reads_as_its_file(tmp_path, key):
    text, keys = CASES[key]
    ours = wast_gpu.read(frame(text, index_col=0).to_numpy(), nodes=list("ABC"), traits=list("pqr"), **keys)
    assert contents(ours) == contents(load(tmp_path, text, **keys))


@pytest.mark.parametrize("dtype", ["float64", "Int64", "boolean", "object"])
def test_a_missing_value_is_unknown_unless_blanks_are_absent(dtype):
    cells = pd.DataFrame({"A": [1, None], "B": [None, 1]}).astype(dtype)
    assert strings(wast_gpu.read(cells, blank="absent")) == ["10", "01"]
    table = wast_gpu.read(cells)
    assert strings(table) == ["1?", "?1"] and noted(table, "Warning", "data.blank=absent")


def test_a_melted_frame():
    long = frame("language,p,q\nA,1,\nB,0,1").melt(id_vars="language")
    assert contents(wast_gpu.read(long)) == {"p": "10", "q": "?1"}


def test_places_and_costs(tmp_path):
    (tmp_path / "nodes.csv").write_text("node,age\nA,0\nB,5")
    (tmp_path / "cost.csv").write_text(",A,B\nA,0,2\nB,2,0")
    table = wast_gpu.read(frame("A,B\n1,0"), nodes=tmp_path / "nodes.csv", cost=tmp_path / "cost.csv")
    assert table.age.tolist() == [0, 5] and table.cost[0, 1] == 2


def test_a_key_that_cannot_apply_is_named():
    assert noted(wast_gpu.read(np.eye(2), **OF_FILES), "data.sheet, data.encoding, data.separator had no")
    assert noted(wast_gpu.read(wast_gpu.read(np.eye(2)), blank="absent"), "data.blank had no effect")
    with pytest.raises(InputError, match=r"data\.format=nexus, which is for files"):
        wast_gpu.read(np.eye(2), format="nexus")


def test_a_fit_gets_the_table_that_the_keys_give(monkeypatch):
    from wast_gpu.runs import job

    monkeypatch.setattr(job, "start", lambda table, settings: job.Outcome(table, None, None))
    cells = pd.DataFrame({"A": [1, None], "B": [None, 1]})
    assert strings(wast_gpu.fit(cells, data={"blank": "absent"})) == ["10", "01"]
