"""LingPy and EDICTOR word lists, and CLDF."""

import json
import socket
import sys

import numpy as np
import pytest

from tests.data.writers import cldf, delimited, load, noted, strings, xlsx, zipped
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

WORDS = [
    ["ID", "DOCULECT", "CONCEPT", "COGID", "OTHER"],
    [1, "A", "hand", 1, "a"],
    [2, "B", "hand", 1, "a"],
    [3, "B", "hand", 2, "a"],
    [4, "C", "hand", 2, "b"],
    [5, "A", "leg", 1, ""],
    [6, "B", "leg", 0, ""],
]
LIST = delimited(WORDS, delimiter="\t")
CELLS = ["110", "011", "1??"]
LANGUAGES = [
    ["ID", "Name", "Latitude", "Longitude"],
    ["a", "A", 1.5, 2],
    ["b", "B", "", ""],
    ["c", "C", -3, 4],
]


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("the network was used"))
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("the network was used"))


@pytest.fixture
def wordlist(tmp_path):
    return cldf(
        tmp_path,
        "Wordlist",
        Language=LANGUAGES,
        Form=[
            ["ID", "Language_ID", "Parameter_ID", "Form"],
            *([w[0], w[1].lower(), w[2], "x"] for w in WORDS[1:]),
        ],
        Cognate=[["ID", "Form_ID", "Cognateset_ID", "Doubt"], *([w[0], w[0], w[3], ""] for w in WORDS[1:-1])],
    )


@pytest.fixture
def structure(tmp_path):
    codes = [["t0", "t", "absent"], ["t1", "t", "present"], ["s0", "s", "small"], ["s1", "s", "big"]]
    values = [[1, "a", "t", "", "t1"], [2, "b", "t", "absent", ""], [3, "c", "t", "?", ""]]
    values += [[4, "a", "s", "big", "s1"], [5, "c", "s", "small", "s0"]]
    return cldf(
        tmp_path,
        "StructureDataset",
        Language=LANGUAGES,
        Parameter=[["ID", "Name"], ["t", "tone"], ["s", "size"]],
        Code=[["ID", "Parameter_ID", "Name"], *codes],
        Value=[["ID", "Language_ID", "Parameter_ID", "Value", "Code_ID"], *values],
    )


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


@pytest.mark.parametrize(
    "content",
    [LIST, "# Wordlist\n@author: x\n" + LIST.replace("\n5", "\n#\n5"), xlsx(Words=WORDS), delimited(WORDS)],
    ids=["plain", "comments", "xlsx", "csv"],
)
def test_a_trait_is_a_cognate_set_within_a_meaning(tmp_path, content):
    table = load(tmp_path, content)
    assert (table.nodes, table.traits, strings(table)) == (tuple("ABC"), ("hand:1", "hand:2", "leg:1"), CELLS)
    assert table.descriptions == {"concept": ("hand", "hand", "leg")} and noted(table, "1 word with no")


def test_a_meaning_typed_in_two_ways_is_one(tmp_path):
    table = load(tmp_path, LIST.replace("C\thand\t2", "C\tHand.\t2.0"))
    assert strings(table) == CELLS and noted(table, "'Hand.' as 'hand'")


def test_partial_and_doubtful_cognates(tmp_path):
    assert strings(load(tmp_path, LIST.replace("C\thand\t2", "C\thand\t2 1?"))) == ["11?", "011", "1??"]


def test_another_column_of_cognates(tmp_path):
    assert strings(load(tmp_path, LIST, cognates="other")) == ["110", "001"]
    with pytest.raises(InputError, match=r"data\.cognates.*'OTHER'"):
        load(tmp_path, LIST.replace("COGID", "X"))


def test_cldf_wordlist(wordlist):
    for path in (wordlist, wordlist.parent, wordlist.with_name("forms.csv")):
        table = read(path)
        assert (table.nodes, strings(table)) == (tuple("ABC"), CELLS)
    np.testing.assert_array_equal(table.latitude, [1.5, np.nan, -3])


def test_cldf_doubt_and_zipped_tables(wordlist):
    cognates = wordlist.with_name("cognates.csv")
    edit(cognates, "2,2,1,", "2,2,1,true")
    wordlist.with_name("cognates.csv.zip").write_bytes(zipped({"cognates.csv": cognates.read_text()}))
    cognates.unlink()
    assert strings(read(wordlist)) == ["1?0", "011", "1??"]


def test_cldf_structure(structure):
    table = read(structure)
    assert (table.traits, strings(table)) == (("tone", "size=small", "size=big"), ["10?", "0?1", "1?0"])
    assert read(structure, DataSettings(ordered="size")).traits == ("tone", "size>=big")


def test_cldf_without_metadata(tmp_path):
    values = "ID,Language_ID,Parameter_ID,Value\n1,a,p,1\n2,b,p,L\n3,c,p,0.0\n4,c,P,1"
    table = load(tmp_path, values, name="values.csv")
    assert strings(table) == ["1L0", "??1"] and noted(table, "'P' and 'p' look alike")


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("values.csv", "2,b,", "2,z,", r"values.csv, line 3, column 2 .*'z' is not an ID in languages.csv"),
        ("values.csv", "absent", "absnt", r"line 3, column 4 .*'absnt' is not among"),
        ("values.csv", ",s1", ",t1", r"line 5, column 5 .*'t1' is not a code"),
        ("languages.csv", "1.5", "150", r"line 2, column 3 .*'150' is not a latitude"),
        ("cldf-metadata.json", '"tables":', '"tables"', r"line 4, column \d+: not JSON"),
        ("cldf-metadata.json", "values.csv", "gone.csv", "gone.csv: there is no such file"),
        ("cldf-metadata.json", "values.csv", "http://127.0.0.1/values.csv", "Links are not followed"),
        ("cldf-metadata.json", "values.csv", "../values.csv", "not in the data set's folder"),
    ],
)
def test_cldf_mistakes(structure, file, old, new, cause):
    edit(structure.with_name(file), old, new)
    with pytest.raises(InputError, match=cause):
        read(structure)


def test_a_linked_schema_is_not_fetched(structure):
    metadata = json.loads(structure.read_text())
    metadata["tables"][0]["tableSchema"] = "http://127.0.0.1/schema.json"
    structure.write_text(json.dumps(metadata))
    with pytest.raises(InputError, match="Links are not followed"):
        read(structure)


def test_the_message_says_how_to_install_the_extra(structure, monkeypatch):
    monkeypatch.setitem(sys.modules, "pycldf", None)
    with pytest.raises(InputError, match=r'pip install "\.\[cldf\]"'):
        read(structure)


def test_the_forms_are_kept_with_their_ones(tmp_path):
    rows = "A,hand,lima,1 A,hand,rima,1 B,hand,ima,1 C,hand,kamay,2 B,hand,kam,2? A,eye,mata,3 C,eye,,3"
    text = "DOCULECT,CONCEPT,IPA,COGID\n" + rows.replace(" ", "\n")
    hand = {"hand:1": {"A": "lima, rima", "B": "ima"}, "hand:2": {"C": "kamay"}}
    assert load(tmp_path, text).words == hand | {"eye:3": {"A": "mata"}}
    assert load(tmp_path, text, keep_traits="hand").words == hand
    assert load(tmp_path, text, drop_nodes="A").words == hand | {"hand:1": {"B": "ima"}}
