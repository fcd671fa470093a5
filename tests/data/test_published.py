"""The layouts of published data sets, each in every reader where it can occur."""

import numpy as np
import pytest

from tests.data.test_misreadings import in_each_reader
from tests.data.writers import cldf, contents, delimited, load, noted, strings
from wast_gpu.data import limits
from wast_gpu.data.read import read
from wast_gpu.data.settings import DataSettings
from wast_gpu.errors import InputError

FORMS = [["ID", "Language_ID", "Parameter_ID", "Form"], *([n, n, "hand", n.lower()] for n in "ABC")]


def coded(folder, reader, codings, heading="Method", **keys):
    """codings: for each name, the sets of the words of A, B and C. A dot is no judgement."""
    judged = [
        (n, name + s, name)
        for name, sets in codings.items()
        for n, s in zip("ABC", sets, strict=True)
        if s != "."
    ]
    if reader == "cldf":
        rows = [["ID", "Form_ID", "Cognateset_ID", heading], *([i, *row] for i, row in enumerate(judged))]
        return read(cldf(folder, "Wordlist", Form=FORMS, Cognate=rows), DataSettings(**keys))
    rows = [
        ["CONCEPT", "FORM", "DOCULECT", "COGID", heading],
        *(["hand", row[0].lower(), *row] for row in judged),
    ]
    return load(folder, delimited(rows), **keys)


@pytest.mark.parametrize("reader", ["cldf", "word list"])
def test_codings_of_the_same_words_are_never_merged(tmp_path, reader):
    table = coded(tmp_path, reader, {"sca": "122", "Expert": "112", "lexstat": "123"})
    assert strings(table) == ["110", "001"] and noted(table, "'Expert'", "not 'sca', 'lexstat'")
    assert table.words == {"hand:Expert1": {"A": "a", "B": "b"}, "hand:Expert2": {"C": "c"}}
    for one, other in [("sca", "lexstat"), ("expert 1", "expert 2"), ("sca", "non-expert")]:
        with pytest.raises(InputError, match=f"'{one}', '{other}'.*data.cognates"):
            coded(tmp_path, reader, {one: "122", other: "112"})
    assert strings(coded(tmp_path, reader, {"sca": "122", "expert": "112"}, cognates="SCA")) == ["100", "011"]
    assert strings(coded(tmp_path, reader, {"expert": "11.", "sca": "..2"})) == ["110", "001"]


def test_codings_that_only_their_sources_or_nothing_tells_apart(tmp_path):
    codings = {"first": "122", "second": "112"}
    with pytest.raises(InputError, match="'first', 'second'"):
        coded(tmp_path, "cldf", codings, "Source")
    assert strings(coded(tmp_path, "cldf", codings, "Source", cognates="second")) == ["110", "001"]
    assert noted(coded(tmp_path, "cldf", codings, "Remark"), "Warning", "several codings")


@pytest.mark.parametrize("reader", ["wide", "long", "atlas", "word list", "cldf"])
@pytest.mark.parametrize("mark", ["n/a", "N/A", "#N/A", "NULL", "<NA>"])
def test_a_mark_is_no_shared_trait(tmp_path, reader, mark):
    table = in_each_reader(tmp_path, reader, [mark, mark, "ka", "lo", f"ka; {mark}"])
    assert {label[-2:]: row for label, row in contents(table).items()} == {"ka": "??101", "lo": "??010"}
    assert len(in_each_reader(tmp_path, reader, [mark, mark, "ka", "lo"], states=mark).traits) == 3


@pytest.mark.parametrize("mark", ["n/a", "NULL", "none", "?", "hand-NULL"])
def test_a_mark_among_the_sets_of_a_data_set(tmp_path, mark):
    forms = [[*row, text] for row, text in zip(FORMS, ["Cognacy", mark, mark, "1"], strict=True)]
    assert strings(read(cldf(tmp_path, "Wordlist", Form=forms))) == ["??1"]
    cognates = [["ID", "Form_ID", "Cognateset_ID"], *([row[0], row[0], row[-1]] for row in forms[1:])]
    assert strings(read(cldf(tmp_path, "Wordlist", Form=FORMS, Cognate=cognates))) == ["??1"]


def beside_a_roof(folder, reader, numbers, declared=("Comment", ""), **keys):
    nodes = [f"n{i}" for i in range(len(numbers))]
    rows = {"rain": numbers, "roof": ["tile"] + ["thatch"] * (len(nodes) - 1)}
    long = [[node, name, row[j]] for name, row in rows.items() for j, node in enumerate(nodes)]
    if reader == "cldf":
        values = [["ID", "Language_ID", "Parameter_ID", "Value"], *([i, *row] for i, row in enumerate(long))]
        parameters = [["ID", declared[0]], ["rain", declared[1]], ["roof", ""]]
        return read(
            cldf(folder, "StructureDataset", Parameter=parameters, Value=values), DataSettings(**keys)
        )
    lines = {
        "rows": [["trait", *nodes], *([name, *row] for name, row in rows.items())],
        "long": [["node", "trait", "value"], *long],
        "atlas": [["place", *rows], *zip(nodes, *rows.values(), strict=True)],
    }[reader]
    return load(
        folder, delimited(lines), **{"format": "atlas"} if reader == "atlas" else {"multistate": True}, **keys
    )


@pytest.mark.parametrize("reader", ["rows", "long", "atlas", "cldf"])
def test_measurements_are_no_states(tmp_path, reader):
    def rain(numbers, **keys):
        table = beside_a_roof(tmp_path, reader, numbers, **keys)
        assert {"roof=tile", "roof=thatch"} <= set(table.traits)
        return len(table.traits) - 2, noted(table, "measurement", "'rain'")

    measured = ["812.5", "640.25", "?", "1203.1", "977", "-3.5", "77.7"]
    assert rain(measured) == rain([text.replace(".", ",") for text in measured]) == (0, True)
    assert rain(measured, states="812.5") == (6, False)
    assert rain([812, 640, 1203, 977]) == (4, True)
    assert rain(["1.1", "1.2", "1.1", "1.1", "1.2", "2.1"]) == rain([101, 102, 103, 101]) == (3, False)


def test_measurements_that_a_data_set_declares(tmp_path):
    for declared in [("type", "Continuous"), ("ColumnSpec", '{"datatype": {"base": "decimal"}}')]:
        assert len(beside_a_roof(tmp_path, "cldf", [2, 3, 3, 5], declared).traits) == 2
        assert "rain>=5" in beside_a_roof(tmp_path, "cldf", [2, 3, 3, 5], declared, ordered="rain").traits
        assert "rain" in beside_a_roof(tmp_path, "cldf", [0, 1, 1, 0], declared).traits
    whole = "ColumnSpec", '{"datatype": "integer"}'
    assert len(beside_a_roof(tmp_path, "cldf", [2, 3, 3, 5], whole).traits) == 5
    assert len(beside_a_roof(tmp_path, "cldf", range(20), whole).traits) == 2
    with pytest.raises(InputError, match="only measurements"):
        read([[1.5, 2.5, 3.25]], DataSettings(multistate=True))


@pytest.mark.parametrize(
    ("loans", "said"),
    [
        ([["ID", "Target_Form_ID", "Source_Form_ID"], [1, "C", "B"]], "Warning"),
        ([["ID", "Target_Form_ID", "Source_Form_ID"], [1, "A", "B"]], None),
        ([["ID", "Target_Form_ID", "Xenolog_Cluster_ID"], [1, "C", "x"], [2, "A", "x"]], "Warning"),
        ([["Cognateset_ID", "SourceCognateset_ID"], ["2", "1"]], "Warning"),
        ([["ID", "Target_Form_ID"], [1, "C"]], "may keep"),
    ],
)
def test_loans_that_the_sets_hide(tmp_path, loans, said):
    cognates = [["ID", "Form_ID", "Cognateset_ID"], [1, "A", 1], [2, "B", 1], [3, "C", 2]]
    own = {"Borrowing" if "ID" in loans[0] else "Loan": loans}
    table = read(cldf(tmp_path, "Wordlist", Form=FORMS, Cognate=cognates, **own))
    assert [said in note for note in table.notes if "hides the contact" in note] == ([True] if said else [])


def test_starling_has_synonyms_loans_and_notes(tmp_path):
    text = """Number,Word,A,A #,A notes,B,B #,C,C #
0,,dictionary,20,,field notes,20,texts,19
1,fly,ka,1,rare,ko,1,mu,2
1,,lo,2,,,0,,0
2,fly,si,-1,,si,-1,pe,1
3,eye,,-1,,ta,1,to,1
"""
    table = load(tmp_path, text)
    assert contents(table) == {"fly:1": "110", "fly:2": "101", "fly 2:1": "??1", "eye:1": "?11"}
    assert table.words["fly:2"] == {"A": "lo", "C": "mu"} and noted(table, "2 words", "loan", "hides")


def test_a_word_list_whose_meanings_cannot_be_told(tmp_path):
    text = "language,mng,sense,cogn\nA,hand,h,1\nB,hand,h,1\nA,eye,e,1\nB,eye,e,2"
    with pytest.raises(InputError, match=r"no column for the meanings \(CONCEPT\)\. .*data\.columns.*'mng'"):
        load(tmp_path, text, cognates="cogn")
    assert strings(load(tmp_path, text, cognates="cogn", columns=["language", "mng"])) == ["11", "10", "01"]


def random_atlas(rng, places, items, shared):
    """shared: whether every item numbers its words from 1."""
    words = rng.integers(1, rng.integers(3, 8, items), (places, items))
    rows = (
        [i + 1, *(f"{w}" if shared else f"w{j}x{w}" for j, w in enumerate(row))]
        for i, row in enumerate(words)
    )
    return [["", *(f"i{j}" for j in range(items))], *rows]


@pytest.mark.parametrize(("places", "items"), [(12, 4), (8, 25), (100, 3), (100, 25)])
def test_an_atlas_is_turned_only_if_it_lies_on_its_side(tmp_path, places, items):
    rng = np.random.default_rng(0)
    for shared in (True, False):
        rows = random_atlas(rng, places, items, shared)
        table = load(tmp_path, delimited(rows), format="atlas")
        assert len(table.nodes) == places and not noted(table, "recur")
    turned = load(tmp_path, delimited(zip(*rows, strict=True)), format="atlas")
    assert contents(turned) == contents(table) and noted(turned, "data.traits_in=columns")


def test_an_atlas_that_is_too_large_on_its_side_names_the_key(tmp_path, monkeypatch):
    rows = random_atlas(np.random.default_rng(0), 30, 6, shared=False)
    text = delimited(zip(["place", *rows[0][1:]], *rows[1:], strict=True))
    assert noted(load(tmp_path, text, format="atlas"), "Warning", "data.traits_in=rows")
    monkeypatch.setattr(limits, "CELLS", 1000)
    with pytest.raises(InputError, match=r"over the limit of 1,000 cells.*data\.traits_in=rows"):
        load(tmp_path, text, format="atlas")


def test_a_column_of_labels_that_became_a_place(tmp_path):
    rows = [["Nr", "Begriff", *"ABC"], *([i, f"item{i}", *[f"word{i}"] * 3] for i in range(1, 9))]
    assert noted(load(tmp_path, delimited(rows), format="atlas"), "Warning", "'Begriff'", "data.drop_nodes")


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4, 5], [1, 2, 3, 4], [2, 3, 4, 1]])
def test_columns_that_describe_the_items_are_no_places(tmp_path, order):
    rows = [["Nr", "word", "English", "B", "C", "Remarks"], [1, "pail", "ka", "ka", "lo", "checked"]]
    rows += [[2, "loft", "mi", "su", "mi", ""]]
    table = load(
        tmp_path, delimited([row[j] for j in order] for row in rows), format="atlas", traits_in="rows"
    )
    assert table.nodes == ("English", "B", "C")
    assert contents(table) == {"pail=ka": "110", "pail=lo": "001", "loft=mi": "101", "loft=su": "010"}
