"""The keys that choose nodes and traits, describe the nodes, and say how the data was recorded."""

from dataclasses import fields

import numpy as np
import pytest
from omegaconf import OmegaConf

from tests.data.writers import load, noted, strings
from wast_gpu.data.read import read
from wast_gpu.data.records import read_records
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

TABLE = "trait,Type,A,B,Sôya\nall,Lex,1,?,1\ntwo,Mrp,1,1,0\none,Lex,0,0,1\nnone,Lex,0,?,L"
NODES = "Node;Lat;Lon;Group;Age\nsoya;45,5;141.9 E;north;\nA;13.5°S;166,556;south;1257\nB;;;south;0"
COST = ",B,A,Sôya,Z\nA,1.5,0,,9\nB,,,,9\nSôya,3,2,0,9"


def beside(folder, key, text, **keys):
    (folder / "side.csv").write_text(text, encoding="utf-8")
    return load(folder, TABLE, **{key: folder / "side.csv"}, **keys)


@pytest.mark.parametrize(
    ("keys", "traits", "note"),
    [
        ({}, "all two one", "1 trait with no 1 in any node: 'none'"),
        ({"drop_nodes": "Sôya"}, "all two", "2 traits with no 1"),
        ({"keep_nodes": ["b", "A"]}, "all two", "Dropped 1 node"),
        ({"keep_traits": "Lex"}, "all one", "data.keep_traits"),
        ({"keep_traits": ["Type:mrp", "one"]}, "two one", "data.keep_traits"),
        ({"drop_traits": "Lex"}, "two", "data.drop_traits"),
        ({"min_present": 2}, "all two", "data.min_present=2: 'one'"),
        ({"all_ones": False}, "two one", "data.all_ones=false): 'all'"),
    ],
)
def test_what_is_dropped_is_said(tmp_path, keys, traits, note):
    table = load(tmp_path, TABLE, **keys)
    assert table.traits == tuple(traits.split()) and noted(table, note)
    assert len(table.descriptions["Type"]) == len(table.cells) == len(table.traits)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"keep_nodes": ["A", "Soyya"]}, "data.keep_nodes: there is no node 'Soyya'. Did you mean 'Sôya'"),
        ({"drop_nodes": ["A", "B"]}, "leave 1 node"),
        ({"keep_traits": "Lexx"}, "data.keep_traits.*'Lexx'. Did you mean 'Lex'"),
        ({"sample": 4}, "data.sample is 4, but there are only 3"),
        ({"min_present": 3}, "no trait is left.*data.min_present=3"),
        ({"types": "Kind"}, "data.types.*'Kind'. It has 'Type'"),
        ({"descriptions": "Kind"}, "data.descriptions.*'Kind'"),
        ({"min_present": 0}, "data.min_present must be"),
        ({"blank": "maybe"}, "data.blank must be"),
        ({"all_ones": "no"}, "data.all_ones must be"),
        ({"encoding": "rot13"}, "data.encoding"),
        ({"separator": "ab"}, "data.separator"),
        ({"present": "x", "absent": "X"}, "both data.present and data.absent"),
    ],
)
def test_a_bad_key_is_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, TABLE, **keys)


def test_settings_are_a_structured_config():
    given = OmegaConf.from_dotlist(["drop_nodes=A", "keep_nodes=[1,B]", "ordered=true", "blank=0"])
    settings = OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(DataSettings), given))
    assert settings == DataSettings(drop_nodes=["A"], keep_nodes=["1", "B"], ordered=True, blank="absent")
    assert all(key.metadata["help"] for key in fields(DataSettings))


def test_a_sample_is_seeded_and_even():
    def draw(seed):
        return read(["10"] * 10, DataSettings(sample=3, sample_seed=seed)).traits

    assert draw(5) == draw(5) and len(set(draw(5))) == 3
    drawn = [trait for seed in range(300) for trait in draw(seed)]
    assert all(abs(drawn.count(f"t{i + 1}") - 90) < 4 * np.sqrt(300 * 0.3 * 0.7) for i in range(10))


def test_missing_singletons_are_pointed_out():
    assert noted(read(["110", "011"]), "data.min_present")
    assert not noted(read(["110", "011"], DataSettings(min_present=2)), "just one node")
    assert not noted(read(["110", "010"]), "just one node")


def test_identical_and_empty_nodes_are_kept():
    table = read(["11?0", "00?1"], nodes="ABCD")
    assert strings(table) == ["11?0", "00?1"]
    assert noted(table, "identical: 'A', 'B'") and noted(table, "no data: 'C'")


def test_the_nodes_file(tmp_path):
    table = beside(tmp_path, "nodes", NODES)
    np.testing.assert_array_equal(table.latitude, [-13.5, np.nan, 45.5])
    np.testing.assert_array_equal(table.longitude, [166.556, np.nan, 141.9])
    assert table.group == ("south", "south", "north") and table.age.tolist() == [1257, 0, 0]
    assert noted(table, "no age", "Sôya")
    assert read(table, DataSettings(drop_nodes="B")).latitude.tolist() == [-13.5, 45.5]


def test_doubtful_typing_in_the_nodes_file_is_pointed_out(tmp_path):
    table = beside(tmp_path, "nodes", NODES.replace("1257", "1.257").replace("south;0", "South.;0"))
    assert table.group == ("south", "south", "north") and noted(table, "'South.' as 'south'")
    assert table.age[0] == 1.257 and noted(table, "'1.257' as a decimal point")


def test_the_cost_file(tmp_path):
    table = beside(tmp_path, "cost", COST)
    assert table.cost.tolist() == [[0, 1.5, 2], [1.5, 0, 3], [2, 3, 0]]
    assert beside(tmp_path, "cost", COST, drop_nodes="B").cost.tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize(
    ("key", "text", "cause"),
    [
        ("nodes", NODES.replace("soya", "Soja"), "no row for 'Sôya', and has rows for 'Soja'"),
        ("nodes", NODES + "\nA;;;;", "line 5, column 1 .*'A' is listed twice"),
        ("nodes", NODES.replace("45,5", "95"), "line 2, column 2 .*'95' is not a latitude"),
        ("nodes", NODES.replace("1257", "1,257"), "may mean 1257 or 1.257"),
        ("nodes", NODES.replace("1257", "-3"), "line 3, column 5 .*'-3' is not a time"),
        ("nodes", "node,latitude,longitude\nA,13,5,166,5", "line 2, column 4: '166' stands under no heading"),
        ("nodes", "where,age\nA,1", "needs a header with 'node'"),
        ("cost", COST.replace("B,,,", "B,,4,"), "is 1.5, but 4 the other way"),
        ("cost", COST.replace("1.5", ""), "'A' to 'B' is not given"),
        ("cost", COST.replace("1.5", "far"), "line 2, column 2 .*'far' is not a number"),
        ("cost", COST.replace("1.5,0", "1.5,1"), "not similarities"),
        ("cost", COST.replace("\nB,", "\nQ,"), "no row for node 'B'"),
    ],
    ids=range(12),
)
def test_mistakes_in_those_files(tmp_path, key, text, cause):
    with pytest.raises(InputError, match=cause):
        beside(tmp_path, key, text)


def test_half_a_coordinate_is_no_place(tmp_path):
    table = beside(tmp_path, "nodes", NODES.replace("45,5", ""))
    assert np.isnan(table.longitude[table.nodes.index("Sôya")]) and noted(table, "'Sôya' has no place")


def test_records(tmp_path):
    (tmp_path / "graph.csv").write_text("My graph\nLength;B;A\n0,5;'=x;y\n", encoding="utf-16")
    (record,) = read_records(tmp_path / "graph.csv", ["a", "b", "length"])
    assert (record["a"], record["b"], record.number("length")) == ("y", "=x", 0.5)
    assert record.where.endswith("graph.csv, line 3")
